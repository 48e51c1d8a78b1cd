"""Optuna's TPE over a solver's options, with every run kept in a campaign's store.

The sampler is seeded and a run's seed comes from its identity. So resuming is replaying: the same
trials are proposed again, and the store answers those that were finished.
"""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from os import PathLike
from pathlib import Path
from statistics import fmean
from typing import Any

from maintopt.campaign import (
    FAILED,
    Campaign,
    InstanceSpec,
    Outcome,
    PackedInstance,
    Pair,
    Pool,
    SolverConfig,
    Store,
    check_placement,
    check_size,
    complete,
    configure,
    digest,
    instance_specs,
    open_pool,
    open_store,
    progress_bar,
    unfit_reason,
)
from maintopt.config import under
from maintopt.errors import ConfigError, MaintoptError, Notice
from maintopt.running import Source
from maintopt.support import write_files
from maintopt.tuning._gain import Comparison, SeedResults, favoured
from maintopt.tuning._space import SearchSpace, choose
from maintopt.tuning._tuned import Trial, Tuned, trials_csv

TRIALS_FILE = "trials.csv"
_REFUSED = -2.0  # below any gain: the value of options that the solver does not accept together


class _Runner:
    """Gets the objectives of a setting, from the store or else by running it."""

    def __init__(self, campaign: Campaign, store: Store, pool: Pool) -> None:
        self.campaign, self._store, self._pool = campaign, store, pool
        self._done: set[str] = set()
        self.made = 0
        self.failures: list[str] = []

    def run(self, pairs: Sequence[Pair]) -> list[SeedResults]:
        # A setting that is proposed again gets no second chance at its failed runs.
        new = [pair for pair in pairs if pair.key not in self._done]
        self._store.define(new)
        complete(new, self._store, self._pool, self._count)
        self._done.update(pair.key for pair in new)
        by_seed = map(self._store.objectives, pairs)
        return [SeedResults(*map(list, zip(*rows, strict=True))) for rows in by_seed]

    def _count(self, outcome: Outcome) -> None:
        self.made += 1
        if outcome.status in FAILED:
            self.failures.append(outcome.message)


def tune(
    campaign: Source,
    out: str | PathLike[str],
    *,
    solver: str | None = None,
    trials: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> Tuned:
    """Search the ranges under `tune` in a solver's block, and try the best on held-out instances.

    Args:
        campaign: The path of a campaign file, or the same data as a dict.
        out: The folder in which the runs are stored, so that the search resumes. It also gets
            `trials.csv`, with a line for each trial.
        solver: The label or type of the block to tune. It is needed if several have ranges.
        trials: How many settings to try. By default, the campaign's `tuning.trials`.
        jobs: How many runs go on at once on this machine. By default, one.
        scheduler: The address of a Dask scheduler to send the runs to, in place of `jobs`.

    Returns:
        What was found. It has the keys of `maintopt tune --json` as attributes, and all of them in
        `to_dict()`. `block` is the solver's block to use, and `gain` the mean held-out gain over
        the defaults.

    Raises:
        ConfigError: If the campaign is wrong, no block has ranges, or the solver fits fewer than
            two different instances.
        MaintoptError: If Optuna is not installed, or the workers cannot be started or reached.

    Examples:
        >>> keys = {
        ...     "instances": [{"generate": "selective", "size": 8, "seed": [1, 2, 3]}],
        ...     "solvers": [{"type": "de", "tune": {"population": {"low": 8, "high": 40}}}],
        ...     "budget": {"evaluations": 200},
        ... }
        >>> maintopt.tune({"campaign": keys}, "results/tuning", trials=3).block["type"]
        'de'
    """
    check_placement(jobs, scheduler)
    read = Campaign.read(campaign)
    trials = trials or read.config.tuning.trials
    with _study(read.config.tuning.seed) as study:
        with read.document.placing_errors():
            with under("campaign", "solvers"):
                space = choose(read.config.solvers, solver)
            defaults = configure("defaults", space.kind, space.fixed, read.sources)
            training, held_out = _split(read, defaults, trials)
        pool = open_pool(read.setup(training + held_out), jobs, scheduler)
        with closing(pool), open_store(Path(out), read) as store:
            runner = _Runner(read, store, pool)
            options, best, history = _search(study, space, runner, training, trials)
            tuned = configure("tuned", space.kind, options, read.sources)
            pairs = [read.pair(i, side, None) for i in held_out for side in (defaults, tuned)]
            store.define(pairs)
            store.show(pairs)
            found = runner.run(pairs)
    comparisons = []
    for instance, before, after in zip(held_out, found[::2], found[1::2], strict=True):
        gain = after.gain_over(before, _sense(read, instance))
        comparisons.append(Comparison(instance.label, before.objectives, after.objectives, gain))
    favours = favoured([comparison.gain for comparison in comparisons])
    improved = best > 0 and favours != "defaults"
    outcome = Tuned(
        block={"type": space.kind.name, **(options if improved else space.fixed)},
        improved=improved,
        trials=trials,
        refused=sum(trial.gain is None for trial in history),
        training=[instance.label for instance in training],
        training_gain=best,
        held_out=comparisons,
        runs_made=runner.made,
        failures=runner.failures,
        tried={"type": space.kind.name, **options},
        favours=favours,
        history=history,
    )
    write_files({Path(out, TRIALS_FILE): [trials_csv(outcome).encode(errors="backslashreplace")]})
    return outcome


def _sense(campaign: Campaign, instance: PackedInstance) -> str:
    return "max" if campaign.config.over else instance.sense


@contextmanager
def _study(seed: int) -> Iterator[Any]:
    try:
        import optuna
    except ImportError:
        raise MaintoptError('Tuning needs Optuna. Run: pip install "optuna>=4.0"') from None
    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        sampler = optuna.samplers.TPESampler(seed=seed)
        yield optuna.create_study(direction="maximize", sampler=sampler)
    finally:
        optuna.logging.set_verbosity(verbosity)


def _search(
    study: Any, space: SearchSpace, runner: _Runner, training: list[PackedInstance], trials: int
) -> tuple[dict[str, Any], float, list[Trial]]:
    """The best options, their gain, and all the trials."""
    campaign = runner.campaign
    senses = [_sense(campaign, instance) for instance in training]

    def objectives(solver: SolverConfig) -> list[SeedResults]:
        return runner.run([campaign.pair(instance, solver, None) for instance in training])

    best_options, best, history = space.fixed, 0.0, []
    with progress_bar("trials", 0, trials) as advance:
        base = objectives(configure("defaults", space.kind, space.fixed, campaign.sources))
        for _ in range(trials):
            trial = study.ask()
            options = space.draw(trial)
            searched = {name: options[name] for name in space.searched}
            try:
                solver = configure("trial", space.kind, options, campaign.sources)
            except ConfigError:
                value = _REFUSED
                history.append(Trial(searched, None, 0))
            else:
                found = objectives(solver)
                value = fmean(map(SeedResults.gain_over, found, base, senses))
                history.append(Trial(searched, value, sum(x.objectives.count(None) for x in found)))
            study.tell(trial, value)
            if value > best:
                best_options, best = options, value
            advance(f"(best gain so far {best:.3%})")
    return best_options, best, history


def _split(
    campaign: Campaign, defaults: SolverConfig, trials: int
) -> tuple[list[PackedInstance], list[PackedInstance]]:
    """The training instances and the held-out ones. No problem is in both."""
    config, document = campaign.config, campaign.document
    held, at = config.tuning.held_out, ("campaign", "tuning", "held_out")
    named = instance_specs(config.instances, document, ("campaign", "instances"))
    extra = instance_specs(held, document, at) if isinstance(held, list) else []
    check_size((len(named) * (trials + 1) + 2 * len(extra)) * campaign.repeats(defaults))

    def usable(items: list[InstanceSpec]) -> dict[str, PackedInstance]:
        found: dict[str, PackedInstance] = {}
        for instance, problem in campaign.instances(items, notice_twins=False):
            reason = unfit_reason(defaults, problem)
            if not reason and found.setdefault(instance.seed_key, instance) is not instance:
                reason = f"it is the same problem as {found[instance.seed_key].label!r}"
            if reason:
                text = f"The instance {instance.label!r} is left out: {reason}."
                warnings.warn(text, Notice, stacklevel=2)
        return found

    pool = usable(named)
    if isinstance(held, list):
        kept = usable(extra)
    else:
        count = min(max(round(held * len(pool)), 1), len(pool) - 1)
        drawn = set(sorted(pool, key=lambda seed_key: digest(config.tuning.seed, seed_key))[:count])
        kept = {seed_key: instance for seed_key, instance in pool.items() if seed_key in drawn}
    training = [instance for seed_key, instance in pool.items() if seed_key not in kept]
    if not training or not kept:
        raise ConfigError(
            "tuning needs at least two different instances that the solver fits: one to train on "
            "and one to hold out. Add more.",
            ("campaign", "instances"),
        )
    return training, list(kept.values())
