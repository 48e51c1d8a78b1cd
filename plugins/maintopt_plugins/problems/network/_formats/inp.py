"""The nodes and links of an EPANET file, read as EPANET 2.0 to 2.3 read them.

Only the sections that make the layout are read, so nothing in the others can refuse a file.
"""

import re
import warnings
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field

from maintopt.errors import ConfigError, Notice
from maintopt.wording import counted
from maintopt_plugins.problems.network._formats.inp_lines import LINKS, NODES, Line, keyword, split
from maintopt_plugins.problems.network._model.inp_file import InpFile, decode_ids
from maintopt_plugins.problems.network._model.layout import Point

_VALVES = ("PRV", "PSV", "PBV", "FCV", "TCV", "GPV", "PCV")


@dataclass
class InpLink:
    """A pipe, a pump or a valve, as it stands when a run starts."""

    kind: str
    start: str
    end: str
    subtype: str = ""
    """CV for a pipe with a check valve, or a valve's type."""
    status: str = "OPEN"
    """OPEN, CLOSED, or ACTIVE for a valve that follows its setting."""
    bends: list[Point] = field(default_factory=list)

    @property
    def two_way(self) -> bool:
        """A PRV or a PSV shuts against a reverse flow, unless it is fixed open."""
        if self.subtype in ("PRV", "PSV"):
            return self.status == "OPEN"
        return self.kind != "pump" and self.subtype != "CV"

    def adjust(self, setting: float) -> None:
        """Take a pump's speed or a valve's setting. A pipe has neither."""
        if self.kind == "pump":
            self.status = "OPEN" if setting else "CLOSED"
        elif self.kind == "valve":
            shut = not setting and self.subtype in ("FCV", "PCV")  # no flow, or no opening
            self.status = "CLOSED" if shut else "ACTIVE"


@dataclass
class InpNetwork:
    """What the layout sections say, by ID."""

    nodes: dict[str, str] = field(default_factory=dict)
    """Each one's kind: junction, reservoir or tank."""
    links: dict[str, InpLink] = field(default_factory=dict)
    demands: dict[str, float] = field(default_factory=dict)
    places: dict[str, Point] = field(default_factory=dict)


def read_inp(file: InpFile, known: Collection[str] = ()) -> InpNetwork:
    """The file's network. IDs that are `known` to be in it tell its code page."""
    try:
        reader = _Reader(file.text, file.place, known)
    except ConfigError as fault:
        # EPANET would not open it either, but an editor may be all that is to blame.
        try:
            text = file.as_edited()
        except ConfigError:
            raise fault from None
        reader = _Reader(text, file.place, known)
    for doubt in reader.doubts:
        warnings.warn(doubt, Notice, 2)
    return reader.network


class _Reader:
    """Reads section by section, so that their order in the file does not matter."""

    def __init__(self, text: str, place: str, known: Collection[str]) -> None:
        self.network, self._place = InpNetwork(), place
        self._sections, ended = split(text, place)
        self.doubts = [] if ended else [f"{place} has no [END]. Check that it is not cut short."]
        if not text.isascii():
            self._spell_ids(known)
        for line in self._definitions("node", NODES):
            self._add_node(line)
        for line in self._definitions("link", LINKS):
            self._add_link(line)
        if not self.network.links:
            message = "the file has no pipe, pump or valve. Export the network from EPANET as .inp."
            raise ConfigError(message, ["epanet"], place)
        self._read_demands()
        for line in self._sections["STATUS"]:
            self._set_status(line)
        self._read_map()

    def _spell_ids(self, known: Collection[str]) -> None:
        ids = dict.fromkeys(line.words[0] for line in self._lines(NODES + LINKS))
        spelled, guess = decode_ids(ids, known)
        for line in self._lines(self._sections):
            line.words[:] = [spelled.get(word, word) for word in line.words]
        if guess:
            self.doubts.append(
                f"{self._place} is not UTF-8, so its IDs were read as {guess}. If "
                f"{next(iter(spelled.values()))!r} is wrong, save the file as UTF-8, or name one "
                "such ID in `stations`. The layout is the same either way."
            )

    def _lines(self, sections: Iterable[str]) -> list[Line]:
        return [line for section in sections for line in self._sections[section]]

    def _definitions(self, kind: str, sections: tuple[str, ...]) -> Iterator[Line]:
        """The lines that each make a node or a link."""
        first: dict[str, Line] = {}
        for line in self._lines(sections):
            name, count = line.words[0], len(line.words)
            if kind == "link" and count < (5 if line.section == "VALVES" else 3):
                text = f"{name!r} has only {counted(count, 'value')}, so it is no link."
                self.doubts.append(line.doubt(text))
            elif first.setdefault(name, line) is line:
                yield line
            else:
                message = f"the {kind} {name!r} is also on line {first[name].row}."
                raise line.fault(f"{message} Rename or remove one.")

    def _add_node(self, line: Line) -> None:
        name, count = line.words[0], len(line.words)
        if count > 1:
            line.number(1)  # if this is none, the columns have shifted
        if line.section == "JUNCTIONS":
            self.network.nodes[name] = "junction"
            self.network.demands[name] = line.demand(2) if count > 2 else 0.0
        else:
            # In either section, it is a diameter that makes a tank.
            self.network.nodes[name] = "tank" if count > 3 and line.number(5) else "reservoir"

    def _add_link(self, line: Line) -> None:
        name, start, end = line.words[0], self._node(line, 1), self._node(line, 2)
        if start == end:
            raise line.fault(f"{name!r} starts and ends at {start!r}. Correct one end.")
        link = self.network.links[name] = InpLink(line.section.lower()[:-1], start, end)
        if link.kind == "pipe":
            self._read_pipe(line, link)
        elif link.kind == "valve":
            _read_valve(line, link)
        else:
            for column in range(3, len(line.words) - 1, 2):
                if keyword(line.words[column], ("SPEE",)):
                    link.adjust(line.number(column + 1))

    def _node(self, line: Line, column: int) -> str:
        name = line.words[column]
        if name not in self.network.nodes:
            raise line.fault(f"there is no node {name!r}. Correct the ID, or add that node.")
        return name

    def _read_pipe(self, line: Line, pipe: InpLink) -> None:
        count = len(line.words)
        status = keyword(line.words[:8][-1], ("OPEN", "CLOSED", "CV")) if count > 6 else None
        if count > 8 and not status:  # before 2.3, EPANET reads no status on so long a line
            self.doubts.append(line.doubt(f"{line.words[7]!r} is no status, so the pipe is open."))
        elif count == 8 and not status:
            raise line.malformed(f"{line.words[7]!r} is no status")
        # A status in a number's column would otherwise be lost.
        for column in range(3, min(count, 6 if status or count > 8 else 7)):
            line.number(column)
        pipe.subtype = "CV" if status == "CV" else ""
        pipe.status = "CLOSED" if status == "CLOSED" else "OPEN"

    def _read_demands(self) -> None:
        """A junction's lines here add up, and replace its demand in [JUNCTIONS]."""
        totals: dict[str, float] = {}
        for line in self._sections["DEMANDS"]:
            name = line.words[0]
            if name not in self.network.nodes and keyword(name, ("MULT",)):
                continue  # a factor on all the demands leaves their shares alone
            if self.network.nodes[self._node(line, 0)] == "junction":
                totals[name] = totals.get(name, 0.0) + line.demand(1)
        self.network.demands |= totals

    def _set_status(self, line: Line) -> None:
        """The line names one link, or the first and the last of a range."""
        links, first, count = self.network.links, line.words[0], len(line.words)
        if count == 1:
            raise line.malformed("a value is missing")
        status = keyword(line.words[-1], ("OPEN", "CLOSED", "ACTIVE"))
        setting = None if status else line.number(count - 1)
        if count > 2:
            named = [link for name, link in links.items() if _within(name, first, line.words[1])]
        elif first in links:
            named = [links[first]]
        else:
            self.doubts.append(line.doubt(f"there is no link {first!r}, so it is not used."))
            return
        for link in named:
            if setting is not None:
                link.adjust(setting)
            elif status and link.subtype != "CV":
                link.status = status

    def _read_map(self) -> None:
        network = self.network
        for line in self._lines(("COORDINATES", "VERTICES")):
            name, point = line.words[0], line.point()
            if point and line.section == "COORDINATES" and name in network.nodes:
                network.places[name] = point
            elif point and line.section == "VERTICES" and name in network.links:
                network.links[name].bends.append(point)


def _read_valve(line: Line, valve: InpLink) -> None:
    subtype = keyword(line.words[4], _VALVES)
    if not subtype:
        raise line.malformed(f"the type {line.words[4]!r} is none of {', '.join(_VALVES)}")
    valve.subtype, valve.status = subtype, "ACTIVE"
    if subtype != "GPV":  # whose setting is a curve
        valve.adjust(line.number(5) if len(line.words) > 5 else 0.0)


def _within(name: str, first: str, last: str) -> bool:
    """Whether an ID is in a range: as a number if both ends start with one, and else as text."""
    number, low, high = (_leading_number(word) for word in (name, first, last))
    return low <= number <= high if low and high else first <= name <= last


def _leading_number(word: str) -> int:
    digits = re.match(r"\+?([0-9]{1,18})", word)
    return int(digits[1]) if digits else 0
