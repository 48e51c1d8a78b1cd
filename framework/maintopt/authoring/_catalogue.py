"""What `maintopt list` shows, as plain data."""

from collections.abc import Callable
from typing import Any

from pydantic import BaseModel
from pydantic_core import to_jsonable_python

from maintopt import registry
from maintopt.authoring._fields import descriptions, model_schema, summary
from maintopt.authoring._samples import has_generator, small_instances
from maintopt.choices import ChoiceProblem, OptionModel
from maintopt.errors import MaintoptError
from maintopt.problem import Problem
from maintopt.solver import Solver, name_of_need
from maintopt.spaces import Discrete
from maintopt.support import plain

_FORMAT = 1
_BOUNDS = {"minimum": "≥", "exclusiveMinimum": ">", "maximum": "≤", "exclusiveMaximum": "<"}
_TYPES = {"integer": "whole", "boolean": "true, false", "string": "text", "array": "list"}

Entry = dict[str, Any]


def catalogue() -> dict[str, Any]:
    """The problem types, the solvers, which fits which, and what is broken."""
    broken = [
        {"kind": "plugin", "name": name, "error": error}
        for name, error in registry.broken_plugins().items()
    ]

    def entries(kind: str, names: list[str], make: Callable[[str], Entry]) -> dict[str, Entry]:
        found = {}
        for name in names:
            try:
                found[name] = make(name)
            except (Exception, SystemExit) as error:
                broken.append({"kind": kind, "name": name, "error": _text(error)})
        return found

    solvers = entries("solver", registry.solver_names(), _solver)
    kinds = [registry.solver_class(name) for name in solvers]
    problems = entries("problem type", registry.problem_names(), lambda x: _problem(x, kinds))
    return {"format": _FORMAT, "problems": problems, "solvers": solvers, "broken": broken}


def _text(error: BaseException) -> str:
    return str(error) if isinstance(error, MaintoptError) else f"{type(error).__name__}: {error}"


def _solver(name: str) -> Entry:
    kind = registry.solver_class(name)
    return {
        "summary": summary(kind),
        "needs": list(map(name_of_need, kind.needs)),
        "deterministic": bool(kind.deterministic),
        "default_budget": kind.default_budget.model_dump(),
        "options": _options(kind.Options),
    }


def _problem(name: str, solvers: list[type[Solver]]) -> Entry:
    """A problem type's entry. `fits` holds True, why not, or None if only a config can tell."""
    kind = registry.problem_class(name)
    _, problem = next(small_instances(kind, (3, 10)), (None, None))
    return {
        "summary": summary(kind),
        "generator": _options(kind.GeneratorOptions) if has_generator(kind) else None,
        "fits": {solver.name: _fit(solver, kind, problem) for solver in solvers},
    }


def _fit(solver: type[Solver], kind: type[Problem], problem: Problem | None) -> bool | str | None:
    if problem is not None:
        try:
            return solver().unfit(problem) or True
        except Exception:  # it has an option with no default, say
            return None
    offered = (Discrete, OptionModel) if issubclass(kind, ChoiceProblem) else ()
    sure = solver.unfit is Solver.unfit and all(
        any(issubclass(offer, need) for offer in offered) for need in solver.needs
    )
    return sure or None


def _options(model: type[BaseModel]) -> dict[str, Entry]:
    keys, texts = model_schema(model, "")[0].get("properties", {}), descriptions(model)
    found = {}
    for name, field in model.model_fields.items():
        key, required = field.alias or name, field.is_required()
        default = None if required else field.get_default(call_default_factory=True)
        found[key] = {
            "default": plain(to_jsonable_python(default, fallback=repr)),
            "required": required,
            "values": _values(keys.get(key, {})),
            "description": texts[key],
        }
    return found


def _values(schema: dict[str, Any]) -> str:
    """What a key takes, in a few words."""
    if "anyOf" in schema:
        members = (member for member in schema["anyOf"] if member.get("type") != "null")
        return " or ".join(filter(None, map(_values, members)))
    if "enum" in schema or "const" in schema:
        return ", ".join(map(str, schema.get("enum") or [schema["const"]]))
    kind = schema.get("type", "")
    kind = kind[0] if isinstance(kind, list) else kind
    bounds = ", ".join(f"{sign} {schema[key]:g}" for key, sign in _BOUNDS.items() if key in schema)
    return f"{_TYPES.get(kind, kind)} {bounds}".strip()
