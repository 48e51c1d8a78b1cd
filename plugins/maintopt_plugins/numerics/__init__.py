"""Numerical tools that know nothing of problems or solvers."""
