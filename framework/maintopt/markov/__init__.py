"""Replacement on inspection, as a Markov decision process that never builds its joint matrix."""

from maintopt.markov._process import ReplacementProcess

__all__ = ["ReplacementProcess"]
