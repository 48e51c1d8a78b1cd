"""A budget-aware bound for any multilinear system."""

import numpy as np

from maintopt.logspace import to_log
from maintopt.spaces import Array
from maintopt_plugins.solvers._exact.reduced import Reduced
from maintopt_plugins.solvers.bnb._relaxed import FittingBound


class SlopeBound(FittingBound):
    """The best case, less the least that the budget forces the undecided slots to lose."""

    def __init__(self, reduced: Reduced, order: list[int]) -> None:
        super().__init__(reduced, order)
