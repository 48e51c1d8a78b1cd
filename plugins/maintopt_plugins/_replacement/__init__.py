"""What age and periodic replacement share: one replacement time for each of some assets."""

from maintopt_plugins._replacement._assets import Asset, AssetOptions, Fleet, made_up_assets
from maintopt_plugins._replacement._convolution import Convolution, from_start, knots_of
from maintopt_plugins._replacement._panels import Panels
from maintopt_plugins._replacement._policy import (
    Policy,
    PolicyCurves,
    balance,
    kinks_of,
    quantiles,
    quiet,
)
from maintopt_plugins._replacement._problem import ReplacementProblem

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
    "quantiles",
    "quiet",
]
