"""The circuit as a compilable loop, which redoes only the blocks above a changed station."""

import math

import numpy as np

from maintopt.choices import Kernel
from maintopt.logspace import DOWN
from maintopt.spaces import Array
from maintopt_plugins.problems.network._inference.circuit import Program

# `ints` holds a header, then each station's block and input, then for each block its parent and
# where its steps start and end, and then each step's target and operands. `state` holds the
# stations' log values and then the program's values. `reals` holds the program's constants.
_HEAD = 6


def program_kernel(program: Program, block_of: Array, above: list[int], state: int) -> Kernel:
    """The kernel of a program whose outputs are P(evidence) and the clients' share in `state`.

    Its inputs are the chances of being down, and then up, of the stations that have a block.
    """
    stations, order = len(block_of), np.argsort(program.blocks, kind="stable")
    targets = np.arange(program.size - len(order), program.size)
    steps = stations + np.column_stack([targets, program.operands])[order]
    first_step = _HEAD + 2 * stations + 3 * len(above)
    edges = first_step + 5 * np.searchsorted(program.blocks[order], np.arange(len(above) + 1))
    blocks = np.column_stack([above, edges[:-1], edges[1:]])
    used = np.cumsum(block_of >= 0)
    head = [stations, len(above), state, *(stations + program.outputs), used[-1]]
    inputs = stations + used - 1
    ints = np.concatenate([head, block_of, inputs, blocks.ravel(), steps.ravel()]).astype(np.int64)
    return Kernel(_update, ints, program.constants, stations + program.size)


def _update(ints: Array, reals: Array, state: Array, slot: int) -> float:
    stations, blocks, used = ints[0], ints[1], ints[5]
    for station in range(max(slot, 0), stations if slot < 0 else slot + 1):
        if ints[_HEAD + station] >= 0:
            down = ints[_HEAD + stations + station]
            state[down], state[down + used] = -math.expm1(state[station]), math.exp(state[station])
    for at in range(len(reals) if slot < 0 else 0):
        state[stations + 2 * used + at] = reals[at]
    block = 0 if slot < 0 else ints[_HEAD + slot]
    while 0 <= block < blocks:
        head = _HEAD + 2 * stations + 3 * block
        for at in range(ints[head + 1], ints[head + 2], 5):
            state[ints[at]] = (
                state[ints[at + 1]] * state[ints[at + 3]]
                + state[ints[at + 2]] * state[ints[at + 4]]
            )
        block = block + 1 if slot < 0 else ints[head]
    chance, reward = state[ints[3]], state[ints[4]]
    if ints[2]:
        return math.log(min(reward / chance, 1.0)) if reward > 0 else DOWN
    return math.log1p(-reward / chance) if reward < chance else DOWN
