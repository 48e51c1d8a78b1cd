"""The search behind `maintopt tune`. It has no public names."""
