"""A design as the user writes it, and as the arrays of `Mixes`."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from maintopt.errors import ConfigError, suggest
from maintopt.wording import counted
from maintopt_plugins.problems.redundancy.rap._catalogue import Catalogue, Mixes

_MOST_KEPT = 20_000


class Labels(Sequence[Any]):
    """Each mix as a plan has it, made on demand since there may be very many."""

    def __init__(self, names: list[list[str]], mixes: Mixes) -> None:
        self._names, self._mixes = names, mixes
        self._made: dict[int, Any] = {}  # the points of a front share most of their mixes

    def __len__(self) -> int:
        return len(self._mixes.stage)

    def __getitem__(self, index: Any) -> Any:
        if index not in self._made:
            if len(self._made) >= _MOST_KEPT:
                self._made.clear()
            self._made[index] = self._label(index)
        return self._made[index]

    def _label(self, index: int) -> dict[str, Any]:
        stage, counts, spares = (part[index].tolist() for part in self._mixes)
        return {
            name: {"active": count - spares, "spare": spares} if spares else count
            for name, count in zip(self._names[stage], counts, strict=False)
            if count
        }


def kinds(label: Mapping[str, Any]) -> list[tuple[str, int, int]]:
    """For each technology of a stage: its name, its active units and its spares."""
    return [
        (name, units["active"], units["spare"]) if isinstance(units, dict) else (name, units, 0)
        for name, units in label.items()
    ]


def read_design(catalogue: Catalogue, plan: Mapping[str, Any]) -> Mixes:
    """One mix for each stage, from a plan that names them all."""
    stages = np.arange(len(catalogue.stages))
    design = Mixes(stages, np.zeros(catalogue.offered.shape, dtype=np.int32), 0 * stages)
    for stage, (name, known) in enumerate(zip(catalogue.stages, catalogue.names, strict=True)):
        if not isinstance(plan[name], Mapping):
            message = f"write it as {{{known[0]}: 2}}: a count for each technology."
            raise ConfigError(message, [name])
        for technology, given in plan[name].items():
            at = [name, technology]
            if technology not in known:
                raise ConfigError(f"unknown technology. {suggest(technology, known)}", at)
            active, spare = _units(given, at)
            design.counts[stage, known.index(technology)] = active + spare
            design.spares[stage] += spare
        if fault := _fault(catalogue, stage, design.counts[stage], int(design.spares[stage])):
            raise ConfigError(fault, [name])
    return design


def _units(given: Any, at: list[str]) -> tuple[int, int]:
    if isinstance(given, Mapping) and not {"active"} <= given.keys() <= {"active", "spare"}:
        raise ConfigError("write it as a count, or as {active: 1, spare: 2}.", at)
    units = (given["active"], given.get("spare", 0)) if isinstance(given, Mapping) else (given, 0)
    for count in units:
        if isinstance(count, bool) or count not in range(100_001):
            raise ConfigError(f"must be a whole number up to 100,000, not {count!r}.", at)
    return int(units[0]), int(units[1])


def _fault(catalogue: Catalogue, stage: int, counts: Any, spares: int) -> str | None:
    total, strategy = int(counts.sum()), catalogue.strategy[stage]
    least, most = catalogue.min_units[stage], catalogue.max_units[stage]
    if not least <= total <= most:
        wanted = f"at least {least}" if total < least else f"at most {most}"
        return f"the stage has {counted(total, 'unit')}. Give it {wanted}."
    if np.count_nonzero(counts) > 1 and strategy != "active":
        return f"with `redundancy: {strategy}` a stage has one technology. Keep one."
    if np.count_nonzero(counts) > 1 and not catalogue.config.mixing:
        return "this mixes technologies. Keep one, or set `mixing: true`."
    cold = max(total - catalogue.required[stage], 0)
    allowed = {"active": [0], "cold": [cold], "choose": [0, cold], "mixed": range(cold + 1)}
    if spares in allowed[strategy]:
        return None
    if strategy == "active":
        return "this stage takes no spares. Make them active, or set its `redundancy`."
    example = f"{{active: {total - cold}, spare: {cold}}}"
    cause = f"`redundancy: {strategy}` does not allow {total - spares} active units here"
    return f"{cause}. Write {example}."
