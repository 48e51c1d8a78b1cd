"""A gamma process from readings that are rounded to a step h, so that some increments are 0.

Where the wear stands within its step at the start of a gap is not known. If every place is as
likely, an increment X is read as x with the chance max(0, 1 − |X − x| / h). From no wear at all, it
is read as x if it lies within h / 2 of that. The fit maximises the product of these chances.
"""

from collections.abc import Callable

import numpy as np
from scipy import special

from maintopt.fitting._degradation.gamma_process import GammaProcess
from maintopt.fitting._degradation.increments import LEAST_GAPS, Increments
from maintopt.fitting._estimation.maximum import maximise
from maintopt.fitting._reading.machines import latest
from maintopt.spaces import Array

_HARMLESS = 0.25  # of the shape's standard error: the bias that rounding may bring
_LEAST_VARIANCE = 0.5  # in squared steps. Below it, neighbouring increments depend on each other
_SMOOTH_FROM, _SMOOTH_WIDTH = 30, 10  # in steps: an increment, and its standard deviation
_MANY_LENGTHS, _BIN = 500, 0.004  # more lengths of gaps go into bins of this relative width
_MOST_ERROR = 3.0  # of the shape's logarithm. Past it, the shape could be anything


def _residuals(increments: Increments) -> Array:
    return increments.added - increments.rate * increments.gap


def rounding_matters(increments: Increments, step: float) -> bool:
    """Whether the increments cannot be taken as exact."""
    if (increments.added == 0).any():
        return True
    gap = increments.gap
    variances = (_residuals(increments) ** 2).sum() / gap.sum() * gap
    with np.errstate(divide="ignore"):
        bias = np.mean(step**2 / 6 / variances)
    return bool(bias > _HARMLESS * np.sqrt(2 / len(gap)))


def _thinned(increments: Increments, step: float) -> Increments:
    """With so many gaps joined that an increment varies by about a step or more."""
    position = np.arange(len(increments.gap))
    position -= latest(~increments.follows)  # within each unbroken run
    stride, joined = 1, increments
    while np.mean(_residuals(joined) ** 2) < _LEAST_VARIANCE * step**2 and joined.follows.any():
        stride += max(1, stride // 2)
        longer = increments.joined(position % stride == 0)
        if len(longer.gap) < 2 * LEAST_GAPS:
            break
        joined = longer
    return joined


@np.errstate(all="ignore")
def fit_rounded(increments: Increments, step: float) -> GammaProcess | None:
    """The likeliest process. None if the steps are too coarse to show how the wear varies."""
    joined = _thinned(increments, step)
    count, typical = len(joined.gap), joined.gap.mean()
    gap, steps = joined.gap / typical, joined.added / step
    variance = np.mean(_residuals(joined) ** 2) / step**2
    variance = max(variance - 1 / 6, variance / 4, 1e-3)
    log_likelihood = _likelihood(gap, steps, joined.from_new, variance)
    mean = steps.mean()
    start = np.log([mean**2 / variance, mean])
    errors = np.sqrt(np.array([2.0, variance / mean**2]) / count)
    found = maximise(log_likelihood, start, np.minimum(3 * errors, 0.5))
    if found is None or not found[1][0, 0] < _MOST_ERROR**2:
        return None
    shape, rate = np.exp(found[0]) / typical
    return GammaProcess(shape, rate * step, found[1], count, None, step / np.sqrt(12))


def _binned(gap: Array) -> tuple[Array, Array]:
    """The distinct lengths of the gaps, and which each has."""
    lengths, which = np.unique(gap, return_inverse=True)
    if len(lengths) > _MANY_LENGTHS:
        _, which = np.unique(np.round(np.log(gap) / _BIN), return_inverse=True)
        lengths = np.bincount(which, gap) / np.bincount(which)
    return lengths, which


def _likelihood(
    gap: Array, steps: Array, from_new: Array, variance: float
) -> Callable[[Array], float]:
    """log L of a log shape and a log rate, for increments in steps."""
    lengths, which = _binned(gap)
    keys: Array = 2 * which + from_new + 1j * np.round(steps, 6)  # one number for each increment
    cells, counts = np.unique(keys, return_counts=True)
    which, x = cells.real.astype(int) // 2, cells.imag
    is_new: Array = cells.real % 2 == 1
    # Far above a step the density is smooth, and a difference of integrals would lose digits. So
    # there Gauss's rule of three points takes its place, for the triangle or the box.
    smooth: Array = (x >= _SMOOTH_FROM) & (variance * lengths[which] > _SMOOTH_WIDTH**2)
    reach: Array = np.sqrt(np.where(is_new, 0.15, 0.4))
    side = np.where(is_new, 5 / 18, 5 / 24)
    at = np.maximum(x, 1)
    log_at, log_up, log_down = np.log(at), np.log1p(reach / at), np.log1p(-reach / at)
    boxes, triangles = np.flatnonzero(~smooth & is_new), np.flatnonzero(~smooth & ~is_new)

    def log_likelihood(point: Array) -> float:
        shape, scale = np.exp(point[0]), np.exp(point[1] - point[0])
        shapes = shape * lengths
        power = (shapes - 1)[which]
        terms = power * log_at - at / scale
        terms -= (special.gammaln(shapes) + shapes * np.log(scale))[which]
        sides = np.exp(power * log_up - reach / scale) + np.exp(power * log_down + reach / scale)
        terms += np.log(1 - 2 * side + side * sides)
        for rough, chance_of in ((boxes, _in_box), (triangles, _in_triangle)):
            chance = chance_of(shapes[which[rough]], scale, x[rough])
            terms[rough] = np.log(np.maximum(chance, 1e-300))
        return float(counts @ terms)

    return log_likelihood


def _tail(shape: Array, x: Array, upper: Array) -> Array:
    """P(X ≤ x) for a gamma law of scale 1, less 1 where `upper`: the smaller tail keeps digits."""
    x, tail = np.maximum(x, 0), np.empty(len(x))
    tail[upper] = -special.gammaincc(shape[upper], x[upper])
    tail[~upper] = special.gammainc(shape[~upper], x[~upper])
    return tail


def _in_box(shape: Array, scale: float, x: Array) -> Array:
    upper = x > shape * scale
    return _tail(shape, (x + 0.5) / scale, upper) - _tail(shape, (x - 0.5) / scale, upper)


def _in_triangle(shape: Array, scale: float, x: Array) -> Array:
    """E max(0, 1 − |X − x|), as the second difference of the integral of X's distribution."""
    upper = x > shape * scale

    def integral(end: Array) -> Array:
        below = _tail(shape, end / scale, upper)
        return end * below - shape * scale * _tail(shape + 1, end / scale, upper)

    return integral(x + 1) - 2 * integral(x) + integral(x - 1)
