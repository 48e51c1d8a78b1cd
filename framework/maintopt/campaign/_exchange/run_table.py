"""A table of another program's runs, a row for each."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Annotated, Any, ClassVar

from pydantic import BeforeValidator, Field

from maintopt.campaign._records import Status
from maintopt.config import Document, Invalid, Name, NonNegative, Row, open_table, parse, validate
from maintopt.errors import ConfigError
from maintopt.support import without_guard

Cells = Any
"""What `open_table` gives."""

_EXACT_IN_A_FLOAT = 2**53
_DIGITS = re.compile(r"[0-9]{1,40}")


def _not_rounded(number: Any) -> Any:
    if isinstance(number, float) and number >= _EXACT_IN_A_FLOAT:
        raise Invalid(
            f"{number:g} may have lost its last digits. Write them all, with no point, gap or "
            "exponent. In a DataFrame, give the column a type of whole numbers."
        )
    return number


_Whole = Annotated[int, Field(ge=0, lt=2**62), BeforeValidator(_not_rounded)]


class RunRecord(Row):
    """A row of the table."""

    _synonyms: ClassVar[dict[str, re.Pattern[str]]] = {
        "solver": re.compile("algo(rithm)?|method"),
        "seed": re.compile("run|repetition|trial"),
        "objective": re.compile("value|fitness"),
        "plan": re.compile("solution"),
        "evaluations": re.compile("evals|n?fes?"),
    }

    instance: Name
    solver: Name
    seed: _Whole
    objective: float | None = None
    plan: str | None = None
    evaluations: _Whole | None = None
    seconds: NonNegative | None = None
    status: Status | None = None
    samples: _Whole | None = None


@contextmanager
def at_row(place: str) -> Iterator[None]:
    """Give any error this place in the table."""
    try:
        yield
    except ConfigError as error:
        at = error.at[1:] if error.at and isinstance(error.at[0], int) else error.at
        message = f"{error.message} Nothing was imported."
        raise ConfigError(message, at, place or error.place) from None


def open_runs(table: Any) -> Cells:
    """The cells of a table that has the columns of runs."""
    return open_table(table, Document({}), "runs", RunRecord)


def read_records(cells: Cells) -> list[tuple[str, RunRecord]]:
    """Each row with its place. One that is `skipped`, as our exports have them, is no run."""
    with at_row(""):
        cells.tell_unread()
        given, place = cells.rows(), cells.places()
    _, seeds = cells.by_name()["seed"]
    rows = []
    for index, (keys, seed) in enumerate(zip(given, seeds, strict=True)):
        if isinstance(seed, str) and _DIGITS.fullmatch(seed):
            keys["seed"] = int(seed)  # a table's reader makes a float of a long number
        keys |= {column: without_guard(keys[column]) for column in ("instance", "solver")}
        with at_row(place(index)):
            record = _without_unwritten_plan(validate(RunRecord, keys))
        if record.status != "skipped":
            rows.append((place(index), record))
    return rows


def _without_unwritten_plan(record: RunRecord) -> RunRecord:
    """A plan that only stands for a function, as in our exports, leaves the value as reported."""
    if record.plan is None or record.objective is None or '"policy"' not in record.plan:
        return record
    from maintopt.markov import is_unwritten

    with suppress(ConfigError):  # it is given when the plan is scored
        if is_unwritten(parsed_plan(record.plan)):
            return record.model_copy(update={"plan": None})
    return record


def parsed_plan(text: str) -> Mapping[str, Any]:
    try:
        return parse(text, "the plan", ".json")
    except ConfigError as error:
        raise ConfigError(
            f"{error.message} In CSV, a plan needs quotes, and its own doubled."
        ) from None
