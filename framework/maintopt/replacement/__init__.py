"""The parts of a problem that chooses one replacement time for each of its assets."""

from maintopt.replacement._assets import Asset, AssetOptions, Fleet, made_up_assets
from maintopt.replacement._convolution import Convolution, from_start, knots_of
from maintopt.replacement._minimise import minimise
from maintopt.replacement._panels import Panels
from maintopt.replacement._policy import Policy, PolicyCurves, balance, kinks_of, quantiles, quiet
from maintopt.replacement._problem import ReplacementProblem

__all__ = [
    "Asset",
    "AssetOptions",
    "Convolution",
    "Fleet",
    "Panels",
    "Policy",
    "PolicyCurves",
    "ReplacementProblem",
    "balance",
    "from_start",
    "kinks_of",
    "knots_of",
    "made_up_assets",
    "minimise",
    "quantiles",
    "quiet",
]
