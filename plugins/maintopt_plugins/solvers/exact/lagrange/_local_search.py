"""Any system with too many choices to list: a local search among them, and a bound."""

import numpy as np

from maintopt import Evaluator
from maintopt.spaces import Array
from maintopt_plugins.solvers.exact.knapsack.knapsack import Knapsack
from maintopt_plugins.solvers.exact.knapsack.sweep import Relaxation
from maintopt_plugins.solvers.exact.lagrange._allocation import (
    Allocations,
    ascend,
    best_response,
)
from maintopt_plugins.solvers.exact.lagrange._choices import Choices
from maintopt_plugins.solvers.exact.lagrange._gibbs import (
    log_failure,
    terms,
    vertices,
)

_JUMPS = 12
_CELLS = 12_000  # slots in a batch of neighbours
_PIECES = 48


def local_search(choices: Choices, evaluator: Evaluator) -> bool:
    """Submit a good plan. True if no choice fits, which is all that this can prove."""
    returns = choices.returns
    choice = choices.start()
    if choice is None:
        return True
    plan = _optimised(choices, choice[None], choices.even_spend()[choice][None])
    best, weights = (choice, plan), plan.log_weights[0]
    choices.submit(choice, plan.log_spend[0], plan.log_system[0])
    _report_bound(choices, plan, evaluator)

    # Long jumps: the system as a weighted series, whose weights converge as they are averaged.
    for _ in range(_JUMPS):
        profit, log_spend = _profits(choices, choice, plan, weights)
        choice = choices.good_choice(profit)
        if choice is None:
            break
        plan = _optimised(choices, choice[None], log_spend[choice][None])
        weights = 0.7 * weights + 0.3 * plan.log_weights[0]
        if choices.submit(choice, plan.log_spend[0], plan.log_system[0]):
            best = choice, plan

    # Short steps: one or two slots take a neighbouring option.
    choice, plan = best
    while not choices.satisfied:
        _report_bound(choices, plan, evaluator)
        profit, _ = _profits(choices, choice, plan, plan.log_weights[0])
        trials = _neighbours(choices, choice, profit)
        if not len(trials):
            break
        evaluator.count("choices", len(trials))
        start = np.repeat(plan.log_spend, len(trials), axis=0)
        rough = ascend(returns, trials, choices.bounds(trials), start, steps=6)
        winner = rough.log_system.argmax()
        choice = trials[winner]
        plan = _optimised(choices, choice[None], rough.log_spend[[winner]])
        if not choices.submit(choice, plan.log_spend[0], plan.log_system[0]):
            break
    return False


def _optimised(choices: Choices, choice: Array, log_spend: Array) -> Allocations:
    return ascend(choices.returns, choice, choices.bounds(choice), log_spend, steps=30)


def _profits(
    choices: Choices, choice: Array, plan: Allocations, weights: Array
) -> tuple[Array, Array]:
    """Each option's weighted log value less its best spend, and the log of that spend."""
    returns, options = choices.returns, np.arange(len(choices.slot_of))
    log_ratio = (weights - plan.log_multiplier(choices.bounds(choice[None]))[0])[choices.slot_of]
    guess = plan.log_spend[0, choices.slot_of]
    log_spend, _ = best_response(returns, options, choices.bounds(), -log_ratio, guess)
    values = returns.measure(options, np.exp(log_spend))[0]
    return np.exp(np.minimum(log_ratio, 200)) * values - np.exp(log_spend), log_spend


def _neighbours(choices: Choices, choice: Array, profit: Array) -> Array:
    """The most promising choices that fit and differ by a step in one slot or two."""
    slot_of = choices.slot_of
    new, slot = np.append(choice - 1, choice + 1), np.tile(np.arange(len(choice)), 2)
    real = np.append(slot_of, -1)[new] == slot
    new, slot = np.append(new[real], choice[0]), np.append(slot[real], 0)  # the last stays put
    rise, extra = profit[new] - profit[choice[slot]], choices.uses[new] - choices.uses[choice[slot]]
    slack = choices.capacity - choices.uses[choice].sum(axis=0)
    a, b = np.triu_indices(len(new), 1)
    fits = ((slot[a] != slot[b]) | (b == len(new) - 1)) & (extra[a] + extra[b] <= slack).all(axis=1)
    a, b = a[fits], b[fits]
    order = np.argsort(-rise[a] - rise[b])[: max(16, _CELLS // len(choice))]
    trials = np.tile(choice, (len(order), 1))
    for moves in (b[order], a[order]):
        trials[np.arange(len(order)), slot[moves]] = new[moves]
    return trials[choices.fit(trials)]


def _report_bound(choices: Choices, plan: Allocations, evaluator: Evaluator) -> None:
    """The Gibbs bound about this plan, over every option's vertices, with all limits relaxed."""
    returns, options = choices.returns, np.arange(len(choices.slot_of))
    spend, log_values = vertices(returns, options, choices.bounds(), _PIECES)
    profit = -terms(plan, log_values, choices.slot_of).ravel()
    each = spend.shape[1]
    uses = np.column_stack([spend.ravel(), choices.uses.repeat(each, axis=0)])
    capacity, group = np.append(returns.budget, choices.capacity), choices.slot_of.repeat(each)
    most = Relaxation(Knapsack(group, profit, uses, capacity), evaluator).dual_bound
    choices.report_bound(float(-np.expm1(log_failure(plan.log_system[0]) - max(most, 0.0))))
