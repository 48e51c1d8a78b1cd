"""The reward of every threshold, and the ranking of the stoppages. Positions count from 0.

Stopping at the first success from s on catches the last one with Π(1 − p) · Σ p/(1 − p), over s to
n. The best s is the last from which those odds sum to 1 or more (Bruss 2000).
"""

import heapq
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from maintopt.capabilities import LastSuccess
from maintopt.spaces import Array


def rewards(p: Array) -> Array:
    """For each threshold, the chance of exactly one success from there on."""
    backwards = p[::-1]
    certain = backwards == 1
    unsure = np.where(certain, 0.0, backwards)
    none, sure = np.exp(np.cumsum(np.log1p(-unsure))), np.cumsum(certain)
    return (none * np.where(sure == 0, np.cumsum(LastSuccess.odds(unsure)), sure == 1))[::-1]


class StoppageRanks(NamedTuple):
    stoppages: Array
    rewards: Array
    undegraded: int
    """How many ranks are not degraded, be they listed or not."""


def rank(p: Array, length: int) -> StoppageRanks:
    """The first ranks: each is the likeliest stoppage from the threshold on, among those left."""
    # What is left when the odds no longer reach 1 is always the stoppages of lowest odds.
    sums = np.cumsum(LastSuccess.odds(np.sort(p)))
    undegraded = len(p) - int(np.searchsorted(sums, LastSuccess.ENOUGH))
    taken, values = _undegraded_ranks(p, min(undegraded, length))
    if length <= undegraded:
        return StoppageRanks(np.array(taken), np.array(values), undegraded)
    left = np.delete(np.arange(len(p)), taken)
    left = left[np.argsort(-p[left], kind="stable")]
    stoppages = np.concatenate([np.array(taken, dtype=np.int64), left])
    return StoppageRanks(
        stoppages[:length], np.append(values, rewards(p[left]))[:length], undegraded
    )


def _undegraded_ranks(p: Array, count: int) -> tuple[list[int], list[float]]:
    """Taking a stoppage away only moves the threshold earlier, so one heap serves every rank."""
    if not count:
        return [], []
    head = LastSuccess.threshold(p) + 1
    later = p[head:]
    odds, log_none = float(LastSuccess.odds(later).sum()), float(np.log1p(-later).sum())
    likeliest = np.argsort(-later, kind="stable")[:count]  # sorted, and so already a heap
    heap = list(zip((-later[likeliest]).tolist(), (likeliest + head).tolist(), strict=True))
    taken: list[int] = []
    values: list[float] = []
    while len(taken) < count:
        if head and odds < LastSuccess.ENOUGH:
            head -= 1
            chance = p.item(head)
            if chance >= 0.5:  # enough by itself, and its odds would swamp the sum's digits
                taken.append(head)
                values.append(math.exp(log_none) * (chance + (1 - chance) * odds))
                continue
            heapq.heappush(heap, (-chance, head))
            odds, log_none = odds + chance / (1 - chance), log_none + math.log1p(-chance)
        else:
            values.append(math.exp(log_none) * odds)
            negated, position = heapq.heappop(heap)
            taken.append(position)
            odds, log_none = odds + negated / (1 + negated), log_none - math.log1p(negated)
    return taken, values


def shared_stoppage(probabilities: Sequence[Array], rankings: Sequence[StoppageRanks]) -> int:
    """The stoppage whose worst rank is best; then by the sum of ranks; then the earlier."""
    size = len(probabilities[0])
    while True:
        length = len(rankings[0].stoppages)
        ranks = np.full((len(rankings), size), size)
        for its_ranks, ranking in zip(ranks, rankings, strict=True):
            its_ranks[ranking.stoppages] = np.arange(length)
        worst = ranks.max(axis=0)
        if worst.min() < size:
            best = np.flatnonzero(worst == worst.min())
            return int(best[ranks[:, best].sum(axis=0).argmin()])
        rankings = [rank(p, 4 * length) for p in probabilities]  # none is in every list yet
