"""Whether a budget of evaluations gave one solver far more time than another.

Only the scoring of plans counts against such a budget. A solver's own arithmetic is free.
"""

from collections.abc import Sequence
from itertools import product
from statistics import median
from typing import NamedTuple

from maintopt.report._analysis.instance_runs import InstanceRuns
from maintopt.report._analysis.study import Study, typical_seconds
from maintopt.report._values import failed

_TELLING_FACTOR = 4.0  # two plain searches often differ by two or three
_MOST_SUSPECTS = 10  # of the slowest solvers, since a grid may have hundreds
_SHORTEST = 0.01  # seconds. The length of a shorter run is mostly that of its start
_MOST_OF_THE_BUDGET = 0.5  # a search may stop short of a whole batch


class Imbalance(NamedTuple):
    """One solver took so many times the seconds of another, on the median instance."""

    factor: float
    slow: str
    quick: str


class _Times(NamedTuple):
    """The solvers' median seconds on one instance."""

    taken: dict[str, float]
    for_the_budget: dict[str, float]
    """Of the runs that spent their evaluations. One that ended early says nothing of their cost."""


def imbalance(study: Study, first: Sequence[str]) -> Imbalance | None:
    """The greatest telling difference. One in which a solver of `first` is slower goes before."""
    times = [_times(study, instance) for instance in study.compared]
    solvers = study.timed(study.ran)

    def usual(solver: str) -> float:
        return median([row.taken[solver] for row in times if solver in row.taken] or [0])

    slowest = sorted(solvers, key=usual, reverse=True)[:_MOST_SUSPECTS]
    found = []
    for slow, quick in product(dict.fromkeys([*first, *slowest]), solvers):
        pairs = [
            (row.taken[slow], row.for_the_budget[quick])
            for row in times
            if slow != quick and slow in row.taken and row.for_the_budget.get(quick)
        ]
        if pairs and median(longer for longer, _ in pairs) >= _SHORTEST:
            factor = median(longer / shorter for longer, shorter in pairs)
            if factor >= _TELLING_FACTOR:
                found.append(Imbalance(factor, slow, quick))
    return max(found, key=lambda x: (x.slow in first, x.factor), default=None)


def _times(study: Study, instance: InstanceRuns) -> _Times:
    times = _Times({}, {})
    ours = (run for run in instance.runs if not (run.imported or failed(run)))
    most = max((run.evaluations for run in ours), default=0)
    for solver in study.timed(instance.by_solver):
        ended = [run for run in instance.by_solver[solver] if not failed(run)]
        if not ended:
            continue
        times.taken[solver] = typical_seconds(ended)
        spent = [
            run
            for run in ended
            if study.budget_of(run).get("evaluations")
            and run.evaluations >= max(_MOST_OF_THE_BUDGET * most, 1)
            and not run.stopped_at_known
        ]
        if spent and solver not in study.exact:
            times.for_the_budget[solver] = typical_seconds(spent)
    return times
