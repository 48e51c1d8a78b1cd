"""The periodic replacement problem."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal

import numpy as np

from maintopt import Result
from maintopt.config import Config, NonNegative, Table
from maintopt.reliability import Law, LawConfig
from maintopt.spaces import Array
from maintopt_plugins.problems.replacement._assets import Asset, AssetOptions, Fleet, partition
from maintopt_plugins.problems.replacement._policy import Policy
from maintopt_plugins.problems.replacement._problem import ReplacementProblem
from maintopt_plugins.problems.replacement.periodic._policies import (
    BlockReplacement,
    DiscountedPolicy,
    MinimalRepair,
)

OnFailure = Literal["repair", "replace"]
_FEW_LAWS = 8


class PeriodicAsset(Asset):
    on_failure: OnFailure | None = None
    preventive_cost: NonNegative | None = None


class PeriodicConfig(Config):
    lifetime: LawConfig | None = None
    on_failure: OnFailure | None = None
    preventive_cost: NonNegative | None = None
    corrective_cost: NonNegative | None = None
    discount_rate: NonNegative = 0.0
    """For a unit of time, compounded continuously."""
    assets: Annotated[list[PeriodicAsset], Table()] | None = None


class GeneratorOptions(AssetOptions):
    on_failure: OnFailure = "repair"


class Periodic(ReplacementProblem[PeriodicConfig]):
    """The interval at which to replace a unit, when failures between are repaired or replaced.

    The cost rate is (preventive_cost + corrective_cost·N(T)) / T, where N is the cumulative hazard
    under minimal repair, and the renewal function under block replacement.
    """

    name = "periodic"
    key = "interval"
    Config = PeriodicConfig
    GeneratorOptions = GeneratorOptions

    def __init__(self, config: PeriodicConfig) -> None:
        fleet, laws = Fleet(config, PeriodicAsset), []
        for index, row in enumerate(fleet.rows):
            if row.has_law:
                laws.append(row.law())
            elif config.lifetime:
                laws.append(config.lifetime.build())
            else:
                raise fleet.missing(index, "lifetime", "Give a law")
        if not fleet.gives("on_failure"):
            raise fleet.missing(0, "on_failure", "Set it to `repair` or `replace`")
        repaired = np.array(fleet.column("on_failure")) == "repair"
        costs = np.array([fleet.column("preventive_cost"), fleet.column("corrective_cost")])

        rates = np.array(fleet.column("discount_rate"))
        policies = [
            (rows, _policy(law, costs[:, rows, None], rates[rows, None], repaired[rows[0]]))
            for rows, law in _groups(laws, repaired, rates > 0)
        ]
        super().__init__(config, fleet, policies)

    def notes(self, result: Result) -> list[str]:
        notes = super().notes(result)
        if result.plan is None:
            return notes
        times, fading, rough = self.times(result.plan), False, False
        for members, policy in self.curves.policies:
            if isinstance(policy, MinimalRepair):
                fading |= bool((np.isinf(times[members, None]) & (policy.last_hazard == 0)).any())
            elif isinstance(policy, BlockReplacement):
                rough |= policy.renewals.is_rough_at(times[members])
        if fading:
            notes.append(
                "A hazard that fades with age gives a long-run cost rate of 0 under minimal "
                "repair. Any finite period costs more: check that the law holds for old units."
            )
        if rough:
            notes.append(
                "This interval spans so many lives that the count of failures in it is taken from "
                "its long-run trend, and may be off by half a failure."
            )
        return notes

    @classmethod
    def generate(cls, size: int, rng: np.random.Generator, options: Any) -> dict[str, Any]:
        return {"on_failure": options.on_failure, "assets": options.draw(size, rng)}


def _groups(laws: list[Law], repaired: Array, discounted: Array) -> Iterator[tuple[Array, Law]]:
    """The assets in groups that can be worked on as arrays, each with its law."""
    for group in partition(np.flatnonzero(repaired), discounted):
        yield from _by_kind(laws, group)
    for group in partition(np.flatnonzero(~repaired), discounted):
        # Assets with one law share a renewal function, unless the laws are many.
        alike: dict[Law, list[int]] = {}
        for row in group.tolist():
            alike.setdefault(laws[row], []).append(row)
        if len(alike) > max(_FEW_LAWS, len(group) / 20) and not discounted[group].any():
            yield from _by_kind(laws, group)
        else:
            yield from ((np.array(rows), law) for law, rows in alike.items())


def _policy(law: Law, costs: Array, rate: Array, repaired: bool) -> Policy:
    if rate.any():
        return DiscountedPolicy(law, costs, rate, repaired)
    return MinimalRepair(law, costs) if repaired else BlockReplacement(law, costs)


def _by_kind(laws: list[Law], group: Array) -> list[tuple[Array, Law]]:
    return [(group[members], law) for members, law in Law.stack([laws[row] for row in group])]
