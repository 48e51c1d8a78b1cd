"""Holds a problem's simulator to its own spaces, and to its decision process if it has one."""

import numpy as np

from maintopt.errors import PluginError
from maintopt.markov import DecisionProcess, Simulator
from maintopt.problem import Problem
from maintopt.running import evaluate
from maintopt.spaces import Array
from maintopt.testing._log import Fault

_COPIES, _PERIODS = 32, 12
_RUNS = 400
_SURE = 2.5  # half-widths of a 95 % interval, beyond which chance explains nothing


def check_simulator(problem: Problem) -> bool:
    if not problem.offers(Simulator):
        return False
    simulator = problem.get(Simulator)
    first, again = _costs(simulator, 0), _costs(simulator, 0)
    if not np.array_equal(first, again):
        raise Fault("one seed gave the simulator two runs. Draw from `rng`, and keep no state.")

    def policy(observations: Array) -> Array:
        """A mixed one, which does nothing at most observations."""
        total = np.floor(7 * observations).sum(axis=1, keepdims=True).astype(np.int64)
        return (total + np.arange(simulator.actions.dimension)) % 3 % simulator.actions.sizes

    if problem.offers(DecisionProcess):
        exact = evaluate(problem, {"policy": policy}).objective
        estimate = simulator.estimate(policy, replications=_RUNS if simulator.discount < 1 else 40)
        assert exact is not None
        margin = _SURE * max(np.abs(np.subtract(estimate.interval, estimate.objective)))
        if abs(estimate.objective - exact) > margin + 1e-6 * abs(exact):
            raise Fault(
                f"its simulator puts a policy at {estimate.objective:.6g}, and its process at "
                f"{exact:.6g}. Make both describe one system."
            )
    return True


def _costs(simulator: Simulator, seed: int) -> Array:
    """Of some copies under random actions, by period."""
    rng, costs = np.random.default_rng(seed), []
    states = simulator.reset(rng, _COPIES)
    for _ in range(min(_PERIODS, simulator.horizon or _PERIODS)):
        try:
            seen = simulator.observations.check(simulator.observe(states))
        except PluginError as error:
            raise Fault(f"an observation lies outside `observations`: {error}") from None
        if np.shape(simulator.allowed(states)) != (len(seen), simulator.actions.sizes.sum()):
            raise Fault("allowed() must give a truth for each copy and each choice of each entry.")
        before = np.copy(states)
        paid, following = simulator.step(states, simulator.actions.sample(rng, _COPIES), rng)
        if not np.array_equal(states, before):
            raise Fault("step() changes the states that it is given. Work on a copy.")
        if np.shape(paid) != (_COPIES,) or len(following) != _COPIES or not np.isfinite(paid).all():
            raise Fault("step() must give a finite cost and a next state for each copy.")
        states = following
        costs.append(paid)
    return np.array(costs)
