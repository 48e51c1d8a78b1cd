"""The `adp` solver, which keeps the clock for the rounds of approximate policy iteration."""

import math
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from maintopt import Budget, Evaluator, Problem, Solver
from maintopt.config import Config, Count
from maintopt.markov import HiddenPlant, Plant
from maintopt.memory import memory_limit
from maintopt_plugins.solvers.policies.adp._features import AnyPlant
from maintopt_plugins.solvers.policies.adp._policy import ValuePolicy, plant_of
from maintopt_plugins.solvers.policies.adp._relaxation import lower_bound
from maintopt_plugins.solvers.policies.adp._rounds import Rounds, warm_up
from maintopt_plugins.solvers.policies.race import race

__all__ = ["Adp", "ValuePolicy"]

_BOUND_SHARE, _LEARNING_SHARE = 0.1, 0.92  # of the time that is left, in turn. Then comes the race
_KEPT_AT = 0.4, 0.7  # of the learning. The policies of these moments race against the last
_RACE_RUNS = 200
_BYTES_A_CHANCE = 32  # in all the copies of the parts' matrices
_SURELY_FITS = 50_000_000  # bytes. Asking the system would be a tenth of a small plant's proof
_FEW_STATES = 50_000  # for which the best policy that sees all is found in passing


class AdpOptions(Config):
    rounds: Count = 500
    """The most rounds of simulating and fitting. Each counts as one evaluation."""
    rate: Annotated[float, Field(gt=0, le=0.2)] = 0.04
    """The size of the first steps of the fit. It falls to 0 as the rounds or the time run out."""


class Adp(Solver[AdpOptions]):
    """For many parts, seen or hidden: a policy by approximate dynamic programming."""

    name = "adp"
    papers = ("Powell (2011)", "Kingma and Ba (2015)")
    needs = (Plant | HiddenPlant,)
    default_budget = Budget(seconds=60)
    Options = AdpOptions

    def unfit(self, problem: Problem[Any]) -> str | None:
        if reason := super().unfit(problem):
            return reason
        parts = plant_of(problem).parts
        levels, choices = np.max([part.costs.shape for part in parts], axis=0).tolist()
        needed = _BYTES_A_CHANCE * len(parts) * choices * levels**2
        if needed > _SURELY_FITS and needed > memory_limit():
            return f"the chances of {levels:,} levels for each part are more than the memory holds"
        return None

    def suitability(self, problem: Problem[Any]) -> float:
        return 0.6

    def prepare(self, problem: Problem[Any]) -> None:
        warm_up(plant_of(problem))

    def solve(self, problem: Problem[Any], evaluator: Evaluator, rng: np.random.Generator) -> None:
        plant = plant_of(problem)
        rounds = Rounds(plant, rng, evaluator.check_time)
        evaluator.submit(rounds.policy())
        _report_a_bound(plant, evaluator)
        kept: list[ValuePolicy] = []
        with evaluator.within(seconds=_LEARNING_SHARE * evaluator.seconds_left):
            self._learn(rounds, evaluator, kept)
        kept.append(rounds.policy())
        evaluator.submit(kept[-1])
        evaluator.submit(kept[race(plant.simulator, kept, evaluator, rng, _RACE_RUNS)])

    def _learn(self, rounds: Rounds, evaluator: Evaluator, kept: list[ValuePolicy]) -> None:
        most = int(min(self.options.rounds, evaluator.evaluations_left))
        began, seconds = evaluator.seconds, max(evaluator.seconds_left, 1e-9)
        for done in range(most):
            evaluator.allowance(1)
            # The clock counts only once a round has shown the pace, so a run with time repeats.
            progress = max(done / most, (evaluator.seconds - began) / seconds) if done else 0.0
            if len(kept) < len(_KEPT_AT) and progress >= _KEPT_AT[len(kept)]:
                kept.append(rounds.policy())
            rounds.learn(self.options.rate * max(1 - progress, 0.0))
            evaluator.report(1)
            evaluator.count("rounds")


def _report_a_bound(plant: AnyPlant, evaluator: Evaluator) -> None:
    bound = -math.inf
    with evaluator.within(seconds=_BOUND_SHARE * evaluator.seconds_left):
        bound = lower_bound(plant, evaluator.check_time)
    source = "the best of the plant taken apart into blocks, so it may lie far below the optimum"
    if isinstance(plant, HiddenPlant) and plant.states * (plant.horizon or 1) <= _FEW_STATES:
        seeing_all = plant.seeing_all
        if seeing_all is not None and seeing_all > bound:
            bound, source = seeing_all, "the best of all policies that see every level"
    has_rewards = any(part.costs.min() < 0 for part in plant.parts)
    if bound > 0 or (has_rewards and math.isfinite(bound)):
        evaluator.report_bound(bound)
        evaluator.note(f"The bound of `adp` is {source}.")
    else:
        evaluator.note("`adp` has no bound that says how far its policy is from the best.")
