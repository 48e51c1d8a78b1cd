"""A policy that numba compiles, so that a simulator can run it with no Python between periods."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from maintopt.compiled import callable_in_loops, compile_loop
from maintopt.spaces import Array


class CompiledPolicy:
    """A policy function, made from a rule for one system. A plant simulates it many times faster.

    Args:
        rule: `rule(data, observation, action)` fills in the action, which holds zeros at first. It
            is written in the part of Python that numba compiles.
        data: An array, or a tuple of arrays and numbers.
        entries: The length of an action.
        remembers: For a `HiddenPlant`: whether the rule is shown the whole state of its simulator,
            with the periods gone and the latest readings, in place of an observation.

    Examples:
        >>> def from_level(limits, levels, action):
        ...     for part in range(len(action)):
        ...         action[part] = levels[part] >= limits[part]
        >>> policy = maintopt.markov.CompiledPolicy(from_level, np.array([2, 3]), entries=2)
        >>> policy(np.array([[2, 2], [0, 4]])).tolist()
        [[1, 0], [0, 1]]
    """

    def __init__(
        self,
        rule: Callable[[Any, Array, Array], None],
        data: Any,
        entries: int,
        remembers: bool = False,
    ) -> None:
        self.rule = rule
        """What fills in one system's action."""
        self.data = data
        """The rule's first argument."""
        self.entries = entries
        """The length of an action."""
        self.remembers = remembers
        """Whether it is shown a `HiddenPlant`'s whole state."""

    def __call__(self, observations: Array) -> Array:
        """Choose the actions.

        Args:
            observations: A row for each system.

        Returns:
            A row of whole numbers for each.
        """
        actions = np.zeros((len(observations), self.entries), dtype=np.int64)
        loop = compile_loop(loop_around(_for_each, self.rule))
        loop(self.data, np.require(observations, requirements=["C", "W"]), actions)
        return actions


@functools.cache
def loop_around(make_loop: Callable[[Any], Any], rule: Any) -> Any:
    """The plain function that `make_loop` makes for a rule. There is one for each pair."""
    return make_loop(callable_in_loops(rule))


def _for_each(rule: Any) -> Any:
    def for_each(data: Any, observations: Array, actions: Array) -> None:
        for system in range(len(actions)):
            rule(data, observations[system], actions[system])

    return for_each
