"""The redundancy allocation problem."""

import copy
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from maintopt import Problem, Result
from maintopt.choices import ChoiceProblem, OptionModel, OptionTable
from maintopt.errors import ConfigError, suggest
from maintopt.problem import Listing
from maintopt.reliability import Structure
from maintopt.spaces import Array
from maintopt_plugins._stages import StageDrawing, draw_stages
from maintopt_plugins.problems.rap._catalogue import Catalogue
from maintopt_plugins.problems.rap._config import GeneratorOptions, RapConfig
from maintopt_plugins.problems.rap._generate import generate
from maintopt_plugins.problems.rap._mixes import Crowded, useful_mixes, widest_room
from maintopt_plugins.problems.rap._narrow import narrowed

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_REACH = 3
_CROWD = 20_000  # mixes in a stage


class _Mixes(Sequence[Any]):
    """Each mix as `{technology: count}`, made on demand since there may be very many."""

    def __init__(self, names: list[list[str]], stage: Array, counts: Array) -> None:
        self._names, self.stage, self.counts = names, stage, counts

    def __len__(self) -> int:
        return len(self.stage)

    def __getitem__(self, index: Any) -> Any:
        pairs = zip(self._names[self.stage[index]], self.counts[index].tolist(), strict=False)
        return {name: count for name, count in pairs if count}


class RedundancyAllocation(ChoiceProblem):
    """How many units of which technology each stage gets, for the most reliable or cheapest design.

    The m-failure replacement policy is that of Malki's thesis, chapter 4.
    """

    name = "rap"
    Config = RapConfig
    GeneratorOptions = GeneratorOptions
    config: RapConfig
    _only: tuple[Array, Array] | None = None
    _may_narrow = True
    _narrowed = False

    def build(self) -> OptionModel:
        config = self.config
        self._catalogue = catalogue = Catalogue(config)
        structure = config.build_structure(catalogue.stages, catalogue.stages, "technologies")
        stage, counts = self._only or self._useful_mixes(structure)
        uses, values = catalogue.score(stage, counts)
        self._mixes = _Mixes(catalogue.names, stage, counts)
        table = OptionTable(
            slots=catalogue.stages,
            sizes=np.bincount(stage),
            labels=self._mixes,
            log_values=values,
            resources=catalogue.resources,
            uses=uses,
        )
        floor = config.min_reliability
        minimise = None if floor is None else "cost"
        return OptionModel(table, structure, config.limits, minimise=minimise, floor=floor)

    def _useful_mixes(self, structure: Structure) -> tuple[Array, Array]:
        catalogue, room = self._catalogue, widest_room(self._catalogue)
        in_series = [gate.kind for gate in structure.gates] == ["series"]
        try:
            return useful_mixes(
                catalogue, room, _CROWD if in_series and self._may_narrow else np.inf
            )
        except Crowded:
            self._narrowed = True
            return useful_mixes(catalogue, narrowed(catalogue, room))

    def including(self, plan: Mapping[str, Any]) -> Problem:
        """The space leaves out the mixes that others beat, so a given plan gets one of its own."""
        other = copy.copy(self)
        other._only = np.arange(len(self._catalogue.stages)), self._counts(plan)
        ChoiceProblem.__init__(other, self.config)
        return other

    def with_plan(self, plan: Mapping[str, Any]) -> Problem:
        mixes, counts = self._mixes, self._counts(plan)
        known = mixes.stage[(mixes.counts == counts[mixes.stage]).all(axis=1)]
        if not len(new := np.setdiff1d(np.arange(len(counts)), known)):
            return self
        stage, other = np.append(mixes.stage, new), copy.copy(self)
        order = np.argsort(stage, kind="stable")
        other._only = stage[order], np.vstack([mixes.counts, counts[new]])[order]
        ChoiceProblem.__init__(other, self.config)
        return other

    def with_limit(self, name: str, amount: float) -> Problem:
        """The mixes depend on the limits, so a looser limit has them built again."""
        config, changed = self.config, super().with_limit(name, amount)
        floor = config.min_reliability
        covered = (floor or 0) if name == self.value_name else config.limits.get(name, -np.inf)
        if amount <= covered and not self._narrowed:
            return changed
        if name == self.value_name:
            return self._rebuilt(min_reliability=amount)
        others = config.limits.keys() - {name}
        if amount == np.inf and not (others or floor or self._catalogue.capped.all()):
            amount = _REACH * config.limits.get(name, np.inf)  # or units could be added for ever
        return self._rebuilt(limits=config.limits | {name: amount})

    def _rebuilt(self, **keys: Any) -> "RedundancyAllocation":
        """With every useful mix, since a trade-off asks for the best under lower limits too."""
        other = copy.copy(self)
        other._only, other._may_narrow, other._narrowed = None, False, False
        ChoiceProblem.__init__(other, self.config.model_copy(update=keys))
        return other

    def _counts(self, plan: Mapping[str, Any]) -> Array:
        self.check_slots(plan)
        catalogue = self._catalogue
        counts = np.zeros(catalogue.offered.shape, dtype=np.int32)
        for stage, (name, known) in enumerate(zip(catalogue.stages, catalogue.names, strict=True)):
            if not isinstance(plan[name], Mapping):
                raise ConfigError(
                    f"write it as {{{known[0]}: 2}}: a count for each technology.", [name]
                )
            for technology, count in plan[name].items():
                at = [name, technology]
                if technology not in known:
                    raise ConfigError(f"unknown technology. {suggest(technology, known)}", at)
                if isinstance(count, bool) or count not in range(100_001):
                    raise ConfigError(f"must be a whole number up to 100,000, not {count!r}.", at)
                counts[stage, known.index(technology)] = count
            total, needed, most = (
                counts[stage].sum(),
                catalogue.required[stage],
                catalogue.max_units[stage],
            )
            if not needed <= total <= most:
                wanted = f"at least {needed}" if total < needed else f"at most {most}"
                raise ConfigError(f"the stage has {total} units. Give it {wanted}.", [name])
            if np.count_nonzero(counts[stage]) > 1 and not self.config.mixing:
                raise ConfigError(
                    "this mixes technologies. Keep one, or set `mixing: true`.", [name]
                )
        return counts

    def encode(self, plan: Mapping[str, Any]) -> Array:
        table, counts = self.model.table, self._counts(plan)
        picks = np.flatnonzero((self._mixes.counts == counts[table.slot_of]).all(axis=1))
        if len(picks) < len(counts):
            raise ConfigError("one of these mixes is in no best plan. Score it with `evaluate`.")
        return picks - table.start[:-1]

    def metrics(self, row: Array) -> dict[str, Any]:
        table = self.model.table
        picks = table.picks(row)
        counts = self._mixes.counts[picks]
        columns = {"units": counts.sum(axis=1), "reliability": np.exp(table.log_values[picks, 0])}
        if self._catalogue.renewed:
            policy = self._catalogue.renewal(self._mixes.stage[picks], counts)
            columns |= {"m": policy.m, "cycle": policy.cycle, "cost_rate": policy.cost_rate}
        rows = zip(table.slots, *(column.tolist() for column in columns.values()), strict=True)
        return super().metrics(row) | {
            "totals": dict(zip(table.resources, table.uses[picks].sum(axis=0), strict=True)),
            "stages": {name: dict(zip(columns, cells, strict=True)) for name, *cells in rows},
        }

    def describe(self, result: Result) -> list[Listing]:
        table, plan = self.model.table, result.plan or {}
        policy = ("m", "cycle") if self._catalogue.renewed else ()
        rows = []
        for stage, pick in enumerate(table.picks(self.encode(plan))):
            name, needed = table.slots[stage], self._catalogue.required[stage]
            figures = result.metrics["stages"][name]
            units = " + ".join(
                f"{count} × {technology}" for technology, count in plan[name].items()
            )
            units += f" ({needed} required)" if needed > 1 else ""
            rows.append(
                (name, units, *table.uses[pick], *map(figures.get, (*policy, "reliability")))
            )
        return [
            Listing("Design", ("Stage", "Units", *table.resources, *policy, "Reliability"), rows)
        ]

    def plot(self, figure: "Figure", result: Result) -> None:
        table, structure = self.model.table, self.model.system
        assert isinstance(structure, Structure)
        picks = table.picks(self.encode(result.plan or {}))
        stages = [
            StageDrawing([(t, n, 0) for t, n in table.labels[pick].items()], needed, value)
            for pick, needed, value in zip(
                picks, self._catalogue.required, table.log_values[picks, 0], strict=True
            )
        ]
        draw_stages(figure, structure, stages, result)

    @classmethod
    def generate(cls, size: int, rng: np.random.Generator, options: Any) -> dict[str, Any]:
        return generate(size, rng, options)
