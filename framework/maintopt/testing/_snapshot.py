"""Finds what a solver has changed in a problem."""

import hashlib
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from maintopt.evaluator import score_afresh
from maintopt.problem import Problem
from maintopt.spaces import Functions
from maintopt.testing._instances import probes

_DEPTH = 6
_LONGEST = 50
_SCORES = "the scores that the problem gives"


class Snapshot:
    """A problem's public state and its verdict on some plans. Its caches are its own business."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._rows = None if problem.offers(Functions) else probes(problem, 16)
        first, self._state = self._take(), self._take()
        self._its_own = _differences(first, self._state)  # such as a count of its calls

    def changed(self) -> list[str]:
        """The places that differ now."""
        return [x for x in _differences(self._state, self._take()) if x not in self._its_own]

    def _take(self) -> dict[str, Any]:
        problem = self._problem
        state = dict(_walk("problem", problem, _DEPTH, set()))
        for capability in problem.capabilities():
            state.update(_walk(type(capability).__name__, capability, _DEPTH, set()))
        if self._rows is None:
            return state
        try:
            state[_SCORES] = [_digest(part) for part in score_afresh(problem, self._rows.copy())]
        except Exception as error:
            state[_SCORES] = repr(error)
        return state


def _differences(before: dict[str, Any], after: dict[str, Any]) -> list[str]:
    return [place for place in {**before, **after} if before.get(place) != after.get(place)]


def _digest(array: Any) -> str:
    array = np.asarray(array)
    return f"{array.shape} {hashlib.sha256(array.tobytes()).hexdigest()}"


def _walk(place: str, value: Any, depth: int, above: set[int]) -> Iterator[tuple[str, Any]]:
    if isinstance(value, np.ndarray):
        yield place, _digest(value)
    elif isinstance(value, str | int | float | np.generic | None):
        yield place, repr(value)
    elif depth and id(value) not in above and not isinstance(value, type):
        parts: list[tuple[str, Any]] = []
        if isinstance(value, Mapping):
            parts = [(f"[{key!r}]", item) for key, item in value.items()][:_LONGEST]
        elif isinstance(value, list | tuple):
            parts = [(f"[{index}]", item) for index, item in enumerate(value[:_LONGEST])]
        for key, item in getattr(value, "__dict__", {}).items():
            cached = isinstance(getattr(type(value), key, None), cached_property)
            parts += [] if key.startswith("_") or cached else [(f".{key}", item)]
        yield place, len(value) if isinstance(value, Mapping | list | tuple) else type(value)
        for step, item in parts:
            yield from _walk(place + step, item, depth - 1, above | {id(value)})
