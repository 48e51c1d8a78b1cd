"""What has been done to a part and read of it, and the belief that follows by Bayes's rule."""

from collections.abc import Iterator, Sequence
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import BeforeValidator, Discriminator, Field, Tag

from maintopt.config import Config, Name, Row, Table
from maintopt.errors import ConfigError, suggest
from maintopt.markov import Part
from maintopt.spaces import Array

_MOST_PERIODS = 1_000_000
_WORKING, _FAILED = ("working", "works", "ok", "false", "no"), ("failed", "failure", "true", "yes")

_Reading = Annotated[Name, BeforeValidator(lambda x: str(x).lower() if isinstance(x, bool) else x)]
_Period = Annotated[int, Field(ge=1, le=_MOST_PERIODS)]


class Step(Config):
    period: _Period | None = None
    """Counted from 1. By default, the one after the last entry's."""
    action: Name | None = None
    """What was done at its start. By default, nothing."""
    reading: _Reading | None = None
    """What was read at its end, from 0. For `failure` it may also be `working` or `failed`."""


class PartRecord(Row):
    """In a file, an empty row would be lost. So each says which period it is of."""

    lookalikes = dict.fromkeys(("level", "observation", "observed", "result"), "reading")

    period: _Period
    action: Name | None = None
    reading: _Reading | None = None


class PlantRecord(PartRecord):
    lookalikes = PartRecord.lookalikes | dict.fromkeys(("name", "part"), "component")

    component: Name | None = None
    """A row with only a period says that so many have passed."""


PartHistory = Annotated[
    Annotated[Sequence[Step], Tag("some-steps")]
    | Annotated[list[PartRecord], Table(), Tag("a-table")],
    Discriminator(lambda given: "some-steps" if isinstance(given, list | tuple) else "a-table"),
]


class Entry(NamedTuple):
    period: int
    action: str | None
    reading: str | None
    at: tuple[str | int, ...]
    """Where it stands in the config."""


def entries_of(
    name: str, number: int, own: Sequence[Any], plants: Sequence[PlantRecord]
) -> list[Entry]:
    """One part's, in the order of their periods. The plant's table takes all parts to its end."""
    entries = list(_numbered(own, "components", number, "history"))
    if entries and plants:
        remedy = "the problem has a `history` too. Keep all of it in one of the two."
        raise ConfigError(remedy, ["components", number, "history"])
    for entry, record in zip(_numbered(plants, "history"), plants, strict=True):
        if not record.component and (entry.action or entry.reading):
            raise ConfigError("say which `component` this is of.", entry.at)
        if record.component == name:
            entries.append(entry)
    entries.sort(key=lambda entry: entry.period)
    last = max((record.period for record in plants), default=0)
    if last > (entries[-1].period if entries else 0):
        entries.append(Entry(last, None, None, ("history",)))
    return entries


def _numbered(steps: Sequence[Any], *at: str | int) -> Iterator[Entry]:
    period = 0
    for number, step in enumerate(steps):
        period = step.period or period + 1
        yield Entry(period, step.action, step.reading, (*at, number))


def after_history(part: Part, entries: Sequence[Entry]) -> tuple[Array, int | None]:
    """Today's belief, and the last period's reading if there was one."""
    belief, reading, done = part.belief, None, 0
    known = ["nothing", *(action.name for action in part.actions)]
    moves = part.moves if entries else np.zeros(0)
    for period, action, given, at in entries:
        if period == done:
            fault = f"{part.name!r} has period {period} twice"
            raise ConfigError(f"{fault}. Give its action and its reading in one entry.", at)
        if (action := action or "nothing") not in known:
            raise ConfigError(
                f"unknown action {action!r}. {suggest(action, known)}", [*at, "action"]
            )
        choice = known.index(action)
        belief = (
            belief @ np.linalg.matrix_power(part.transitions, period - done - 1) @ moves[choice]
        )
        reading, done = None, period
        if given is not None:
            reading = _number_of(given, part.readings[choice], action, (*at, "reading"))
            belief = belief * part.readings[choice][:, reading]
        if not belief.sum() > 0:
            raise ConfigError(
                f"{part.name!r} cannot have read {given} in period {period} after all before. "
                "Correct the history, or give the `readings` or the `transitions` a chance for it.",
                [*at, "reading"],
            )
        belief = belief / belief.sum()
    return belief, reading


def _number_of(given: str, readings: Array, action: str, at: tuple[str | int, ...]) -> int:
    count = readings.shape[1]
    if count == 1:
        fault = f"after {action!r} nothing is read"
        raise ConfigError(f"{fault}. Name the action that took this reading, or remove it.", at)
    word = given.lower().removesuffix(".0")
    if not readings[:, 1:-1].any():  # it only tells whether the part has failed
        if word in (*_WORKING, "0"):
            return 0
        if word in (*_FAILED, "1", str(count - 1)):
            return count - 1
        raise ConfigError(f"{given!r} is not read here. Give `working` or `failed`, or 0 or 1.", at)
    if not (word.isdecimal() and int(word) < count):
        raise ConfigError(f"{given!r} is no reading. Give a number from 0 to {count - 1}.", at)
    return int(word)
