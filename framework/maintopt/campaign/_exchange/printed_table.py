"""A rival's results as a paper prints them: a line of figures for each instance, and no runs."""

import re
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, ClassVar, NamedTuple

from pydantic import Field

from maintopt.campaign._exchange.run_table import Cells, at_row
from maintopt.config import (
    Count,
    Document,
    Invalid,
    Name,
    NonNegative,
    Numbers,
    Row,
    Unreadable,
    bare,
    fold,
    open_table,
    validate,
)
from maintopt.errors import ConfigError, Notice
from maintopt.running import Known
from maintopt.support import grouped, without_guard

# These patterns are held against folded headers, which have no case, accents or punctuation.
_OBJECTIVE = "(f|z|obj(ective)?|fit(ness)?|cost|sol(ution)?|result|reliability|r)?(val(ue)?)?"
_MEAN = "mean|avg|aver|ave?|average|moy(enne)?|μ"
_SD = "sd|st(an)?d?(ard)?dev(iation)?|std|sigma|σ|ecarttype"
_STATISTICS = {
    "best": "best(found)?|meilleure?",
    "mean": f"({_MEAN})((pm)?({_SD}))?",
    "sd": _SD,
    "worst": "worst|pire",
    "median": "med(iane?)?",
    "min": "min(imum)?",
    "max": "max(imum)?",
}
_HEADERS = {name: f"{_OBJECTIVE}({x}){_OBJECTIVE}" for name, x in _STATISTICS.items()}
_HEADERS["runs"] = "(n|no|nb|num|number)?(of)?(independent)?(runs|trials|rep(etition)?s|seeds)"
_SECONDS_IN = {"ms": 0.001, "s|secs?|seconds": 1, "mins?|minutes": 60, "h|hours": 3600}
_TIME = re.compile(
    f"({_MEAN})?(t|cpu|(cpu|run|running|wall|computation(al)?)?time|temps|(?=sec))({_MEAN})?"
    f"(in)?(?P<unit>{'|'.join(_SECONDS_IN)})?"
)
# Before `best` or `mean`, these words name another quantity, and no solver.
_NO_SOLVER = re.compile(
    r"\b(gap|known|time|cpu|t|r?pd|dev|error|iter\w*|eval\w*|to|of|bound|rank)\b"
)
_NOT_PRINTED = re.compile(r"[-–—−/?]+|n\.?/?[ar]\.?|nan", re.IGNORECASE)
_WITH_SPREAD = re.compile(r"(.+?)\s*(?:(?:±|\+/?-|\\pm)\s*(.+)|\(\s*±?\s*(.+?)\s*\))")
_POWER_OF_TEN = re.compile(r"\s*[×x·]\s*10(?:\^\{?([-−+]?\d+)\}?|([⁻⁺]?[⁰¹²³⁴-⁹]+))$")
_EXPONENT = str.maketrans("⁻⁺⁰¹²³⁴⁵⁶⁷⁸⁹", "-+0123456789")
_NAMES = {"instance", "solver"}
_FOOTNOTE_MARKS = "*∗†‡ "


class _Columns(Row):
    """The columns that go by their own names. `_meaning` judges all other headers."""

    _synonyms: ClassVar[dict[str, re.Pattern[str]]] = {
        "instance": re.compile("inst|(instance|problem|dataset|benchmark|case)s?(name|id|no)?"),
        "solver": re.compile("(alg(o(rithm)?)?|methode?|approach)s?"),
    }
    _hints: ClassVar[re.Pattern[str] | None] = re.compile(".*")

    instance: Name | None = None
    solver: Name | None = None
    best: str | None = None
    mean: str | None = None
    sd: str | None = None
    runs: str | None = None
    seconds: str | None = None
    worst: str | None = None
    median: str | None = None
    # A table with one of these is of runs.
    seed: str | None = None
    objective: str | None = None
    plan: str | None = None


class Printed(Row):
    """What a table prints of one solver on one instance."""

    instance: Name | None = None
    """None if the table has no such column."""
    solver: Name
    best: float | None = None
    mean: float | None = None
    sd: NonNegative | None = None
    runs: Annotated[Count, Field(lt=2**62)] | None = None
    seconds: NonNegative | None = None
    worst: float | None = None
    median: float | None = None
    min: float | None = None
    max: float | None = None

    def figures(self, sense: str) -> dict[str, Any]:
        """The fields of a `Summary`, for an objective of this sense."""
        figures = self.model_dump(exclude={"instance", "solver", "min", "max"})
        ends = {"best": sense, "worst": "min" if sense == "max" else "max"}
        for end, column in ends.items():
            if (value := getattr(self, column)) is None:
                continue
            if figures[end] not in (None, value):
                fault = f"this is the {end} value here, but `{end}` has another"
                raise ConfigError(f"{fault}. Correct one, or --ignore its column.", [column])
            figures[end] = value
        _check_order(figures, sense)
        return figures


def _check_order(figures: dict[str, Any], sense: str) -> None:
    """Refuse a mean that beats the best, and the like: the table is then of something else."""
    pairs = [("best", other) for other in ("mean", "median", "worst")]
    for better, worse in [*pairs, ("mean", "worst"), ("median", "worst")]:
        if figures[better] is None or figures[worse] is None:
            continue
        higher, lower = Known(value=figures[better]), Known(value=figures[worse])
        if higher.lead(lower.value, sense) > lower.tolerance:
            goal = "maximised" if sense == "max" else "minimised"
            raise ConfigError(
                f"the {worse}, {lower.value:.12g}, is better than the {better}, "
                f"{higher.value:.12g}, since this objective is {goal}. Check the columns."
            )


class _Column(NamedTuple):
    """A column of figures."""

    header: str
    cells: list[Any]
    figure: str
    solver: str = ""
    """Whose figures they are, if the header says so."""


def open_printed(table: Any) -> Cells | None:
    """The cells of a table, if it has a column such as `best` or `mean`, and none of a run's."""
    cells = open_table(table, Document({}), "runs", _Columns)
    if cells.by_name().keys() & {"seed", "objective", "plan"}:
        return None
    return cells if any(column.figure in _STATISTICS for column in _columns(cells)) else None


def read_printed(cells: Cells) -> list[tuple[str, Printed]]:
    """Each solver's figures on each instance, with their place in the table."""
    with at_row(""):
        columns, names = _columns(cells), list(_names(cells))
        by_solver = grouped(columns, lambda column: column.solver)
        _refuse_twins(by_solver, cells)
        read = {column.header for column in columns}
        by_name = {x: header for x, (header, _) in cells.by_name().items() if x not in _NAMES}
        cells.tell_unread(x for x in (*by_name.values(), *cells.unread()) if x not in read)
        unnamed = "" in by_solver and "solver" not in cells.by_name()
        default = {"solver": _name_of_file(cells)} if unnamed else {}
    texts = (text for x in columns for cell in x.cells for text in _parts(cell, x.figure))
    numbers = Numbers((x for x in texts if isinstance(x, str)), cells.source, cells._grid.delimiter)
    place, rows = cells.places(), []
    for index, named in enumerate(names):
        for solver, its_columns in by_solver.items():
            with at_row(place(index)):
                figures: dict[str, Any] = {}
                for column in its_columns:
                    figures |= _figures(column, index, numbers)
                if figures.keys() & _STATISTICS.keys():  # else the paper has no result there
                    whose = {"solver": solver} if solver else default
                    rows.append((place(index), validate(Printed, named | whose | figures)))
    if not rows:
        raise ConfigError("it has no figures, so nothing was imported.", place=cells.name)
    _tell_assumptions(columns, cells)
    return rows


def _names(cells: Cells) -> Iterator[dict[str, str]]:
    """Each row's instance and solver. An empty cell repeats the one above, as merged cells do."""
    columns = cells.by_name().keys() & _NAMES
    names: dict[str, str] = {}
    for index, row in enumerate(cells.rows()):
        names = names | {name: without_guard(row[name]) for name in columns if name in row}
        if empty := columns - names.keys():
            raise ConfigError("the cell is empty. Fill it in.", [min(empty)], cells.places()(index))
        yield names


def _name_of_file(cells: Cells) -> str:
    """The solver of a table that names none."""
    name = Path(cells.source.file)
    if not name.suffix:
        raise ConfigError("there is no column 'solver'. Add it.", place=cells.name)
    text = f"there is no column 'solver', so the solver is called {name.stem!r}, after the file."
    warnings.warn(f"{cells.name}: {text}", Notice, stacklevel=2)
    return name.stem


def _meaning(header: str) -> str | None:
    """The figure that a header names. One that scales its numbers, as % does, names none."""
    if re.search(r"[%‰\d]", header):
        return None
    folded = fold(header)
    if _TIME.fullmatch(folded) and folded != "t":  # which may be a horizon
        return "seconds"
    return next((name for name, x in _HEADERS.items() if re.fullmatch(x, folded)), None)


def _columns(cells: Cells) -> list[_Column]:
    """The columns of figures. With no column `solver`, a header may name one, as `GA best` does."""
    named = cells.by_name()
    found = [_Column(header, its, x) for x, (header, its) in named.items() if x not in _NAMES]
    exact, others = {column.figure for column in found}, {}
    for header, its_cells in cells.unread().items():
        if not (figure := _meaning(header)):
            others[header] = its_cells
        elif figure not in exact:
            found.append(_Column(header, its_cells, figure))
    if all(column.figure != "runs" for column in found):
        # An `n` that varies is more likely the size of each instance.
        counts = [x for x in others if fold(x) == "n" and len(set(others[x]) - {""}) == 1]
        found += (_Column(header, others[header], "runs") for header in counts)
    wide = [_Column(x, others[x], *meant) for x in others if (meant := _figure_and_solver(x))]
    if "solver" in named or not (owned := [x for x in wide if x.figure in _STATISTICS]):
        return found
    if unowned := [x for x in found if x.figure in _STATISTICS]:
        fault = f"{owned[0].header!r} seems to name a solver, and {unowned[0].header!r} names none"
        remedy = "Begin each header with its solver's name, or --ignore one kind."
        raise ConfigError(f"{fault}. {remedy}", place=cells.name)
    solvers = dict.fromkeys(column.solver for column in wide)
    # A number of runs that stands alone is that of every solver. A time is no one's.
    shared = [x._replace(solver=solver) for x in found if x.figure == "runs" for solver in solvers]
    return wide + shared


def _figure_and_solver(header: str) -> tuple[str, str] | None:
    for gap in re.finditer(r"[\s_:.]+", header):
        solver, figure = header[: gap.start()], _meaning(header[gap.end() :])
        if solver and figure and not _NO_SOLVER.search(bare(solver).replace("_", " ")):
            return figure, solver
    return None


def _refuse_twins(by_solver: dict[str, list[_Column]], cells: Cells) -> None:
    for columns in by_solver.values():
        for figure, (first, *others) in grouped(columns, lambda column: column.figure).items():
            if others:
                fault = f"both {first.header!r} and {others[0].header!r} could be `{figure}`"
                remedy = cells.source.advice("ignore", [others[0].header])
                raise ConfigError(f"{fault}. Leave one out: {remedy}.", place=cells.name)


def _parts(cell: Any, figure: str) -> list[Any]:
    """The numbers in a cell, without what print adds to them. A mean may have its spread too."""
    if not isinstance(cell, str):
        return [cell]
    cell = cell.strip(_FOOTNOTE_MARKS)
    if not cell or _NOT_PRINTED.fullmatch(cell):
        return []
    parts = [cell]
    if figure == "mean" and (both := _WITH_SPREAD.fullmatch(cell)):
        parts = [both[1], both[2] or both[3]]
    return [
        _POWER_OF_TEN.sub(lambda x: f"e{(x[1] or x[2]).translate(_EXPONENT)}", part)
        for part in parts
    ]


def _names_the_sd(column: _Column) -> bool:
    return bool(re.search(f"({_MEAN}).*({_SD})", fold(column.header)))


def _seconds_in_unit(column: _Column) -> float | None:
    """How many seconds the unit of a time has. None if its header gives no unit."""
    time = _TIME.fullmatch(fold(column.header.removeprefix(column.solver)))
    if not (time and time["unit"]):
        return None
    return next(x for units, x in _SECONDS_IN.items() if re.fullmatch(units, time["unit"]))


def _figures(column: _Column, index: int, numbers: Numbers) -> dict[str, Any]:
    """The figures in one cell, by their names."""
    values = []
    for part in _parts(column.cells[index], column.figure):
        if isinstance(part, Unreadable):
            raise ConfigError(part.reason, [column.header])
        try:
            values.append(numbers.read(part, column.header) if isinstance(part, str) else part)
        except Invalid as error:
            raise ConfigError(str(error), [column.header]) from None
    if column.figure == "seconds":
        values = [value * (_seconds_in_unit(column) or 1) for value in values]
    names = [column.figure, "sd"] if _names_the_sd(column) else [column.figure]
    return dict(zip(names, values, strict=False))


def _tell_assumptions(columns: list[_Column], cells: Cells) -> None:
    for column in columns:
        has_spread = any(len(_parts(cell, column.figure)) > 1 for cell in column.cells)
        if has_spread and not _names_the_sd(column):
            text = (
                f"ignored the second figures under {column.header!r}, which may be standard "
                "errors or intervals. If they are SDs, add ' ± SD' to the header."
            )
        elif column.figure == "seconds" and not _seconds_in_unit(column):
            text = f"{column.header!r} is taken to be in seconds."
        elif fold(column.header) == "n":
            text = f"{column.header!r} is taken to be the number of runs."
        else:
            continue
        warnings.warn(f"{cells.name}: {text}", Notice, stacklevel=2)
