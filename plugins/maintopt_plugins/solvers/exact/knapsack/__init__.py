"""What the exact solvers share."""
