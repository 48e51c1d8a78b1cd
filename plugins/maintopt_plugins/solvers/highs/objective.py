"""A program's objective in a form that HiGHS can be trusted with.

Its tolerances are absolute, so the costs are scaled by the value of the best plan so far. A cost
that dwarfs that value, such as a huge price that forbids a choice, is first cut down to a cap.

Each variable has a *cheap end*: the bound at which it costs least. A capped variable costs what it
did at that end, and less elsewhere. So a bound on the capped program is a bound on the true one.
"""

import math
from typing import NamedTuple

import numpy as np

from maintopt.programs import Program
from maintopt.spaces import Array

_SCALED_SIZE = 1e4  # at which HiGHS's absolute gap of 1e-6 leaves ten digits
_SPAN = 300  # by which a value may be smaller than that, and still be known to seven digits
_WIDEST = 1e6  # the largest cost over the size. Beyond it, rounding outgrows HiGHS's gap
_CAP = 1e3  # times what a better plan could spend on one variable, which may take a fraction
_GAP = 2e-6  # HiGHS's own, with as much again for its rounding
_PROOF_TOLERANCE = 1e-7  # the share of a plan's value by which a bound may miss it and prove it


class ScaledObjective(NamedTuple):
    """A *loss* is the problem's objective, signed so that less is better."""

    costs: Array
    """For HiGHS to minimise."""
    scale: float
    """The power of two by which they were multiplied."""
    offset: float
    """The part of the loss that they leave out."""
    least_cost: float
    """The smallest of the true costs but for 0. It is the yardstick of a loss of 0."""

    def loss(self, scaled: float) -> float:
        """The loss that one of HiGHS's values stands for."""
        return scaled / self.scale + self.offset

    def resolves(self, loss: float) -> bool:
        """Whether HiGHS's tolerances are small beside this loss."""
        return (abs(loss) or self.least_cost) * self.scale * _SPAN >= _SCALED_SIZE

    def tolerance(self, loss: float) -> float:
        """By how much a bound near this loss may be off."""
        return max(_PROOF_TOLERANCE * abs(loss), _GAP / self.scale)


def scaled_objective(program: Program, sign: float, loss: float) -> ScaledObjective:
    """The objective for finding plans that beat a loss, which is infinite if none is known."""
    costs, constant = sign * np.asarray(program.costs, dtype=float), sign * program.constant
    magnitudes = np.abs(costs[(costs != 0) & np.isfinite(costs)])
    if not len(magnitudes):
        magnitudes = np.ones(1)
    cheap_end = np.where(costs > 0, program.lower, program.upper)
    has_end = np.isfinite(cheap_end)
    cheap_end = np.where(has_end, cheap_end, 0.0)
    at_cheap_end = np.where(cheap_end == 0, 0.0, costs) * cheap_end  # a cost may be infinite

    if math.isfinite(loss):
        # What the variables add up to, unless the constant cancels too much of that.
        size = abs(loss - constant) or magnitudes.min()
        size = min(size, _SPAN / 3 * (abs(loss) or magnitudes.min()))
        to_spend = loss - (constant + at_cheap_end.sum())
        cap = _CAP * max(to_spend, size)
    else:
        size, cap = np.median(magnitudes), _CAP * magnitudes.max()
    is_capped = has_end & (np.abs(costs) > cap)
    costs = np.where(is_capped, np.copysign(cap, costs), costs)
    # Summed exactly, since a huge reward may cancel against the constant.
    offset = math.fsum([constant, *at_cheap_end[is_capped], *-(costs * cheap_end)[is_capped]])

    size = max(size, np.abs(costs[np.isfinite(costs)]).max(initial=0.0) / _WIDEST)
    scale = 2.0 ** min(round(math.log2(_SCALED_SIZE) - math.log2(size)), 1000)
    return ScaledObjective(scale * costs, scale, offset, float(magnitudes.min()))
