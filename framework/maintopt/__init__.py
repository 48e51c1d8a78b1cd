"""Maintenance and reliability optimisation: problems and solvers, joined as plugins.

`solve` finds the best plan of a config, `front` its trade-offs, and `run_campaign` compares
solvers. To add your own, derive from `Solver` or `Problem`.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from maintopt.campaign import run_campaign
    from maintopt.errors import BudgetSpent, ConfigError, MaintoptError, Notice, PluginError, Unfit
    from maintopt.evaluator import Budget, Evaluator
    from maintopt.fitting import fit
    from maintopt.hookspecs import Lazy, Suite, hookimpl
    from maintopt.problem import Limit, Problem, Scores
    from maintopt.result import Result
    from maintopt.running import environment, evaluate, front, generate, load, solve
    from maintopt.solver import Solver
    from maintopt.tuning import tune

__version__ = "0.4.0"

__all__ = [
    "Budget",
    "BudgetSpent",
    "ConfigError",
    "Evaluator",
    "Lazy",
    "Limit",
    "MaintoptError",
    "Notice",
    "PluginError",
    "Problem",
    "Result",
    "Scores",
    "Solver",
    "Suite",
    "Unfit",
    "environment",
    "evaluate",
    "fit",
    "front",
    "generate",
    "hookimpl",
    "load",
    "run_campaign",
    "solve",
    "tune",
]

# Names are imported on first use, so that `maintopt --help` loads neither numpy nor pydantic.
_HOMES = {
    "running": ("environment", "evaluate", "front", "generate", "load", "solve"),
    "campaign": ("run_campaign",),
    "fitting": ("fit",),
    "tuning": ("tune",),
    "errors": ("BudgetSpent", "ConfigError", "MaintoptError", "Notice", "PluginError", "Unfit"),
    "evaluator": ("Budget", "Evaluator"),
    "hookspecs": ("Lazy", "Suite", "hookimpl"),
    "problem": ("Limit", "Problem", "Scores"),
    "result": ("Result",),
    "solver": ("Solver",),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            globals()[name] = getattr(import_module(f"maintopt.{module}"), name)
            return globals()[name]
    if name in _submodules():
        return import_module(f"maintopt.{name}")
    raise AttributeError(f"module 'maintopt' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, *_submodules(), "__version__"]


def _submodules() -> list[str]:
    from pkgutil import iter_modules

    return [module.name for module in iter_modules(__path__) if not module.name.startswith("_")]
