"""Who won, and how sure that is."""

from collections.abc import Iterator
from typing import NamedTuple

from maintopt.report._analysis.analysis import Analysis
from maintopt.report._analysis.effort import imbalance
from maintopt.report._analysis.printed import against_printed
from maintopt.report._analysis.statistics import FEWEST, LEVEL, RankTests
from maintopt.report._text import MOST_NAMED, number, p_is
from maintopt.support import grouped
from maintopt.wording import counted, listed


class Verdict(NamedTuple):
    """The report's opening: who won and why, and what the times and the seeds add."""

    headline: str
    reasons: list[str]
    speed: str = ""
    seeds: str = ""


def verdict(study: Analysis) -> Verdict:
    """Who won, by the quality of the plans. Time only speaks where that is level."""
    found = _verdict(study)
    has_seeds = any(len(runs) > 1 for i in study.compared for runs in i.by_solver.values())
    if study.focus:
        found = found._replace(seeds=_seeds_of_focus(study))
    elif has_seeds and len(study.quality.rows) < study.quality.needed:
        found = _with_seeds(study, found)
    found = _with_printed(study, _with_seconds(study, found))
    if study.results.pending:
        return found._replace(headline=f"So far: {found.headline}")
    return found


def _subjects(study: Analysis) -> list[str]:
    """The solvers that the headline is about."""
    if study.focus in study.ran:
        return [study.focus]
    return _leaders(study.quality.ranks) or study.ran[:1]


def _with_printed(study: Analysis, found: Verdict) -> Verdict:
    """The verdict, limited to the solvers with runs, and with a count against the printed ones."""
    if not study.rivals:
        return found
    names = listed(study.rivals, MOST_NAMED)
    if not study.ran:
        reason = f"There are only printed figures of {names}, and no runs to set them beside."
        return found._replace(reasons=[reason])
    counts = against_printed(study, _subjects(study)[0])
    headline = f"{found.headline} (the printed figures of {names} are in no test)"
    return found._replace(headline=headline, reasons=[*found.reasons, *counts])


def _with_seconds(study: Analysis, found: Verdict) -> Verdict:
    """The verdict with a warning, if equal evaluations took very unequal times."""
    subjects = _subjects(study)
    if not (unequal := imbalance(study, subjects)):
        return found
    factor, slow, quick = unequal
    times = f"{factor:,.0f}" if factor >= 10 else f"{factor:.1f}"
    joint = ", but" if slow in subjects and ", but" not in found.headline else ";"
    headline = f"{found.headline}{joint} {slow} took {times} times the seconds of {quick}"
    reason = (
        "A budget of evaluations leaves a solver's own arithmetic free. That factor is the median "
        "over the instances. To compare at equal times, give a budget of seconds alone."
    )
    return found._replace(headline=headline, reasons=[*found.reasons, reason])


def _with_seeds(study: Analysis, found: Verdict) -> Verdict:
    """The verdict with what the seeds settle on each instance, where instances are too few."""
    if not study.seed_tests.can_succeed:
        return found._replace(seeds=study.seed_tests.shortage)
    possible = (test for test in study.seed_tests.tests if test.least < LEVEL)
    by_instance = grouped(possible, lambda test: test.instance.name)
    sentences, headline, reasons = [], found.headline, found.reasons
    for name, tests in by_instance.items():
        leader = tests[0].first
        level = [test.second for test in tests if test.first == leader and test.winner != leader]
        beaten = [test.second for test in tests if test.first == leader == test.winner]
        untested = study.instances[name].by_solver.keys() - {leader, *level, *beaten}
        if not beaten:
            continue
        but = f", but not than {listed(level)}" if level else ""
        sentences.append(f"On {name}, {leader} is significantly better than {listed(beaten)}{but}.")
        if len(study.compared) == 1 and not (level or untested):
            headline = f"{leader} is best on {name}"
            reasons = ["This says nothing of other instances."]
    if len(sentences) < len(by_instance):
        others = "the others" if sentences else "any"
        sentences.append(f"No solver is significantly ahead on {others}.")
    lead = "Over the seeds of each instance alone (rank-sum test, with Holm's correction):"
    seeds = " ".join([lead, *sentences, study.seed_tests.shortage]).strip()
    return Verdict(headline, reasons, found.speed, seeds)


def _seeds_of_focus(study: Analysis) -> str:
    tests, focus = study.seed_tests, study.focus
    if not tests.can_succeed:
        return tests.shortage
    winners = [test.winner for test in tests.tests if test.least < LEVEL]
    wins, losses = winners.count(focus), len(winners) - winners.count(None) - winners.count(focus)
    return (
        f"Over the seeds of each instance alone, {focus} is significantly better than a rival in "
        f"{wins:,} of {counted(len(winners), 'test')}, and worse in {losses:,}. {tests.shortage}"
    ).strip()


def _of_focus(quality: RankTests, focus: str) -> Verdict:
    """The verdict on the focus. Its rivals were not tested against each other."""
    rivals = [pair.second for pair in quality.pairs]
    beaten = [rival for rival in rivals if quality.beats(focus, rival)]
    better = [rival for rival in rivals if quality.beats(rival, focus)]
    unsure = [rival for rival in rivals if rival not in (*beaten, *better)]
    findings = {"is significantly better than": beaten, "is significantly worse than": better}
    said = [f"{words} {listed(names, MOST_NAMED)}" for words, names in findings.items() if names]
    headline = f"{focus} {', and '.join(said) or 'is not shown to differ from any rival'}"
    reasons = []
    if focus in quality.ranks:
        place = 1 + sum(rank < quality.ranks[focus] for rank in quality.ranks.values())
        reasons.append(
            f"Its mean rank is {quality.ranks[focus]:.2f} on "
            f"{counted(len(quality.rows), 'instance')}, which is place {place} of "
            f"{len(quality.ranks)}."
        )
    if quality.shortage:
        return Verdict(f"{focus} cannot be tested across instances", [*reasons, quality.shortage])
    if beaten or better:
        reasons.append(f"The test is {_weakest(quality, focus, beaten + better)}.")
    if said and unsure:
        reasons.append(f"The tests do not show that it differs from {listed(unsure)}.")
    return Verdict(headline, reasons)


def _verdict(study: Analysis) -> Verdict:
    quality = study.quality
    if not any(instance.runs for instance in study.instances.values()):
        return Verdict("Nothing to compare", ["No solver has run on any instance."])
    if all(instance.best is None for instance in study.instances.values()):
        return Verdict("No winner", ["No run ended with a plan that keeps the limits."])
    if study.focus and quality.pairs:
        return _of_focus(quality, study.focus)
    if len(quality.ranks) < 2:
        if len(study.ran) == 1:
            return Verdict(
                f"Only {study.ran[0]} ran", ["With one solver there is nothing to test."]
            )
        reason = (
            "No two solvers share half of the instances, so there is no overall ranking. "
            "The pairs below are compared on the instances that they do share."
        )
        return Verdict("No overall winner", [reason])
    leaders = _leaders(quality.ranks)
    if len(leaders) > 1:
        (headline, reasons), speed = _tie(study, leaders), _speed(study, leaders)
    else:
        (headline, reasons), speed = _lead(study, leaders[0]), _speed(study, list(quality.ranks))
    return Verdict(headline, [*reasons, *_head_to_head(study, leaders)], speed)


def _tie(study: Analysis, leaders: list[str]) -> tuple[str, list[str]]:
    """The headline and its reasons, when several solvers have the best mean rank."""
    quality = study.quality
    instances = counted(len(quality.rows), "instance")
    if quality.all_tied:
        level = "They tie" if study.stopped else "Their gaps are equal"
        reason = f"{level} throughout ({instances}), so no test can part them."
        return f"{listed(leaders)} tie on quality", [reason]
    reason = f"They have the same mean rank, {quality.ranks[leaders[0]]:.2f}, on {instances}."
    return f"{listed(leaders)} share first place", [reason]


def _lead(study: Analysis, leader: str) -> tuple[str, list[str]]:
    """The headline and its reasons, when one solver has the best mean rank."""
    quality = study.quality
    reasons = [
        f"It has the best mean rank, {quality.ranks[leader]:.2f} among "
        f"{counted(len(quality.ranks), 'solver')}, on {counted(len(quality.rows), 'instance')}."
    ]
    if study.standings[0].reached == 1:
        reasons.append("It never misses the best value there.")
    rivals = [solver for solver in quality.ranks if solver != leader]
    level = [solver for solver in rivals if not quality.beats(leader, solver)]
    if len(quality.rows) < FEWEST:
        headline = f"{leader} leads, on too few instances to be sure"
        reasons += filter(None, [quality.shortage])
    elif not level:
        aside = any(row.runs and row.rank is None for row in study.standings)
        headline = f"{leader} wins" + (" among the ranked solvers" if aside else "")
        reasons.append(
            f"Its plans are significantly better than those of {listed(rivals)} "
            f"({_weakest(quality, leader, rivals)})."
        )
    else:
        headline = f"{leader} leads, but is not clearly ahead of {listed(level, MOST_NAMED)}"
        if better := [solver for solver in level if quality.beats(solver, leader)]:
            headline = (
                f"{leader} leads by rank, but loses to {listed(better, MOST_NAMED)} head to head"
            )
        if beaten := [solver for solver in rivals if solver not in level]:
            reasons.append(
                f"It is significantly better than {listed(beaten)} "
                f"({_weakest(quality, leader, beaten)})."
            )
        if quality.shortage:
            reasons.append(quality.shortage)
        elif unsure := [solver for solver in level if solver not in better]:
            reasons.append(f"The tests do not show that it is better than {listed(unsure)}.")
    return headline, reasons


def _leaders(ranks: dict[str, float]) -> list[str]:
    least = min(ranks.values(), default=0)
    return [solver for solver, rank in ranks.items() if rank == least]


def _weakest(comparison: RankTests, leader: str, others: list[str]) -> str:
    """The name of the test, with the largest p of the leader against the others."""
    pairs = [comparison.pair(leader, other) for other in others]
    worst = max(pair.adjusted or 0.0 for pair in pairs if pair)
    p = f"largest {p_is(worst)}" if len(others) > 1 else p_is(worst)
    return f"Wilcoxon with Holm's correction, {p}"


def _head_to_head(study: Analysis, leaders: list[str]) -> Iterator[str]:
    """The solvers that do better than a leader head to head, though they do not rank above it."""
    for pair in study.quality.pairs:
        sides = (pair.first, pair.wins), (pair.second, pair.losses)
        for (leader, wins), (rival, losses) in (sides, sides[::-1]):
            ahead = rival not in study.quality.ranks and losses > wins and pair.winner != leader
            if leader in leaders and (pair.winner == rival or ahead):
                sure = "significantly better" if pair.winner == rival else "ahead"
                yield (
                    f"Head to head, {rival} is {sure}: it beats {leader} on {losses} of the "
                    f"{counted(pair.instances, 'instance')} that both ran, and loses on {wins}."
                )


def _speed(study: Analysis, among: list[str]) -> str:
    """A sentence on which of these solvers reaches the best value first, if any does."""
    speed = study.speed
    rank = {solver: speed.ranks[solver] for solver in among if solver in speed.ranks}
    quickest = _leaders(rank)
    others = [solver for solver in rank if solver not in quickest]
    if not others:
        return ""
    which = "Of these, " if len(rank) < len(speed.ranks) else ""
    if len(quickest) > 1:
        return f"{which}{listed(quickest)} rank first by the time to the best value."
    if len(speed.rows) < FEWEST or speed.shortage:
        sure = "on too few instances for a test"
    elif faster := [other for other in others if speed.beats(other, quickest[0])]:
        sure = f"but head to head it is significantly slower than {listed(faster)}"
    elif level := [other for other in others if not speed.beats(quickest[0], other)]:
        sure = f"but is not significantly faster than {listed(level)}"
    else:
        sure = f"and significantly so ({_weakest(speed, quickest[0], others)})"
    return f"{which}{quickest[0]} ranks first by the time to the best value, {sure}."


def friedman(comparison: RankTests) -> str:
    """The outcome of the Friedman test, or why there is none."""
    solvers, instances = len(comparison.ranks), counted(len(comparison.rows), "instance")
    if test := comparison.friedman:
        return (
            f"Friedman test on {instances}: χ² = {number(test.statistic, 4)} with "
            f"{solvers - 1} degrees of freedom, {p_is(test.p)}. It asks whether any ranks differ, "
            "and not which solver is better."
        )
    if solvers < 3:
        return "No Friedman test: it needs three solvers that ran the same instances."
    if len(comparison.rows) < FEWEST:
        return (
            f"No Friedman test: too few instances ({len(comparison.rows)}, and it needs {FEWEST})."
        )
    return f"No Friedman test: the solvers tie on all {instances}."
