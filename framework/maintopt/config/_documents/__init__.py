"""Config files: reading and writing YAML, JSON and TOML, and validating what they hold."""
