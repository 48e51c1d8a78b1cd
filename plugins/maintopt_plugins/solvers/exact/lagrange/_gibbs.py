"""A floor on any system's chance of failing, Q, that is a sum over its slots.

Take a reference plan, in which slot i fails with q*ᵢ, and with aᵢ given that the system has failed.
Jensen's inequality over the failed states gives, for every plan,

    log Q ≥ log Q* + Σ aᵢ log(qᵢ / q*ᵢ) + (1 − aᵢ) log((1 − qᵢ) / (1 − q*ᵢ)).

This is Gibbs's variational bound. It touches at the reference, and is off only to second order near
it. Each term is concave in the slot's log value. Between two spends, that log value lies in the
triangle of its chord and its two tangents. So a term plus a price is least at one of the corners.
"""

from typing import NamedTuple

import numpy as np

from maintopt.choices import DiminishingReturns
from maintopt.spaces import Array
from maintopt_plugins.solvers.exact.lagrange._spend import Span, Standing


class Corners(NamedTuple):
    """Along the last axis: the ends of each piece of a span, with each piece's apex between."""

    spend: Array
    log_values: Array


def log_failure(log_value: Array) -> Array:
    return np.log(np.maximum(-np.expm1(log_value), 1e-300))


def corners(returns: DiminishingReturns, options: Array, span: Span, pieces: int) -> Corners:
    ends = np.exp(np.linspace(span.low, span.high, pieces + 1, axis=-1))
    values, log_slopes = returns.measure(options[..., None], ends)
    width, slopes = np.diff(ends), np.exp(log_slopes)
    steep, flat = slopes[..., :-1], slopes[..., 1:]
    along = (np.diff(values) - flat * width) / np.maximum(steep - flat, 1e-16 * steep + 1e-300)
    along = np.clip(along, 0.0, width)
    found = Corners(*np.empty((2, *options.shape, 2 * pieces + 1)))
    found.spend[..., ::2], found.log_values[..., ::2] = ends, values
    found.spend[..., 1::2] = ends[..., :-1] + along
    found.log_values[..., 1::2] = values[..., 1:] - flat * (width - along)
    return found


def blame(plans: Standing) -> Array:
    """For each plan and slot: the chance that the slot is down, given that the system is."""
    down = -np.expm1(plans.log_values)
    rise = np.exp(plans.log_weights - log_failure(plans.log_system)[:, None])
    return np.minimum(down * (1 + rise), 1.0)


def terms(blamed: Array, reference: Array, log_values: Array) -> Array:
    """Each slot's term of the sum, at these log values. `reference` holds its log value there."""
    failing = log_failure(log_values) - log_failure(reference)
    return blamed * failing + (1 - blamed) * (log_values - reference)
