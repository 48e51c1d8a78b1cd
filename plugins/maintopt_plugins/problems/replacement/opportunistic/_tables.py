"""From the config to tables by step and part. Step 0 is now, and step T + 1 the end.

A *stretch* is a part's run from one of its replacements to the next, or from now, or to the end.
"""

from typing import NamedTuple

import numpy as np

from maintopt.errors import ConfigError
from maintopt.spaces import Array
from maintopt_plugins.problems.replacement.opportunistic._config import OpportunisticConfig

_ROUNDING = 1e-9  # so that an age of 0.1 and two steps fit a life of 2.1


class Tables(NamedTuple):
    """The first five are as in `SharedStops`."""

    setup_costs: Array
    prices: Array
    due: Array
    first_wear: Array
    wear: Array
    deadlines: Array
    """For each step: after a stop then, the latest step for the next."""
    latest: Array
    """For each step, the last to which any part's stretch from it may run."""


def lives_of(config: OpportunisticConfig) -> Array:
    return np.array([row.life or np.inf for row in config.components])


def due_by_life(config: OpportunisticConfig) -> Array:
    """`due` by the life limits alone. At step T it is T for a part that no schedule can save."""
    horizon, lives = config.horizon, lives_of(config)
    reach = np.arange(horizon + 2)[:, None] + np.floor(lives + _ROUNDING)
    reach[0] = np.floor(lives - [row.age for row in config.components] + _ROUNDING)
    lasts = reach >= horizon + config.remaining_life
    lasts[-1] = True
    return np.where(lasts, horizon + 1, np.clip(reach, 1, horizon)).astype(np.int64)


def build_tables(config: OpportunisticConfig, prune: bool = True) -> Tables:
    """With `prune`, a part is also due before a stretch so long that no best plan has it."""
    horizon, rows = config.horizon, config.components
    setup_costs, prices = np.zeros(horizon + 2), np.zeros((horizon + 2, len(rows)))
    setup_costs[1:-1] = config.setup_cost
    for part, row in enumerate(rows):
        prices[1:-1, part] = row.cost
    first_wear, wear = _wear(config)

    dearest = prices.max(axis=0) + setup_costs.max() if prune else np.full(len(rows), np.inf)
    reach = np.arange(horizon + 2)[:, None] + _longest_stretch(wear, wear, dearest)
    reach[0] = _longest_stretch(first_wear, wear, dearest)
    due = np.minimum(due_by_life(config), reach)
    due[horizon] = horizon + 1
    deadlines = np.maximum(due, due[0]).min(axis=1)
    return Tables(setup_costs, prices, due, first_wear, wear, deadlines, due.max(axis=1))


def _wear(config: OpportunisticConfig) -> tuple[Array, Array]:
    """The expected cost of minimal repairs, from the rise in the cumulative hazard."""
    steps = np.arange(config.horizon + 2.0)
    first_wear, wear = np.zeros((2, len(steps), len(config.components)))
    for part, row in enumerate(config.components):
        if not row.corrective_cost:
            continue
        for table, age in ((first_wear, row.age), (wear, 0.0)):
            with np.errstate(all="ignore"):
                costs = -row.corrective_cost * row.law().log_survival_from(age, steps[1:])
            table[1:, part] = np.where(costs < 1e200, np.maximum(costs, 0.0), np.inf)
            if table[1, part] == np.inf:
                raise ConfigError(
                    f"by its law it cannot reach an age of {age + 1:g}, so its repairs would cost "
                    "without end. Correct the law or the age, or take shorter steps.",
                    ["components", part],
                )
    return first_wear, wear


def _longest_stretch(in_one: Array, wear: Array, dearest: Array) -> Array:
    """For each part, beyond which any stretch is dearer than two with a stop between them."""
    lengths = np.arange(len(in_one))
    soonest = np.minimum(lengths, 1)  # nothing can be replaced at step 0
    splits = (soonest, np.maximum(lengths // 4, soonest), np.maximum(lengths // 2, soonest))
    in_two = np.min([in_one[split] + wear[lengths - split] for split in splits], axis=0)
    is_useful = np.isfinite(in_one) & (in_one <= (in_two + dearest) * (1 + _ROUNDING))
    return len(in_one) - 1 - is_useful[::-1].argmax(axis=0)


def stretch_costs(tables: Tables, begins: Array, ends: Array, parts: Array | slice) -> Array:
    """What some stretches cost in repairs. With a slice of parts, the last axis is theirs."""
    is_first = begins[..., None] == 0 if isinstance(parts, slice) else begins == 0
    return np.where(is_first, tables.first_wear[ends, parts], tables.wear[ends - begins, parts])


def stretches(replaced: Array) -> tuple[Array, Array, Array]:
    """From a table of the steps 1 to T by the parts: each stretch's begin, end and part."""
    parts, ends = np.nonzero(np.pad(replaced.T, ((0, 0), (0, 1)), constant_values=1))
    ends += 1
    begins = np.append(0, ends[:-1] % (len(replaced) + 1))
    return begins, ends, parts
