"""The capability by which a problem offers the field's simple rule, to be set beside others."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from maintopt.policies import PolicyFunction
from maintopt.problem import Problem
from maintopt.spaces import Array


@dataclass(frozen=True, kw_only=True)
class SimpleRule:
    """A family of policies with a few numbers, which any search can tune."""

    name: str
    """The solver that tunes it, such as `thresholds`."""
    problem: Callable[[], Problem[Any]]
    """Gives the same instance with those numbers as its space. The problem that offers the rule
    must take that one's plans in `including`."""
    policy: Callable[[Array], PolicyFunction]
    """Gives the policy for a row of that space."""
