"""One solver's seeds on one instance: the figures that papers print."""

import math
import statistics
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal, localcontext

from maintopt.campaign import CampaignResults, Run
from maintopt.problem import Listing
from maintopt.report._analysis.instance_runs import WIDEST_GAP, InstanceRuns
from maintopt.report._analysis.study import Study
from maintopt.report._text import MOST_NAMED, objective, plain
from maintopt.report._values import SAME, WIDE
from maintopt.wording import listed

FIGURES = ("best", "mean", "median", "worst")


@dataclass(frozen=True)
class SeedStats:
    """A solver's figures on an instance, over its runs with a plan. With no such run, None."""

    instance: InstanceRuns
    solver: str
    runs: int
    with_plan: int
    best: Decimal | None = None
    mean: Decimal | None = None
    median: Decimal | None = None
    worst: Decimal | None = None
    sd: Decimal | None = None
    """The sample's standard deviation, so None for one run."""
    errors: Mapping[str, float | None] = field(default_factory=dict)
    """For each of the `FIGURES`, the standard error that simulation leaves in it."""

    @classmethod
    def of(cls, instance: InstanceRuns, solver: str, runs: Sequence[Run]) -> "SeedStats":
        valued = [run for run in instance.best_first(runs) if instance.number(run) is not None]
        found = [x for run in valued if (x := instance.number(run)) is not None]
        if not found:
            return cls(instance, solver, len(runs), 0)
        with localcontext(WIDE):
            mean, median = sum(found, Decimal(0)) / len(found), statistics.median(found)
            squares = sum(((x - mean) ** 2 for x in found), Decimal(0))
        with localcontext(WIDE, prec=20):
            sd = (squares / (len(found) - 1)).sqrt() if len(found) > 1 else None
        if sd and not any(instance.places(runs)):
            sd = Decimal(0)  # they differ by rounding alone
        middle = valued[(len(valued) - 1) // 2 : len(valued) // 2 + 1]
        runs_of_figures = valued[:1], valued, middle, valued[-1:]
        errors = dict(zip(FIGURES, map(_error_of_mean, runs_of_figures), strict=True))
        figures = found[0], mean, median, found[-1]
        return cls(instance, solver, len(runs), len(found), *figures, sd, errors)

    def figure(self, name: str) -> tuple[Decimal | None, float | None]:
        """One of the `FIGURES`, with its standard error if it is an estimate."""
        return getattr(self, name), self.errors.get(name)

    @property
    def reference(self) -> bool:
        return self.solver not in self.instance.by_solver

    @property
    def is_reported(self) -> bool:
        return any(run.imported == "reported" for run in self.instance.with_references[self.solver])

    def gap_of(self, number: Decimal | None) -> float | None:
        """By what share a value is worse than the known value, or with none the best value.

        For a reliability, this is the share by which the unreliability is greater.
        """
        instance, top = self.instance, self.instance.exact_best
        if number is None or top is None:
            return None
        if instance.known and instance.lead > 0:
            top = Decimal(instance.known.value)
            if not instance.known.lead(float(number), instance.sense):
                return 0.0
        return shortfall(instance, number, top)

    @property
    def mpi(self) -> float | None:
        """The maximum possible improvement that the best value makes on this solver's best."""
        return improvement(self.instance, self.instance.exact_best, self.best)


def _error_of_mean(runs: Sequence[Run]) -> float | None:
    """The standard error of independent runs' mean value. None if none is an estimate."""
    errors = [run.standard_error for run in runs if run.standard_error is not None]
    return math.hypot(*errors) / len(runs) if errors else None


def shortfall(instance: InstanceRuns, number: Decimal, top: Decimal) -> float | None:
    """How far a value is short of `top`, as a share of that, or for a reliability of 1 − top.

    None if it would be a share of 0.
    """
    with localcontext(WIDE):
        short = top - number if instance.sense == "max" else number - top
        scale = 1 - top if instance.is_probability else abs(top)
        if abs(short) <= min(scale, abs(top)) * Decimal(str(SAME)):
            return 0.0
        return max(min(float(short / scale), WIDEST_GAP), -WIDEST_GAP) if scale else None


def improvement(
    instance: InstanceRuns, ours: Decimal | None, other: Decimal | None
) -> float | None:
    """(R − R_other) / (1 − R_other): the share of the other's unreliability that is removed."""
    if ours is None or other is None or not instance.is_probability:
        return None
    if shortfall(instance, other, ours) == 0:
        return 0.0
    if other >= 1:
        return 0.0 if ours == 1 else None
    with localcontext(WIDE):
        return float((ours - other) / (1 - other))


def seed_stats(study: Study) -> Iterator[SeedStats]:
    """Each pair's figures: by instance, then by solver as they are shown, and references last."""
    order = [*study.ran, *study.results.references]
    for instance in study.instances.values():
        runs = instance.with_references
        yield from (SeedStats.of(instance, x, runs[x]) for x in order if x in runs)


def by_instance(results: CampaignResults) -> Listing:
    """Tabulate each solver's seeds on each instance.

    Args:
        results: A campaign's runs, from `run_campaign` or `read_results`.

    Returns:
        A row for each instance and solver, with the best, mean, median and worst value, their
        standard deviation, and the known value. An estimate ends at the first digit of its
        standard error, and the title says that there are such.
    """
    study = Study(results)
    rows = [
        (
            row.instance.name,
            f"{row.solver} (reported)" if row.is_reported else row.solver,
            row.runs,
            *(objective(*row.figure(name)) for name in FIGURES),
            None if row.sd is None else float(f"{float(row.sd):.3g}"),
            row.instance.known and f"{row.instance.known.value:.12g}",
        )
        for row in seed_stats(study)
    ]
    columns = ("Instance", "Solver", "Runs", "Best", "Mean", "Median", "Worst", "SD", "Known")
    title = "Over the seeds"
    if estimated := [name for name, instance in study.instances.items() if instance.is_estimated]:
        names = plain(listed(estimated, MOST_NAMED))
        title += f". The values of {names} are estimates, by simulation"
    return Listing(title, columns, rows)
