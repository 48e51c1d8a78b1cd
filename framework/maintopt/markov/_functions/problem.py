"""The base class of the problems that have a simulator, and no table of their states."""

from __future__ import annotations

import copy
from abc import abstractmethod
from collections.abc import Iterable, Mapping
from typing import Any, ClassVar

import numpy as np

from maintopt.config import TextFile
from maintopt.errors import ConfigError, PluginError
from maintopt.markov._functions.plans import (
    is_policy_plan,
    policy_file,
    policy_kinds,
    read_policy,
    read_policy_file,
    written,
)
from maintopt.policies import PolicyFunction, Simulator, estimating_weights
from maintopt.problem import ConfigType, Listing, Problem
from maintopt.result import Result
from maintopt.simulation import Estimate, Simulation
from maintopt.spaces import Array, Discrete, Functions


class SimulatorProblem(Simulation[ConfigType]):
    """A problem that only has to define `build`. Every learner then takes it.

    Its plans are policy functions, so its space has no rows. `including({"policy": f})` gives a
    copy with that `policy` as its only row, for which `metrics`, `describe` and `plot` are called.

    Args:
        config: The checked keys, an instance of the class's `Config`.

    Examples:
        >>> from maintopt.markov import Simulator, SimulatorProblem
        >>> from maintopt.spaces import Discrete
        >>> class Coins(Simulator):
        ...     def reset(self, rng, count):
        ...         return rng.integers(2, size=(count, 1))
        ...
        ...     def step(self, states, actions, rng):
        ...         return (actions != states)[:, 0] + rng.random(len(states)), states
        >>> class Guessing(SimulatorProblem):
        ...     name, Config = "guessing", maintopt.config.Config
        ...
        ...     def build(self):
        ...         return Coins(observations=Discrete([2]), actions=Discrete([2]), discount=0.5)
        >>> result = maintopt.evaluate({"problem": {"type": Guessing}}, {"policy": lambda x: x})
        >>> round(result.objective)
        1
    """

    sense = "min"
    model_formats: ClassVar[tuple[str, ...]] = (".policy",)
    plan_formats: ClassVar[tuple[str, ...]] = (".policy",)
    why_no_rows = "its plans are policy functions"
    """What a solver that needs rows is told."""

    def __init__(self, config: ConfigType) -> None:
        super().__init__(config)
        self.simulator = simulator = self.build()
        """What `build` gave."""
        self.policy: PolicyFunction | None = None
        """The policy that is being scored, in a copy that `including` has made."""
        self.space: Any = Functions(simulator.actions.dimension, self.why_no_rows)
        is_rate = simulator.discount == 1 and not simulator.horizon
        self.objective_name = "cost_rate" if is_rate else "cost"

    @abstractmethod
    def build(self) -> Simulator:
        """The simulator that `self.config` describes."""

    def capabilities(self) -> Iterable[object]:
        return (self.simulator,)

    def including(self, plan: Mapping[str, Any]) -> Problem[Any]:
        if not is_policy_plan(plan) or self._holds(plan):
            return self
        other = copy.copy(self)
        other.policy, other.space = read_policy(self, plan), Discrete([1])
        return other

    def _holds(self, plan: Mapping[str, Any]) -> bool:
        if self.policy is None:
            return False
        return plan.get("policy") is self.policy or plan == written(self.policy)

    def decode(self, row: Array) -> dict[str, Any]:
        assert self.policy
        return written(self.policy)

    def encode(self, plan: Mapping[str, Any]) -> Array:
        if self.policy is None:
            remedy = 'Score one with `evaluate`, as {"policy": f}'
            raise ConfigError(f"{self.why_no_rows}. {remedy}. No run can set out from one.")
        return np.zeros(1, dtype=np.int64)

    def write_model(self, extension: str, result: Result) -> str | Iterable[str]:
        return policy_file(result.plan or {})

    def read_plan(self, file: TextFile) -> Mapping[str, Any]:
        return read_policy_file(file)

    def simulate(self, row: Array, rng: np.random.Generator, count: int) -> Mapping[str, Array]:
        assert self.policy
        weights = estimating_weights(self.simulator, self.policy)[0]
        return {self.objective_name: self.simulator.totals(self.policy, weights, rng, count)}

    def estimate(self, row: Array, seed: int = 0, replications: int | None = None) -> Estimate:
        assert self.policy
        return self.simulator.estimate(self.policy, seed, replications, self.most_seconds)

    def metrics(self, row: Array) -> dict[str, Any]:
        assert self.policy
        today = self.simulator.reset(np.random.default_rng(0), 1)
        wanted = self.simulator.actions_of(self.policy, today, 0)
        return {"act_now": self.simulator.amend(today, wanted)[0].tolist()}

    def describe(self, result: Result) -> list[Listing]:
        plan = result.plan or {}
        rows = [(key, value) for key, value in plan.items() if isinstance(value, str)]
        return [
            Listing("Policy", ("Key", "Value"), [*rows, ("now", str(result.metrics["act_now"]))])
        ]


class _Simulated(SimulatorProblem[Any]):
    """Any problem that offers a simulator. Its config is that problem."""

    def build(self) -> Simulator:
        return self.config.get(Simulator)


def including_policy(problem: Problem[Any], plan: Mapping[str, Any]) -> Problem[Any]:
    """`problem.including(plan)`, also for a problem that knows nothing of policy functions."""
    knows_them = isinstance(problem, SimulatorProblem) or hasattr(problem, "_tabulate")
    if knows_them or not (is_policy_plan(plan) and problem.offers(Simulator)):
        return problem.including(plan)
    if isinstance(plan["policy"], str) and plan["policy"] not in policy_kinds():
        return problem.including(plan)  # a key of its own, which has this name by chance
    if problem.sense != "min":
        raise PluginError(f'{problem.name!r} has a simulator of costs. Set its sense to "min".')
    simulated = _Simulated(problem)
    vars(simulated).update(name=problem.name, settings=problem.settings)
    return simulated.including(plan)
