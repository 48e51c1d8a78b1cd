"""Periodic replacement: replace every T, whatever has happened between."""

from maintopt_plugins.problems.replacement.periodic._problem import Periodic

__all__ = ["Periodic"]
