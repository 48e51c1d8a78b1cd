"""A policy that can be written into a plan, and read back without running any code."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, ClassVar, Self

from maintopt.spaces import Array

if TYPE_CHECKING:
    from maintopt.problem import Problem


class Policy(ABC):
    """A policy function that is made from data, such as weights.

    Any function can be submitted and scored. If it is one of these, the result's plan holds its
    data, and `evaluate` scores that again. Register the class with the hook `maintopt_policies`.
    """

    name: ClassVar[str]
    """What its plans have under the key `policy`."""

    @abstractmethod
    def __call__(self, observations: Array) -> Array:
        """Choose the actions.

        Args:
            observations: A row for each system.

        Returns:
            A row of whole numbers for each.
        """

    def look_ahead(self, observations: Array) -> tuple[Array, Array, Array] | None:
        """Choose the actions, and show the values behind them. Override it if there are any.

        Scoring takes each value, less its expectation a period before, off the costs. That is a
        control variate: the better the values, the less the variance. Poor ones add no bias, but
        an expectation that is not exact does.

        Args:
            observations: A row for each system.

        Returns:
            The actions, which must be allowed as they are; each observation's value; and the
                expectation of the next observation's value after those actions. By default, None.
        """
        return None

    @abstractmethod
    def to_plan(self) -> dict[str, Any]:
        """Its plan, as plain JSON data, with its `name` under `policy`. Give it a `format` too."""

    @classmethod
    @abstractmethod
    def from_plan(cls, problem: Problem[Any], plan: Mapping[str, Any]) -> Self:
        """The inverse of `to_plan`.

        Args:
            problem: The one that it is to be scored on.
            plan: What `to_plan` gave.

        Returns:
            The policy.

        Raises:
            ConfigError: If the plan is damaged, or is for another problem.
        """


def has_values(policy: object) -> bool:
    """Whether it offers a control variate."""
    return isinstance(policy, Policy) and type(policy).look_ahead is not Policy.look_ahead
