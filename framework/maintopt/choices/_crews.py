"""Options whose work is shared among crews."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from maintopt.choices._model import OptionModel
from maintopt.spaces import Array


@dataclass(frozen=True, kw_only=True)
class Crews:
    """What lies behind an option model that has each action once for each crew.

    An action goes whole to one crew, and each crew's work must fit its room. Knowing that, a solver
    can pool the crews, and need not go through the many ways to swap like ones.
    """

    actions: OptionModel
    """The option model of the actions alone. The crews' costs and their rooms are left out."""
    work: Array
    """How much work each option of `actions` takes."""
    room: Array
    """How much work each crew can do."""
    rate: Array
    """What each crew adds to the resource `cost` for a unit of work."""
    hire: Array
    """What each crew adds to the resource `cost` if it does any work at all."""
    row: Callable[[Array, Array], Array]
    """The problem's row, from a row of `actions` and the crew of each slot."""
