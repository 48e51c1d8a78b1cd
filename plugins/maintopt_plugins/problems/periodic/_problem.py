"""The periodic replacement problem."""

from typing import Annotated, Any, Literal

import numpy as np

from maintopt import Result
from maintopt.config import Config, NonNegative, Table
from maintopt.reliability import Law, LawConfig
from maintopt.spaces import Array
from maintopt_plugins._replacement import (
    Asset,
    AssetOptions,
    Fleet,
    Policy,
    ReplacementProblem,
    made_up_assets,
)
from maintopt_plugins.problems.periodic._block import BlockReplacement
from maintopt_plugins.problems.periodic._repair import MinimalRepair

OnFailure = Literal["repair", "replace"]


class PeriodicAsset(Asset):
    on_failure: OnFailure | None = None
    preventive_cost: NonNegative | None = None


class PeriodicConfig(Config):
    lifetime: LawConfig | None = None
    on_failure: OnFailure | None = None
    preventive_cost: NonNegative | None = None
    corrective_cost: NonNegative | None = None
    assets: Annotated[list[PeriodicAsset], Table()] | None = None


class GeneratorOptions(AssetOptions):
    on_failure: OnFailure = "repair"


class Periodic(ReplacementProblem):
    """The interval at which to replace a unit, when failures between are repaired or replaced.

    The cost rate is (preventive_cost + corrective_cost·N(T)) / T, where N is the cumulative hazard
    under minimal repair, and the renewal function under block replacement.
    """

    name = "periodic"
    key = "interval"
    Config = PeriodicConfig
    GeneratorOptions = GeneratorOptions
    config: PeriodicConfig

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

        policies: list[tuple[Array, Policy]] = []
        rows = np.flatnonzero(repaired)
        for members, law in Law.stack([laws[row] for row in rows]):
            policies.append((rows[members], MinimalRepair(law, *costs[:, rows[members], None])))
        alike: dict[Law, list[int]] = {}
        for row in np.flatnonzero(~repaired).tolist():
            alike.setdefault(laws[row], []).append(row)
        for law, same in alike.items():
            policies.append((np.array(same), BlockReplacement(law, *costs[:, same, None])))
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
        return {"on_failure": options.on_failure, "assets": made_up_assets(size, rng, options)}
