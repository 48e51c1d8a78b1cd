"""Whose record each row is."""

import re
from typing import Any

import numpy as np

from maintopt.config import fold, words
from maintopt.fitting._headers import MACHINE, THING
from maintopt.fitting._reading.sheet import Sheet
from maintopt.fitting._reading.status import word_set
from maintopt.fitting._records import FitOptions, Records
from maintopt.spaces import Array
from maintopt.wording import listed

PLAINLY_ELSE = word_set(
    "id site note notes comment comments remark remarks remarque commentaire serial line plant "
    "location lieu lot batch name nom model supplier shift zone side position description"
)
"""Words in the header of a column that is no status."""
_UNIT_OF_AGE = re.compile(
    "h|hrs?|hours?|heures?|d|days?|jours?|weeks|months|years?|cycles|km|miles"
)


def number_alike(cells: list[Any]) -> Array:
    """One number for each distinct cell, in order of appearance. NaN for an empty one."""
    distinct = [cell for cell in dict.fromkeys(cells) if cell != ""]
    numbers = {"": np.nan} | {cell: number for number, cell in enumerate(distinct)}
    return np.fromiter(map(numbers.__getitem__, cells), float, len(cells))


def repeats(cells: list[Any]) -> bool:
    return len(set(cells) - {""}) < len(cells) - cells.count("")


def _is_id(header: str, cells: list[Any]) -> bool:
    """Whether a column holds machines' ids. One called `unit` may say what the ages are in."""
    return bool(MACHINE.fullmatch(fold(header))) and not _UNIT_OF_AGE.fullmatch(fold(str(cells[0])))


def latest(marked: Array) -> Array:
    """For each position, the last marked one up to it, or −1."""
    return np.maximum.accumulate(np.where(marked, np.arange(len(marked)), -1))


def take_machine(sheet: Sheet, options: FitOptions) -> None:
    """Take a column of ids that repeat as `machine`, under any usual header."""
    if sheet.has("machine"):
        return
    groupings: dict[bytes, str] = {}  # a number and a name of the same machines are one choice
    for header, cells in sheet.others.items():
        if _is_id(header, cells) and repeats(cells):
            groupings.setdefault(number_alike(cells).tobytes(), header)
    found = sorted(groupings.values(), key=lambda header: -len(set(sheet.others[header])))
    if len(found) > 1 and options.repairs:
        choices = ", or ".join(sheet.rename({header: "machine"}) for header in found)
        raise sheet.error(
            f"the columns {listed(list(map(repr, found)))} could each name the machine, and they "
            f"group the rows differently. Say which does: {choices}."
        )
    if found:
        sheet.take(found[0], "machine")


def read_machines(sheet: Sheet, options: FitOptions) -> Array | None:
    """A number for each row's machine. None if no column names them."""
    if not sheet.has("machine"):
        if options.repairs:
            advice = sheet.rename({"HEADER": "machine"})
            repeated = [repr(x) for x, cells in sheet.others.items() if repeats(cells)]
            hint = f" Values repeat under {listed(repeated)}." if repeated else ""
            raise sheet.error(
                f"{sheet.key('repairs')} needs a column `machine`. Add it, or {advice}.{hint}"
            )
        return None
    machines = number_alike(sheet.columns["machine"])
    if options.repairs:
        sheet.refuse(np.isnan(machines), "machine", "the cell is empty. Fill it in.")
        warn_of_spellings(sheet, "machine")
    return machines


def warn_of_spellings(sheet: Sheet, column: str) -> None:
    """Give notice of two names that differ only in case or spaces."""
    first: dict[str, Any] = {}
    for name in dict.fromkeys(sheet.columns[column]):
        twin = first.setdefault(str(name).casefold().replace(" ", ""), name)
        if twin != name:
            return sheet.tell(
                f"{twin!r} and {name!r} are taken as two {column}s. If they are one, write them "
                "alike."
            )


def count_machines(machines: Array | None, count: Array) -> int:
    """How many machines there are. A row with no id, or with a count, has machines of its own."""
    if machines is None:
        return int(count.sum())
    named = ~np.isnan(machines) & (count == 1)
    return len(np.unique(machines[named])) + int(count[~named].sum())


def warn_of_repeats(
    sheet: Sheet, lives: Records, machines: Array | None, installed: Array | None
) -> None:
    """Give notice if records that are taken as separate lives may be a log of repairs."""
    choose = f"{sheet.option('repairs', 'minimal')}, or renewal if a repair makes it as new."
    starts = np.zeros(len(lives.time)) if installed is None else installed
    if machines is not None and _overlap(lives, machines, starts):
        return sheet.tell(
            f"some machines under {sheet.headers['machine']!r} have several records, and each "
            "is taken as a separate life from new. If they are one machine's failures, that "
            f"is wrong: {choose}"
        )
    if machines is None:
        suspects = {x: cells for x, cells in sheet.others.items() if _may_name_machines(x)}
    else:
        suspects = {sheet.headers["machine"]: sheet.columns["machine"]}
    for header, cells in suspects.items():
        steps = [] if machines is not None else [sheet.rename({header: "machine"})]
        groups = number_alike(cells)
        if "" in cells and _is_id(header, cells):  # a report may name each on its first row alone
            groups = groups[np.maximum(latest(~np.isnan(groups)), 0)]
            steps.insert(0, "fill in its empty cells")
        if _is_a_log(lives, groups, starts):
            return sheet.tell(
                f"each record is taken as a separate life from new. If {header!r} names machines "
                f"that were repaired, that is wrong: {', '.join(steps)}, and {choose}"
            )


def _may_name_machines(header: str) -> bool:
    """Whether a header may be that of machines. A plant is no machine, but a plant item is."""
    header_words = set(words(header))
    names_something_else = header_words & PLAINLY_ELSE - {"id", "name", "nom", "location"}
    return not names_something_else or any(map(THING.fullmatch, header_words))


def _overlap(lives: Records, machines: Array, starts: Array) -> bool:
    """Whether two records cover the same age of one machine, installed on the same day."""
    order = np.lexsort([lives.time, starts, machines])
    same = (np.diff(machines[order]) == 0) & (np.diff(starts[order]) == 0)
    return bool((same & (lives.entry[order][1:] < lives.time[order][:-1])).any())


def _is_a_log(lives: Records, groups: Array, starts: Array) -> bool:
    """Whether each group is installed once and fails at rising ages, up to its last record."""
    if np.isnan(groups).any() or not 0 < groups.max() < len(groups) - 1:
        return False
    if (lives.count != 1).any() or lives.between.any():
        return False
    # Dates give a log away in any order; ages must rise down the table.
    order = np.lexsort([lives.time, groups]) if starts.any() else np.argsort(groups, kind="stable")
    follows = np.diff(groups[order]) == 0
    in_turn = (np.diff(lives.time[order]) > 0) & (np.diff(starts[order]) == 0)
    sorted_lives = not starts.any() and lives.failed.all() and (np.diff(lives.time) >= 0).all()
    is_log = (in_turn & lives.failed[order][:-1])[follows].all() and not sorted_lives
    return bool(is_log) and _overlap(lives, groups, starts)
