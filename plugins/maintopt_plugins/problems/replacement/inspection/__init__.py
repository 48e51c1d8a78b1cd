"""The `inspection` problem: when to look, and what to do, when wear is hidden."""

from maintopt_plugins.problems.replacement.inspection._problem import Inspection

__all__ = ["Inspection"]
