"""Reliability-redundancy allocation: how many units each stage gets, and how reliable they are."""

from maintopt_plugins.problems.redundancy.rrap._problem import ReliabilityRedundancy

__all__ = ["ReliabilityRedundancy"]
