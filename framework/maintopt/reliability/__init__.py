"""Lifetime laws and system structures, which problem plugins share."""

from maintopt.fitting import RoundedLaw
from maintopt.laws import Exponential, Gamma, Law, Lognormal, Normal, Uniform, Weibull
from maintopt.reliability import drawing as drawing
from maintopt.reliability._diagram import Diagram
from maintopt.reliability._from_readings import FromReadings
from maintopt.reliability._law_config import LawConfig, LifetimeRow
from maintopt.reliability._layout import StructureConfig
from maintopt.reliability._modules import Gate
from maintopt.reliability._structure import Structure

__all__ = [
    "Diagram",
    "Exponential",
    "FromReadings",
    "Gamma",
    "Gate",
    "Law",
    "LawConfig",
    "LifetimeRow",
    "Lognormal",
    "Normal",
    "RoundedLaw",
    "Structure",
    "StructureConfig",
    "Uniform",
    "Weibull",
]
