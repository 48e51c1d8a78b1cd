"""What passes between the coordinator and its workers."""

from typing import Any, NamedTuple

from maintopt.evaluator import Budget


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
    """Those of the user's code, whose versions are recorded."""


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


class Outcome(NamedTuple):
    """How a run ended. The worker writes the JSON, so the coordinator has little to do."""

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
