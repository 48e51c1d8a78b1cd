"""Integrals of lifetime laws, and functions of time kept as polynomials."""

from maintopt_plugins._integrals._convolution import Convolution, from_start, knots_of
from maintopt_plugins._integrals._panels import Panels

__all__ = ["Convolution", "Panels", "from_start", "knots_of"]
