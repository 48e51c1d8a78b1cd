"""One solver's seeds on one instance: the figures that papers print."""

import math
import statistics
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal, localcontext

from maintopt.campaign import CampaignResults, Run, Summary
from maintopt.problem import Listing
from maintopt.report._analysis.instance_runs import WIDEST_GAP, InstanceRuns
from maintopt.report._analysis.reported import Proofs
from maintopt.report._analysis.study import Study
from maintopt.report._text import MOST_NAMED, objective, plain
from maintopt.report._values import SAME, WIDE, Value, as_written
from maintopt.running import Known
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
    values: Mapping[str, Value] = field(default_factory=dict)
    """Those of the `FIGURES` that it has, each with how far rounding may have moved it."""
    summary: Summary | None = None
    """What a paper prints, if the figures are that and there are no runs. `runs` may then be 0."""
    refuted: Mapping[str, str] = field(default_factory=dict)
    """For each printed figure that no plan can have, the reason."""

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
        slacks = map(instance.mean_slack, runs_of_figures)
        values = dict(zip(FIGURES, map(Value, figures, slacks), strict=True))
        return cls(instance, solver, len(runs), len(found), *figures, sd, errors, values)

    @classmethod
    def printed(cls, instance: InstanceRuns, summary: Summary, proofs: Proofs) -> "SeedStats":
        """A paper's figures as they stand. None is derived from the others."""
        given = {name: x for name in FIGURES if (x := getattr(summary, name)) is not None}
        values = {
            name: Value(as_written(x), Decimal(Known(value=x).tolerance))
            for name, x in given.items()
        }
        best, mean, median, worst = (values[x].number if x in values else None for x in FIGURES)
        sd = None if summary.sd is None else as_written(summary.sd)
        refuted = {name: proof for name, x in given.items() if (proof := proofs.against(x))}
        runs = summary.runs or 0
        figures = best, mean, median, worst, sd
        return cls(instance, summary.solver, runs, runs, *figures, {}, values, summary, refuted)

    def figure(self, name: str) -> tuple[Decimal | None, float | None]:
        """One of the `FIGURES`, with its standard error if it is an estimate."""
        return getattr(self, name), self.errors.get(name)

    def beats(self, other: "SeedStats", figure: str) -> bool:
        """Whether one of its figures is better than the other's, by more than rounding."""
        ours, theirs = self.values[figure], other.values[figure]
        is_higher = ours.number > theirs.number
        return not ours.ties(theirs) and is_higher == (self.instance.sense == "max")

    @property
    def is_printed(self) -> bool:
        return self.summary is not None

    @property
    def its_runs(self) -> Sequence[Run]:
        return self.instance.with_references.get(self.solver, ())

    @property
    def reference(self) -> bool:
        return not self.is_printed and self.solver not in self.instance.by_solver

    @property
    def is_reported(self) -> bool:
        """Whether any of it is another program's word, and was not checked."""
        return self.is_printed or any(run.imported == "reported" for run in self.its_runs)

    @property
    def role(self) -> str:
        """The word that sets it apart from the ranked solvers, if it is none of them."""
        if self.is_printed:
            return "printed"
        return "reference" if self.reference else ""

    @property
    def best_gap(self) -> float | None:
        """The gap of its best run."""
        if self.is_printed:
            return self.printed_gap("best")
        return min(filter(math.isfinite, map(self.instance.gap, self.its_runs)), default=None)

    @property
    def mean_gap(self) -> float | None:
        return self.printed_gap("mean") if self.is_printed else self.instance.mean_gap(self.solver)

    def printed_gap(self, figure: str) -> float | None:
        """The gap of a printed figure: 0 if it is the best value but for its rounding."""
        number = self.comparable(figure)
        return None if number is None else self.instance.shortfall(number)

    def comparable(self, figure: str) -> Decimal | None:
        """A figure to measure distances by. A printed one that may be the best value is that."""
        top = self.instance.exact_best
        if top is None or figure not in self.values or figure in self.refuted:
            return None
        number, slack = self.values[figure]
        if not self.is_printed:
            return number
        if self.instance.known and self.instance.best_is_known:  # which is rounded too
            slack += Decimal(self.instance.known.tolerance)
        return top if Value(number, slack).ties(Value(top, Decimal(0))) else number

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
        return improvement(self.instance, self.instance.exact_best, self.comparable("best"))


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


def seed_stats(study: Study, with_printed: bool = False) -> Iterator[SeedStats]:
    """Each pair's figures: by instance, then by solver as they are shown, and references last.

    The printed rivals follow those, if they are asked for.
    """
    order = [*study.ran, *study.results.references]
    for instance in study.instances.values():
        runs = instance.with_references
        yield from (SeedStats.of(instance, x, runs[x]) for x in order if x in runs)
        if with_printed:
            yield from printed_stats(study, instance)


def printed_stats(study: Study, instance: InstanceRuns) -> list[SeedStats]:
    """The figures that papers print for an instance."""
    if not (summaries := study.summaries.get(instance.name)):
        return []
    proofs = Proofs(instance)
    return [SeedStats.printed(instance, summary, proofs) for summary in summaries]


def by_instance(results: CampaignResults) -> Listing:
    """Tabulate each solver's seeds on each instance.

    Args:
        results: A campaign's runs, from `run_campaign` or `read_results`.

    Returns:
        A row for each instance and solver, with the best, mean, median and worst value, their
        standard deviation, and the known value. An estimate ends at the first digit of its
        standard error, and the title says that there are such. A rival's figures from a paper are
        marked as printed.
    """

    def name(row: SeedStats) -> str:
        if row.is_printed:
            return f"{row.solver} (printed)"
        return f"{row.solver} (reported)" if row.is_reported else row.solver

    study = Study(results)
    rows = [
        (
            row.instance.name,
            name(row),
            row.runs or None,
            *(objective(*row.figure(figure)) for figure in FIGURES),
            None if row.sd is None else float(f"{float(row.sd):.3g}"),
            row.instance.known and f"{row.instance.known.value:.12g}",
        )
        for row in seed_stats(study, with_printed=True)
    ]
    columns = ("Instance", "Solver", "Runs", "Best", "Mean", "Median", "Worst", "SD", "Known")
    title = "Over the seeds"
    if estimated := [name for name, instance in study.instances.items() if instance.is_estimated]:
        names = plain(listed(estimated, MOST_NAMED))
        title += f". The values of {names} are estimates, by simulation"
    return Listing(title, columns, rows)
