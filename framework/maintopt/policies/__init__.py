"""Policies as functions: the simulator that they act on, and their scoring by simulation."""

from maintopt.policies._compiled import CompiledPolicy as CompiledPolicy, loop_around as loop_around
from maintopt.policies._estimate import period_weights as period_weights
from maintopt.policies._simulator import (
    PolicyFunction as PolicyFunction,
    Simulator as Simulator,
    checked_actions as checked_actions,
)

__all__: list[str] = []  # `maintopt.markov` has the public names
