"""The choice of a production stoppage for maintenance, by the odds algorithm."""

from maintopt_plugins.problems.odds._problem import Odds

__all__ = ["Odds"]
