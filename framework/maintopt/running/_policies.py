"""Policy functions: the environment for learning one, and the result of submitting one."""

from __future__ import annotations

import copy
import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

from maintopt.errors import ConfigError, MaintoptError, PluginError
from maintopt.evaluator import Account
from maintopt.policies import Simulator
from maintopt.problem import Problem
from maintopt.result import Checkpoint, Improvement, Result
from maintopt.running._load import Source, load
from maintopt.running._results import scored_result, with_claims
from maintopt.simulation import Simulation
from maintopt.solver import Solver

_SURE = 3  # half-widths of a 95 % interval, beyond which chance explains nothing


def environment(
    problem: Problem[Any] | Source, count: int | None = None, *, periods: int | None = None
) -> Any:
    """Make a Gymnasium environment of a problem. Its steps are not counted.

    A reward is minus the period's cost, undiscounted, and the environment's `discount` says how
    the objective weighs it. `info["action_mask"]` says which choices are allowed.

    Args:
        problem: One that offers a `Simulator`, or its config: a file or a mapping.
        count: How many systems to step together. By default, one.
        periods: After so many steps an episode is truncated. By default that is the horizon, or
            when rewards have faded to 1e-4, or 1,000 in the long run.

    Returns:
        A `gymnasium.Env` or, with `count`, a `gymnasium.vector.VectorEnv`.

    Raises:
        MaintoptError: If the problem offers no simulator.

    Examples:
        >>> env = maintopt.environment("configs/condition/two-of-three.yaml")
        >>> env.reset(seed=0)[0].tolist()
        [0, 0, 0]
        >>> env.step([1, 0, 0])[1]  # the set-up and one replacement
        -9.0
    """
    from maintopt.policies import make_environment

    if not isinstance(problem, Problem):
        problem = load(problem)
    if not problem.offers(Simulator):
        with suppress(ConfigError):  # its space may be a few of the policies, as thresholds are
            problem = problem.including({"policy": _nothing})
    if not problem.offers(Simulator):
        raise MaintoptError(
            f"The problem {problem.name!r} offers no Simulator, so it has no environment. "
            "`condition` and `inspection` have one."
        )
    return make_environment(problem.get(Simulator), count, periods)


def _nothing(observations: Any) -> Any:
    raise NotImplementedError


def submitted_result(
    problem: Problem[Any], solver: Solver[Any], seed: int, account: Account, seconds: float
) -> Result:
    """The result of a run that submitted a policy: that policy as it is now, however good.

    An estimate of it takes about so many `seconds` at the most.
    """
    from maintopt.markov import including_policy

    plan = {"policy": account.policy}
    holder = including_policy(problem, plan)
    if isinstance(holder, Simulation):
        holder = copy.copy(holder)
        holder.settings = {**holder.settings, "seed": seed}
        holder.most_seconds = seconds
    found = scored_result(holder, holder.encode(plan))
    if found._interval or isinstance(holder, Simulation):
        found = _with_bound(found, solver, account.bound)
    else:
        found = with_claims(found, holder, solver, replace(account, proved=False))
    assert found.objective is not None
    curve = account.curve
    if account.samples:
        curve += (Checkpoint(account.samples, account.seconds, found.objective),)
    result = replace(
        found,
        solver=account.credited or solver.name,
        seed=seed,
        evaluations=account.evaluations,
        samples=account.samples,
        seconds=account.seconds,
        work=account.work,
        trace=(Improvement(account.evaluations, account.seconds, found.objective),),
        curve=curve,
    )
    notes = *found.notes, *_distance(result), *holder.notes(result), *account.notes
    return replace(result, notes=notes)._about(holder)


def _with_bound(found: Result, solver: Solver[Any], bound: float | None) -> Result:
    """An estimate may lie below a true bound by chance, so the bound is held to its interval."""
    _, high = found._interval or (None, None)
    if bound is None or high is None or found.objective is None:
        return replace(found, bound=bound)
    if bound > found.objective + _SURE * (high - found.objective) + 1e-6 * abs(bound):
        raise PluginError(
            f"The solver {solver.name!r} claimed the bound {bound}, yet its policy costs at most "
            f"{high}. Report only bounds that no policy can beat."
        )
    return replace(found, bound=bound)


def _distance(result: Result) -> Iterator[str]:
    """How near the best the policy is sure to be."""
    _, high = result._interval or [result.objective] * 2
    if result.bound and high is not None and high * result.bound > 0:
        share = max(high - result.bound, 0.0) / abs(result.bound)
        sure = ", by the upper end of its interval" if result._interval else ""
        percent = f"{100 * share:.2g}" if share < 0.1 else f"{math.ceil(100 * share)}"
        if share < 1:  # a bound that lies further off says nothing of the policy
            yield f"This policy is within {percent} % of the best{sure}."
