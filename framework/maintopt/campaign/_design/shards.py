"""Cutting a campaign's runs into parts, for the tasks of an array job."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

import numpy as np

from maintopt.errors import ConfigError
from maintopt.spaces import Array

MOST_SHARDS = 10_000  # `deal` keeps a count for each solver and shard


def check_shard(number: int, count: int) -> None:
    """Refuse a shard that is not one of 1 to `count`."""
    if not 1 <= number <= count <= MOST_SHARDS:
        remedy = f"give I/N with I from 1 to N, and N at most {MOST_SHARDS:,}."
        if number == 0:
            remedy += " Number an array job from 1, as in --array=1-N."
        raise ConfigError(remedy, place=f"--shard {number}/{count}")


def deal(pairs: Iterable[tuple[str, int]], count: int) -> Iterator[Array]:
    """For each pair, given as its solver and its number of runs: the shard of each, from 1.

    The runs are dealt like cards, one to each shard in a round. So the shards differ by one run at
    most, and an instance's runs, which follow each other, are spread evenly. Within a round, a run
    goes to the shard that has fewest of its solver's.
    """
    held: dict[str, Array] = defaultdict(lambda: np.zeros(count, dtype=np.int32))
    waiting = np.arange(0)
    for solver, runs in pairs:
        dealt = []
        while runs:
            if not len(waiting):  # a new round
                waiting = np.arange(count)
            order = np.argsort(held[solver][waiting], kind="stable")
            served, waiting = waiting[order[:runs]], np.sort(waiting[order[runs:]])
            held[solver][served] += 1
            dealt.append(served)
            runs -= len(served)
        yield np.concatenate(dealt) + 1
