"""From `population` and `arguments` to the keywords of pymoo's class.

pymoo swallows keywords that it does not know, and those are refused here. Some that it knows have
no effect: each gets a notice, and the run goes on without it.
"""

import warnings
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from maintopt.errors import ConfigError, Notice, suggest
from maintopt.wording import listed
from maintopt_plugins.solvers.adapters.from_pymoo._algorithms import ALGORITHMS, declared_arguments

_DECIDED_BY_THE_RUN = {
    "seed": "the run's seed is used. Set `seed` beside `solver`",
    "termination": "the run's budget ends it. Set `budget` beside `solver`",
    "verbose": "a solver prints nothing. Remove it",
    "return_least_infeasible": "only a plan within the limits can be the result. Remove it",
}
_OPERATORS = {"sampling", "selection", "crossover", "mutation", "survival", "repair", "mating"}
_ARRAYS = {"x0", "initial", "ref_dirs", "sampling"}
_DE_VARIANT = {"selection", "n_diffs", "crossover"}
# Where all of the first keys are given, pymoo ignores the second, or overrides them.
_OVERRIDES = [
    (["mating"], ["selection", "crossover", "mutation"]),
    (["pop_size", "n_offsprings"], ["rule"]),
    (["pop_size"], ["popsize", "popsize_factor", "parallelize"]),
    (["popsize"], ["popsize_factor"]),
    (["x0"], ["initial", "sampling", "n_sample_points"]),
    (["initial"], ["sampling", "n_sample_points"]),
]
_BRKGA_SHARES = {"n_elites": 0.2, "n_mutants": 0.1}  # pymoo's own. The rest are offspring


def keywords(name: str, population: int | None, arguments: Mapping[str, Any]) -> dict[str, Any]:
    """The keywords that make the algorithm do as the options say, or a ConfigError."""
    found = _checked(name, arguments) if arguments else {}
    if name == "pso" and found.keys() & {"w", "c1", "c2"}:
        found.setdefault("adaptive", False)  # or it replaces them after every generation
    if population is not None:
        found |= _sizes(name, population, found)
    for causes, ignored in _OVERRIDES:
        if all(found.get(cause) is not None for cause in causes):
            named = [f"`{cause if cause in arguments else 'population'}`" for cause in causes]
            for key in arguments.keys() & ignored:
                _no_effect(name, f"arguments.{key}", f"it yields to {listed(named)}. Remove it")
    return found


def _no_effect(name: str, key: str, why: str) -> None:
    warnings.warn(f"`{key}` has no effect on pymoo's {name}: {why}.", Notice, stacklevel=2)


def _checked(name: str, arguments: Mapping[str, Any]) -> dict[str, Any]:
    """The arguments that take effect, in the form that pymoo wants."""
    declared, idle = declared_arguments(name), _idle_arguments(name)
    known = [key for key in declared if key not in idle]
    found = {}
    for key, value in arguments.items():
        if key in idle:
            _no_effect(name, f"arguments.{key}", idle[key])
            continue
        in_variant = name == "de" and key in _DE_VARIANT
        if key not in known:
            fault = f"pymoo's {name} has no argument {key!r}. {suggest(key, known)}"
        elif in_variant and arguments.get("variant", "") is not None:
            fault = "`variant` decides this. Give it there, as in DE/rand/1/bin."
        else:
            fault = _wrong_type(value, declared[key], key in _OPERATORS and not in_variant)
        if fault:
            raise ConfigError(fault, ["arguments", key])
        is_array = key in _ARRAYS and isinstance(value, list | tuple)
        found[key] = _array(key, value) if is_array else value
    return found


def _idle_arguments(name: str) -> dict[str, str]:
    """The arguments that have no effect, each with the reason and the remedy."""
    idle = dict.fromkeys(ALGORITHMS[name].unused.split(), "pymoo ignores it or sets it. Remove it")
    if "pop_size" in idle:
        idle["pop_size"] = "its size is set otherwise. Set `population` beside `arguments`"
    return idle | _DECIDED_BY_THE_RUN


def _array(key: str, value: Any) -> Any:
    try:
        return np.array(value, dtype=float)
    except (TypeError, ValueError):
        text = "must hold numbers, in rows of one length. Correct the value."
        raise ConfigError(text, ["arguments", key]) from None


def _wrong_type(value: Any, default: Any, is_operator: bool) -> str:
    """pymoo checks no type, so it would take the text "no" for true."""
    if is_operator and isinstance(value, str | Real | Mapping):
        return "must be one of pymoo's operators, which only Python can give. Remove it."
    if isinstance(default, bool) and isinstance(value, str):
        return f"must be true or false, not {value!r}. Correct the value."
    if type(default) in (int, float) and isinstance(value, str | bool):
        return f"must be a number, not {value!r}. Correct the value."
    return ""


def _sizes(name: str, population: int, given: Mapping[str, Any]) -> dict[str, int]:
    """The keywords that give the algorithm this population."""
    if name == "nelder-mead":
        why = "a simplex has one more plan than there are decisions. Remove it"
        _no_effect(name, "population", why)
    for key in ("pop_size", "popsize"):
        if given.get(key) not in (None, population):
            _no_effect(name, "population", f"it yields to `arguments.{key}`. Remove one of them")
            return {}
    if name == "brkga":
        return _brkga_sizes(population, given)
    size = ALGORITHMS[name].population
    return {size: population} if size and "pop_size" not in given else {}


def _brkga_sizes(population: int, given: Mapping[str, Any]) -> dict[str, int]:
    sizes = {
        key: given.get(key, max(1, round(share * population)))
        for key, share in _BRKGA_SHARES.items()
    }
    rest = population - sum(sizes.values())
    sizes["n_offsprings"] = given.get("n_offsprings", max(rest, 1))
    if sizes["n_offsprings"] != rest:
        parts = listed([f"{key} = {size}" for key, size in sizes.items()])
        why = f"{parts} do not add up to {population}. Correct them, or remove it"
        _no_effect("brkga", "population", why)
    return sizes
