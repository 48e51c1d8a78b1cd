"""Preventive plans for the stations of a supply network."""

from maintopt_plugins.problems.network._problem import Network

__all__ = ["Network"]
