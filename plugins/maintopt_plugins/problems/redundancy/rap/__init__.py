"""Redundancy allocation: how many units of which technology each stage gets."""

from maintopt_plugins.problems.redundancy.rap._problem import RedundancyAllocation

__all__ = ["RedundancyAllocation"]
