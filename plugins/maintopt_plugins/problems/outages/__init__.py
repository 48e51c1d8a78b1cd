"""The `outages` problem: when to take each line out of service (ROADEF/EURO 2020)."""

from maintopt_plugins.problems.outages._problem import Outages

__all__ = ["Outages"]
