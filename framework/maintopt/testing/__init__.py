"""The conformance suite, for a plugin's own tests. `maintopt check` runs the same."""

from maintopt.testing._entry import check_problem, check_solver
from maintopt.testing._report import Check, ConformanceError, Report

__all__ = ["Check", "ConformanceError", "Report", "check_problem", "check_solver"]
