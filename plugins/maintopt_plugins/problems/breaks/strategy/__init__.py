"""How often to stop for maintenance, and for how long."""

from maintopt_plugins.problems.breaks.strategy._problem import Strategy

__all__ = ["Strategy"]
