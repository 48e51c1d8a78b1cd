"""Reading the challenge's JSON layout, and its plan files."""

import json
import re
from array import array
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import msgspec
import numpy as np
from msgspec import Raw
from pydantic import TypeAdapter

from maintopt.config import DataFile, Name, TextFile, validate
from maintopt.errors import ConfigError
from maintopt.spaces import Array
from maintopt_plugins.problems.outages._config import Header
from maintopt_plugins.problems.outages._instance import Builder, Instance, Intervention, Workload
from maintopt_plugins.problems.outages._split import Splitter

_MOST_PERIODS = 10**9
_LARGEST = 1e100  # so that no sum overflows

# Without `strict`, a number may be written as text. Keys are floats, since "3.0" is period 3.
_BY_NAME, _BY_PERIOD, _NUMBER, _NUMBERS, _AMOUNTS, _RISKS = (
    msgspec.json.Decoder(kind, strict=False)
    for kind in (
        dict[str, Raw],
        dict[float, Raw],
        float,
        list[float],
        dict[float, float],
        dict[float, list[float]],
    )
)
_as_name = TypeAdapter(Name).validate_python


def read_instance(source: DataFile | Mapping[str, Any]) -> Instance:
    """From a file, or from the layout as a config holds it."""
    is_file = isinstance(source, DataFile)
    try:
        return _read(source.pieces() if isinstance(source, DataFile) else [_as_json(source)])
    except ConfigError as error:
        place = error.place or (str(source.path) if is_file else "")  # type: ignore[union-attr]
        raise ConfigError(error.message, ["roadef", *error.at], place) from None


def _as_json(layout: Mapping[str, Any]) -> bytes:
    try:
        return json.dumps(layout, default=lambda numbers: numbers.tolist()).encode()
    except (AttributeError, TypeError, ValueError):
        message = "it may hold only blocks, lists, numbers and text. Correct the other values."
        raise ConfigError(message) from None


def _read(pieces: Iterable[bytes]) -> Instance:
    splitter, builder = Splitter(), Builder()
    for name, text in splitter.interventions(_placing_damage(pieces, splitter)):
        if not name.strip():
            raise ConfigError(
                f"{_after(builder)} has no name, or the JSON is faulty there. Mend the text.",
                ["Interventions"],
            )
        with _under("Interventions", name):
            builder.add(_intervention(_as_name(name), text))
    if splitter.depth > 0:
        raise _ending(splitter, "the file is cut short, or lacks a brace or a quote. Get it again.")
    rest = _parse_rest(splitter.rest)
    header, listed = validate(Header, rest), rest.get("Interventions")
    if not listed or not isinstance(listed, dict):
        raise ConfigError("there are none. Give a block for each.", ["Interventions"])
    for name in (name for name, block in listed.items() if block != {}):
        raise ConfigError("must be a block of keys and values.", ["Interventions", name])
    _refuse_twins(intervention.name for intervention in builder.interventions)
    return builder.build(header)


def _after(builder: Builder) -> str:
    before = builder.interventions[-1:]
    return f"the intervention after {before[0].name!r}" if before else "the first intervention"


def _placing_damage(pieces: Iterable[bytes], splitter: Splitter) -> Iterator[bytes]:
    try:
        yield from pieces
    except ConfigError as error:
        raise _ending(splitter, error.message, error.place) from None


def _ending(splitter: Splitter, fault: str, place: str = "") -> ConfigError:
    """The error for a text that ends too soon, with where it does."""
    if splitter.unfinished is not None:
        where = f"in the intervention {splitter.name!r}{_position(splitter.unfinished)}"
    elif splitter.name is not None:
        where = f"after the intervention {splitter.name!r}"
    else:
        return ConfigError(fault, place=place)
    return ConfigError(f"the text ends {where}: {fault}", place=place)


def _position(text: bytes | bytearray) -> str:
    """The key and the period in which part of an intervention's text ends."""
    key = max((b'"risk"', b'"workload"', b'"Delta"', b'"tmax"'), key=text.rfind)
    if key not in text:
        return ""
    periods = re.findall(rb'"([\d.]+)"\s*:\s*\{', text[text.rfind(key) :])
    period = f" of period {periods[-1].decode()}" if periods else ""
    return f", at the `{key[1:-1].decode()}`{period}"


def _parse_rest(text: bytearray) -> dict[str, Any]:
    def block(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        _refuse_twins(key for key, _ in pairs)
        return dict(pairs)

    try:
        rest = json.loads(text, object_pairs_hook=block)
    except json.JSONDecodeError as error:
        near = " ".join(error.doc[max(error.pos - 30, 0) : error.pos + 10].split())
        cause = f"not valid JSON: {error.msg}, near {near!r}" if near else "the file is empty"
        raise ConfigError(f"{cause}. Give an instance in the challenge's layout.") from None
    except (RecursionError, ValueError):
        rest = None
    if not isinstance(rest, dict):
        raise ConfigError("this is not the challenge's layout, as UTF-8. Check the path.")
    return rest


def _repeated(keys: Iterable[Any]) -> list[Any]:
    return [key for key, count in Counter(keys).items() if count > 1]


def _refuse_twins(names: Iterable[str]) -> None:
    for name in _repeated(names):
        raise ConfigError(f"{name!r} is given twice. Rename or remove one.")


@contextmanager
def _under(*keys: str) -> Iterator[None]:
    try:
        yield
    except ConfigError as error:
        raise ConfigError(error.message, [*keys, *error.at]) from None


def _decoded(decoder: Any, text: Any, wanted: str) -> Any:
    try:
        return decoder.decode(text)
    except msgspec.ValidationError as error:
        raise ConfigError(f"{wanted} ({error}). Correct it.") from None
    except (msgspec.DecodeError, RecursionError, UnicodeError) as error:
        byte = re.search(r"\(byte (\d+)\)", str(error))
        where = _position(bytes(text)[: int(byte[1])]) if byte else ""
        raise ConfigError(f"not valid JSON{where}. Mend the syntax or the value.") from None


def _colons(text: Any) -> int:
    """Each key has one. So a count shows quickly that a decoder has dropped no repeated key."""
    return int(np.count_nonzero(np.frombuffer(text, np.uint8) == ord(":")))


def _pairs(text: Any) -> list[tuple[str, Any]]:
    """A block with its repeated keys kept, and so each block inside it. This is slow."""
    return json.loads(bytes(text).decode(errors="replace"), object_pairs_hook=list, parse_int=float)


def _by_name(text: Any) -> dict[str, Raw]:
    block = _decoded(_BY_NAME, text, "must be a block")
    if _colons(text) > len(block) + sum(map(_colons, block.values())):
        _refuse_twins(key for key, _ in _pairs(text))
    return block


def _refuse_twin_periods(block: Raw) -> None:
    periods = _pairs(block)
    for period in _repeated(float(key) for key, _ in periods):
        raise ConfigError(f"period {period:g} is given twice. Remove one.")
    for key, starts in periods:
        for start in _repeated(float(start) for start, _ in starts):
            raise ConfigError(f"period {key} gives the start {start:g} twice. Remove one.")


def _intervention(name: str, text: bytearray) -> Intervention:
    keys = _by_name(text)
    needed = ["tmax", "Delta", "risk"]
    if len(keys) > len(needed):  # a missing workload is 0, unless a key may be its misspelling
        needed.append("workload")
    for key in (key for key in needed if key not in keys):
        raise ConfigError("this key is missing. Add it.", [key])
    durations, listed = _durations(keys)
    workloads = {}
    with _under("workload"):
        by_resource = _by_name(keys.get("workload", b"{}"))
        _refuse_twins(resource.strip() and _as_name(resource) for resource in by_resource)
        for resource, block in by_resource.items():
            with _under(resource):
                workloads[resource.strip() and _as_name(resource)] = _workload(block, durations)
    with _under("risk"):
        return Intervention(name, durations, listed, *_risks(keys["risk"], durations), workloads)


def _durations(keys: Mapping[str, Raw]) -> tuple[Array, int]:
    """Those of the starts that it may take, and how many are listed."""
    with _under("tmax"):
        latest = _decoded(_NUMBER, keys["tmax"], "must be a number")
        if not (1 <= latest <= _MOST_PERIODS and latest.is_integer()):
            raise ConfigError(f"must be a whole number from 1, not {latest:g}. Correct it.")
    with _under("Delta"):
        listed = _decoded(_NUMBERS, keys["Delta"], "must be a list of numbers")
        durations = listed[: int(latest)]
        if len(durations) < latest:
            raise ConfigError(
                f"the list ends before period {len(durations) + 1}, and `tmax` is {latest:.0f}. "
                "Give a duration for each start."
            )
        for start, duration in enumerate(durations, 1):
            if not (0 <= duration <= _MOST_PERIODS and duration.is_integer()):
                fault = f"a start in period {start} lasts {duration:g}"
                raise ConfigError(f"{fault}. Give a whole number of periods.")
    return np.array(durations, dtype=np.int64), len(listed)


def _entries(
    block: Raw, decoder: Any, each: str, durations: Array
) -> Iterator[tuple[int, int, Any]]:
    """The start, period and value of each entry that lies within the periods that it lasts."""
    ends = {start: start + duration for start, duration in enumerate(durations.tolist(), 1)}
    keys_read = 0
    for period, text in _decoded(_BY_PERIOD, block, "must be a block of periods").items():
        by_start = _decoded(decoder, text, f"period {period:g} must give {each} for each start")
        keys_read += 1 + len(by_start)
        for start, value in by_start.items():
            if start <= period < ends.get(start, 0) and period.is_integer():
                yield int(start) - 1, int(period) - 1, value
    if _colons(block) > keys_read:
        _refuse_twin_periods(block)


def _workload(block: Raw, durations: Array) -> Workload:
    entries = list(_entries(block, _AMOUNTS, "a number", durations))
    starts, periods, amounts = np.array(entries).reshape(-1, 3).T
    for entry in np.flatnonzero(~(np.abs(amounts) < _LARGEST)):
        raise ConfigError(f"period {periods[entry] + 1:.0f} has {amounts[entry]}. Correct it.")
    return Workload(starts.astype(np.int64), periods.astype(np.int64), amounts.copy())


def _risks(block: Raw, durations: Array) -> tuple[Array, Array, Array]:
    """An `Intervention`'s `periods_given`, `scenarios_given` and `risks`."""
    entries = _entries(block, _RISKS, "a list of numbers", durations)
    given = {(start, period): array("d", risks) for start, period, risks in entries}
    periods_given, in_order = np.zeros_like(durations), []
    for start in range(len(durations)):
        period = start
        while (start, period) in given:
            in_order.append(given[start, period])
            period += 1
        periods_given[start] = period - start
    risks = np.frombuffer(b"".join(in_order))
    if not (np.abs(risks) < _LARGEST).all():
        for (_, period), values in given.items():
            for risk in (risk for risk in values if not abs(risk) < _LARGEST):
                raise ConfigError(f"period {period + 1} has {risk}. Correct it.")
    return periods_given, np.array(list(map(len, in_order)), dtype=np.int64), risks


def read_starts(file: TextFile) -> dict[str, str]:
    """A plan with a line `NAME START` for each intervention."""
    starts: dict[str, str] = {}
    for number, line in enumerate(file.text.split("\n"), 1):
        place, words = f"{file.place}, line {number}", line.strip().rsplit(maxsplit=1)
        if not words:
            continue
        if len(words) < 2:
            raise ConfigError("write an intervention's name, a space and its start.", place=place)
        if words[0] in starts:
            raise ConfigError(f"{words[0]!r} is given twice. Remove one.", place=place)
        starts[words[0]] = words[1]
    return starts
