"""The form of the approximate value, and its slopes.

The value of a state is a sum of the parts' own values and of some *risks*. In each risk, every part
has a chance that depends on its features, and the risk is the chance that the structure is down
with those. It counts once more for the parts in series, since any part may call for a stop.

All of that is linear in each part's features, and the parts wear independently. So the expectation
of the next value is exactly the value of the expected features.
"""

from typing import NamedTuple

from maintopt.compiled import loop_helper
from maintopt.spaces import Array
from maintopt_plugins.solvers.policies.adp._features import Layout, features_now

RISKS = 8
"""The first is not learnt. It is the chance that the system is down now, at the `down_cost`."""


class Weights(NamedTuple):
    """A *stage* is a range of the periods that are left. With no horizon there is one."""

    values: Array
    """A part's own value, by stage, part and feature."""
    chances: Array
    """A part's chance, by part, feature and risk."""
    prices: Array
    """What a risk of 1 is worth, by stage, root of the decisions and risk."""


@loop_helper
def part_terms(
    layout: Layout, weights: Weights, stage: int, part: int, features: Array, chances: Array
) -> float:
    """A part's own value. Its chance in each risk is filled in."""
    value = 0.0
    for risk in range(RISKS):
        chances[risk] = 0.0
    for feature in range(layout.knots * layout.levels[part]):
        share = features[feature]
        if share != 0:
            value += share * weights.values[stage, part, feature]
            for risk in range(RISKS):
                chances[risk] += share * weights.chances[part, feature, risk]
    return value


@loop_helper
def risks_value(layout: Layout, prices: Array, outcomes: Array) -> float:
    """What the risks are worth. `outcomes` begins with the parts' chances, and gets the rest."""
    decisions, down = layout.decisions, len(layout.levels)
    for risk in range(RISKS):
        outcomes[down, risk], outcomes[down + 1, risk] = 1.0, 0.0
    for row in range(len(decisions)):
        asked, works, fails = decisions[row, 0], decisions[row, 1], decisions[row, 2]
        for risk in range(RISKS):
            if_working = outcomes[works, risk]
            outcomes[down + 2 + row, risk] = if_working + outcomes[asked, risk] * (
                outcomes[fails, risk] - if_working
            )
    value = 0.0
    for root in range(2):
        for risk in range(RISKS):
            value += prices[root, risk] * outcomes[layout.roots[root], risk]
    return value


@loop_helper
def value_now(
    layout: Layout,
    weights: Weights,
    stage: int,
    observation: Array,
    features: Array,
    outcomes: Array,
) -> float:
    """An observation's value. Its `outcomes` are filled in, and `features` is room to work."""
    value = 0.0
    for part in range(len(layout.levels)):
        features_now(layout, part, observation, features)
        value += part_terms(layout, weights, stage, part, features, outcomes[part])
    return value + risks_value(layout, weights.prices[stage], outcomes)


@loop_helper
def risks_slopes(layout: Layout, prices: Array, outcomes: Array, slopes: Array) -> None:
    """After `risks_value`: fill in its derivative by each outcome, and so by each part's chance."""
    decisions, first = layout.decisions, len(layout.levels) + 2
    for outcome in range(len(slopes)):
        for risk in range(RISKS):
            slopes[outcome, risk] = 0.0
    for root in range(2):
        for risk in range(RISKS):
            slopes[layout.roots[root], risk] = prices[root, risk]
    for row in range(len(decisions) - 1, -1, -1):
        asked, works, fails = decisions[row, 0], decisions[row, 1], decisions[row, 2]
        for risk in range(RISKS):
            slope = slopes[first + row, risk]
            to_failure = slope * outcomes[asked, risk]
            slopes[asked, risk] += slope * (outcomes[fails, risk] - outcomes[works, risk])
            slopes[works, risk] += slope - to_failure
            slopes[fails, risk] += to_failure
