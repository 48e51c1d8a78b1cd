"""Holds the parts of a problem's decision process against each other."""

import numpy as np

from maintopt.markov import Chain, DecisionProcess
from maintopt.problem import Problem
from maintopt.spaces import Array, Discrete
from maintopt.testing._log import Fault

_POLICIES = 6
_TOLERANCE = 1e-9


def check_decision_process(problem: Problem) -> bool:
    """Its chains must be Markov chains, and its Bellman operator must choose the best of them."""
    if not problem.offers(DecisionProcess):
        return False
    process, rng = problem.get(DecisionProcess), np.random.default_rng(0)
    actions, periods = int(np.prod(process.choices)), process.horizon or 1
    if (
        not isinstance(problem.space, Discrete)
        or problem.space.dimension != process.states * periods
    ):
        raise Fault("a row of its space is no policy. Derive it from markov.PolicyProblem.")
    policies = [rng.integers(actions, size=process.states) for _ in range(_POLICIES)]
    chains = [_checked_chain(process, policy, rng) for policy in policies]

    # Values of the costs' own size, so that neither decides every choice alone.
    size = float(np.median([np.abs(chain.costs).mean() for chain in chains])) or 1.0
    for values in (np.zeros(process.states), 5 * size * rng.random(process.states)):
        least, greedy = process.bellman_operator(given := values.copy())
        if (given != values).any():
            raise Fault("bellman_operator() changes the values that it is given. Work on a copy.")
        if np.shape(least) != values.shape or np.shape(greedy) != values.shape:
            raise Fault("bellman_operator() must give a value and an action for each state.")
        slack = _TOLERANCE * (np.abs(least) + values.max())
        chosen = _totals(process, process.chain(greedy), values)
        for state in np.flatnonzero(np.abs(chosen - least) > slack)[:1]:
            raise Fault(
                f"in state {state}, bellman_operator() gives {least[state]:.12g}, and the chain of "
                f"its own policy {chosen[state]:.12g}. Make both describe one process."
            )
        for totals in (_totals(process, chain, values) for chain in chains):
            for state in np.flatnonzero(totals < least - slack)[:1]:
                raise Fault(
                    f"in state {state}, bellman_operator() gives {least[state]:.12g}, but another "
                    f"action gives {totals[state]:.12g}. Make it consider every action."
                )

    row = np.tile(policies[0], periods)
    (scored,), cost = problem.evaluate(row[None]).objective, process.cost(row)
    if not np.isclose(scored, cost, rtol=1e-7, atol=_TOLERANCE * size):
        raise Fault(f"evaluate() puts a policy at {scored:.12g}, and its process at {cost:.12g}.")
    return True


def _ahead(chain: Chain, values: Array) -> Array:
    expected = np.asarray(chain.expected(values.copy()))
    return expected if chain.rows is None else expected[chain.rows]


def _totals(process: DecisionProcess, chain: Chain, values: Array) -> Array:
    return chain.costs + process.discount * _ahead(chain, values)


def _checked_chain(process: DecisionProcess, policy: Array, rng: np.random.Generator) -> Chain:
    chain, ones = process.chain(policy), np.ones(process.states)
    if np.shape(chain.costs) != ones.shape or not np.isfinite(chain.costs).all():
        raise Fault("chain() must give a finite cost for each state, whatever the policy.")
    sums = _ahead(chain, ones)
    if sums.shape != ones.shape or not np.allclose(sums, 1, rtol=0, atol=_TOLERANCE):
        raise Fault("the chances of the next state do not add up to 1. Check `expected`.")

    first, second = rng.random((2, process.states))
    if not np.allclose(_ahead(chain, first + second), _ahead(chain, first) + _ahead(chain, second)):
        raise Fault("`expected` is no mean: that of a sum is not the sum. Take no least in it.")
    for state in rng.permutation(process.states)[:20]:
        if _ahead(chain, 1.0 * (np.arange(process.states) == state)).min() < -_TOLERANCE:
            raise Fault(f"a chance of going to state {state} is negative. Check `expected`.")

    outside = ones.copy()
    outside[process.reachable] = 0.0
    if outside[process.start] or _ahead(chain, outside)[process.reachable].any():
        raise Fault("`reachable` leaves out a state that can occur. Add it, or remove `reachable`.")
    amended = process.chain(process.amend(policy))
    if not np.allclose(_totals(process, amended, first), _totals(process, chain, first)):
        raise Fault("amend() and chain() change an action in different ways. Use one rule.")
    return chain
