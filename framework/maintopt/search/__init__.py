"""The helpers that the built-in searches are made of, for any solver to use."""

from maintopt.search._shares import cheapest_plan, shares

__all__ = ["cheapest_plan", "shares"]
