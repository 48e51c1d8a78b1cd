"""Which stations there are and how they are joined, before any chance is put on them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

Point = tuple[float, float]


class Pipe(NamedTuple):
    """A link, between stations that are known by their numbers."""

    parent: int
    child: int
    two_way: bool = False
    availability: float = 1.0
    ride: float = 0.0
    row: int | None = None
    """Its row in `links`; None if it comes from a file."""
    bends: Sequence[Point] = ()


@dataclass
class Layout:
    """What an EPANET file gives. The rows of `stations` are the first stations, in their order."""

    names: list[str]
    pipes: list[Pipe] = field(default_factory=list)
    reservoirs: set[int] = field(default_factory=set)
    tanks: set[int] = field(default_factory=set)
    demands: dict[int, float] = field(default_factory=dict)
    places: dict[int, Point] = field(default_factory=dict)
