"""Tests on one score for each instance and solver. Seeds are never samples.

Friedman's test on the ranks, and Wilcoxon's signed-rank test on each pair (Demšar 2006). Holm
(1979) adjusts the i-th smallest of m p-values to max over j ≤ i of min(1, (m − j + 1) · p_j).
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import MAX_EMAX, MIN_EMIN, Context, Decimal
from itertools import combinations
from typing import NamedTuple

import numpy as np

from maintopt.report._analysis.study import CompleteBlock, Losses, ranks
from maintopt.spaces import Array
from maintopt.wording import counted

LEVEL = 0.05  # of significance, as the field has it
FEWEST = 6  # five wins out of five have p = 0.0625
MOST_PAIRED = 20  # solvers of which all pairs are shown: 190 rows of a table
# The numbers of differences up to which scipy's p is exact: with ties, and without.
_MOST_ENUMERATED = 13
_MOST_EXACT = 50
_ROUNDED = Context(prec=9, Emin=MIN_EMIN, Emax=MAX_EMAX)


class Friedman(NamedTuple):
    """The outcome of Friedman's test."""

    statistic: float
    p: float


@dataclass(frozen=True)
class SignedRankTest:
    """Two solvers on the instances that both ran. Wins and the effect are those of `first`."""

    first: str
    second: str
    wins: int
    ties: int
    losses: int
    effect: float | None
    """The matched-pairs rank-biserial correlation, from -1 to 1."""
    p: float | None
    """The two-sided p-value. None if they share too few instances."""
    adjusted: float | None = None

    @property
    def instances(self) -> int:
        return self.wins + self.ties + self.losses

    @property
    def winner(self) -> str | None:
        """The solver that is significantly better, if either is."""
        if self.adjusted is None or self.adjusted >= LEVEL or not self.effect:
            return None
        return self.first if self.effect > 0 else self.second


class RankTests:
    """The ranks and tests of one criterion."""

    def __init__(
        self, scores: Losses, block: CompleteBlock, solvers: Sequence[str], focus: str | None = None
    ) -> None:
        self.focus = focus
        self.ranks = block.mean_ranks(scores)
        self.rows = [
            [scores[instance.name][solver] for solver in block.solvers]
            for instance in block.instances
            if instance.name in scores and block.solvers
        ]
        self.all_tied = all(min(row) == max(row) for row in self.rows)
        ran = {solver for row in scores.values() for solver in row}
        order = [*self.ranks, *(s for s in solvers if s in ran and s not in self.ranks)]
        if focus is None:
            chosen = list(combinations(order[:MOST_PAIRED], 2))
            chosen += [(order[0], other) for other in order[MOST_PAIRED:]]
        else:
            chosen = [(focus, other) for other in order if other != focus and focus in order]
        pairs = [_pair(scores, first, second) for first, second in chosen]
        tested = [pair.p for pair in pairs if pair.p is not None]
        # The pairs shown were picked by their ranks, so those left out must be paid for too.
        self.left_out = 0 if focus else math.comb(len(order), 2) - len(pairs)
        self.family = len(tested) + self.left_out
        adjusted = iter(holm(tested, self.family))
        self.pairs = [p if p.p is None else replace(p, adjusted=next(adjusted)) for p in pairs]
        self._lookup = {frozenset((pair.first, pair.second)): pair for pair in self.pairs}

    def pair(self, one: str, other: str) -> SignedRankTest | None:
        return self._lookup.get(frozenset((one, other)))

    def beats(self, one: str, other: str) -> bool:
        pair = self.pair(one, other)
        return pair is not None and pair.winner == one

    @property
    def friedman(self) -> Friedman | None:
        """Friedman's test. None with under three solvers, too few instances, or only ties."""
        if len(self.ranks) < 3 or len(self.rows) < FEWEST or self.all_tied:
            return None
        from scipy import stats

        result = stats.friedmanchisquare(*np.array([ranks(row) for row in self.rows]).T)
        return Friedman(float(result.statistic), float(result.pvalue))

    @property
    def _planned(self) -> int:
        """The tests that are made or, if none is, those that more instances would bring."""
        return self.family if self.family > self.left_out else len(self.pairs) + self.left_out

    @property
    def needed(self) -> int:
        """The fewest instances on which a clean sweep is significant after the correction."""
        return math.floor(math.log2(2 * max(self._planned, 1) / LEVEL)) + 1

    @property
    def shortage(self) -> str:
        """Why no pair could have been significant, whichever solver had won. Empty if one could."""
        differing = max((pair.wins + pair.losses for pair in self.pairs), default=0)
        if differing >= self.needed or not self.pairs or any(pair.winner for pair in self.pairs):
            return ""
        shared = max(pair.instances for pair in self.pairs)
        has = f"there {'is' if shared == 1 else 'are'} {shared}"
        if shared >= self.needed:
            has = f"the solvers of a pair differ on at most {differing}"
        pairs = counted(self._planned, "pair")
        return (
            f"No test across instances can succeed: with {pairs} to test, a solver must be the "
            f"better on at least {self.needed} instances, and {has}."
        )

    def groups(self, order: Sequence[str]) -> list[tuple[int, int]]:
        """The longest stretches of `order` within which no pair differs significantly."""
        found: list[tuple[int, int]] = []
        for start in range(len(order)):
            end = start
            while end + 1 < len(order) and not any(
                self.beats(one, order[end + 1]) or self.beats(order[end + 1], one)
                for one in order[start : end + 1]
            ):
                end += 1
            if end > start and (not found or end > found[-1][1]):
                found.append((start, end))
        return found


def holm(values: Sequence[float], family: int) -> list[float]:
    """Holm's adjusted p-values. The members of the family that are not given count as 1."""
    adjusted, highest = [1.0] * len(values), 0.0
    for place, index in enumerate(sorted(range(len(values)), key=values.__getitem__)):
        highest = max(highest, min(1.0, (family - place) * values[index]))
        adjusted[index] = highest
    return adjusted


def _pair(scores: Losses, first: str, second: str) -> SignedRankTest:
    """Test two solvers on the instances that both ran."""
    shared = [
        (row[first], row[second]) for row in scores.values() if first in row and second in row
    ]
    # Rounded, so that differences which are equal on paper share a rank.
    leads = [_ROUNDED.subtract(Decimal(b), Decimal(a)) for a, b in shared if a != b]
    signs = [1 if lead > 0 else -1 for lead in leads]
    signed = np.copysign(ranks([lead.copy_abs() for lead in leads]), signs)
    wins = int((signed > 0).sum())
    effect = 0.0 if shared else None
    if leads:
        effect = float(signed.sum() / np.abs(signed).sum())
    return SignedRankTest(
        first,
        second,
        wins=wins,
        ties=len(shared) - len(leads),
        losses=len(leads) - wins,
        effect=effect,
        p=None if len(shared) < FEWEST else _wilcoxon(signed),
    )


def _wilcoxon(signed: Array) -> float:
    """The two-sided p-value of signed ranks, by the method that scipy would choose for them."""
    if len(signed) < 2:
        return 1.0
    tied = len(np.unique(np.abs(signed))) < len(signed)
    if tied and len(signed) <= _MOST_ENUMERATED:
        # scipy also tries every choice of signs here, but too slowly for hundreds of pairs.
        sums = np.zeros(1)
        for rank in signed:
            sums = np.append(sums + rank, sums - rank)
        return float(np.mean(np.abs(sums) >= abs(signed.sum())))
    from scipy import stats

    exact = not tied and len(signed) <= _MOST_EXACT
    return float(stats.wilcoxon(signed, method="exact" if exact else "asymptotic").pvalue)
