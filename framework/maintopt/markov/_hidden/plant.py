"""A plant whose wear is known only through readings."""

from __future__ import annotations

from functools import cached_property, reduce

import numpy as np

from maintopt.markov._hidden.simulator import BeliefSimulator
from maintopt.markov._plants.description import Description
from maintopt.markov._plants.parts import Action, Part
from maintopt.markov._plants.plant import Plant
from maintopt.policies import Simulator

_QUICK_CELLS = 2_000_000


class HiddenPlant(Description):
    """As a `Plant`, but no level is seen and costs tell nothing. Each part has a belief.

    A *belief* is the chance of each level. After each period a reading of the new level updates it
    by Bayes's rule. The joint belief stays the product of the parts'. Every action must be allowed
    at every level.

    Args:
        parts: With their `belief` and `readings`, in the order of the structure's names.
        structure: Which of them must work for the system to work.
        setup_cost: Paid once in a period with any action. It is not negative.
        down_cost: Paid in a period that begins with the system down.
        capacity: The most effort in one period. By default there is no limit.
        discount: What a cost one period later is worth. It is below 1, unless there is a horizon.
        horizon: The number of periods. By default they never end.
    """

    @cached_property
    def simulator(self) -> Simulator:
        """Its simulator. An observation is the parts' beliefs, one after another.

        A state has those, then the periods gone, and then each part's latest reading or −1. A
        `CompiledPolicy` that `remembers` is shown all of that. A period's cost is its expectation
        under the beliefs.
        """
        return BeliefSimulator(self)

    @cached_property
    def seeing_all(self) -> float | None:
        """A bound below the least cost: that if every level were seen for nothing, today's too.

        None unless a fixed amount of work finds it.
        """
        if self.states * (self.horizon or 1) > _QUICK_CELLS:
            return None
        shared = "setup_cost", "down_cost", "capacity", "discount", "horizon"
        parts = list(map(_seen, self.parts))
        plant = Plant(parts, self.structure, **{key: getattr(self, key) for key in shared})
        if plant.too_large() or (least := plant.process._least_costs()) is None:
            return None
        beliefs = reduce(np.multiply.outer, [part.belief for part in self.parts])
        return float(beliefs.ravel() @ least)


def _seen(part: Part) -> Part:
    """Without the actions that only look."""

    def does_something(action: Action) -> bool:
        return action.to is not None or action.takes_period or np.min(action.cost) < 0

    actions = list(filter(does_something, part.actions))
    return Part(
        part.name, part.transitions, actions, running_cost=part.costs[:, 0], belief=part.belief
    )
