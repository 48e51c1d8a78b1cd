"""Each replication's best plan for a break, by dynamic programming up the structure."""

from typing import NamedTuple

import numpy as np

from maintopt.compiled import loop_helper
from maintopt.spaces import Array
from maintopt_plugins.problems.breaks.strategy._gates import Gates
from maintopt_plugins.problems.breaks.strategy._relaxation import log_up, relax
from maintopt_plugins.problems.breaks.strategy._states import (
    DOWN,
    REDUCED_COST,
    TIME,
    UP,
    Table,
    admit,
    best_state,
    is_dominated,
)

_FIRST_GAP = 0.02  # of the worth of a block's share of the capacity
_WIDEST_GAP = 1e30
_MARGIN = 1e-9  # of the bound's terms: more than rounding, and than what equal plans differ by


class Break(NamedTuple):
    """The choices in one break of every replication."""

    up: Array
    """Each option's chance, by replication and part."""
    down: Array
    uses: Array
    """By part, state (failed, working), option and resource."""
    working: Array
    """By replication and part."""
    capacity: Array


class Scratch(NamedTuple):
    inputs: Array
    """The state that each input of a gate has."""
    chances: Array
    """Of each outcome of the structure's decisions, up and down."""
    chosen: Array
    """The state that each part and gate has in the best plan."""
    prices: Array


def workspace(gates: Gates, options: Break, most_states: int) -> tuple[Table, Scratch]:
    widest, resources = np.diff(gates.first_child).max(), len(options.capacity)
    parts, nodes = options.up.shape[1], len(gates.places)
    states = np.empty((most_states, TIME + resources))
    made_of = np.empty((most_states, widest), int)
    chances = np.zeros((gates.places[-1] + 1, 2))
    chances[parts, DOWN] = chances[parts + 1, UP] = 1.0
    scratch = Scratch(np.zeros(widest, int), chances, np.zeros(nodes, int), np.zeros(resources))
    return Table(states, made_of, np.zeros(nodes + 1, int)), scratch


def best_plans(gates: Gates, options: Break, table: Table, scratch: Scratch, plans: Array) -> bool:
    """Fill in each part's option, where a plan brings the system up. False if the table is full."""
    count = len(gates.first_child) - 1
    first_joining = count - max(len(gates.blocks) - 1, 0)
    for row in range(len(plans)):
        _list_options(options, row, table)
        if not _combine(gates, 0, first_joining, options.capacity, np.inf, table, scratch):
            return False
        bound, worth = 0.0, 0.0
        if first_joining < count:
            bound, worth = relax(table, gates.blocks, options.capacity, scratch.prices)
        # The gap widens until the best plan within it is known to be the best of all.
        margin = _MARGIN * (worth - bound)
        gap = _FIRST_GAP * worth / (len(gates.blocks) + 1) + margin
        while bound > -np.inf:
            if not _combine(gates, first_joining, count, options.capacity, gap, table, scratch):
                return False
            best = best_state(table.states, table.start[-2], table.start[-1])
            is_up = best < table.start[-1] and table.states[best, UP] > 0
            needed = bound - log_up(table.states, best) + margin if is_up else np.inf
            if needed <= gap or first_joining == count or gap == _WIDEST_GAP:
                if is_up:
                    _trace_back(gates, table.made_of, best, scratch.chosen, plans[row])
                break
            gap = min(needed, 4 * gap + 1e-9, _WIDEST_GAP)
    return True


@loop_helper
def _list_options(options: Break, row: int, table: Table) -> None:
    states, end = table.states, 0
    for part in range(options.up.shape[1]):
        uses = options.uses[part, options.working[row, part]]
        for option in range(options.up.shape[2]):
            states[end, UP] = options.up[row, part, option]
            states[end, DOWN] = options.down[row, part, option]
            states[end, REDUCED_COST], table.made_of[end, 0], fits = 0.0, option, True
            for resource in range(len(options.capacity)):
                states[end, TIME + resource] = uses[option, resource]
                fits &= uses[option, resource] <= options.capacity[resource]
            if fits and not is_dominated(states, table.start[part], end):
                end = admit(table, table.start[part], end)
        table.start[part + 1] = end


@loop_helper
def _combine(
    gates: Gates, first: int, last: int, capacity: Array, gap: float, table: Table, scratch: Scratch
) -> bool:
    """List the states of some gates, with reduced costs within a gap. False if they do not fit."""
    states, start = table.states, table.start
    parts = len(start) - len(gates.first_child)
    for gate in range(first, last):
        children = gates.children[gates.first_child[gate] : gates.first_child[gate + 1]]
        inputs, end, has_more = scratch.inputs[: len(children)], start[parts + gate], True
        for index in range(len(children)):
            inputs[index] = start[children[index]]
            has_more &= inputs[index] < start[children[index] + 1]
        while has_more:
            if end + 2 >= len(states):
                return False
            if _add_up(states, inputs, end, capacity, gap):
                _find_chances(gates, gate, states, inputs, end, scratch.chances)
                if not is_dominated(states, start[parts + gate], end):
                    for index in range(len(inputs)):
                        table.made_of[end, index] = inputs[index]
                    end = admit(table, start[parts + gate], end)
            has_more = _advance(inputs, children, start)
        start[parts + gate + 1] = end
    return True


@loop_helper
def _add_up(states: Array, inputs: Array, new: int, capacity: Array, gap: float) -> bool:
    """Its reduced cost and its uses, and whether they fit."""
    for column in range(REDUCED_COST, states.shape[1]):
        total = 0.0
        for state in inputs:
            total += states[state, column]
        if total > (capacity[column - TIME] if column >= TIME else gap):
            return False
        states[new, column] = total
    return True


@loop_helper
def _find_chances(
    gates: Gates, gate: int, states: Array, inputs: Array, new: int, chances: Array
) -> None:
    """Those of a new state, from the states of the gate's inputs. `chances` is by outcome."""
    for index in range(len(inputs)):
        place = gates.places[gates.children[gates.first_child[gate] + index]]
        for side in range(2):
            chances[place, side] = states[inputs[index], side]
    decisions, first_outcome = gates.decisions, len(chances) - len(gates.decisions)
    for row in range(gates.first_row[gate], gates.first_row[gate + 1]):
        asked, works, fails = decisions[row, 0], decisions[row, 1], decisions[row, 2]
        up, down, place = chances[asked, UP], chances[asked, DOWN], first_outcome + row
        for side in range(2):
            chances[place, side] = up * chances[works, side] + down * chances[fails, side]
    states[new, UP], states[new, DOWN] = chances[place, UP], chances[place, DOWN]


@loop_helper
def _advance(inputs: Array, children: Array, start: Array) -> bool:
    """On to the next combination, as an odometer turns. False after the last."""
    for index in range(len(inputs)):
        inputs[index] += 1
        if inputs[index] < start[children[index] + 1]:
            return True
        inputs[index] = start[children[index]]
    return False


@loop_helper
def _trace_back(gates: Gates, made_of: Array, best: int, chosen: Array, plan: Array) -> None:
    """Fill in the plan that leads to a state of the last gate."""
    chosen[-1] = best
    for gate in range(len(gates.first_child) - 2, -1, -1):
        first = gates.first_child[gate]
        for at in range(first, gates.first_child[gate + 1]):
            chosen[gates.children[at]] = made_of[chosen[len(plan) + gate], at - first]
    for part in range(len(plan)):
        plan[part] = made_of[chosen[part], 0]
