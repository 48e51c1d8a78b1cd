"""Comparisons of solvers across problem types: their reach, quality and timekeeping."""
