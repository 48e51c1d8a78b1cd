"""The two ways into the suite."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial
from os import PathLike
from typing import Any

from maintopt import registry
from maintopt.authoring import has_generator
from maintopt.errors import ConfigError, PluginError
from maintopt.problem import Problem
from maintopt.running import SolverSpec, Source, load, make_solver
from maintopt.solver import Solver
from maintopt.testing import _problem_suite, _solver_suite
from maintopt.testing._instances import read_config
from maintopt.testing._log import Tally
from maintopt.testing._report import ConformanceError, Report
from maintopt.testing._watch import watch


def check_solver(
    solver: SolverSpec,
    *,
    configs: Iterable[Source] = (),
    problem_types: Iterable[str] | None = None,
    patience: float = 20.0,
) -> Report:
    """Run the suite on a solver.

    Args:
        solver: A class, an instance, a name or a config block.
        configs: Further problems to try it on, beside the suite's own.
        problem_types: Those whose small generated instances it is tried on. By default, all that
            are registered.
        patience: A run that shows no progress for this many seconds counts as hung.

    Returns:
        What was checked.

    Raises:
        ConformanceError: If a check fails.

    Examples:
        >>> maintopt.testing.check_solver("bruss", problem_types=["odds"]).passed
        True
    """
    __tracebackhide__ = True
    if isinstance(solver, type):
        _require("solver", solver)
    elif isinstance(solver, Solver):
        _require("solver", type(solver))
    sources = _listed(configs)
    for source in sources:
        load(source)  # a faulty config is bad input, and no fault of the solver
    types = registry.problem_names() if problem_types is None else _listed(problem_types)
    for name in types if problem_types is not None else ():
        registry.problem_class(name)
    made = make_solver(solver)
    tally = Tally("solver", made.name, _solver_suite.CHECKS)
    watch(partial(_solver_suite.run_suite, made, sources, types), tally, patience)
    return _verdict(tally)


def check_problem(
    problem_type: str | type[Problem], *, configs: Iterable[Source] = (), patience: float = 20.0
) -> Report:
    """Run the suite on a problem type.

    Args:
        problem_type: A class or a name.
        configs: Instances to try it on, beside small ones from its generator.
        patience: A run that shows no progress for this many seconds counts as hung.

    Returns:
        What was checked.

    Raises:
        ConformanceError: If a check fails.
        ConfigError: If it has neither a generator nor a config.
    """
    __tracebackhide__ = True
    kind = registry.problem_class(problem_type) if isinstance(problem_type, str) else problem_type
    _require("problem type", kind)
    sources = _listed(configs)
    if not sources and not has_generator(kind):
        raise ConfigError(
            f"The problem type {kind.name!r} has no generator, so there is nothing to check it on. "
            "Give it a config with --config FILE (`configs` in Python), or define generate()."
        )
    for source in sources:
        read_config(kind, source)
    tally = Tally("problem type", kind.name, _problem_suite.CHECKS)
    watch(partial(_problem_suite.run_suite, kind, sources), tally, patience)
    return _verdict(tally)


def _require(kind: str, item: Any) -> None:
    try:
        registry.check_class(kind, item)
    except TypeError as error:
        raise PluginError(f"{error}.") from None


def _listed(given: Any) -> list[Any]:
    return [given] if isinstance(given, str | PathLike | dict) else list(given)


def _verdict(tally: Tally) -> Report:
    __tracebackhide__ = True
    if not (report := tally.report()).passed:
        raise ConformanceError(report)
    return report
