"""The joint model in Cassandra's `.pomdp` format, which SARSOP and pomdp-solve read."""

import itertools
import json
import math
from collections.abc import Iterator, Sequence
from functools import reduce

import numpy as np

from maintopt import ConfigError
from maintopt.markov import HiddenPlant, Part
from maintopt.spaces import Array

_MOST_LINES = 20_000_000
_MOST_STATES = 4096  # since an action's joint matrix is built whole


def pomdp_text(plant: HiddenPlant) -> Iterator[str]:
    """The file in pieces. It has rewards, minus our costs, since SARSOP takes no costs."""
    place = "--write-model"
    if plant.horizon:
        remedy = "Add `--set horizon=null` and a `discount_factor`, for the endless problem."
        raise ConfigError(f"a .pomdp file cannot hold a horizon. {remedy}", place=place)
    readings = [_alike_in_width(part) for part in plant.parts]
    moves = [part.moves for part in plant.parts]
    lines = sum(math.prod(map(np.count_nonzero, tables)) for tables in (moves, readings))
    observations = math.prod(table.shape[2] for table in readings)
    if lines > _MOST_LINES or max(plant.states, observations) > _MOST_STATES:
        fault = "the joint model is too large for a .pomdp file, and for those who read one"
        raise ConfigError(f"{fault}. Take fewer parts, levels or actions.", place=place)
    return _pieces(plant, moves, readings, observations)


def _alike_in_width(part: Part) -> Array:
    """By choice and level, the chance of each reading. The format has one set for all actions."""
    width = max(table.shape[1] for table in part.readings)
    return np.array([np.pad(x, ((0, 0), (0, width - x.shape[1]))) for x in part.readings])


def _pieces(
    plant: HiddenPlant, moves: list[Array], readings: list[Array], observations: int
) -> Iterator[str]:
    parts, actions = plant.parts, _joint_actions(plant)
    yield "# States and observations count through the parts' own, the last part fastest.\n"
    yield f"# Parts: {json.dumps([part.name for part in parts])}\n"
    for number, action in enumerate(actions):
        done = {p.name: p.actions[x - 1].name for p, x in zip(parts, action, strict=True) if x}
        yield f"# Action {number}: {json.dumps(done)}\n"
    yield f"discount: {_plain(plant.discount)}\nvalues: reward\n"
    yield f"states: {plant.states}\nactions: {len(actions)}\nobservations: {observations}\n"
    yield f"start: {' '.join(map(_plain, reduce(np.kron, [part.belief for part in parts])))}\n"

    levels = np.indices([part.levels for part in parts]).reshape(len(parts), -1)
    has_failed = levels == [[part.levels - 1] for part in parts]
    down_costs = plant.down_cost * plant.chance_down(has_failed.astype(float))
    for number, action in enumerate(actions):
        yield _entries("T", number, moves, action)
        yield _entries("O", number, readings, action)
        own_costs = [part.costs[:, x] for part, x in zip(parts, action, strict=True)]
        costs = reduce(np.add.outer, own_costs).ravel() + plant.setup_cost * any(action)
        for state, cost in enumerate(costs + down_costs):
            yield f"R: {number} : {state} : * : * {_plain(0 - cost)}\n"


def _joint_actions(plant: HiddenPlant) -> list[tuple[int, ...]]:
    efforts = [part.efforts[0] for part in plant.parts]
    room = math.inf if plant.capacity is None else plant.capacity
    every = itertools.product(*(range(len(each)) for each in efforts))
    return [x for x in every if sum(map(np.take, efforts, x)) <= room]


def _entries(letter: str, number: int, tables: Sequence[Array], action: Sequence[int]) -> str:
    joint = reduce(np.kron, [table[x] for table, x in zip(tables, action, strict=True)])
    return "".join(
        f"{letter}: {number} : {row} : {column} {_plain(joint[row, column])}\n"
        for row, column in np.argwhere(joint)
    )


def _plain(number: float) -> str:
    """With every digit and no exponent, which not all readers take."""
    return np.format_float_positional(float(number), trim="0")
