"""The coordinator: it finds what is still to run, hands it out, and stores what comes back."""

from __future__ import annotations

import itertools
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from os import PathLike
from pathlib import Path

from maintopt.campaign._design.campaign import Campaign, Pair
from maintopt.campaign._design.shards import check_shard, deal
from maintopt.campaign._messages import Outcome, Task
from maintopt.campaign._progress import progress_bar
from maintopt.campaign._records import FAILED, CampaignResults
from maintopt.campaign._store.database import Database
from maintopt.campaign._store.earlier_runs import Earlier, earlier_runs
from maintopt.campaign._store.reader import read_results
from maintopt.campaign._store.writer import Store, due_seeds, open_store
from maintopt.campaign._workers.placement import check_placement, open_pool
from maintopt.campaign._workers.pool import Pool
from maintopt.errors import Notice
from maintopt.running import Source


def run_campaign(
    campaign: Source,
    out: str | PathLike[str],
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool | None = None,
    keep_stored: bool | None = None,
    shard: tuple[int, int] | None = None,
) -> CampaignResults:
    """Run or resume a campaign.

    Args:
        campaign: The path of a campaign file, or the same data as a dict.
        out: The folder in which each run is stored as it ends. It is made if it is missing.
        jobs: How many runs go on at once on this machine. By default, one.
        scheduler: The address of a Dask scheduler to send the runs to, in place of `jobs`.
        progress: Whether to show a bar. By default it appears on a terminal only.
        keep_stored: Whether to keep runs that another version of maintopt made. By default they are
            made again, with a notice.
        shard: (I, N), to make only the I-th of N parts of the runs, from 1. `merge` joins them.

    Returns:
        All the campaign's runs. One that fails raises nothing, and is among their `failures`.

    Raises:
        ConfigError: If the campaign or one of its instances is wrong, or the folder cannot be used.
        MaintoptError: If the workers cannot be started or reached.

    Examples:
        >>> keys = {"instances": [{"generate": "selective", "size": 8}], "solvers": ["dp"]}
        >>> results = maintopt.run_campaign({"campaign": keys}, "results/first")
        >>> [run.status for run in results.runs]
        ['optimal']
    """

    def keep(earlier: Earlier) -> bool:
        if keep_stored is None:
            text = f"{earlier} They are run again. To keep them, pass keep_stored=True."
            warnings.warn(text, Notice, stacklevel=4)
        return bool(keep_stored)

    conduct(campaign, Path(out), jobs, scheduler, keep, progress, shard)
    return read_results(out)


def conduct(
    source: Source,
    out: Path,
    jobs: int | None,
    scheduler: str | None,
    keep: Callable[[Earlier], bool],
    progress: bool | None = None,
    shard: tuple[int, int] | None = None,
) -> int:
    """Bring a folder up to date with a campaign. Returns how many runs that took."""
    check_placement(jobs, scheduler)
    campaign = Campaign.read(source)
    pairs = pairs_of(campaign, shard)
    solvers = {pair.solver_config.key: pair.solver_config for pair in pairs}.values()
    setup = campaign.setup([pair.instance for pair in pairs], solvers)
    with closing(open_pool(setup, jobs, scheduler)) as pool, open_store(out, campaign) as store:
        earlier = earlier_runs(store.database, distinct(pairs))
        kept = earlier.matches if earlier and keep(earlier) else []
        store.define(pairs)
        for match in kept:
            store.adopt(match.pair, match.key, match.seeds)
        store.show(pairs, shard and shard[1])
        fitting = [pair for pair in distinct(pairs) if not pair.unfit]
        total = sum(len(pair.seeds) for pair in fitting)
        due = sum(count_due(store.database, pair) for pair in fitting)
        failed = 0
        with progress_bar("runs", total - due, total, progress) as advance:

            def count(outcome: Outcome) -> None:
                nonlocal failed
                failed += outcome.status in FAILED
                advance(f"({failed} failed)" if failed else "")

            complete(pairs, store, pool, count)
    return due


def pairs_of(campaign: Campaign, shard: tuple[int, int] | None) -> list[Pair]:
    """All the campaign's pairs, each with the seeds that fall to the shard."""
    if shard is None:
        return campaign.pairs()
    number, count = shard
    check_shard(number, count)
    pairs = campaign.pairs()
    once = distinct(pairs)
    dealt = deal(((pair.solver_config.key, pair.repeats) for pair in once), count)
    seeds = {
        pair.key: (shard_of_seed == number).nonzero()[0].tolist()
        for pair, shard_of_seed in zip(once, dealt, strict=True)
    }
    return [pair._replace(seeds=seeds[pair.key]) for pair in pairs]


def distinct(pairs: Sequence[Pair]) -> list[Pair]:
    """The pairs, without those that repeat another under a different label."""
    return list({pair.key: pair for pair in pairs}.values())


def count_due(database: Database | None, pair: Pair) -> int:
    """How many runs of a pair are missing or have failed."""
    return 0 if pair.unfit else len(due_seeds(database, pair))


def complete(pairs: list[Pair], store: Store, pool: Pool, count: Callable[[Outcome], None]) -> None:
    """Make and store every run of these pairs that is due."""
    pairs = distinct(pairs)
    for pair in pairs:
        if pair.unfit and due_seeds(store.database, pair):
            store.add(pair.task(0), Outcome("skipped", pair.unfit))
    for task, outcome in pool.outcomes(_due([p for p in pairs if not p.unfit], store)):
        store.add(task, outcome)
        count(outcome)


def _due(pairs: Sequence[Pair], store: Store) -> Iterator[Task]:
    # By instance, so that a worker loads each once. Solvers then take turns, so that a slow
    # spell of the machine falls on all of them alike.
    for _, group in itertools.groupby(pairs, lambda pair: pair.instance.key):
        due = [(seed, pair) for pair in group for seed in due_seeds(store.database, pair)]
        for seed, pair in sorted(due, key=lambda run: run[0]):
            yield pair.task(seed)
