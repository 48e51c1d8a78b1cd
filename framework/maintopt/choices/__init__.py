"""The shape that the discrete problems share: pick one option for each slot.

Options use resources additively, and the system's value rises with each slot's value.
"""

from maintopt.choices._crews import Crews
from maintopt.choices._model import OptionModel
from maintopt.choices._problem import ChoiceProblem
from maintopt.choices._returns import DiminishingReturns, LeastSpend
from maintopt.choices._system import Kernel, System
from maintopt.choices._table import Option, OptionTable
from maintopt.fronts import non_dominated

__all__ = [
    "ChoiceProblem",
    "Crews",
    "DiminishingReturns",
    "Kernel",
    "LeastSpend",
    "Option",
    "OptionModel",
    "OptionTable",
    "System",
    "non_dominated",
]
