"""Selective maintenance: what to maintain in a short break."""

from maintopt_plugins.problems.breaks.selective._problem import Selective

__all__ = ["Selective"]
