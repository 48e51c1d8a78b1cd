"""A plant taken apart into blocks, which gives a lower bound and the first values.

What ties the blocks together is replaced by a sum over them that is never more. The set-up is
shared out, the capacity is dropped, hidden levels are seen, and the down cost is relaxed in one of
two ways.
"""

import math
from collections.abc import Callable, Iterator
from functools import reduce
from itertools import islice, product
from typing import NamedTuple

import numpy as np

from maintopt.spaces import Array
from maintopt_plugins.numerics.ragged import stacked
from maintopt_plugins.solvers.policies.adp._features import AnyPlant

_SHARES = np.append(0.0, np.geomspace(0.002, 1, 15))  # of the down cost, that are tried
_LARGEST_BLOCK = 50_000  # its states squared, times its choices
_MOST_WORK, _MOST_SWEEPS = 5e7, 2000  # of a bound, in multiplications and in sweeps
_ROUNDING = 1e-13  # of the largest value, in each sweep
_SETTLED = 1e-6


class Relaxation(NamedTuple):
    """Some blocks of parts, each with a process of its own, under some variants of the costs."""

    blocks: list[list[int]]
    down_costs: list[Array]
    """For each block, by variant and state."""
    refunds: Array
    """What each variant pays back in every period."""


def as_a_vote(plant: AnyPlant, shares: Array) -> Relaxation:
    """Each part is a block, and there is a variant for each share of the down cost.

    If it takes k of the n parts for the system to work at all, then it is down by at least (the
    failed parts − (n − k)) / k.
    """
    needed = [1.0] * len(plant.parts) + [math.inf, 0.0]
    for asked, works, fails in plant.structure.decisions.tolist():
        needed.append(min(needed[asked] + needed[works], needed[fails]))
    fewest = needed[-1]
    prices = shares * plant.down_cost / fewest
    return Relaxation(
        blocks=[[number] for number in range(len(plant.parts))],
        down_costs=[np.outer(prices, np.eye(part.levels)[-1]) for part in plant.parts],
        refunds=prices * (len(plant.parts) - fewest),
    )


def _as_a_series(plant: AnyPlant) -> Relaxation | None:
    """The small blocks that stand in series share the down cost. None if each is one part."""
    structure, parts = plant.structure, plant.parts
    if structure.gates[-1].kind != "series":
        return None
    members = [[number] for number in range(len(parts))]
    for gate in structure.gates:
        members.append([number for child in gate.children for number in members[child]])
    blocks, left_out = [], []
    for child in structure.gates[-1].children:
        if math.prod(parts[number].moves.size for number in members[child]) <= _LARGEST_BLOCK:
            blocks.append(members[child])
        else:
            left_out += members[child]
    if all(len(block) == 1 for block in blocks) and not (blocks and left_out):
        return None
    down_costs = [plant.down_cost / len(blocks) * _is_down(plant, block) for block in blocks]
    down_costs += [np.zeros((1, parts[number].levels)) for number in left_out]
    return Relaxation(blocks + [[number] for number in left_out], down_costs, np.zeros(1))


def _is_down(plant: AnyPlant, block: list[int]) -> Array:
    """A row for the block's states, when all other parts work."""
    sizes = np.array([plant.parts[number].levels for number in block])
    failed = np.zeros((len(plant.parts), sizes.prod()))
    failed[block] = np.indices(sizes.tolist()).reshape(len(block), -1) == sizes[:, None] - 1
    return plant.chance_down(failed).round()[None]


def _process(plant: AnyPlant, block: list[int]) -> tuple[Array, Array]:
    """A block's costs by joint choice and state, and its chances of the next state."""
    parts = [plant.parts[number] for number in block]
    is_crowded = plant.capacity and plant.capacity < sum(x.efforts.max() for x in plant.parts)
    costs, moves = [], []
    for choices in product(*(range(part.costs.shape[1]) for part in parts)):
        chosen = list(zip(parts, choices, strict=True))
        # The blocks' shares of one period's set-up add up to 1 at the most.
        setup_share = any(choices) * len(block) / len(plant.parts)
        if is_crowded:
            efforts = reduce(np.add.outer, [part.efforts[:, x] for part, x in chosen])
            setup_share = np.minimum(efforts / plant.capacity, 1.0)
        prices = reduce(np.add.outer, [part.costs[:, x] for part, x in chosen])
        costs.append((prices + plant.setup_cost * setup_share).ravel())
        moves.append(reduce(np.kron, [part.moves[x] for part, x in chosen]))
    return np.array(costs), np.array(moves)


def sweeps(plant: AnyPlant, relaxation: Relaxation) -> Iterator[Array]:
    """The least costs with 1, 2, 3 ... periods left, by block, state and variant."""
    each_costs, each_moves = zip(*(_process(plant, x) for x in relaxation.blocks), strict=True)
    is_real = stacked([np.ones(costs.shape) for costs in each_costs]) > 0
    costs, moves = np.where(is_real, stacked(each_costs), np.inf), stacked(each_moves)
    down = stacked([table.T for table in relaxation.down_costs])
    values = np.zeros(down.shape)
    while True:
        least = down + (costs[..., None] + plant.discount * moves @ values[:, None]).min(axis=1)
        values = np.where(is_real[:, 0, :, None], least, least[:, :1])  # padding is no extreme
        yield values


def lower_bound(plant: AnyPlant, on_sweep: Callable[[], None]) -> float:
    """A bound below the cost of every policy."""
    relaxations = as_a_vote(plant, _SHARES), _as_a_series(plant)
    return max(_bound(plant, each, on_sweep) for each in relaxations if each)


def _bound(plant: AnyPlant, relaxation: Relaxation, on_sweep: Callable[[], None]) -> float:
    """It is valid after any number of sweeps."""
    blocks = [[plant.parts[number] for number in block] for block in relaxation.blocks]
    largest = max(math.prod(part.moves.size for part in block) for block in blocks)
    work = len(relaxation.refunds) * len(blocks) * largest
    most = min(int(np.clip(_MOST_WORK / work, 2, _MOST_SWEEPS)), plant.horizon or _MOST_SWEEPS)
    values, done = np.zeros(1), 0
    for following in islice(sweeps(plant, relaxation), most):
        on_sweep()
        rise, values, done = following - values, following, done + 1
        # MacQueen (1966): no later sweep adds less than this one's least, discounted.
        least_rise = rise.min(axis=1).sum(axis=0)
        if np.ptp(rise, axis=1).sum(axis=0).max() <= _SETTLED * np.abs(least_rise).max():
            break
    noise = _ROUNDING * done * (np.abs(values).max(axis=1).sum(axis=0) + relaxation.refunds)
    if plant.discount == 1 and not plant.horizon:
        return float((least_rise - relaxation.refunds - noise).max())
    today = stacked([reduce(np.kron, [part.belief for part in block]) for block in blocks])
    left = plant.horizon - done if plant.horizon else math.inf
    later = plant.discount * _annuity(plant.discount, left)
    refunds = relaxation.refunds * _annuity(plant.discount, done + left)
    so_far = np.einsum("bs,bsv->v", today, values)
    return float((so_far + later * least_rise - refunds - (1 + later) * noise).max())


def _annuity(discount: float, periods: float) -> float:
    """The present value of 1 in each of so many periods."""
    return periods if discount == 1 else (1 - discount**periods) / (1 - discount)
