"""An EPANET file as lines of words, by section, with each fault put at its line."""

import math
import re
from contextlib import suppress
from typing import NamedTuple

from maintopt.errors import ConfigError, suggest
from maintopt_plugins.problems.network._model.layout import Point

NODES, LINKS = ("JUNCTIONS", "RESERVOIRS", "TANKS"), ("PIPES", "PUMPS", "VALVES")
_READ = (*NODES, *LINKS, "DEMANDS", "STATUS", "COORDINATES", "VERTICES")
_UNREAD = (
    *("TITLE", "TAGS", "PATTERNS", "CURVES", "CONTROLS", "RULES", "ENERGY", "EMITTERS", "LEAKAGE"),
    *("QUALITY", "SOURCES", "REACTIONS", "MIXING", "ROUGHNESS", "TIMES", "REPORT", "OPTIONS"),
    *("LABELS", "BACKDROP"),
)
_FORMS = {
    "JUNCTIONS": "ID, elevation, and perhaps demand and pattern",
    "RESERVOIRS": "ID, head, and perhaps pattern",
    "TANKS": "ID, elevation, three levels, diameter, and perhaps volume and curve",
    "PIPES": "ID, two nodes, length, diameter, roughness, and perhaps loss and Open, Closed or CV",
    "PUMPS": "ID, two nodes, and HEAD with a curve or POWER with a number",
    "VALVES": "ID, two nodes, diameter, type, setting, and perhaps loss",
    "DEMANDS": "junction, demand, and perhaps pattern",
    "STATUS": "link, and Open, Closed or a setting",
}
# Not str.split: what Unicode calls a space can be part of an ID. DOS ends a file with Ctrl-Z.
_WORD = re.compile(r'"([^"\r]*)"?|([^ \t\r\x1a]+)')
_COMMENT = re.compile("[;\0].*")
# EPANET ends a number at a character beyond ASCII, such as a stray no-break space.
_AFTER_NUMBER = re.compile(r"[^\0-\x7f]\D*$")


class Line(NamedTuple):
    place: str
    row: int
    section: str
    words: list[str]

    def fault(self, message: str) -> ConfigError:
        return ConfigError(message, ["epanet"], f"{self.place}, line {self.row}")

    def malformed(self, cause: str) -> ConfigError:
        text = " ".join(self.words)[:60]
        return self.fault(f"{text!r} in [{self.section}]: {cause}. Give {_FORMS[self.section]}.")

    def doubt(self, text: str) -> str:
        return f"{self.place}, line {self.row}: {text} Give {_FORMS[self.section]}."

    def number(self, column: int) -> float:
        if column >= len(self.words):
            raise self.malformed("a value is missing")
        value = _number(self.words[column])
        if value is None:
            raise self.malformed(f"a number is needed, not {self.words[column]!r}")
        return value

    def demand(self, column: int) -> float:
        value = self.number(column)
        if not math.isfinite(value):
            raise self.malformed("the demand is not finite")
        return value

    def point(self) -> Point | None:
        """EPANET passes over coordinates that it cannot use, and they serve only the picture."""
        numbers = [_number(word) for word in self.words[1:3]]
        finite = [value for value in numbers if value is not None and math.isfinite(value)]
        return (finite[0], finite[1]) if len(finite) == 2 else None


def split(text: str, place: str) -> tuple[dict[str, list[Line]], bool]:
    """The lines of each layout section, and whether the file has its [END]."""
    sections: dict[str, list[Line]] = {name: [] for name in _READ}
    section = "TITLE"
    for row, written in enumerate(text.replace("\ufeff", "").split("\n"), 1):
        words = [quoted or bare for quoted, bare in _WORD.findall(_COMMENT.sub("", written))]
        line = Line(place, row, section, words)
        if words and words[0].startswith("["):
            section = _section(line)
        elif words and section in sections:
            sections[section].append(line)
        if section == "END":
            break
    return sections, section == "END"


def _section(header: Line) -> str:
    """EPANET 2.0 goes by the first four letters."""
    word, names = header.words[0], (*_READ, *_UNREAD, "END")
    for name in names:
        if keyword(word[1:], (name[:4],)):
            return name
    remedy = suggest(word, [f"[{name}]" for name in names])
    raise header.fault(f"{word[:40]!r} is no section of an EPANET file. {remedy}")


def keyword(word: str, keywords: tuple[str, ...]) -> str | None:
    """The keyword with which the word starts, in either case."""
    return next((start for start in keywords if word.upper().startswith(start)), None)


def _number(word: str) -> float | None:
    digits = _AFTER_NUMBER.sub("", word) or "0"
    with suppress(ValueError, OverflowError):
        return float.fromhex(digits) if "x" in digits.lower() else float(digits)
    return None
