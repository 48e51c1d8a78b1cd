"""The helpers that the built-in searches are made of, for any solver to use."""

from maintopt.search._landscape import Landscape
from maintopt.search._loops import Ladder, apply_move, propose_move, walk_value
from maintopt.search._shares import cheapest_plan, shares
from maintopt.search._walk import Walk

__all__ = [
    "Ladder",
    "Landscape",
    "Walk",
    "apply_move",
    "cheapest_plan",
    "propose_move",
    "shares",
    "walk_value",
]
