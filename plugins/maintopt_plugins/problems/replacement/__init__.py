"""What age and periodic replacement share: one replacement time for each of some assets."""

from maintopt_plugins.problems.replacement._assets import (
    Asset,
    AssetOptions,
    Fleet,
    apart,
    made_up_assets,
)
from maintopt_plugins.problems.replacement._policy import (
    Policy,
    PolicyCurves,
    balance,
    kinks_of,
    quantiles,
    quiet,
)
from maintopt_plugins.problems.replacement._problem import ReplacementProblem

__all__ = [
    "Asset",
    "AssetOptions",
    "Fleet",
    "Policy",
    "PolicyCurves",
    "ReplacementProblem",
    "apart",
    "balance",
    "kinks_of",
    "made_up_assets",
    "quantiles",
    "quiet",
]
