"""The helpers that the built-in searches are made of, for any solver to use."""

from maintopt.search._black_box import BlackBox
from maintopt.search._ladder import Ladder
from maintopt.search._ladder_loops import propose_move
from maintopt.search._landscape import Landscape
from maintopt.search._penalty import Penalty
from maintopt.search._shares import cheapest_plan, shares
from maintopt.search._trajectory import IncrementalTrajectory, Neighbourhood, Trajectory
from maintopt.search._walk import Walk, apply_move, walk_value

__all__ = [
    "BlackBox",
    "IncrementalTrajectory",
    "Ladder",
    "Landscape",
    "Neighbourhood",
    "Penalty",
    "Trajectory",
    "Walk",
    "apply_move",
    "cheapest_plan",
    "propose_move",
    "shares",
    "walk_value",
]
