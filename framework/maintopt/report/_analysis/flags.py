"""What a reader must be told before trusting the comparison."""

import math
from collections import Counter
from collections.abc import Iterator
from typing import Any

from maintopt import __version__
from maintopt.campaign import Run, grace
from maintopt.report._analysis.printed import printed_flags
from maintopt.report._analysis.study import Study
from maintopt.report._text import MOST_NAMED, number, objective
from maintopt.report._values import failed
from maintopt.support import grouped
from maintopt.wording import counted, listed

_MOST_FLAGS = 5  # beaten values that get a sentence each. The rest share one
_NEARLY_ALL = 0.99  # of the samples, since a learner may stop short of a whole batch


def cautions(study: Study) -> Iterator[str]:
    """Whatever limits the comparison."""
    instances = list(study.instances.values())
    if pending := study.results.pending:
        yield (
            f"The campaign is unfinished, with {counted(pending, 'run')} to go. "
            "Every figure here may change. Repeat the run command to finish it."
        )
    if left_out := study.results._left_out:
        yield f"This is a part of the campaign, without {left_out}. Its best values are its own."
    yield from known_flags(study)
    yield from _overruns(study)
    yield from _protocol(study)
    yield from _samples(study)
    yield from _imports(study)
    yield from printed_flags(study)
    if wrong := sorted({run.solver for i in instances for run in i.runs if i.refutes(run)}):
        witness = "another run's plan"
        if any(instance.known for instance in instances):
            witness += " or a known value"
        yield (
            f"A proof or bound from {listed(wrong)} is contradicted by {witness}. "
            "It is not counted as a proof; the report lists it with the failures."
        )
    if failures := [row for row in study.standings if row.failed]:
        whose = listed([row.solver for row in failures])
        yield (
            f"{counted(sum(row.failed for row in failures), 'run')} failed, with {whose}. "
            "A failed run counts as having no plan, even if it had reported one."
        )
    if len(study.block.solvers) > 1 and len(study.block.instances) < len(study.compared):
        yield (
            f"The ranking uses the {len(study.block.instances):,} of "
            f"{counted(len(study.compared), 'instance')} that all ranked solvers ran. "
            "Each pair is tested on all the instances that both ran."
        )
    aside = [row.solver for row in study.standings if row.rank is None]
    if aside and len(study.block.solvers) > 1:
        yield f"Not ranked, for want of instances in common with the rest: {listed(aside)}."
    if empty := [i for i in instances if i.best is None and i.runs]:
        proved = sum(i.best_value_is == "infeasible" for i in empty)
        yield (
            f"No solver has a plan for {counted(len(empty), 'instance')} ({proved:,} proved "
            "infeasible). Such an instance has no gap, and is ranked only if a run failed on it."
        )
    if any(failed(r) and i.improves(r) for i in instances for r in i.runs):
        yield (
            "A failed run had reported a plan better than the best value of its instance. "
            "That plan was not checked, so it is not used as the best value."
        )
    yield from _provenance(study)


def _protocol(study: Study) -> Iterator[str]:
    """Where the runs did not set out from nothing, or did not go on to the end of their budget."""
    if started := [x.name for x in study.instances.values() if study.facts(x).has_start]:
        yield f"The runs made here set out from a given plan on {listed(started, MOST_NAMED)}."
    if study.stopped:
        yield (
            f"{counted(len(study.stopped), 'run was', 'runs were')} ended on reaching the known "
            "value. Such runs tie with each other in ranks and tests, and are short for that "
            "reason. They had no chance to improve further, or to finish a proof."
        )


def _samples(study: Study) -> Iterator[str]:
    """Where samples make the terms unequal: between learners and the rest, and among learners."""
    ran = [*study.ran, *study.results.references]
    learners = [solver for solver in ran if solver in study.learners]
    others = [solver for solver in ran if study.had_the_model(solver)]
    budgets = list(map(study.given_budget, study.instances))
    if learners and others:
        yield (
            f"From samples alone, without the model: {listed(learners)}. The others that ran "
            "here had it, so the terms are equal only within each group."
        )
    unbound = [solver for solver in others if solver not in study.sampling]
    only_samples = [x for x in study.instances if study.given_budget(x).keys() == {"samples"}]
    if unbound and only_samples:
        where = (
            f" of {listed(only_samples, MOST_NAMED)}" if len(only_samples) < len(budgets) else ""
        )
        yield (
            f"The budget{where} has only samples, which do not bind {listed(unbound)}. Each such "
            "solver had its default budget. Add evaluations or seconds to make theirs equal."
        )
    if unequal := _unequal_samples(study):
        has_samples = all("samples" in budget for budget in budgets)
        remedy = "" if has_samples else " Give the campaign a budget of samples."
        yield f"The solvers took unequal numbers of samples: {'; '.join(unequal)}.{remedy}"


def _unequal_samples(study: Study) -> list[str]:
    """Each solver's samples, on the first instance on which they differ."""
    for instance in study.compared:
        taken = {
            solver: counts
            for solver, runs in instance.by_solver.items()
            if (counts := sorted(run.samples for run in runs if run.samples and not failed(run)))
        }
        counts = [count for its_counts in taken.values() for count in its_counts]
        if len(taken) > 1 and min(counts) < _NEARLY_ALL * max(counts):
            spans = {x: dict.fromkeys(f"{n:,}" for n in (ns[0], ns[-1])) for x, ns in taken.items()}
            first, *rest = (f"{solver} {' to '.join(span)}" for solver, span in spans.items())
            return [f"on {instance.name}, {first}", *rest]
    return []


def _imports(study: Study) -> Iterator[str]:
    """What sets another program's runs apart."""
    if not study.imported:
        return
    yield (
        f"Imported from another program: {listed(sorted(study.imported))}. Such runs are left out "
        "of the curves and of the tests by time."
    )
    if study.reported:
        yield f"Values of {listed(sorted(study.reported))} are as reported, and were not checked."
    runs = [run for run in study.counted if run.imported]
    findings = {
        "claim more or less than their plans score, or break a limit": [
            run for run in runs if run.imported == "scored" and run.message
        ],
        "spent more than this campaign's budget": [
            run for run in runs if _exceeds(run, study.given_budget(run.instance))
        ],
    }
    for finding, concerned in findings.items():
        if concerned:
            solvers = listed(sorted({run.solver for run in concerned}))
            yield f"Imported runs that {finding}: {len(concerned):,}, of {solvers}."


def _exceeds(run: Run, budget: dict[str, Any]) -> bool:
    most_seconds = budget.get("seconds", math.inf) + grace(budget.get("seconds"))
    return bool(
        run.evaluations > budget.get("evaluations", math.inf)
        or run.samples > budget.get("samples", math.inf)
        or run.seconds > most_seconds
    )


def _overruns(study: Study) -> Iterator[str]:
    """Who went on past the time limit, how often and how far."""
    parts = []
    for solver, runs in study.runs.items():
        if late := [run for run in runs if run.overran]:
            worst = max(late, key=lambda run: run.seconds - (run.time_limit or 0))
            limit, made = worst.time_limit or 0, sum(run.status != "skipped" for run in runs)
            parts.append(
                f"{solver} in {len(late):,} of {counted(made, 'run')}, by up to "
                f"{number(worst.seconds - limit)} s on a limit of {limit:g} s"
            )
    if parts:
        yield (
            f"Overran the time limit: {'; '.join(parts)}. Such a run counts with the best plan "
            "that it had by the limit plus a grace of 10% and 0.25 s, and with no proof."
        )


def known_flags(study: Study) -> Iterator[str]:
    """The instances on which a run beats the known value, those with a proved one first."""
    beaten = [(i, i.known, i.best_run) for i in study.instances.values() if i.lead > 0]
    beaten.sort(key=lambda item: not (item[1] and item[1].proved))
    for instance, known, run in beaten[:_MOST_FLAGS]:
        assert known and run
        value = f"{run.objective:.12g}"
        if (error := run.standard_error) is not None:
            value = objective(instance.number(run), error)
            value = f"the estimate {value} with standard error {number(error, 2)}"
        whose = f"On {instance.name}, {value} from {run.solver} (seed {run.seed})"
        if run.imported == "reported":
            whose += ", as reported and not checked,"
        yield f"Error: {known.beaten(whose)}" if known.proved else known.beaten(whose)
    if rest := [instance.name for instance, _, _ in beaten[_MOST_FLAGS:]]:
        yield f"The known value is also beaten on {listed(rest)}."


def _provenance(study: Study) -> Iterator[str]:
    """What the values are of, and which data and versions they come from."""
    if over := study.results.over:
        yield (
            f"These runs trade the objective against {listed(over)}. Every value, gap, rank and "
            "test is of the hypervolume, and a proof is one of the whole front."
        )
    if errors := [x.standard_error for x in study.results.runs if x.standard_error is not None]:
        yield (
            f"{counted(len(errors), 'run simulates', 'runs simulate')}. Each counts with a fresh "
            f"estimate of its plan, whose standard error is at most {max(errors):.2g}; smaller "
            "gaps are noise, and so is which run has the best value. Curves show what the search "
            "saw, but never more than that estimate."
        )
    for note, instances in grouped(study.instances.values(), study.data_note).items():
        if note:
            yield f"{listed([instance.name for instance in instances], MOST_NAMED)}: {note}"
    if references := study.results.references:
        yield f"Not ranked or tested, but able to set the best value: {listed(references)}."
    versions = Counter(run.version for run in study.results.runs if run.version)
    if len(versions) > 1 or any(x.partition("+")[0] != __version__ for x in versions):
        shares = [f"{version} ({counted(runs, 'run')})" for version, runs in versions.items()]
        sentence = f"The runs were made by maintopt {listed(shares)}."
        if len(versions) > 1:
            sentence += " Results and times may differ between versions."
        yield sentence
