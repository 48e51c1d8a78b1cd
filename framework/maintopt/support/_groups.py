"""Grouping items by a key, and the mean of a group with gaps."""

from collections.abc import Callable, Iterable
from statistics import fmean
from typing import TypeVar

_Item = TypeVar("_Item")
_Key = TypeVar("_Key")


def grouped(items: Iterable[_Item], key: Callable[[_Item], _Key]) -> dict[_Key, list[_Item]]:
    """The items under each key, in order of appearance. They need not be sorted."""
    groups: dict[_Key, list[_Item]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return groups


def mean_of(values: Iterable[float | None]) -> float | None:
    """The mean of those that are not None, if there are any."""
    known = [value for value in values if value is not None]
    return fmean(known) if known else None
