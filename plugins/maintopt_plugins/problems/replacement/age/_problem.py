"""The age replacement problem."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from maintopt import ConfigError, Notice, Result
from maintopt.problem import Listing
from maintopt.reliability import Law
from maintopt.spaces import Array
from maintopt_plugins.problems.replacement._assets import AssetOptions, Fleet, partition
from maintopt_plugins.problems.replacement._policy import quiet
from maintopt_plugins.problems.replacement._problem import ReplacementProblem
from maintopt_plugins.problems.replacement.age._config import (
    AgeAsset,
    AgeConfig,
    DominoConfig,
    StateCosts,
    UtilityConfig,
)
from maintopt_plugins.problems.replacement.age._cycle import CycleModel
from maintopt_plugins.problems.replacement.age._domino import Domino, MalkiDomino, Shock
from maintopt_plugins.problems.replacement.age._forecast import forecast
from maintopt_plugins.problems.replacement.age._lives import DiscountedLife, Life, Parts, Units
from maintopt_plugins.problems.replacement.age._policies import CostRate, Unavailability, Utility

_FORECAST = ("year", "planned", "failures", "spending")


class AgeReplacement(ReplacementProblem[AgeConfig]):
    """The age at which to replace a unit or a system that has not yet failed.

    The cost rate is (corrective_cost·F + preventive_cost·R) / (uptime + downtime), all taken over
    one cycle (Malki, Ait-Kadi and Ouali 2015).
    """

    name = "age_replacement"
    key = "age"
    Config = AgeConfig
    GeneratorOptions = AssetOptions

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
        costs = np.array([_by_state(cost) for cost in preventive])

        rates, policies = np.array(fleet.column("discount_rate")), []
        if rates.any() and config.objective != "cost":
            cause = f"only costs are discounted, not the {config.objective}"
            at = fleet.at(int(rates.argmax()), "discount_rate")
            raise ConfigError(f"{cause}. Remove one of the two.", at)
        self._ages = np.array(fleet.column("age")) if fleet.gives("age") else None
        for members, life in _lives(config, fleet, bool(by_state.any()), rates > 0):
            if by_state[members].any() and not isinstance(life, Domino):
                raise ConfigError(
                    "costs by state need a `domino`, or two `components` in parallel. "
                    "Give one number.",
                    fleet.at(int(members[by_state[members].argmax()]), "preventive_cost"),
                )
            both, first_only, base = costs[members].T[:, :, None]
            rate = rates[members, None]
            model = CycleModel(
                life=life,
                preventive_cost=base,
                surcharges=(both - base, first_only - base) if by_state[members].any() else None,
                per_uptime=config.cost_per == "uptime",
                discounted=DiscountedLife(life.residual(), rate) if rate.any() else None,
                **{key: column[members, None] for key, column in columns.items()},
            )
            policies.append((members, _policy(config, model)))
        super().__init__(config, fleet, policies)
        self._models = [(members, policy.model) for members, policy in policies]
        if self._ages is not None:
            self._check_ages(self._ages)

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

    @quiet
    def _check_ages(self, ages: Array) -> None:
        for members, model in self._models:
            residual = model.life.residual(ages[members, None])
            reached = residual.log_survival(np.zeros((1, 1))) > -1
            if not reached.all():
                message = "under its law, no unit lives to this age. Check the age and its unit."
                raise ConfigError(message, self.fleet.at(int(members[reached.argmin()]), "age"))

    def extra_metrics(self, times: Array) -> dict[str, Array]:
        found = self._aversions() if self.config.objective == "utility" else {}
        if self._ages is None:
            return found
        found["replace_in"] = np.maximum(times - self._ages, 0.0)
        for members, model in self._models:
            if model.discounted:
                present = model.present_value(self._ages[members, None], times[members, None])
                column = found.setdefault("present_value", np.full(len(times), np.nan))
                column[members] = present[:, 0]
        return found

    @quiet
    def metrics(self, row: Array) -> dict[str, Any]:
        metrics, times = super().metrics(row), self.curves.to_times(row)
        assets = list(metrics.get("assets", {}).values())
        if assets and "present_value" in assets[0]:
            metrics["present_value"] = sum(asset["present_value"] for asset in assets)
        if self._ages is not None and self.config.years and times.all():
            metrics["forecast"] = self._forecast(self._ages[:, None], times[:, None])
        return metrics

    def _forecast(self, ages: Array, times: Array) -> list[dict[str, float]]:
        year, years = self.config.year, self.config.years
        totals = np.zeros((3, years))
        for members, model in self._models:
            member_times = times[members]
            planned, failures = forecast(
                model.life, ages[members], member_times, year, years, len(times)
            )
            spending = planned * model.planned_cost(member_times) + failures * model.corrective_cost
            totals += np.sum([planned, failures, spending], axis=1)
        rows = zip(range(1, years + 1), *totals.tolist(), strict=True)
        return [dict(zip(_FORECAST, row, strict=True)) for row in rows]

    def describe(self, result: Result) -> list[Listing]:
        listings = super().describe(result)
        if years := result.metrics.get("forecast"):
            title = f"Expected in each coming year (`year` is {self.config.year:g})"
            rows = [[x["year"], *(float(f"{x[key]:.4g}") for key in _FORECAST[1:])] for x in years]
            listings.append(Listing(title, [key.capitalize() for key in _FORECAST], rows))
        return listings

    def _aversions(self) -> dict[str, Array]:
        aversions = np.empty((self.curves.size, 2))
        for members, policy in self.curves.policies:
            assert isinstance(policy, Utility)
            aversions[members] = np.hstack(policy.aversions)
        return {"cost_aversion": aversions[:, 0], "availability_aversion": aversions[:, 1]}

    @classmethod
    def generate(cls, size: int, rng: np.random.Generator, options: Any) -> dict[str, Any]:
        rows = options.draw(size, rng)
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


def _by_state(cost: StateCosts | float) -> tuple[float, float, float]:
    if isinstance(cost, StateCosts):
        return cost.both, cost.first_only, cost.second_only
    return cost, cost, cost


def _policy(config: AgeConfig, model: CycleModel) -> CostRate:
    if config.objective == "utility":
        return Utility(model, config.utility or UtilityConfig())
    return CostRate(model) if config.objective == "cost" else Unavailability(model)


def _lives(
    config: AgeConfig, fleet: Fleet, by_state: bool, discounted: Array
) -> Iterator[tuple[Array, Life]]:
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
    for positions in partition(list(laws), discounted):
        for members, law in Law.stack([laws[index] for index in positions.tolist()]):
            yield positions[members], Units(law)
    for pair, rows in assemblies.items():
        life = _domino(pair) if pair else _parts(config, by_state)
        yield from ((members, life) for members in partition(rows, discounted))


def _domino(pair: DominoConfig) -> Life:
    forth, way = Shock(pair.first.build(), pair.probability, pair.delay.build()), pair.back
    back = Shock(pair.second.build(), way.probability if way else 0.0, (way or pair).delay.build())
    return (Domino if pair.model == "race" else MalkiDomino)(forth, back)


def _parts(config: AgeConfig, by_state: bool) -> Life:
    rows = config.components or []
    names, stages = [row.name for row in rows], [row.stage for row in rows]
    structure, laws = config.build_structure(names, stages, "components"), [r.law() for r in rows]
    if by_state and [(g.kind, len(g.children)) for g in structure.gates] == [("parallel", 2)]:
        return Domino(Shock(laws[0], 0.0, laws[0]), Shock(laws[1], 0.0, laws[0]))
    return Parts(structure, laws)
