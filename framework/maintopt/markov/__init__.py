"""Policies: decision processes that never build a joint matrix, plants of parts, and simulators."""

from maintopt.markov._exact.arrays import ArrayProcess
from maintopt.markov._exact.chain import Chain
from maintopt.markov._exact.iteration import Progress
from maintopt.markov._exact.process import DecisionProcess
from maintopt.markov._functions.plans import is_unwritten as is_unwritten
from maintopt.markov._functions.problem import (
    SimulatorProblem,
    including_policy as including_policy,
)
from maintopt.markov._functions.rule import SimpleRule
from maintopt.markov._hidden.plant import HiddenPlant
from maintopt.markov._plants.parts import Action, Part
from maintopt.markov._plants.plant import Plant
from maintopt.markov._plants.process import PlantProcess
from maintopt.markov._plants.replacement import ReplacementProcess
from maintopt.markov._tables.problem import PolicyProblem
from maintopt.policies import CompiledPolicy, Policy, Simulator, period_weights

__all__ = [
    "Action",
    "ArrayProcess",
    "Chain",
    "CompiledPolicy",
    "DecisionProcess",
    "HiddenPlant",
    "Part",
    "Plant",
    "PlantProcess",
    "Policy",
    "PolicyProblem",
    "Progress",
    "ReplacementProcess",
    "SimpleRule",
    "Simulator",
    "SimulatorProblem",
    "period_weights",
]
