"""Policies as functions: the simulator that they act on, its environment, and their scoring."""

from typing import TYPE_CHECKING

from maintopt.support import handed_on

__all__: list[str] = []  # `maintopt.markov` has the public names

# For the other packages of the core. These are not public.
if TYPE_CHECKING:
    from maintopt.policies._compiled import (
        CompiledPolicy as CompiledPolicy,
        loop_around as loop_around,
    )
    from maintopt.policies._environment import make_environment as make_environment
    from maintopt.policies._estimate import (
        estimating_weights as estimating_weights,
        period_weights as period_weights,
    )
    from maintopt.policies._learning import (
        checkpoint_cost as checkpoint_cost,
        checkpoints as checkpoints,
    )
    from maintopt.policies._policy import Policy as Policy, has_values as has_values
    from maintopt.policies._simulator import (
        PolicyFunction as PolicyFunction,
        Simulator as Simulator,
        checked_actions as checked_actions,
    )
else:
    __getattr__ = handed_on(__name__)
