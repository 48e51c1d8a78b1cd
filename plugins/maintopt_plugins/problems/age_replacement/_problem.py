"""The age replacement problem."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from maintopt import ConfigError, Notice
from maintopt.reliability import Law
from maintopt.spaces import Array
from maintopt_plugins._replacement import (
    AssetOptions,
    Fleet,
    Policy,
    ReplacementProblem,
    made_up_assets,
)
from maintopt_plugins.problems.age_replacement._config import (
    AgeAsset,
    AgeConfig,
    DominoConfig,
    StateCosts,
    UtilityConfig,
)
from maintopt_plugins.problems.age_replacement._domino import Domino
from maintopt_plugins.problems.age_replacement._lives import Life, Parts, Units
from maintopt_plugins.problems.age_replacement._policies import (
    Cheapest,
    MostAvailable,
    MostUseful,
    Terms,
)


class AgeReplacement(ReplacementProblem):
    """The age at which to replace a unit or a system that has not yet failed.

    The cost rate is (corrective_cost·F + preventive_cost·R) / (uptime + downtime), all taken over
    one cycle (Malki, Ait-Kadi and Ouali 2015).
    """

    name = "age_replacement"
    key = "age"
    Config = AgeConfig
    GeneratorOptions = AssetOptions
    config: AgeConfig

    def __init__(self, config: AgeConfig) -> None:
        _check_keys(config)
        fleet = Fleet(config, AgeAsset)
        priced = config.objective != "availability" or any(
            fleet.gives(key) for key in ("preventive_cost", "corrective_cost")
        )
        free = [0.0] * len(fleet.rows)
        preventive = fleet.column("preventive_cost") if priced else free
        columns = {
            "corrective_cost": np.array(fleet.column("corrective_cost") if priced else free),
            "preventive_time": np.array(fleet.column("preventive_time")),
            "corrective_time": np.array(fleet.column("corrective_time")),
        }
        timed = columns["preventive_time"].any() or columns["corrective_time"].any()
        if config.objective != "cost" and not timed:
            raise ConfigError(
                "replacements take no time, so the availability is 1 at any age. "
                "Give `preventive_time` and `corrective_time`.",
                ["objective"],
            )
        by_state = np.array([isinstance(cost, StateCosts) for cost in preventive])
        costs = np.array(
            [
                (c.both, c.first_only, c.second_only) if isinstance(c, StateCosts) else (c, c, c)
                for c in preventive
            ]
        )

        policies = []
        for members, life in _lives(config, fleet, bool(by_state.any())):
            if by_state[members].any() and not isinstance(life, Domino):
                raise ConfigError(
                    "costs by state need a `domino`, or two `components` in parallel. "
                    "Give one number.",
                    fleet.at(int(members[by_state[members].argmax()]), "preventive_cost"),
                )
            both, first_only, base = costs[members].T[:, :, None]
            terms = Terms(
                life=life,
                preventive_cost=base,
                surcharges=(both - base, first_only - base) if by_state[members].any() else None,
                per_uptime=config.cost_per == "uptime",
                **{key: column[members, None] for key, column in columns.items()},
            )
            policies.append((members, _policy(config, terms)))
        super().__init__(config, fleet, policies)

        shown = {
            "cost_rate": priced,
            "availability": timed,
            "utility": config.objective == "utility",
        }
        self.figures = [name for name, wanted in shown.items() if wanted]
        if config.objective != "cost":
            self.sense, self.objective_name = "max", config.objective

    def objective(self, losses: Array) -> Array:
        if self.config.objective == "cost":
            return super().objective(losses)
        return (2 if self.config.objective == "utility" else 1) - losses.mean(axis=1)

    def parameters(self) -> dict[str, Array]:
        if self.config.objective != "utility":
            return {}
        aversions = np.empty((self.curves.size, 2))
        for members, policy in self.curves.policies:
            assert isinstance(policy, MostUseful)
            aversions[members] = np.hstack(policy.aversions)
        return {"cost_aversion": aversions[:, 0], "availability_aversion": aversions[:, 1]}

    @classmethod
    def generate(cls, size: int, rng: np.random.Generator, options: Any) -> dict[str, Any]:
        rows = made_up_assets(size, rng, options)
        for row, (planned, extra) in zip(rows, rng.integers(1, 9, (size, 2)).tolist(), strict=True):
            row |= {"preventive_time": planned, "corrective_time": planned + 4 * extra}
        return {"assets": rows}


def _check_keys(config: AgeConfig) -> None:
    given = [key for key in ("lifetime", "components", "domino") if getattr(config, key)]
    if len(given) > 1:
        raise ConfigError(f"give `{given[0]}` or `{given[1]}`, but not both.", [given[1]])
    for key in ("structure", "paths"):
        if getattr(config, key) and not config.components:
            raise ConfigError("there are no `components` to arrange. Add them.", [key])
    if config.utility and config.objective != "utility":
        warnings.warn(f"`utility` is ignored, as the objective is {config.objective}.", Notice, 2)


def _policy(config: AgeConfig, terms: Terms) -> Policy:
    if config.objective == "utility":
        return MostUseful(terms, config.utility or UtilityConfig())
    return Cheapest(terms) if config.objective == "cost" else MostAvailable(terms)


def _lives(config: AgeConfig, fleet: Fleet, by_state: bool) -> Iterator[tuple[Array, Life]]:
    """The assets in groups that can be worked on as arrays."""
    laws: dict[int, Law] = {}
    assemblies: dict[DominoConfig | None, list[int]] = {}
    shared = config.lifetime.build() if config.lifetime else None
    for index, row in enumerate(fleet.rows):
        if row.domino and row.has_law:
            raise ConfigError("give a law or `domino`, but not both.", fleet.at(index, "domino"))
        if row.has_law:
            laws[index] = row.law()
        elif row.domino or config.domino or config.components:
            assemblies.setdefault(row.domino or config.domino, []).append(index)
        elif shared:
            laws[index] = shared
        else:
            raise fleet.missing(index, "lifetime", "Give a law, `components` or `domino`")
    positions = np.array(list(laws))
    for members, law in Law.stack(list(laws.values())):
        yield positions[members], Units(law)
    for pair, rows in assemblies.items():
        yield np.array(rows), _domino(pair) if pair else _parts(config, by_state)


def _domino(pair: DominoConfig) -> Life:
    first, second, delay = pair.first.build(), pair.second.build(), pair.delay.build()
    return Domino(first, second, pair.probability, delay, race=pair.model == "race")


def _parts(config: AgeConfig, by_state: bool) -> Life:
    rows = config.components or []
    names, stages = [row.name for row in rows], [row.stage for row in rows]
    structure, laws = config.build_structure(names, stages, "components"), [r.law() for r in rows]
    if by_state and [(g.kind, len(g.children)) for g in structure.gates] == [("parallel", 2)]:
        return Domino(laws[0], laws[1], 0.0, laws[0])
    return Parts(structure, laws)
