"""Which solvers are compared on which instances, and how each stands. It needs no scipy."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cached_property
from statistics import fmean, median
from typing import Any

from maintopt.campaign import CampaignResults, InstanceFacts, Run, SolverFacts, Summary
from maintopt.config import validate
from maintopt.problem import Listing
from maintopt.report._analysis.instance_runs import InstanceRuns
from maintopt.report._analysis.overruns import in_time
from maintopt.report._analysis.reported import held_against
from maintopt.report._text import YES_OR_NO, per_cent, plain
from maintopt.report._values import failed, value
from maintopt.result import Improvement
from maintopt.running import Known
from maintopt.support import grouped, mean_of
from maintopt.wording import listed

Scores = Mapping[str, Mapping[str, float]]
"""A score by instance and then solver. Lower is better, and a pair that was not run is absent."""
Losses = Mapping[str, Mapping[str, float | Decimal]]
"""Scores of which only the order and the differences matter."""


def ranks(values: Sequence[float | Decimal]) -> list[float]:
    """Each value's rank, from 1 for the lowest. Equal values share the mean of their places."""
    place, rank = 0, {}
    for level, count in sorted(Counter(values).items()):
        rank[level] = place + (count + 1) / 2
        place += count
    return [rank[value] for value in values]


def solved(instances: Iterable[InstanceRuns]) -> list[InstanceRuns]:
    """The instances that have a best value to aim at."""
    return [instance for instance in instances if instance.best is not None]


@dataclass(frozen=True)
class CompleteBlock:
    """Solvers, and the instances that all of them ran: the design that Friedman's test needs."""

    solvers: Sequence[str]
    instances: Sequence[InstanceRuns]

    @classmethod
    def among(cls, solvers: Sequence[str], instances: Sequence[InstanceRuns]) -> "CompleteBlock":
        """Set aside the solvers that ran least, until the rest share half of the instances."""
        counts = Counter(solver for instance in instances for solver in instance.by_solver)
        kept: set[str] = set()
        shared = list(instances)
        for solver in sorted(solvers, key=lambda solver: -counts[solver]):
            left = [instance for instance in shared if solver in instance.by_solver]
            if left and (not kept or 2 * len(left) >= len(instances)):
                kept.add(solver)
                shared = left
        return cls([solver for solver in solvers if solver in kept], shared)

    def mean_ranks(self, scores: Losses) -> dict[str, float]:
        """Each solver's mean rank, the best first."""
        rows = [
            ranks([scores[instance.name][solver] for solver in self.solvers])
            for instance in self.instances
            if instance.name in scores
        ]
        means = zip(self.solvers, map(fmean, zip(*rows, strict=True)), strict=False)
        return dict(sorted(means, key=lambda item: item[1]))


@dataclass(frozen=True)
class Standing:
    """A solver's line in the main table. Shares run from 0 to 1; None means no figure."""

    solver: str
    rank: float | None
    instances: int
    gap: float | None
    reached: float | None
    proved: float | None
    seconds: float | None
    runs: int
    no_plan: int
    failed: int
    skipped: int
    samples: float | None
    """The median over its runs with a result."""


def as_judged(run: Run, results: CampaignResults) -> Run:
    """The run as it is compared: among fronts, its hypervolume takes the objective's place."""
    if not results.over:
        return run
    trace = tuple(Improvement(*step) for step in run.front["trace"]) if run.front else ()
    volume = None if run.objective is None else run.hypervolume
    if run.standard_error is not None:  # the hypervolume is an estimate too, of unknown error
        run = replace(run, standard_error=math.inf, interval=None)
    return replace(run, sense="max", objective=volume, log_objective=None, bound=None, trace=trace)


def instances_of(results: CampaignResults, runs: Sequence[Run]) -> dict[str, InstanceRuns]:
    """Some runs of a campaign, by their instances."""
    known = {name: validate(Known, keys) for name, keys in results.known.items()}
    groups = grouped(runs, lambda run: run.instance)
    return {
        name: InstanceRuns(its_runs, known.get(name), results.references)
        for name, its_runs in groups.items()
    }


def with_reports_judged(results: CampaignResults, runs: Sequence[Run]) -> list[Run]:
    """The runs, still by instance, with each reported value held against the checked ones."""
    judged = []
    for name, its_runs in grouped(runs, lambda run: run.instance).items():
        checked = [
            replace(x, status="skipped") if x.imported == "reported" else x for x in its_runs
        ]
        judged += held_against(instances_of(results, checked)[name], its_runs)
    return judged


class Study:
    """A campaign's runs, arranged for comparison. Each counts as it stood when its time was up."""

    def __init__(self, results: CampaignResults, focus: str | None = None) -> None:
        self.results = results
        self.focus = focus
        """The solver that comes first, and is in every test."""
        self.imported = {run.solver for run in results.runs if run.imported}
        """Another program's solvers. With no traces and another clock, they are not timed."""
        self.reported = {run.solver for run in results.runs if run.imported == "reported"}
        """The imported solvers with a value that came without a plan."""
        self.counted = [in_time(as_judged(run, results)) for run in results.runs]
        if self.reported:
            self.counted = with_reports_judged(results, self.counted)
        self.runs: dict[str, list[Run]] = {solver: [] for solver in results.solvers}
        self.runs |= grouped(self.counted, lambda run: run.solver)
        self.solvers = [solver for solver in self.runs if solver not in results.references]
        self.instances = instances_of(results, self.counted)
        self.compared = [
            instance
            for instance in self.instances.values()
            if instance.by_solver and (instance.best is not None or any(map(failed, instance.runs)))
        ]
        """The instances that can tell solvers apart: some run has a plan, or failed."""
        self.block = CompleteBlock.among(self.solvers, self.compared)
        self.by_problem = grouped(self.compared, lambda instance: instance.problem)
        self.exact = {
            run.solver
            for run in results.runs
            if run.status in ("optimal", "infeasible") or run.bound is not None
        }
        """The solvers that gave a proof or a bound. Their work is not counted in evaluations."""
        self.learners = {x for x, facts in results._solver_facts.items() if facts.is_learner}
        """The solvers that did without the model."""
        self.sampling = {run.solver for run in results.runs if run.samples} - self.imported
        """Our solvers that took samples. Their result is their last policy, and not their best."""
        self.unevaluated = {
            run.solver
            for run in results.runs
            if value(run) is not None and not (run.evaluations or run.imported)
        }
        """The solvers that came to a result with no evaluation."""
        self.summaries: dict[str, list[Summary]] = grouped(results.summaries, lambda x: x.instance)
        """By instance, the figures that papers print of their solvers."""
        self.rivals = list(dict.fromkeys(summary.solver for summary in results.summaries))
        """The solvers of which there are only such figures."""

    @cached_property
    def sense(self) -> str | None:
        """`max` or `min`, if all the instances agree."""
        senses = {instance.sense for instance in self.instances.values()}
        return senses.pop() if len(senses) == 1 else None

    @cached_property
    def scores(self) -> Scores:
        return {instance.name: instance.scores for instance in self.compared}

    @cached_property
    def losses(self) -> Losses:
        return {instance.name: instance.losses for instance in self.compared}

    @property
    def ran(self) -> list[str]:
        """The solvers that made a run, in the order in which they are shown."""
        return [row.solver for row in self.shown if row.runs]

    @property
    def shown(self) -> list[Standing]:
        """The standings, with the focus first."""
        return sorted(self.standings, key=lambda row: row.solver != self.focus)

    def timed(self, solvers: Iterable[str]) -> list[str]:
        """Those of the solvers whose times can be compared."""
        return [solver for solver in solvers if solver not in self.imported]

    def had_the_model(self, solver: str) -> bool | None:
        """Whether the model was open to a solver. None if that is another program's."""
        return None if solver in self.imported else solver not in self.learners

    def given_budget(self, instance: str) -> dict[str, Any]:
        """The budget that the campaign gives to the runs on an instance."""
        own = self.results._instance_facts.get(instance, InstanceFacts()).budget
        budget = self.results.budget if own is None else own
        return {part: amount for part, amount in budget.items() if amount}

    def budget_of(self, run: Run) -> dict[str, Any]:
        """What a run was allowed, with its solver's defaults where those are recorded."""
        return run.budget or self.given_budget(run.instance)

    @cached_property
    def stopped(self) -> list[Run]:
        """The runs that were ended on reaching the known value."""
        return [run for run in self.counted if run.stopped_at_known and value(run) is not None]

    def is_deterministic(self, solver: str) -> bool:
        return self.results._solver_facts.get(solver, SolverFacts()).is_deterministic

    def data_notes(self, instance: InstanceRuns) -> list[str]:
        """What a reader must know of an instance's data, such as that it is made up."""
        note = ((instance.known and instance.known.note) or "").strip()
        notes = [note] if note else []
        if self.facts(instance).is_generated and "made up" not in note:
            notes.insert(0, "The data is made up.")
        return notes

    def data_note(self, instance: InstanceRuns) -> str:
        """Those notes as one."""
        return " ".join(self.data_notes(instance))

    def facts(self, instance: InstanceRuns) -> InstanceFacts:
        facts = self.results._instance_facts.get(instance.name, InstanceFacts())
        return facts._replace(objective_name="hypervolume") if self.results.over else facts

    @cached_property
    def standings(self) -> list[Standing]:
        """The ranked solvers, the best first, and then the others. Time orders those that tie."""
        rank = self.block.mean_ranks(self.losses)
        return sorted(
            (self._standing(solver, rank) for solver in self.solvers),
            key=lambda row: (rank.get(row.solver, math.inf), row.seconds or math.inf),
        )

    def _standing(self, solver: str, rank: Mapping[str, float]) -> Standing:
        compared = self.block.instances if solver in rank else self.compared
        ran = [instance for instance in compared if solver in instance.by_solver]
        valued = solved(ran)
        seconds = median([typical_seconds(i.by_solver[solver]) for i in ran] or [math.inf])
        runs = self.runs[solver]
        return Standing(
            solver=solver,
            rank=rank.get(solver) if len(rank) > 1 else None,
            instances=len(ran),
            gap=mean_of(self.scores[i.name][solver] for i in valued),
            reached=share(valued, solver, InstanceRuns.reaches),
            proved=share(valued, solver, InstanceRuns.proves),
            seconds=seconds if math.isfinite(seconds) else None,
            runs=sum(run.status != "skipped" for run in runs),
            no_plan=sum(self.instances[run.instance].found_no_plan(run) for run in runs),
            failed=sum(map(failed, runs)),
            skipped=len({run.instance for run in runs if run.status == "skipped"}),
            samples=median([x.samples for x in runs if value(x) is not None] or [0]) or None,
        )


def typical_seconds(runs: Sequence[Run]) -> float:
    """The runs' median time. A failed run never ended, so that a quick crash does not look fast."""
    timed = [run for run in runs if not math.isnan(run.seconds)]
    return median([math.inf if failed(run) else run.seconds for run in timed] or [math.inf])


def share(
    instances: Sequence[InstanceRuns], solver: str, holds: Callable[[InstanceRuns, Run], bool]
) -> float | None:
    """The share of the solver's runs for which something holds. Instances weigh the same."""
    return mean_of(fmean(holds(i, run) for run in i.by_solver[solver]) for i in instances)


def summary(results: CampaignResults) -> Listing:
    """Tabulate how each solver did over the whole campaign.

    Args:
        results: A campaign's runs, from `run_campaign` or `read_results`.

    Returns:
        A row for each solver, the best first, with its mean rank, gap, time and counts of runs.
    """
    study = Study(results)
    title, columns, rows = standings_listing(study)
    # Callers unpack these rows, so they keep their length.
    kept = [place for place, name in enumerate(columns) if name not in ("No plan", "Model")]
    columns, *rows = [tuple(row[place] for place in kept) for row in (columns, *rows)]
    if learners := [solver for solver in study.ran if solver in study.learners]:
        title += f". Without the model: {plain(listed(learners))}"
    return Listing(title, columns, rows)


def standings_listing(study: Study) -> Listing:
    """The standings as a terminal shows them."""

    def short(number: float | None, factor: int = 1) -> float | None:
        return None if number is None else float(f"{number * factor:.3g}")

    rows = [
        (
            f"{row.solver} (reported)" if row.solver in study.reported else row.solver,
            None if row.rank is None else round(row.rank, 2),
            row.instances,
            short(row.gap, 100),
            None if row.reached is None else per_cent(row.reached),
            short(row.seconds),
            *(row.runs, row.no_plan, row.failed, row.skipped),
            *([YES_OR_NO[study.had_the_model(row.solver)]] if study.learners else []),
        )
        for row in study.shown
    ]
    results = study.results
    state = f" (unfinished: {results.pending:,} to run)" if results.pending else ""
    if results.over:
        state += ", by hypervolume"
    columns = ("Solver", "Rank", "Instances", "Gap %", "Best %", "Seconds", "Runs", "No plan")
    last = ("Failed", "Skipped", "Model") if study.learners else ("Failed", "Skipped")
    return Listing(plain(results.name) + state, (*columns, *last), rows)
