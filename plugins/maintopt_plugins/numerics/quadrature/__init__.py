"""Integrals of lifetime laws, and functions of time kept as polynomials."""

from maintopt_plugins.numerics.quadrature._convolution import Convolution, from_start, knots_of
from maintopt_plugins.numerics.quadrature._panels import Panels
from maintopt_plugins.numerics.quadrature._present import PresentValues, annuity, knots_by_row

__all__ = [
    "Convolution",
    "Panels",
    "PresentValues",
    "annuity",
    "from_start",
    "knots_by_row",
    "knots_of",
]
