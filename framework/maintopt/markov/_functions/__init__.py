"""Plans that are policy functions: reading them, and the problem that scores one by simulation."""
