"""The helpers that the built-in searches are made of, for any solver to use."""

from typing import TYPE_CHECKING

from maintopt.search._black_box import BlackBox
from maintopt.search._chosen_moves import choose_move
from maintopt.search._held_plan import HeldPlan
from maintopt.search._ladder import Ladder
from maintopt.search._ladder_loops import propose_move
from maintopt.search._landscape import Landscape
from maintopt.search._penalty import Penalty
from maintopt.search._shares import cheapest_plan, shares
from maintopt.search._trajectory import IncrementalTrajectory, Neighbourhood, Trajectory
from maintopt.search._walk import Walk, apply_move, walk_value
from maintopt.support import handed_on

__all__ = [
    "BlackBox",
    "HeldPlan",
    "IncrementalTrajectory",
    "Ladder",
    "Landscape",
    "Neighbourhood",
    "Penalty",
    "Trajectory",
    "Walk",
    "apply_move",
    "cheapest_plan",
    "choose_move",
    "plan_row",
    "propose_move",
    "shares",
    "walk_value",
]

# For the other packages of the core. These are not public, but for `plan_row`.
if TYPE_CHECKING:
    from maintopt.search._compiled_plan import new_uses as new_uses
    from maintopt.search._moves import OwnMoves as OwnMoves
    from maintopt.search._plan_row import plan_row as plan_row
    from maintopt.search._walk import KERNEL_SIGNATURE as KERNEL_SIGNATURE
else:
    __getattr__ = handed_on(__name__)
