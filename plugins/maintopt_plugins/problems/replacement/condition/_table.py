"""`policy: table`. A row holds an action for each state."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from itertools import islice
from typing import Any

import numpy as np

import maintopt
from maintopt import Result, Scores
from maintopt.config import Config, TextFile, validate
from maintopt.errors import ConfigError
from maintopt.problem import Listing
from maintopt.spaces import Array, Discrete
from maintopt.wording import listed
from maintopt_plugins.problems.replacement.condition import _rules
from maintopt_plugins.problems.replacement.condition._config import ConditionConfig
from maintopt_plugins.problems.replacement.condition._plant import Plant
from maintopt_plugins.problems.replacement.condition._policies import Policies

_FORMAT = 1
_RULED_STATES, _MOST_RULES, _MOST_PRINTED = 2000, 200, 20
_PACKED_STATES = 300_000
_REMEMBERED = 4


class _Plan(Config):
    """One of the first four keys. `levels` says which system a packed table or digest is for."""

    rules: list[_rules.Rule] | None = None
    function: Any = None
    packed: str | None = None
    digest: str | None = None
    levels: list[tuple[str, int]] | None = None
    format: int = _FORMAT


class Tables(Policies):
    model_formats = plan_formats = (".policy",)

    def __init__(self, config: ConditionConfig, plant: Plant | None = None) -> None:
        super().__init__(config, plant)
        plant = self._plant
        plant.require_memory("policy", "Use `policy: thresholds`, or fewer levels.")
        self.space = Discrete(np.full(plant.states, 2 ** len(plant.names)))
        self._costs: dict[str, float] = {}
        """By digest, since a run's best policy is scored again, and that may take seconds."""
        self._latest: tuple[str, Array] | None = None
        """The table behind the last plan that was only a digest."""

    def capabilities(self) -> Iterable[object]:
        return (self._plant.process,)

    def warm_up(self) -> None:
        self._plant.process.compile()

    def suggested_start(self) -> Array:
        """Running to failure, which has a closed form. So even the shortest run has a plan."""
        plant = self._plant
        table = plant.table_of(plant.sizes - 1, plant.sizes - 1)
        if (cost := plant.run_to_failure) is not None:
            self._costs[self._digest(table)] = cost
        return table

    def _digest(self, table: Array) -> str:
        return hashlib.sha256(_rules.as_bytes(self._plant, table)).hexdigest()[:32]

    def evaluate(self, rows: Array) -> Scores:
        return Scores(np.array([self._cost(row) for row in rows]))

    def _cost(self, table: Array) -> float:
        digest = self._digest(table)
        cost = self._costs.pop(digest, None)
        cost = self._plant.process.cost(table) if cost is None else cost
        self._costs = dict([*self._costs.items(), (digest, cost)][-_REMEMBERED:])
        return cost

    def _replaces(self, row: Array, levels: Array) -> Array:
        actions = row[np.ravel_multi_index(tuple(levels.T), self._plant.sizes)]
        return actions[:, None] >> np.arange(levels.shape[1]) & 1 > 0

    @property
    def _levels(self) -> list[tuple[str, int]]:
        return list(zip(self._plant.names, self._plant.sizes.tolist(), strict=True))

    def _with_header(self, **keys: str) -> dict[str, Any]:
        return {"format": _FORMAT, "levels": list(map(list, self._levels)), **keys}

    def decode(self, row: Array) -> dict[str, Any]:
        plant = self._plant
        if plant.states <= _RULED_STATES:
            rules = list(islice(_rules.rules_of(plant, row), _MOST_RULES + 1))
            if len(rules) <= _MOST_RULES:
                return {"rules": rules}
        if plant.states <= _PACKED_STATES:
            return self._with_header(packed=_rules.pack(plant, row))
        self._latest = self._digest(row), row
        return self._with_header(digest=self._latest[0])

    def encode(self, plan: Mapping[str, Any]) -> Array:
        if plan and set(map(str, plan)) <= set(self._plant.names) - set(_Plan.model_fields):
            raise ConfigError(
                "these look like thresholds. Add `policy: thresholds` to the problem."
            )
        given = validate(_Plan, plan)
        if (
            sum(x is not None for x in (given.rules, given.function, given.packed, given.digest))
            != 1
        ):
            raise ConfigError("give one of `rules`, `function`, `packed` or `digest`.")
        if given.format != _FORMAT:
            raise ConfigError("a later maintopt wrote this plan. Upgrade to it.", ["format"])
        if given.rules is not None:
            return _rules.table_from_rules(self._plant, given.rules)
        if given.function is not None:
            return _rules.table_from_function(self._plant, given.function)
        if given.levels != self._levels:
            fault = "this table is for other parts or levels, or has them in another order"
            raise ConfigError(f"{fault}. Give the config that it came from.", ["levels"])
        if given.packed is not None:
            return _rules.unpack(self._plant, given.packed)
        return self._recalled(given.digest)

    def _recalled(self, digest: str | None) -> Array:
        """The table that was last written as a digest or, failing that, the optimal one."""
        if not (self._latest and self._latest[0] == digest):
            best = maintopt.solve(self, "policy-iteration", seconds=1e6)
            self._plant.optimum = best.objective if best.status == "optimal" else None
        if self._latest and self._latest[0] == digest:
            return self._latest[1]
        raise ConfigError(
            "this stands for a table that is too large for a plan, and is not this problem's "
            "optimal one. Keep such a table with `--write-model FILE.policy`, and give that file.",
            ["digest"],
        )

    def write_model(self, extension: str, result: Result) -> str:
        packed = _rules.pack(self._plant, self.encode(result.plan or {}))
        return json.dumps(self._with_header(packed=packed)) + "\n"

    def read_plan(self, file: TextFile) -> Mapping[str, Any]:
        try:
            return dict(json.loads(file.text))
        except (ValueError, TypeError):
            raise ConfigError("this is no policy file, or is cut short. Write it again.") from None

    def notes(self, result: Result) -> list[str]:
        if result.plan is None or result.solver:
            return []
        latest, optimum = self._latest, self._optimum(self)
        self._latest = latest
        return self._beside_the_optimum(result, optimum)

    def _listing(self, result: Result) -> Listing:
        plan, plant = result.plan or {}, self._plant
        if len(rules := plan.get("rules", ())) <= _MOST_PRINTED and "rules" in plan:
            rows = [
                (*(_range(rule["when"].get(x)) for x in plant.names), listed(rule["replace"], 12))
                for rule in rules
            ]
            title = "Policy: at other levels, replace nothing"
            return Listing(title, (*plant.names, "Replace"), rows)
        table, levels = self.encode(plan).reshape(plant.sizes), []
        for part, name in enumerate(plant.names):
            by_level = np.moveaxis(table, part, 0)
            is_taken = [own >> part & 1 for own in by_level]
            marks = [(own.any(), own.flat[0], own.all()) for own in is_taken]
            levels.append((name, *(_first(own) for own in np.transpose(marks))))
        title = (
            f"Policy: of its {plant.states:,} states, the first level at which a part is replaced"
        )
        return Listing(title, ("Component", "At times", "If the rest are new", "Always"), levels)


def _range(levels: Any) -> str:
    if isinstance(levels, list):
        return f"{levels[0]} to {levels[1]}"
    return "any" if levels is None else str(levels)


def _first(marks: Array) -> int | str:
    return int(marks.argmax()) if marks.any() else "never"
