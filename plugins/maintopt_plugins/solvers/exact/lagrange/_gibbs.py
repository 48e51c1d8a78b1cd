"""A lower bound on any system's chance of failing, Q, that is a sum over its slots.

Take a reference plan, in which slot i fails with q*ᵢ, and with aᵢ given that the system has failed
(its diagnostic importance). Jensen's inequality over the failed states gives, for every plan,

    log Q ≥ log Q* + Σ aᵢ log(qᵢ / q*ᵢ) + (1 − aᵢ) log((1 − qᵢ) / (1 − q*ᵢ)).

This is Gibbs's variational bound. It touches at the reference, and is off only to second order near
it. Each term is concave in the slot's log value. Between two spends, that log value lies in the
triangle of its chord and its two tangents. So a term plus λ × spend is least at a vertex.
"""

import numpy as np

from maintopt.choices import DiminishingReturns
from maintopt.spaces import Array
from maintopt_plugins.solvers.exact.lagrange._allocation import Allocations, Bounds


def log_failure(log_value: Array) -> Array:
    return np.log(np.maximum(-np.expm1(log_value), 1e-300))


def vertices(returns: DiminishingReturns, options: Array, bounds: Bounds, pieces: int) -> Array:
    """The spends and the log values of the pieces' ends, with each piece's apex between."""
    ends = np.exp(np.linspace(bounds.low, bounds.high, pieces + 1, axis=-1))
    values, log_slopes = returns.measure(options[..., None], ends)
    width, slopes = np.diff(ends), np.exp(log_slopes)
    steep, flat = slopes[..., :-1], slopes[..., 1:]
    along = (np.diff(values) - flat * width) / np.maximum(steep - flat, 1e-16 * steep + 1e-300)
    along = np.clip(along, 0.0, width)
    spend, log_values = found = np.empty((2, *options.shape, 2 * pieces + 1))
    spend[..., ::2], log_values[..., ::2] = ends, values
    spend[..., 1::2] = ends[..., :-1] + along
    log_values[..., 1::2] = values[..., 1:] - flat * (width - along)
    return found


def terms(plans: Allocations, log_values: Array, slots: Array | slice = slice(None)) -> Array:
    """About each plan: these slots' terms of the sum, at the log values along the last axis."""
    rise = np.exp(plans.log_weights - log_failure(plans.log_system)[:, None])
    importance = np.minimum(-np.expm1(plans.log_values) * (1 + rise), 1.0)[:, slots, None]  # aᵢ
    reference = plans.log_values[:, slots, None]
    failing = log_failure(log_values) - log_failure(reference)
    return importance * failing + (1 - importance) * (log_values - reference)
