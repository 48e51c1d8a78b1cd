"""Any system with too many choices to list: a local search among them, and a bound."""

import numpy as np

from maintopt import Evaluator
from maintopt.spaces import Array
from maintopt_plugins.numerics.dual import best_items, prices
from maintopt_plugins.solvers.exact.lagrange._choices import Choices
from maintopt_plugins.solvers.exact.lagrange._gibbs import blame, corners, log_failure, terms
from maintopt_plugins.solvers.exact.lagrange._spend import Standing, improve, log_price_of, respond

_JUMPS = 12
_CELLS = 12_000  # slots in a batch of neighbours
_PIECES = 48


def climb(choices: Choices, evaluator: Evaluator) -> bool:
    """Offer a good plan. True if no choice fits, which is all that this can prove."""
    returns = choices.returns
    choice = choices.start()
    if choice is None:
        return True
    plan = _settled(choices, choice[None], choices.even_spend()[choice][None])
    best, weights = (choice, plan), plan.log_weights[0]
    choices.offer(choice, plan.log_spend[0], plan.log_system[0])
    _report_bound(choices, plan, evaluator)

    # Long jumps: the system as a weighted series, whose weights settle as they are averaged.
    for _ in range(_JUMPS):
        profit, log_spend = _profits(choices, choice, plan, weights)
        if (jumped := choices.good(profit)) is None:
            break
        choice, plan = jumped, _settled(choices, jumped[None], log_spend[jumped][None])
        weights = 0.7 * weights + 0.3 * plan.log_weights[0]
        if choices.offer(choice, plan.log_spend[0], plan.log_system[0]):
            best = choice, plan

    # Short steps: one or two slots take a neighbouring option.
    choice, plan = best
    while not choices.satisfied:
        _report_bound(choices, plan, evaluator)
        profit, _ = _profits(choices, choice, plan, plan.log_weights[0])
        if not len(trials := _neighbours(choices, choice, profit)):
            break
        evaluator.count("choices", len(trials))
        start = np.repeat(plan.log_spend, len(trials), axis=0)
        rough = improve(returns, trials, choices.span(trials), start, steps=6)
        choice = trials[winner := rough.log_system.argmax()]
        plan = _settled(choices, choice[None], rough.log_spend[[winner]])
        if not choices.offer(choice, plan.log_spend[0], plan.log_system[0]):
            break
    return False


def _settled(choices: Choices, choice: Array, log_spend: Array) -> Standing:
    return improve(choices.returns, choice, choices.span(choice), log_spend, steps=30)


def _profits(
    choices: Choices, choice: Array, plan: Standing, weights: Array
) -> tuple[Array, Array]:
    """Each option's weighted log value less the price of its best log spend, and that spend."""
    returns, options = choices.returns, np.arange(len(choices.slot_of))
    log_worth = (weights - log_price_of(plan, choices.span(choice[None]))[0])[choices.slot_of]
    guess = plan.log_spend[0, choices.slot_of]
    log_spend, _ = respond(returns, options, choices.span(), -log_worth, guess)
    values = returns.measure(options, np.exp(log_spend))[0]
    return np.exp(np.minimum(log_worth, 200)) * values - np.exp(log_spend), log_spend


def _neighbours(choices: Choices, choice: Array, profit: Array) -> Array:
    """The most promising choices that fit and differ by a step in one slot or two."""
    slot_of = choices.slot_of
    new, slot = np.append(choice - 1, choice + 1), np.tile(np.arange(len(choice)), 2)
    real = np.append(slot_of, -1)[new] == slot
    new, slot = np.append(new[real], choice[0]), np.append(slot[real], 0)  # the last stays put
    rise, extra = profit[new] - profit[choice[slot]], choices.uses[new] - choices.uses[choice[slot]]
    left = choices.room - choices.uses[choice].sum(axis=0)
    a, b = np.triu_indices(len(new), 1)
    fits = ((slot[a] != slot[b]) | (b == len(new) - 1)) & (extra[a] + extra[b] <= left).all(axis=1)
    a, b = a[fits], b[fits]
    order = np.argsort(-rise[a] - rise[b])[: max(16, _CELLS // len(choice))]
    trials = np.tile(choice, (len(order), 1))
    for moves in (b[order], a[order]):
        trials[np.arange(len(order)), slot[moves]] = new[moves]
    return trials[choices.fit(trials)]


def _report_bound(choices: Choices, plan: Standing, evaluator: Evaluator) -> None:
    """The Gibbs bound about this plan, over every option's corners, with all limits priced."""
    returns, options = choices.returns, np.arange(len(choices.slot_of))
    spend, log_values = corners(returns, options, choices.span(), _PIECES)
    blamed, reference = blame(plan)[0, choices.slot_of], plan.log_values[0, choices.slot_of]
    gain = -terms(blamed[:, None], reference[:, None], log_values).ravel()
    each = spend.shape[1]
    uses = np.column_stack([spend.ravel(), choices.uses.repeat(each, axis=0)])
    room, group = np.append(returns.budget, choices.room), choices.slot_of.repeat(each)
    price, _ = prices(gain, uses, room, group, choices.first * each, evaluator.check_time)
    most = best_items(gain - uses @ price, group, choices.first * each)[0].sum() + price @ room
    choices.report_bound(float(-np.expm1(log_failure(plan.log_system[0]) - max(most, 0.0))))
