"""Choosing the actions: a local search for the least cost of this period plus the value ahead.

The value is linear in each part, so one pass through the structure gives the exact gain of every
single change. Several are made at once, and fewer if together they do not gain.
"""

from typing import NamedTuple

import numpy as np

from maintopt.compiled import compile_loop, loop_helper
from maintopt.spaces import Array
from maintopt_plugins.solvers.policies.adp._features import Layout, features_ahead
from maintopt_plugins.solvers.policies.adp._value import (
    RISKS,
    Weights,
    part_terms,
    risks_slopes,
    risks_value,
    value_now,
)

_MOST_PASSES = 40  # of one descent, which mostly takes under five
_MOST_SWAPS = 3
_ROUNDING = 1e-12  # of a total. A smaller gain is none
_LIKELY_DOWN = 0.3  # from this chance on, it may take several actions for any of them to pay


class Outlook(NamedTuple):
    """For each of some observations."""

    actions: Array
    now: Array
    """Its value."""
    ahead: Array
    """The expectation of the next value, after those actions."""
    cost: Array
    """The period's expected cost, with those actions."""


class _Search(NamedTuple):
    """The figures of one observation by part and choice, and room to work."""

    costs: Array
    part_values: Array
    """The expectation of the part's own next value."""
    totals: Array
    """The cost, plus that value discounted."""
    efforts: Array
    chances: Array
    prices: Array
    """Those of the next period, discounted."""
    outcomes: Array
    slopes: Array
    best_choices: Array
    merits: Array
    order: Array
    trial: Array
    other: Array
    scratch: Array


class Greedy:
    """Chooses the actions of one plant, by any weights."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        parts, choices, levels = layout.costs.shape
        outcomes = parts + 2 + len(layout.decisions)
        self._search = _Search(
            costs=np.zeros((parts, choices)),
            part_values=np.zeros((parts, choices)),
            totals=np.zeros((parts, choices)),
            efforts=np.zeros((parts, choices), np.int64),
            chances=np.zeros((parts, choices, RISKS)),
            prices=np.zeros((2, RISKS)),
            outcomes=np.zeros((outcomes, RISKS)),
            slopes=np.zeros((outcomes, RISKS)),
            best_choices=np.zeros(parts, np.int64),
            merits=np.zeros(parts),
            order=np.zeros(parts, np.int64),
            trial=np.zeros(parts, np.int64),
            other=np.zeros(parts, np.int64),
            scratch=np.zeros((3, layout.knots * levels)),
        )
        self._loop = compile_loop(_look_ahead)

    def __call__(self, weights: Weights, observations: Array, stages: Array) -> Outlook:
        """`stages` has each observation's and then its next, which is −1 if the periods end."""
        count, parts = len(observations), len(self.layout.levels)
        found = Outlook(np.zeros((count, parts), np.int64), *np.zeros((3, count)))
        seen = np.array(observations, float, order="C")
        self._loop(self.layout, weights, self._search, seen, stages, found)
        return found


def _look_ahead(
    layout: Layout,
    weights: Weights,
    search: _Search,
    observations: Array,
    stages: Array,
    found: Outlook,
) -> None:
    features, outcomes = search.scratch[2], search.outcomes
    for system in range(len(observations)):
        observation, actions = observations[system], found.actions[system]
        stage, next_stage = stages[0, system], max(stages[1, system], 0)
        goes_on = 1.0 if stages[1, system] >= 0 else 0.0
        found.now[system] = value_now(layout, weights, stage, observation, features, outcomes)
        cost = weights.prices[stage, 0, 0] * outcomes[layout.roots[0], 0]

        _weigh_choices(layout, weights, search, observation, next_stage, goes_on * layout.discount)
        _choose(layout, search, actions)

        _take_chances(search, actions)
        ahead = risks_value(layout, weights.prices[next_stage], outcomes)
        for part in range(len(actions)):
            ahead += search.part_values[part, actions[part]]
            cost += search.costs[part, actions[part]]
        found.ahead[system] = goes_on * ahead
        found.cost[system] = cost + _setup(layout, actions)


@loop_helper
def _weigh_choices(
    layout: Layout, weights: Weights, search: _Search, observation: Array, stage: int, worth: float
) -> None:
    """Fill in the figures of every choice. The next `stage`'s value counts for its `worth`."""
    scratch, features = search.scratch, search.scratch[2]
    for root in range(2):
        for risk in range(RISKS):
            search.prices[root, risk] = worth * weights.prices[stage, root, risk]
    for part in range(len(layout.levels)):
        for choice in range(layout.choices[part]):
            cost, effort = features_ahead(layout, part, observation, choice, features, scratch)
            value = part_terms(layout, weights, stage, part, features, search.chances[part, choice])
            search.costs[part, choice], search.efforts[part, choice] = cost, effort
            search.part_values[part, choice] = value
            search.totals[part, choice] = cost + worth * value


@loop_helper
def _setup(layout: Layout, actions: Array) -> float:
    for part in range(len(actions)):
        if actions[part]:
            return layout.setup_cost
    return 0.0


@loop_helper
def _copy(source: Array, target: Array) -> None:
    for part in range(len(source)):
        target[part] = source[part]


@loop_helper
def _do_least(search: _Search, actions: Array) -> None:
    """Nothing, or where a part must be acted on, the first action that is allowed."""
    for part in range(len(actions)):
        actions[part] = 0
        while search.costs[part, actions[part]] == np.inf:
            actions[part] += 1


@loop_helper
def _choose(layout: Layout, search: _Search, actions: Array) -> None:
    """The best stop is sought as if it had no set-up, and is then set against making none."""
    other = search.other
    _do_least(search, actions)
    idle = _total(layout, search, actions)
    idle_setup = _setup(layout, actions)
    total = _descend(layout, search, actions, idle)
    if search.outcomes[layout.roots[0], 0] >= _LIKELY_DOWN:
        _do_most(layout, search, other)
        rescued = _descend(layout, search, other, _total(layout, search, other))
        if rescued < total:
            _copy(other, actions)
        total = _descend(layout, search, actions, _total(layout, search, actions))
    for _ in range(_MOST_SWAPS):
        swapped = _swap(layout, search, actions, other)
        if swapped >= total - _ROUNDING * abs(total):
            break
        _copy(other, actions)
        total = _descend(layout, search, actions, swapped)
    if idle + idle_setup <= total + _setup(layout, actions):
        _do_least(search, actions)


@loop_helper
def _total(layout: Layout, search: _Search, actions: Array) -> float:
    """The cost of these actions and the value ahead, without the set-up."""
    _take_chances(search, actions)
    total = risks_value(layout, search.prices, search.outcomes)
    for part in range(len(actions)):
        total += search.totals[part, actions[part]]
    return total


@loop_helper
def _take_chances(search: _Search, actions: Array) -> None:
    for part in range(len(actions)):
        for risk in range(RISKS):
            search.outcomes[part, risk] = search.chances[part, actions[part], risk]


@loop_helper
def _room(layout: Layout, search: _Search, actions: Array) -> int:
    room = layout.capacity
    for part in range(len(actions)):
        room -= search.efforts[part, actions[part]]
    return room


@loop_helper
def _gain(search: _Search, part: int, present: int, choice: int) -> float:
    """What one change would save, by the slopes of the present actions."""
    gain = search.totals[part, present] - search.totals[part, choice]
    for risk in range(RISKS):
        fall = search.chances[part, present, risk] - search.chances[part, choice, risk]
        gain += fall * search.slopes[part, risk]
    return gain


@loop_helper
def _rank_changes(layout: Layout, search: _Search, actions: Array, least_gain: float) -> int:
    """Count the parts that have a change which fits and gains, and put them in `order`."""
    risks_slopes(layout, search.prices, search.outcomes, search.slopes)
    room, count = _room(layout, search, actions), 0
    for part in range(len(actions)):
        present, best_merit = actions[part], 0.0
        for choice in range(layout.choices[part]):
            effort = search.efforts[part, choice] - search.efforts[part, present]
            if choice != present and effort <= room:
                gain = _gain(search, part, present, choice)
                if gain > least_gain and gain / max(effort, 1) > best_merit:
                    best_merit, search.best_choices[part] = gain / max(effort, 1), choice
        if best_merit > 0:
            _insert(search, count, part, best_merit)
            count += 1
    return count


@loop_helper
def _insert(search: _Search, count: int, part: int, merit: float) -> None:
    """Among the first `count` of `order`, which fall in merit."""
    place = count
    while place and search.merits[place - 1] < merit:
        search.merits[place], search.order[place] = (
            search.merits[place - 1],
            search.order[place - 1],
        )
        place -= 1
    search.merits[place], search.order[place] = merit, part


@loop_helper
def _with_changes(layout: Layout, search: _Search, actions: Array, count: int, into: Array) -> None:
    """Those of the first `count` ranked changes that fit."""
    room = _room(layout, search, actions)
    _copy(actions, into)
    for place in range(count):
        part = search.order[place]
        choice = search.best_choices[part]
        effort = search.efforts[part, choice] - search.efforts[part, into[part]]
        if effort <= room:
            into[part], room = choice, room - effort


@loop_helper
def _descend(layout: Layout, search: _Search, actions: Array, total: float) -> float:
    """Change the actions while that gains. The outcomes are theirs, and at the end the slopes."""
    for _ in range(_MOST_PASSES):
        count = (_rank_changes(layout, search, actions, _ROUNDING * abs(total)) + 1) // 2
        if not count:
            break
        while True:
            _with_changes(layout, search, actions, count, search.trial)
            trial_total = _total(layout, search, search.trial)
            if trial_total < total or count == 1:
                break
            count //= 2
        _copy(search.trial, actions)
        total = trial_total
    return total


@loop_helper
def _do_most(layout: Layout, search: _Search, actions: Array) -> None:
    """Mend the parts that are likely to be failed, and the cheapest first, as far as they fit."""
    _do_least(search, actions)
    count = 0
    for part in range(len(actions)):
        present, best_merit = actions[part], 0.0
        for choice in range(layout.choices[part]):
            fall = search.chances[part, present, 0] - search.chances[part, choice, 0]
            price = search.costs[part, choice] - search.costs[part, present]
            merit = fall / max(price, 1e-300)
            if fall >= _LIKELY_DOWN and merit > best_merit:
                best_merit, search.best_choices[part] = merit, choice
        if best_merit > 0:
            _insert(search, count, part, best_merit)
            count += 1
    _with_changes(layout, search, actions, count, actions)


@loop_helper
def _swap(layout: Layout, search: _Search, actions: Array, into: Array) -> float:
    """After a descent: trade the action that is worth least for another part's. Gives the total."""
    dropped, least_loss = -1, np.inf
    for part in range(len(actions)):
        loss = -_gain(search, part, actions[part], 0) if actions[part] else np.inf
        if loss < least_loss:
            dropped, least_loss = part, loss
    if dropped < 0:
        return np.inf
    _copy(actions, into)
    into[dropped] = 0
    _total(layout, search, into)
    for place in range(_rank_changes(layout, search, into, least_loss)):
        part = search.order[place]
        if part != dropped:
            into[part] = search.best_choices[part]
            return _total(layout, search, into)
    return np.inf
