"""Choosing solvers and instances by name, and what tables call a solver."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from typing import Any

from maintopt.campaign import CampaignResults
from maintopt.errors import ConfigError, suggest
from maintopt.wording import counted


def shown_names(results: CampaignResults) -> dict[str, str]:
    """Each solver's name, by its label. One that can run several algorithms names its own."""
    labels = dict.fromkeys([*results.solvers, *(x.solver for x in results.runs)])
    labels |= dict.fromkeys(summary.solver for summary in results.summaries)
    names = {label: _with_algorithm(label, results.solvers.get(label, {})) for label in labels}
    return {label: label if name in labels else name for label, name in names.items()}


def _with_algorithm(label: str, block: Mapping[str, Any]) -> str:
    kind, bracket, options = label.partition("(")
    algorithm = block.get("algorithm")
    if kind != block.get("type") or not isinstance(algorithm, str) or "algorithm=" in options:
        return label
    return f"{kind}-{algorithm}{bracket}{options}"


def renamed(results: CampaignResults) -> CampaignResults:
    """The results, with the solvers under the names that tables and figures show."""
    names = shown_names(results)
    if all(label == name for label, name in names.items()):
        return results
    return replace(
        results,
        runs=tuple(replace(run, solver=names[run.solver]) for run in results.runs),
        solvers={names[label]: block for label, block in results.solvers.items()},
        references=tuple(names.get(label, label) for label in results.references),
        _solver_facts={names[label]: facts for label, facts in results._solver_facts.items()},
    )


def focus_label(results: CampaignResults, focus: str) -> str:
    """The label of the one ranked solver that `focus` stands for."""
    printed = {summary.solver for summary in results.summaries}
    ours = [x for x in _matching(shown_names(results), [focus], "--focus") if x not in printed]
    if not ours:
        remedy = "printed figures enter no test. Name a solver that has runs in the campaign."
        raise ConfigError(remedy, place=f"--focus {focus}")
    label, *more = ours
    if more:
        remedy = f"it matches {counted(1 + len(more), 'solver')}. Name one, such as {label!r}."
        raise ConfigError(remedy, place=f"--focus {focus}")
    if label in results.references:
        remedy = "a reference enters no test. Name one of the campaign's `solvers`."
        raise ConfigError(remedy, place=f"--focus {focus}")
    return label


def _matching(names: Mapping[str, str], patterns: str | Sequence[str], flag: str) -> list[str]:
    """The labels that match, by themselves or by their names. A whole label is no pattern."""
    chosen: set[str] = set()
    for pattern in [patterns] if isinstance(patterns, str) else patterns:
        found = [x for x in names if pattern in (x, names[x])] or [
            x for x in names if fnmatchcase(x, pattern) or fnmatchcase(names[x], pattern)
        ]
        if not found:
            remedy = suggest(pattern, list(names.values()))
            raise ConfigError(f"it matches none. {remedy}", place=f"{flag} {pattern}")
        chosen.update(found)
    return [label for label in names if label in chosen or not patterns]


def part_of(
    results: CampaignResults, solvers: str | Sequence[str], instances: str | Sequence[str]
) -> CampaignResults:
    """The results of some solvers on some instances, as `CampaignResults.only` gives them."""
    if not (solvers or instances):
        return results
    names = shown_names(results)
    labels = {x: x for x in (*results._instance_facts, *(run.instance for run in results.runs))}
    labels |= {summary.instance: summary.instance for summary in results.summaries}
    our_solvers = set(_matching(names, solvers, "--solver"))
    our_instances = set(_matching(labels, instances, "--instance"))
    pending = {
        (instance, solver): count
        for (instance, solver), count in results._pending_by_pair.items()
        if instance in our_instances and solver in our_solvers
    }
    counts = {
        "solver": len(names) - len(our_solvers),
        "instance": len(labels) - len(our_instances),
    }
    left_out = [counted(count, noun) for noun, count in counts.items() if count]

    def kept(by_label: dict[str, Any], ours: set[str]) -> dict[str, Any]:
        return {label: value for label, value in by_label.items() if label in ours}

    return replace(
        results,
        runs=tuple(
            run
            for run in results.runs
            if run.solver in our_solvers and run.instance in our_instances
        ),
        summaries=tuple(
            summary
            for summary in results.summaries
            if summary.solver in our_solvers and summary.instance in our_instances
        ),
        pending=sum(pending.values()) if results._pending_by_pair else results.pending,
        solvers=kept(results.solvers, our_solvers),
        references=tuple(label for label in results.references if label in our_solvers),
        known=kept(results.known, our_instances),
        sweeps=kept(results.sweeps, our_instances),
        _instance_facts=kept(results._instance_facts, our_instances),
        _solver_facts=kept(results._solver_facts, our_solvers),
        _pending_by_pair=pending,
        _left_out=" and ".join(filter(None, (results._left_out, *left_out))),
    )
