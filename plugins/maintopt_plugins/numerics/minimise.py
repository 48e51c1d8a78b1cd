"""The lowest point of many curves at once: a scan, then the root of the slope in every dip.

Near a minimum the height is flat to half its digits, while the slope keeps all of them.
"""

import math
from collections.abc import Callable

import numpy as np

from maintopt.capabilities import Curves
from maintopt.spaces import Array

_RESOLUTION = 1e-12  # as a share of a column's range
_USUAL_STEPS, _MOST_STEPS = 10, 200


def minimise(
    curves: Curves, plans: float = math.inf, pay: Callable[[int], bool] = lambda plans: True
) -> tuple[Array, bool]:
    """The best plan found, and whether the search ran to its end.

    It measures at most `plans` plans. It asks `pay` before each batch, and stops if refused.
    """

    def afford(count: int) -> bool:
        nonlocal plans
        plans -= count
        return count > 0 and plans >= 0 and pay(count)

    scan = curves.scan()
    points = scan if plans >= len(scan) + _USUAL_STEPS else _thinned(scan, int(plans))
    if not afford(len(points)):
        return _thinned(scan, 1)[0], False
    heights, slopes = curves.measure(points)
    finished = len(points) == len(scan)
    # A point inside the scan may be the lowest, at a kink, but must not win through rounding.
    heights[1:-1] *= 1 + curves.tolerance

    dips = (slopes[:-1] < 0) & (slopes[1:] >= 0)
    if dips.any():
        # Row r takes each column's r-th lowest dip. A column without one stays where it is.
        depth = np.where(dips, np.minimum(np.minimum(heights[:-1], heights[1:]), 1e308), np.inf)
        left = np.argsort(depth, axis=0)[: dips.sum(axis=0).max()]
        right = left + np.take_along_axis(dips, left, axis=0)
        table = np.array([points, slopes, heights])
        low, high = (np.take_along_axis(table, index[None], axis=1) for index in (left, right))
        found, converged = _refine(curves, low, high, _RESOLUTION * (scan[-1] - scan[0]), afford)
        points, heights = np.vstack([points, found[0]]), np.vstack([heights, found[2]])
        finished &= converged
    return np.where(heights == heights.min(axis=0), points, -np.inf).max(axis=0), finished


def _thinned(scan: Array, plans: int) -> Array:
    """Part of the scan, which leaves about half of a small budget for refining."""
    if plans < 4:  # too few for both ends
        return scan[[len(scan) // 2, -1][: max(plans, 1)]]
    count = min(len(scan), max(4, plans // 2, plans - _USUAL_STEPS))
    return scan[np.linspace(0, len(scan) - 1, count).round().astype(int)]


def _refine(
    curves: Curves, new: Array, far: Array, resolution: Array, afford: Callable[[int], bool]
) -> tuple[Array, bool]:
    """Chandrupatla's method on each bracket. An end holds its point, slope and height.

    scipy has the method too, but takes longer to import than this takes to run, and cannot stop
    for a budget.
    """
    new = np.where(far[1] == 0, far, new)
    with np.errstate(all="ignore"):  # the first step is the secant's, kept away from the ends
        share = np.clip(np.nan_to_num(new[1] / (new[1] - far[1]), nan=0.5), 0.1, 0.9)
    for _ in range(_MOST_STEPS):
        width = np.abs(far[0] - new[0])
        done = width <= resolution
        rows = ~done.all(axis=1)
        if not afford(int(rows.sum())):
            break
        margin = 0.5 * resolution / np.maximum(width, resolution)
        trial = new.copy()
        trial[0] += np.where(done, 0.0, np.clip(share, margin, 1 - margin) * (far[0] - new[0]))
        trial[2, rows], trial[1, rows] = curves.measure(trial[0, rows])
        # Where the lines to both ends put the root at the trial, closing in further is waste.
        # A narrow bracket may hold a kink instead, and is closed to the last digit.
        hit = width > 1e3 * resolution
        for end in (new, far):
            hit &= np.abs(trial[1] * (trial[0] - end[0])) <= 10 * resolution * np.abs(end[1])
        hit |= trial[1] == 0
        same_side = (trial[1] < 0) == (new[1] < 0)
        old = np.where(same_side, new, far)
        far = np.where(hit, trial, np.where(same_side, far, new))
        new = trial
        share = _next_share(new, far, old)
    converged = bool((np.abs(far[0] - new[0]) <= resolution).all())
    return np.where(new[2] <= far[2], new, far), converged


@np.errstate(all="ignore")
def _next_share(new: Array, far: Array, old: Array) -> Array:
    """How far to go from `new` to `far`: by inverse quadratic interpolation if safe, else half."""
    (a, fa), (b, fb), (c, fc) = new[:2], far[:2], old[:2]
    along, rise = (a - b) / (c - b), (fa - fb) / (fc - fb)
    share = fa / (fb - fa) * fc / (fb - fc) + (c - a) / (b - a) * fa / (fc - fa) * fb / (fc - fb)
    return np.where((rise**2 < along) & ((1 - rise) ** 2 < 1 - along), share, 0.5)
