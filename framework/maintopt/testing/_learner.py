"""What a learner is given in a check: a problem that notes each look at its model."""

from typing import Any

from maintopt.policies import Simulator
from maintopt.problem import Problem

_OF_A_PROBLEM = {"name", "sense", "objective_name", "limits", "offers"}
_OF_A_SIMULATOR = {"observations", "actions", "discount", "horizon"}


class Veiled:
    """Passes for a problem or a simulator. `looks` gets all that a learner may not ask of it."""

    def __init__(self, inner: Any, looks: set[str], spelt: str = "problem") -> None:
        object.__setattr__(self, "_veiled", (inner, looks, spelt))

    def __getattribute__(self, name: str) -> Any:
        inner, looks, spelt = object.__getattribute__(self, "_veiled")
        is_problem = isinstance(inner, Problem)
        if is_problem and name == "get":
            return lambda kind: _capability(inner, kind, looks)
        if name != "__class__" and name not in (_OF_A_PROBLEM if is_problem else _OF_A_SIMULATOR):
            looks.add(f"{spelt}.{name}")
        return getattr(inner, name)


def _capability(problem: Problem[Any], kind: type, looks: set[str]) -> Any:
    found: Any = problem.get(kind)
    if isinstance(found, Simulator):
        return Veiled(found, looks, "problem.get(Simulator)")
    looks.add(f"problem.get({kind.__name__})")
    return found
