"""What the problem types of parts with levels share: their keys, their wear and their generator."""
