"""The checks of a problem type."""

import json
import math
from collections.abc import Iterator
from functools import partial
from typing import Any, Literal, get_args, get_origin

import numpy as np

from maintopt import registry
from maintopt.authoring import generated_keys, generated_label, has_generator
from maintopt.config import validate
from maintopt.errors import ConfigError, MaintoptError
from maintopt.evaluator import Budget, Evaluation, score_afresh
from maintopt.markov import SimpleRule, Simulator, is_unwritten
from maintopt.problem import Problem
from maintopt.result import Result
from maintopt.running import Source, holding, run, scored_result
from maintopt.simulation import Simulation
from maintopt.solver import needed_kinds
from maintopt.spaces import Array, Continuous, Discrete, Functions, Permutation, Space
from maintopt.support import plain
from maintopt.testing._decision_process import check_decision_process
from maintopt.testing._instances import (
    Specimen,
    probes,
    read_config,
    source_label,
)
from maintopt.testing._integer_program import check_integer_program
from maintopt.testing._local_moves import check_increments, check_moves
from maintopt.testing._log import Fault, Log, explain
from maintopt.testing._option_model import check_option_model, close
from maintopt.testing._simulator import check_simulator

CHECKS = {
    "interface": "Instances build, and their space, sense and limits are well formed.",
    "generator": "The same seed gives the same instance, as plain data.",
    "batch": "A plan scores the same alone, in a batch and a second time.",
    "round-trip": "A plan survives being written as JSON and read back.",
    "capabilities": "What it declares about its model, moves, program and process is true.",
    "bounds": "Solvers that rely on its capabilities prove nothing that brute force refutes.",
    "output": "Its metrics, notes, tables, picture and model files can be made.",
}

_SIZES = ((1, 0), (2, 1), (3, 2), (5, 3))
_PLANS = 24
_CAPABILITY_CHECKS = (
    check_option_model,
    check_moves,
    check_increments,
    check_integer_program,
    check_decision_process,
    check_simulator,
)


def run_suite(kind: type[Problem], configs: list[Source], log: Log) -> None:
    if kind.Config.model_config.get("extra") != "forbid":
        text = "its Config lets a misspelt key pass. Derive it from maintopt.config.Config."
        log.fail("interface", "", text)
    recipes = [
        (source_label(source, index), partial(read_config, kind, source))
        for index, source in enumerate(configs)
    ]
    recipes += _generated(kind, log, alone=not configs)
    for index, (label, make_config) in enumerate(recipes):
        instance = None
        with log.checking("interface", label):
            log.used(label)
            _check_interface(problem := kind(make_config()))
            log.ran("interface")
            instance = Specimen(label, problem)
        if instance is None:
            continue
        if problem.offers(Functions):
            _check_functions(instance, log)
            continue
        with log.checking("batch", label):
            _check_batch(problem, kind(make_config()))
            log.ran("batch")
            # The rest would only repeat a fault in the scores.
            _check_the_rest(instance, log, files=index in (0, len(recipes) - 1))


def _check_functions(instance: Specimen, log: Log) -> None:
    """Of a problem with no rows. Its output is tried on the policy of first choices."""
    problem = instance.problem
    with log.checking("capabilities", instance.label):
        if not check_simulator(problem):
            raise Fault("its plans are functions, but it offers no Simulator to score them by.")
        log.ran("capabilities")
    entries = problem.space.dimension
    with log.checking("output", instance.label):
        first_choices = {"policy": lambda seen: np.zeros((len(seen), entries), dtype=int)}
        _check_output(holding(problem, first_choices)[0], files=True, plans=1)
        log.ran("output")


def _check_the_rest(instance: Specimen, log: Log, files: bool) -> None:
    with log.checking("round-trip", instance.label):
        _check_round_trip(instance.problem)
        log.ran("round-trip")
    with log.checking("capabilities", instance.label):
        if [check for check in _CAPABILITY_CHECKS if check(instance.problem)]:
            log.ran("capabilities")
    _check_bounds(instance, log)
    with log.checking("output", instance.label):
        _check_output(instance.problem, files)
        log.ran("output")


def _generated(kind: type[Problem], log: Log, alone: bool) -> list[tuple[str, Any]]:
    if not has_generator(kind):
        return []
    wanted: list[tuple[int, int, dict[str, Any]]] = [(size, seed, {}) for size, seed in _SIZES]
    wanted += [(5, 4, options) for options in _other_options(kind)]
    recipes, refusals = [], []
    for size, seed, options in wanted:
        label = generated_label(kind.name, size, seed, options)
        with log.checking("generator", label):
            try:
                keys = generated_keys(kind, size, seed, options)
            except ConfigError as refusal:
                refusals.append(refusal)
                continue
            written = _as_json(keys, "generate()")
            if generated_keys(kind, size, seed, options) != keys:
                raise Fault("one seed gave two instances. Draw all randomness from `rng`.")
            log.ran("generator")
            recipes.append((label, partial(validate, kind.Config, written)))
    if alone and len(refusals) == len(wanted):
        log.fail("generator", "", f"it makes no small instance: {refusals[0]} Use --config FILE.")
    return recipes


def _other_options(kind: type[Problem]) -> Iterator[dict[str, Any]]:
    """Each of the generator's switches, turned by itself."""
    for key, field in kind.GeneratorOptions.model_fields.items():
        choices = get_args(field.annotation) if get_origin(field.annotation) is Literal else ()
        for choice in (False, True) if field.annotation is bool else choices:
            if choice != field.default:
                yield {field.alias or key: choice}


def _as_json(data: Any, source: str) -> Any:
    try:
        return json.loads(json.dumps(data, allow_nan=False))
    except (TypeError, ValueError) as error:
        raise Fault(
            f"{source} must return plain JSON data: {error}. Use text, int, finite float, lists "
            "and dicts; .tolist() converts numpy's values."
        ) from None


def _check_interface(problem: Problem) -> None:
    space = getattr(problem, "space", None)
    if isinstance(space, Functions):
        return
    if isinstance(space, Discrete):
        sound = bool((space.sizes >= 1).all())
    elif isinstance(space, Continuous):
        sound = space.low.shape == space.high.shape and all(np.isfinite(space.high - space.low))
        sound = sound and bool((space.low <= space.high).all())
    elif isinstance(space, Permutation):
        sound = True
    else:
        raise Fault("it has no space. Set self.space in __init__, to one of maintopt.spaces.")
    if not (sound and space.dimension):
        raise Fault("its space is empty or endless. Give each column a finite range of values.")
    if (suggested := problem.suggested_start()) is not None:
        space.check(suggested)
    if problem.sense not in ("max", "min"):
        raise Fault(f'its sense is {problem.sense!r}. Set it to "max" or "min".')
    if len({limit.name for limit in problem.limits}) < len(problem.limits):
        raise Fault("two limits have one name. Rename one.")


def _check_arrays(problem: Problem, rows: Array) -> None:
    scores = problem.evaluate(given := rows.copy())
    if (given != rows).any():
        raise Fault("evaluate() changes the rows that it is given. Work on a copy.")
    before = repr([np.asarray(part).tolist() for part in scores])
    problem.evaluate(rows[::-1].copy())
    if repr([np.asarray(part).tolist() for part in scores]) != before:
        raise Fault("a later call overwrote earlier scores. Return new arrays from evaluate().")


def _table(verdict: Evaluation) -> Array:
    return np.column_stack([verdict.objective, verdict.usage, verdict.score])


def _check_batch(problem: Problem, twin: Problem) -> None:
    rows = probes(problem, _PLANS)
    _check_arrays(problem, rows)
    first = _table(score_afresh(problem, rows))
    reverse = _table(score_afresh(problem, rows[::-1]))[::-1]
    if not close(_table(score_afresh(problem, rows)), first) or not close(
        _table(score_afresh(twin, rows)), first
    ):
        raise Fault(
            "the same batch scored differently a second time. Keep evaluate() and __init__ free "
            "of state and of unseeded randomness. If it simulates, derive it from "
            "maintopt.simulation.Simulation, and draw only from the `rng` that it is given."
        )
    if isinstance(problem, Simulation):
        _check_noise(problem, rows)
    singles = np.vstack([_table(score_afresh(problem, row[None])) for row in rows])
    if not close(singles, first) or not close(reverse, first):
        raise Fault(
            "a plan's score depends on the rest of its batch. Look for a sum, mean or maximum "
            "over the wrong axis in evaluate()."
        )
    merit, score = first[:, 0] * (1 if problem.sense == "max" else -1), first[:, -1]
    better = (merit[:, None] > merit) & ~np.isclose(merit[:, None], merit, rtol=1e-9, atol=1e-300)
    if (better & (score[:, None] <= score)).any():
        raise Fault(
            "`score` orders plans otherwise than the objective does. Make it higher for a better "
            "plan, whatever the sense, or leave it out."
        )


def _check_noise(problem: Simulation, rows: Array) -> None:
    """Replications must be independent, or the standard error is wrong."""
    streams = [problem.estimate(rows[-1], seed, replications=40) for seed in range(12)]
    spread = np.std([estimate.objective for estimate in streams], ddof=1)
    stated = np.mean([estimate.standard_error for estimate in streams])
    if spread > 3 * stated + 1e-12 * abs(streams[0].objective):
        raise Fault("its replications are not independent. Draw every random number for each.")
    # A widened interval allows for events that no replication has shown.
    if stated > 0 and spread < 1e-6 * stated and not streams[0].widened:
        raise Fault(
            "other seeds give the same estimate. Draw from `rng`, and seed nothing yourself."
        )


def _check_round_trip(problem: Problem) -> None:
    for row in problem.canonical(probes(problem, _PLANS)):
        plan = _as_json(plain(problem.decode(row)), "decode()")
        if not isinstance(plan, dict):
            raise Fault("decode() must return a dict, with the user's names as keys.")
        for reader in (problem, problem.including(plan)):
            back = reader.space.check(reader.encode(plan))
            before, after = score_afresh(problem, row[None]), score_afresh(reader, back)
            if not (
                _same_plan(plain(reader.decode(back[0])), plan)
                and close(after.objective, before.objective)
                and close(after.usage, before.usage)
            ):
                raise Fault(
                    f"the plan {json.dumps(plan)[:120]} is another after decode() and encode(). "
                    "Make each the inverse of the other, and round nothing."
                )
    nonsense = {"no such name": "no such choice"}
    try:
        problem.including(nonsense).encode(nonsense)
    except ConfigError:
        return
    except Exception as error:
        outcome = f"raises {type(error).__name__} for"
    else:
        outcome = "accepts"
    raise Fault(f"encode() {outcome} a plan with an unknown name. Raise maintopt.ConfigError.")


def _same_plan(one: Any, other: Any) -> bool:
    if isinstance(one, dict) and isinstance(other, dict):
        return one.keys() == other.keys() and all(_same_plan(one[key], other[key]) for key in one)
    if isinstance(one, list) and isinstance(other, list):
        return len(one) == len(other) and all(map(_same_plan, one, other))
    if isinstance(one, float) and isinstance(other, float):
        return math.isclose(one, other, rel_tol=1e-9)
    return one == other


def _check_bounds(instance: Specimen, log: Log) -> None:
    """A capability that the core does not know is tested through the solvers that need it."""
    problem = instance.problem
    for name in registry.solver_names():
        try:
            solver = registry.solver_class(name)()
        except MaintoptError:
            continue
        needs = needed_kinds(solver)
        if all(issubclass(kind, Space | Permutation | Simulator | SimpleRule) for kind in needs):
            continue  # nothing that it could claim would rest on a capability
        remedy = f"Mend the capability that it needs, unless `maintopt check {name}` fails too."
        with log.checking("bounds", instance.label):
            if solver.unfit(problem):
                continue
            try:
                result = run(problem, solver, Budget(evaluations=2_000, seconds=2), seed=0)
            except Exception as error:
                raise Fault(f"with the solver {name!r}, {explain(error)} {remedy}") from None
            if result.bound is not None or result.status == "infeasible":
                log.ran("bounds")
                if untrue := instance.refute(result):
                    raise Fault(f"the solver {name!r} {untrue}. {remedy}")


def _check_output(problem: Problem, files: bool, plans: int = 4) -> None:
    for status in ("unknown", "infeasible"):
        _check_notes(problem, Result(status=status))
    for row in problem.canonical(probes(problem, 4)[:plans]):
        result = scored_result(problem, row)
        _as_json(result.metrics, "metrics()")
        _check_notes(problem, result)
        for listing in problem.describe(result):
            if any(len(cells) != len(listing.columns) for cells in listing.rows):
                raise Fault(f"the table {listing.title!r} is ragged. Give a cell for each column.")
    if not files:
        return
    if type(problem).plot is not Problem.plot:
        from matplotlib.figure import Figure

        problem.plot(Figure(layout="constrained"), result)
    for extension in problem.model_formats:
        missing = type(problem).write_model is Problem.write_model
        try:
            is_written = not missing and problem.write_model(extension, result)
        except ConfigError:
            if is_unwritten(result.plan or {}):  # a bare function, which a file may well refuse
                continue
            raise
        if not is_written:
            raise Fault(f"it declares {extension} in `model_formats`. Write it in write_model().")


def _check_notes(problem: Problem, result: Result) -> None:
    notes = problem.notes(result)
    if isinstance(notes, str) or not all(isinstance(note, str) for note in notes):
        raise Fault("notes() must return a list of sentences.")
