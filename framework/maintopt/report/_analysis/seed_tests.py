"""Tests within one instance, in which the seed is the unit."""

import math
from collections import Counter
from collections.abc import Sequence
from functools import cache, cached_property
from itertools import combinations, count
from statistics import fmean
from typing import NamedTuple

from maintopt.report._analysis.instance_runs import InstanceRuns
from maintopt.report._analysis.statistics import LEVEL, holm
from maintopt.report._analysis.study import Study
from maintopt.wording import counted

FEWEST_SEEDS = 4  # three against three cannot reach p < 0.05
_MOST_TESTS = 300  # rows of a table. Beyond, only each instance's leader is tested


class SeedTest(NamedTuple):
    """Two solvers' seeds on one instance."""

    instance: InstanceRuns
    first: str
    second: str
    chance: float
    """The chance that a run of the first beats the second's, ties halved (Vargha and Delaney)."""
    p: float
    adjusted: float
    least: float
    """The least corrected p that so many seeds allow."""
    least_alone: float
    """The least p that so many seeds allow, before the correction."""

    @property
    def winner(self) -> str | None:
        if self.adjusted >= LEVEL:
            return None
        return self.first if self.chance > 0.5 else self.second


class SeedTests:
    """The tests of every pair, or of the focus and each rival. An instance's are one family."""

    def __init__(self, study: Study) -> None:
        self._study = study
        sides = [(instance, self._places(instance)) for instance in study.compared]
        pairs = sum(math.comb(len(places), 2) for _, places in sides)
        self.only_leaders = not study.focus and pairs > _MOST_TESTS
        self.tests = [test for side in sides for test in self._family(*side)]

    def _places(self, instance: InstanceRuns) -> dict[str, list[int]]:
        """The places of each solver's runs, for those that can be tested. The best comes first."""
        study, places = self._study, dict[str, list[int]]()
        runs = [
            run
            for solver, seeds in instance.by_solver.items()
            if len(seeds) >= FEWEST_SEEDS or (study.focus and study.is_deterministic(solver))
            for run in seeds
        ]
        for run, place in zip(
            runs, instance.places(list(map(instance.as_ranked, runs))), strict=True
        ):
            places.setdefault(run.solver, []).append(place)
        return dict(sorted(places.items(), key=lambda item: fmean(item[1])))

    def _family(self, instance: InstanceRuns, places: dict[str, list[int]]) -> list[SeedTest]:
        """The tests on one instance, corrected together."""
        if (focus := self._study.focus) is None:
            pairs = list(combinations(places, 2))
        else:
            rivals = [solver for solver in places if solver != focus and focus in places]
            pairs = [(focus, x) for x in rivals if len(places[focus]) + len(places[x]) > 2]
        made = pairs[: len(places) - 1] if self.only_leaders else pairs
        outcomes = [_test(*_sides(instance, places, pair)) for pair in made]
        adjusted = holm([p for _, p in outcomes], len(pairs))
        alone = [_least_p(len(places[first]), len(places[second])) for first, second in made]
        figures = zip(made, outcomes, adjusted, holm(alone, len(pairs)), alone, strict=True)
        return [SeedTest(instance, *pair, *outcome, *rest) for pair, outcome, *rest in figures]

    @cached_property
    def _pairs(self) -> list[tuple[bool, bool]]:
        """For each pair that enough seeds would test, whether each side has seeds."""
        study, focus = self._study, self._study.focus
        has_seeds = {solver: not study.is_deterministic(solver) for solver in study.ran}
        if focus is None:
            return [(True, True)] * math.comb(sum(has_seeds.values()), 2)
        pairs = [(has_seeds.get(focus, False), has_seeds[x]) for x in has_seeds if x != focus]
        return [pair for pair in pairs if any(pair)]

    @cached_property
    def needed(self) -> int:
        """The fewest seeds with which every test would succeed, if the values lay well apart."""
        kinds = Counter(self._pairs)

        def is_enough(seeds: int) -> bool:
            """By Holm's steps, with all the pairs of a kind at once, as they may be millions."""
            outcomes = [
                (_p_apart(seeds if one else 1, seeds if other else 1), pairs)
                for (one, other), pairs in kinds.items()
            ]
            left = kinds.total()
            for p, pairs in sorted(outcomes):
                if left * p >= LEVEL:
                    return False
                left -= pairs
            return True

        return next(filter(is_enough, count(FEWEST_SEEDS)))

    @property
    def can_succeed(self) -> bool:
        return any(test.least < LEVEL for test in self.tests)

    @property
    def shortage(self) -> str:
        """Which tests could not have succeeded, and how many seeds they need. Empty if none."""
        hopeless = [test.least for test in self.tests if test.least >= LEVEL]
        if not self._pairs or (self.tests and not hopeless):
            return ""
        needs = f"With {counted(len(self._pairs), 'pair')} to test, that takes {self.needed} seeds."
        if not self.tests:
            return f"There are too few seeds for a test within an instance. {needs}"
        which = "No test within an instance can"
        if self.can_succeed:
            which = f"{len(hopeless):,} of the {len(self.tests):,} tests within an instance cannot"
        return f"{which} succeed, as no corrected p can be below {min(hopeless):.2g}. {needs}"


def _sides(
    instance: InstanceRuns, places: dict[str, list[int]], pair: tuple[str, str]
) -> list[list[int]]:
    """The places of a pair's runs. One within the noise of a single rival run ties with it.

    That run's noise is the same against every seed, so the sign test would take it for a lead.
    """
    single, seeded = sorted(pair, key=lambda solver: len(places[solver]))
    if len(places[single]) > 1:
        return [places[solver] for solver in pair]
    (rival,), (level,) = instance.by_solver[single], places[single]
    runs = zip(instance.by_solver[seeded], places[seeded], strict=True)
    tied = [level if instance.differ_by_chance(run, rival) else place for run, place in runs]
    return [tied if solver == seeded else [level] for solver in pair]


def _test(first: Sequence[int], second: Sequence[int]) -> tuple[float, float]:
    """The chance that the first is better, and p. Against a single value it is the sign test."""
    if len({*first, *second}) == 1:
        return 0.5, 1.0
    from scipy.stats import binomtest, mannwhitneyu

    if min(len(first), len(second)) == 1:
        leads = [other - one for one in first for other in second]
        wins, ties = sum(lead > 0 for lead in leads), leads.count(0)
        return (wins + ties / 2) / len(leads), float(binomtest(wins, len(leads) - ties).pvalue)
    test = mannwhitneyu(second, first)
    # With ties scipy approximates, and may come out below what any split of the runs can give.
    p = max(float(test.pvalue), _least_p(len(first), len(second)))
    return float(test.statistic) / (len(first) * len(second)), p


def _least_p(one: int, other: int) -> float:
    """The p-value of the most extreme split of so many runs."""
    is_sign_test = min(one, other) == 1
    splits = 2 ** max(one, other) if is_sign_test else math.comb(one + other, one)
    return 2 / splits


@cache
def _p_apart(one: int, other: int) -> float:
    """The p-value of so many runs, if each of one side's beats each of the other's."""
    return _test(range(one), range(one, one + other))[1]
