"""An EPANET file, read by WNTR, with each fault put at its line."""

import logging
import math
import tempfile
import traceback
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from maintopt.config import TextFile
from maintopt.errors import ConfigError, Notice

_NODES, _LINKS = ("[JUNCTIONS]", "[RESERVOIRS]", "[TANKS]"), ("[PIPES]", "[PUMPS]", "[VALVES]")
_FORMS = {
    "[JUNCTIONS]": "ID, elevation, and perhaps demand and pattern",
    "[RESERVOIRS]": "ID, head, and perhaps pattern",
    "[TANKS]": "ID, elevation, three levels, diameter, and perhaps volume and curve",
    "[PIPES]": "ID, two nodes, length, diameter, roughness, and perhaps loss and status",
    "[PUMPS]": "ID, two nodes, and HEAD with a curve or POWER with a number",
    "[VALVES]": "ID, two nodes, diameter, type, setting, and perhaps loss",
    "[DEMANDS]": "junction, demand, and perhaps pattern",
    "[COORDINATES]": "node, x and y",
}
_SAVE_AGAIN = "Correct it, or export the network from EPANET again."


def read_inp(file: TextFile) -> Any:
    """The file's `WaterNetworkModel`."""
    try:
        from wntr.epanet import InpFile
    except ImportError:
        message = 'reading it needs WNTR. Run: pip install "six>=1.16" "wntr>=1.4"'
        raise ConfigError(message, ["epanet"]) from None

    reader, log = InpFile(), logging.getLogger("wntr")
    level = log.level
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        # WNTR remarks on hydraulics, which are not used here. Unlike EPANET, it needs units.
        warnings.simplefilter("ignore")
        log.setLevel(logging.CRITICAL)
        units, path = Path(folder, "units.inp"), Path(folder, "network.inp")
        units.write_text("[OPTIONS]\nUnits GPM\n")
        path.write_text(file.text, encoding="utf-8")
        try:
            model = reader.read([str(units), str(path)])
        except Exception as error:  # WNTR lets through whatever Python raises on a bad line
            _check_lines(file, reader.sections)
            raise _placed(file, reader.sections, error) from None
        finally:
            log.setLevel(level)
    _check_lines(file, reader.sections)
    _check_whole(file, reader.sections)
    return model


def _fault(file: TextFile, line: int | None, message: str) -> ConfigError:
    return ConfigError(message, ["epanet"], f"{file.place}, line {line}" if line else file.place)


def _entries(sections: Any, names: tuple[str, ...]) -> Iterator[tuple[int, str, list[str]]]:
    for name in names:
        for line, text in sections[name]:
            if words := text.partition(";")[0].split():
                yield line, name, words


def _check_lines(file: TextFile, sections: Any) -> None:
    """Refuse what WNTR would misread without a word."""
    for kind, names in (("node", _NODES), ("link", _LINKS)):
        first: dict[str, int] = {}
        for line, _, (name, *_) in sorted(_entries(sections, names)):
            if first.setdefault(name, line) != line:
                message = f"the {kind} {name!r} is also on line {first[name]}."
                raise _fault(file, line, f"{message} Rename or remove one.")
    for line, section, words in _entries(sections, ("[PIPES]",)):
        if not 6 <= len(words) <= 8:
            message = f"this pipe has {len(words)} values. Give {_FORMS[section]}."
            raise _fault(file, line, message)
    for line, section, words in _entries(sections, ("[JUNCTIONS]", "[DEMANDS]", "[COORDINATES]")):
        if any(map(_not_finite, words[1 : 2 if section == "[DEMANDS]" else 3])):
            raise _fault(file, line, f"a number here is not finite. Give {_FORMS[section]}.")


def _not_finite(word: str) -> bool:
    try:
        return not math.isfinite(float(word))
    except ValueError:
        return False


def _check_whole(file: TextFile, sections: Any) -> None:
    """Refuse the layouts that EPANET refuses."""
    linked = set()
    for line, _, (name, start, end, *_) in _entries(sections, _LINKS):
        if start == end:
            raise _fault(file, line, f"{name!r} starts and ends at {start!r}. Correct one end.")
        linked |= {start, end}
    if not linked:
        raise _fault(file, None, f"the file has no pipe, pump or valve. {_SAVE_AGAIN}")
    for line, _, (name, *_) in _entries(sections, ("[JUNCTIONS]",)):
        if name not in linked:
            raise _fault(file, line, f"no link touches {name!r}. Join it, or remove it.")
    if "[END]" not in file.text.upper():
        warnings.warn(f"{file.place} has no [END]. Check that it is not cut short.", Notice, 2)


def _placed(file: TextFile, sections: Any, error: BaseException) -> ConfigError:
    """Few of WNTR's errors name a line, but its readers all keep theirs in `lnum`."""
    line = None
    while True:
        frames = [frame for frame, _ in traceback.walk_tb(error.__traceback__)]
        line = next((f.f_locals["lnum"] for f in frames[::-1] if "lnum" in f.f_locals), line)
        if error.__cause__ is None:
            break
        error = error.__cause__
    lines = file.text.split("\n")
    if not line or line > len(lines):
        return _fault(file, None, f"this is not an EPANET file: {_cause(error)}. {_SAVE_AGAIN}")
    text = " ".join(lines[line - 1].split())
    section = next((name for name, rows in sections.items() if line in dict(rows)), None)
    if section is None:
        cause = "is no section of an EPANET file" if text[:1] == "[" else "stands in no section"
        return _fault(file, line, f"{text[:40]!r} {cause}. {_SAVE_AGAIN}")
    remedy = f"Give {_FORMS[section]}." if section in _FORMS else _SAVE_AGAIN
    if isinstance(error, KeyError):
        remedy = "Correct the name, or add what it names."
    return _fault(file, line, f"{text[:60]!r} in {section}: {_cause(error)}. {remedy}")


def _cause(error: BaseException) -> str:
    if isinstance(error, IndexError):
        return "a value is missing"
    if type(error) is KeyError:
        return f"{error} is unknown"
    text = str(error.args[0] if error.args else error).partition("\n")[0]
    text = text.replace("could not convert string to float:", "a number is needed, not")
    return text.partition(", at line")[0].rstrip(".:")
