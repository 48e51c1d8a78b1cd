"""What a store knows of its instances and solvers, beside their runs."""

import warnings
from collections.abc import Sequence
from contextlib import suppress

from maintopt.campaign._design.instances import rebuilt
from maintopt.campaign._records import GridPoint, InstanceFacts, Run, SolverFacts
from maintopt.campaign._store.database import Database
from maintopt.campaign._store.schema import PairRow
from maintopt.limits import Limit
from maintopt.support import grouped

_QUICKLY_BUILT = 200_000  # characters of a config. A longer one would hold up a report


def first_pairs(pairs: Sequence[PairRow]) -> dict[str, PairRow]:
    """The first pair of each instance, by its label. Only it holds the facts that may be long."""
    by_instance = grouped(pairs, lambda pair: pair.instance)
    return {label: first for label, (first, *_) in by_instance.items()}


def describes_its_problem(pair: PairRow) -> bool:
    """Whether a first pair has its instance's limits and origin, which formats 1 and 2 lack."""
    return "limits" in pair.facts


def instance_facts(
    database: Database, pairs: Sequence[PairRow], may_build: bool
) -> dict[str, InstanceFacts]:
    """The facts of each instance. With `may_build`, its problem is asked for any not stored."""
    found = {}
    for label, pair in first_pairs(pairs).items():
        found[label] = InstanceFacts()
        if describes_its_problem(pair):
            limits = [Limit(*limit) for limit in pair.facts["limits"]]
            found[label] = InstanceFacts(
                pair.facts["objective"],
                limits,
                is_generated="generated" in pair.facts,
                has_rows="functions" not in pair.facts,
                budget=pair.facts.get("budget"),
                has_start="start" in pair.facts,
            )
        elif may_build and len(config := database.config(pair.instance_key)) < _QUICKLY_BUILT:
            # If the problem's plugin is missing too, they stay unknown.
            with suppress(Exception), warnings.catch_warnings(action="ignore"):
                problem = rebuilt(config, pair.problem)
                found[label] = InstanceFacts(problem.objective_name, tuple(problem.limits))
    return found


def solver_facts(
    database: Database, pairs: Sequence[PairRow], runs: Sequence[Run], seeds: int
) -> dict[str, SolverFacts]:
    """The facts of each solver that fits an instance, in a campaign of so many `seeds`."""
    skipped = {(run.instance, run.solver) for run in runs if run.status == "skipped"}
    fitting = [pair for pair in pairs if (pair.instance, pair.solver) not in skipped]
    found = {}
    for solver, its_pairs in grouped(fitting, lambda pair: pair.solver).items():
        budgets = [database.budget(pair.key) for pair in its_pairs]
        distinct = list({repr(budget): budget for budget in budgets}.values())
        runs_once = all(pair.repeats == 1 and not pair.is_imported for pair in its_pairs)
        found[solver] = SolverFacts(
            is_deterministic=seeds > 1 and runs_once,
            budgets=distinct,
            is_learner="learner" in its_pairs[0].facts,
            grid=GridPoint(**grid) if (grid := its_pairs[0].facts.get("grid")) else None,
        )
    return found
