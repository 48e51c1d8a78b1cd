"""A campaign, read and checked: which runs it has, and what identifies each."""

import warnings
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from maintopt.campaign._design.campaign_file import CampaignConfig, CampaignFile
from maintopt.campaign._design.instance_specs import InstanceSpec, instance_specs
from maintopt.campaign._design.instances import PackedInstance, read
from maintopt.campaign._design.solver_configs import SolverConfig, solver_configs
from maintopt.campaign._design.starts import read_start
from maintopt.campaign._identity.code import Sources
from maintopt.campaign._identity.digests import digest
from maintopt.campaign._identity.environment import distributions, python_release
from maintopt.campaign._messages import Setup, Task
from maintopt.config import Document, read_document, under, validate
from maintopt.errors import ConfigError, Notice
from maintopt.evaluator import Budget
from maintopt.problem import Problem
from maintopt.running import Known, Source, effective_budget, within_its_limits
from maintopt.simulation import Simulation
from maintopt.solver import is_learner
from maintopt.spaces import Functions
from maintopt.support import waits_shown
from maintopt.wording import listed

MOST_RUNS = 1_000_000  # a report holds them all in memory
_SEED_DIGITS = 13  # hexadecimal: 52 bits, which a float, and so any JSON reader, holds exactly


class Pair(NamedTuple):
    """One solver on one instance. Pairs that differ only in their labels share their runs."""

    instance: PackedInstance
    solver_config: SolverConfig
    budget: Budget
    key: str
    repeats: int
    unfit: str | None
    """Why the solver cannot take the instance, if it cannot."""
    over: tuple[str, ...]
    seeds: Sequence[int]
    """The seeds that are to be run here: all, unless this is a shard."""

    @property
    def user_keys(self) -> list[str]:
        """Digests of its files and of the code that is not maintopt's own. The first is stored."""
        sides = zip(self.instance.user_keys, self.solver_config.user_keys, strict=True)
        return [digest(instance, solver, *self.over) for instance, solver in sides]

    @property
    def target(self) -> Known | None:
        """The value at which its runs stop, if they do."""
        return _target(self.instance, self.solver_config)

    @property
    def protocol(self) -> dict[str, Any]:
        """Its start and its target, as far as it has them. Each is part of its runs' identity."""
        return _protocol(self.instance, self.solver_config)

    def task(self, seed: int) -> Task:
        """The run with this seed, as a worker takes it."""
        instance, solver = self.instance, self.solver_config
        return Task(
            key=self.key,
            seed=seed,
            rng_seed=int(digest(instance.seed_key, solver.seed_key, seed)[:_SEED_DIGITS], 16),
            budget=self.budget,
            solver=solver.packed,
            instance_key=instance.key,
            instance=instance.packed,
            over=self.over,
            start=instance.start.plan if instance.start else None,
            target=self.target,
        )


def _target(instance: PackedInstance, solver: SolverConfig) -> Known | None:
    # A learner's result is its last policy. To stop it at a good one would flatter it.
    return None if is_learner(solver.built) else instance.target


def _protocol(instance: PackedInstance, solver: SolverConfig) -> dict[str, Any]:
    protocol: dict[str, Any] = {}
    if instance.start:
        protocol["start"] = instance.start.key
    if target := _target(instance, solver):
        protocol["stop_at"] = [target.value, target.tolerance]
    return protocol


@dataclass(frozen=True)
class Campaign:
    """A campaign file whose keys are valid. Its instances are read on demand."""

    document: Document
    config: CampaignConfig
    sources: Sources

    @classmethod
    def read(cls, source: Source) -> "Campaign":
        document = Document(source) if isinstance(source, Mapping) else read_document(source)
        with document.placing_errors():
            if "problem" in document.data and "campaign" not in document.data:
                raise ConfigError("this is one problem and no campaign. Use `maintopt solve`.")
            return cls(document, validate(CampaignFile, document.data).campaign, Sources())

    @property
    def name(self) -> str:
        return self.config.name or (self.document.path.stem if self.document.path else "campaign")

    def pairs(self) -> list[Pair]:
        """Every solver on every instance. All bad input is found here."""
        with self.document.placing_errors():
            with under("campaign", "solvers"):
                solvers = solver_configs(self.config.solvers, self.sources)
            with under("campaign", "reference"):
                solvers = self._with_references(solvers)
            named = instance_specs(self.config.instances, self.document, ("campaign", "instances"))
            check_size(len(named) * sum(map(self.repeats, solvers)))
            return [
                self.pair(instance, solver, unfit_reason(solver, problem))
                for instance, problem in self.instances(named)
                for solver in solvers
            ]

    def _with_references(self, ranked: list[SolverConfig]) -> list[SolverConfig]:
        """All the solvers. One that is in both lists, or is named by its label, is a reference."""
        labelled = {solver.label: solver for solver in ranked}
        named, blocks = [], []
        for block in self.config.reference:
            bare = block.model_fields_set == {"type"} and isinstance(block.type, str)
            if bare and block.type in labelled:
                named.append(labelled[block.type])
            else:
                blocks.append(block)
        for solver in named + solver_configs(blocks, self.sources):
            if labelled.get(solver.label, solver).key != solver.key:
                message = f"one of the `solvers` is also called {solver.label!r}. Set `label`."
                raise ConfigError(message)
            labelled[solver.label] = replace(solver, reference=True)
        return list(labelled.values())

    def instances(
        self, named: Iterable[InstanceSpec], notice_twins: bool = True
    ) -> Iterator[tuple[PackedInstance, Problem]]:
        """Read the instances one at a time, since all their problems might not fit in memory."""
        first: dict[str, str] = {}
        unstopped: dict[str, list[str]] = defaultdict(list)
        for spec in named:
            with waits_shown():
                instance, problem = read(spec, self.document, self.sources, self.config.over)
            twin = first.setdefault(instance.seed_key, instance.label)
            if notice_twins and twin != instance.label:
                text = f"The instances {twin!r} and {instance.label!r} are the same problem."
                warnings.warn(f"{text} It will count twice.", Notice, stacklevel=2)
            if self.config.over:  # a known value is that of one plan, and says nothing of a front
                instance, problem = replace(instance, known=None), self._traded(instance, problem)
            if spec.start is not None:
                start, problem = read_start(spec, problem, self.document.folder)
                instance = replace(instance, start=start)
            if self.config.stop_at_known:
                if reason := _why_no_stop(instance, problem):
                    unstopped[reason].append(instance.label)
                else:
                    instance = replace(instance, target=instance.known)
            yield instance, problem
        for reason, labels in unstopped.items():
            text = f"`stop_at_known` stops no run on {listed(labels)}, since {reason}."
            warnings.warn(text, Notice, stacklevel=2)

    def _traded(self, instance: PackedInstance, problem: Problem) -> Problem:
        try:
            return within_its_limits(problem, self.config.over)[0]
        except ConfigError as error:
            message = f"on {instance.label}: {error.message}"
            raise ConfigError(message, ("campaign", "over")) from None

    def repeats(self, solver: SolverConfig) -> int:
        return 1 if solver.built.deterministic else self.config.seeds

    def pair(self, instance: PackedInstance, solver: SolverConfig, unfit: str | None) -> Pair:
        """Join an instance and a solver, with the budget and the key of their runs."""
        given = self.config.budget if instance.entry_budget is None else instance.entry_budget
        if not (given.evaluations or given.seconds or is_learner(solver.built)):
            given = instance.budget.model_copy(update={"samples": given.samples})
        budget, over = effective_budget(solver.built, given), tuple(self.config.over)
        limits = [budget.evaluations, budget.seconds]
        if budget.samples:  # only then, so that other keys stay as they are stored
            limits.append(budget.samples)
        protocol = _protocol(instance, solver).items()  # likewise: most have none
        # Whether a pair fits may depend on what is installed, so a skip has a key of its own.
        key = digest(instance.key, instance.seed_key, solver.key, limits, unfit, *over, *protocol)
        repeats = 1 if unfit else self.repeats(solver)
        return Pair(instance, solver, budget, key, repeats, unfit, over, range(repeats))

    def setup(
        self, instances: Sequence[PackedInstance], solvers: Iterable[SolverConfig] = ()
    ) -> Setup:
        """What a worker needs to run these solvers on these instances."""
        return Setup(
            modules=self.sources.modules,
            plugins=self.sources.plugins,
            installed=self.sources.installed,
            dimension=max(instance.dimension for instance in instances),
            memory_mb=self.config.memory_mb,
            hang_seconds=self.config.hang_seconds,
            prepare_seconds=self.config.prepare_seconds,
            python=python_release(),
            libraries=distributions([*self.sources.libraries, *self.sources.installed]),
            inputs={path: sha256 for solver in solvers for path, sha256 in solver.inputs.items()},
        )


def _why_no_stop(instance: PackedInstance, problem: Problem) -> str | None:
    if instance.known is None:
        return "there is no `known` value"
    if isinstance(problem, Simulation) or isinstance(problem.space, Functions):
        return "an estimate may reach a value by luck"
    return None


def check_size(runs: int) -> None:
    """Refuse more runs than a store and a report are made for."""
    if runs > MOST_RUNS:
        raise ConfigError(
            f"this makes {runs:,} runs, and a campaign takes at most {MOST_RUNS:,}. "
            "Use fewer seeds, solvers or instances, or split it.",
            ["campaign"],
        )


def unfit_reason(solver: SolverConfig, problem: Problem) -> str | None:
    """Why the solver cannot take the problem, if it says so."""
    try:
        reason = solver.built.unfit(problem)
    except Exception:
        return None  # a worker will meet the same fault, and make an `error` row of it
    return str(reason) if reason else None
