"""What passes between the coordinator and its workers."""

import json
from itertools import islice
from typing import Any, NamedTuple

from maintopt.evaluator import Budget
from maintopt.problem import Problem
from maintopt.result import Result
from maintopt.running import Known
from maintopt.simulation import Simulation

# What is kept of a run's metrics. The rest, such as a figure for each part, would swell the store.
_MOST_ENTRIES, _LONGEST_TEXT, _MOST_METRICS = 12, 200, 100


class Module(NamedTuple):
    """A Python file that travels with the work."""

    path: str
    source: bytes


class Setup(NamedTuple):
    """What a worker needs for a whole campaign."""

    modules: dict[str, Module]
    """The plugin files and their helpers, by module name."""
    plugins: list[str]
    """Which of the modules to register."""
    installed: dict[str, str]
    """The digest of each package that the worker must have as the coordinator has it."""
    dimension: int
    """The length of the longest plan."""
    memory_mb: float | None
    hang_seconds: float
    prepare_seconds: float
    python: str
    """The coordinator's release of Python, which the worker must have too."""
    libraries: list[str]
    """The libraries that the user's code imports, whose versions are recorded."""
    inputs: dict[str, str]
    """The digests of the files that the solvers read, by their paths."""


class Task(NamedTuple):
    """One run. Instance and solver stay pickled until a worker has loaded the plugins."""

    key: str
    seed: int
    rng_seed: int
    budget: Budget
    solver: bytes
    instance_key: str
    instance: bytes
    over: tuple[str, ...] = ()
    start: str | None = None
    """The plan to set out from, as JSON."""
    target: Known | None = None
    """The value at which to stop."""


class Outcome(NamedTuple):
    """How a run ended. The worker writes the JSON, so the coordinator has little to do.

    Each field is stored in the `RunRow`'s field of its name.
    """

    status: str
    message: str = ""
    objective: float | None = None
    bound: float | None = None
    evaluations: int = 0
    seconds: float = 0.0
    plan: str | None = None
    trace: str = "[]"
    details: str = "{}"
    environment: Any = None
    front: str | None = None
    samples: int | None = None
    curve: str | None = None


def small_metrics(metrics: dict[str, Any]) -> dict[str, Any]:
    """The metrics that are a number or a short text, or a list or a mapping of a few such."""

    def is_single(value: Any) -> bool:
        if isinstance(value, str):
            return len(value) <= _LONGEST_TEXT
        return value is None or isinstance(value, int | float)

    def is_small(value: Any) -> bool:
        if isinstance(value, list | dict):
            entries = value.values() if isinstance(value, dict) else value
            return len(value) <= _MOST_ENTRIES and all(map(is_single, entries))
        return is_single(value)

    small = ((name, value) for name, value in metrics.items() if is_small(value))
    return dict(islice(small, _MOST_METRICS))


def outcome_of(problem: Problem, result: Result, **more: Any) -> Outcome:
    """The outcome of a run that ended with this result. `more` goes into its details."""
    details = {key: getattr(result, key) for key in ("usage", "work", "solver", "notes")} | more
    details["log_objective"] = result.metrics.get(f"log_{problem.objective_name}")
    if metrics := small_metrics(result.metrics):
        details["metrics"] = metrics
    if isinstance(problem, Simulation) or result._interval:  # any problem's policy may be simulated
        error = result.metrics.get("standard_error")
        details |= {"standard_error": error, "interval": result._interval}
    return Outcome(
        status=result.status,
        objective=result.objective,
        bound=result.bound,
        evaluations=int(result.evaluations),
        seconds=result.seconds,
        plan=None if result.plan is None else json.dumps(result.plan),
        trace=json.dumps(result.trace),
        details=json.dumps(details, default=str),
        samples=int(result.samples) or None,
        curve=json.dumps(result.curve) if result.curve else None,
    )
