"""Age replacement: replace at failure or at age T."""

from maintopt_plugins.problems.replacement.age._problem import AgeReplacement

__all__ = ["AgeReplacement"]
