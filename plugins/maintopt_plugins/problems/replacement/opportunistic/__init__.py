"""The `opportunistic` problem: replacement schedules for parts that share a stop."""

from maintopt_plugins.problems.replacement.opportunistic._problem import Opportunistic

__all__ = ["Opportunistic"]
