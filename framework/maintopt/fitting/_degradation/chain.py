"""A Markov chain's transition matrix P, from moves that each took some number of periods.

log L = Σ over the moves of log (P ^ periods)[start, end]

A gap of n + f periods holds n steps of the chain, or by the chance f one more.
"""

from dataclasses import dataclass
from statistics import NormalDist
from typing import Self

import numpy as np
from scipy.optimize import minimize

from maintopt.spaces import Array

MOST_CELLS = 5_000_000  # of the table of P's powers

_STARTS = 12  # of the search. Over gaps of several periods the likelihood can have several peaks
_EM_ROUNDS = 5
_NEVER = 1e-8  # a chance below this share of its row's moves is 0
_AS_LIKELY = 1.92  # in log L: half the 95 % point of the chi-square law with one degree of freedom
_UNSEEN = 1e-6  # periods


@dataclass(frozen=True, eq=False)
class Moves:
    """The distinct moves, and how often each was seen."""

    steps: Array
    """The whole periods."""
    part: Array
    """What is left of a period."""
    start: Array
    end: Array
    count: Array

    @classmethod
    def counted(cls, periods: Array, start: Array, end: Array) -> Self:
        size = max(start.max(), end.max()) + 1
        cells, count = np.unique(periods + 1j * (start * size + end), return_counts=True)
        steps, pair = np.floor(cells.real).astype(int), cells.imag.astype(int)
        return cls(steps, cells.real - steps, pair // size, pair % size, count)

    @property
    def longest(self) -> int:
        """The highest power of P that is needed."""
        return int(self.steps.max()) + 1


def powers(matrix: Array, highest: int) -> Array:
    """P⁰, P¹, … up to the highest. The table doubles in each round."""
    table = np.empty((highest + 1, *matrix.shape), matrix.dtype)
    table[0], table[1] = np.eye(len(matrix)), matrix
    for known, more in _rounds(highest):
        table[known + 1 : known + more + 1] = table[1 : more + 1] @ table[known]
    return table


def _rounds(highest: int) -> list[tuple[int, int]]:
    """For each round of `powers`: the highest power that is known, and how many it adds."""
    return [(2**k, min(2**k, highest - 2**k)) for k in range((highest - 1).bit_length())]


def log_likelihood(matrix: Array, moves: Moves) -> tuple[float, Array]:
    """log L, and its derivative in each entry of P."""
    table, size = powers(matrix, moves.longest), len(matrix)
    shorter = (moves.steps * size + moves.start) * size + moves.end
    longer, part, flat = shorter + size**2, moves.part, table.ravel()
    chance = np.maximum((1 - part) * flat[shorter] + part * flat[longer], 1e-250)
    weight = moves.count / chance
    slopes = np.bincount(shorter, weight * (1 - part), flat.size)
    slopes = (slopes + np.bincount(longer, weight * part, flat.size)).reshape(table.shape)
    for known, more in reversed(_rounds(moves.longest)):  # the chain rule, back through `powers`
        of_new = slopes[known + 1 : known + more + 1]
        slopes[known] += table[1 : more + 1].reshape(-1, size).T @ of_new.reshape(-1, size)
        slopes[1 : more + 1] += of_new @ table[known].T
    return float(moves.count @ np.log(chance)), slopes[1]


@dataclass(frozen=True, eq=False)
class Chain:
    """A fitted matrix, and what it rests on."""

    matrix: Array
    log_likelihood: float
    allowed: Array
    """Which entries may be above 0."""
    taken: Array
    """How often each step was taken, in expectation, given the moves."""
    rivals: list[Array]
    """The matrices at other peaks of the likelihood that are nearly as high."""

    @property
    def unseen(self) -> Array:
        """The rows that have a choice of steps, and no data."""
        return (self.taken.sum(axis=1) < _UNSEEN) & (self.allowed.sum(axis=1) > 1)


def fit_chain(moves: Moves, allowed: Array) -> Chain:
    """The likeliest matrix that is 0 wherever it is not `allowed`."""
    one_step_each = ((moves.steps == 1) & (moves.part == 0)).all()
    rng = np.random.default_rng(0)
    starts = [_start(moves, allowed, rng, number) for number in range(_STARTS)]
    if one_step_each:  # the answer is then the shares of the moves, which one round finds
        peaks = [_em_round(starts[0], moves)]
    else:
        peaks = [_climbed(start, moves, allowed) for start in starts]
    heights = np.array([log_likelihood(peak, moves)[0] for peak in peaks])
    # Of peaks that are equally high, the first is nearest to what the moves suggest.
    best = int(np.argmax(heights > heights.max() - 1e-6))
    matrix = peaks[best]
    leaving = 1 - np.diag(matrix)
    matrix = _normalised(np.where(matrix < _NEVER * leaving[:, None], 0.0, matrix))
    height, slopes = log_likelihood(matrix, moves)
    close = [peak for peak, x in zip(peaks, heights, strict=True) if x > height - _AS_LIKELY]
    chain = Chain(matrix, height, allowed, matrix * slopes, close)
    for level in np.flatnonzero(chain.unseen).tolist():
        for each in (matrix, *close):
            each[level] = _borrowed_row(chain, level)
    return chain


def _normalised(weights: Array) -> Array:
    return weights / weights.sum(axis=1, keepdims=True)


def _start(moves: Moves, allowed: Array, rng: np.random.Generator, number: int) -> Array:
    """First, one that wears as fast as the moves do. Then others around it, and far from it."""
    size = len(allowed)
    periods = moves.count @ (moves.steps + moves.part)
    pace = min(moves.count @ np.abs(moves.end - moves.start) / periods, 0.5)
    distance = np.abs(np.arange(size) - np.arange(size)[:, None])
    weights = np.where(distance == 0, 1 - pace, pace * 0.3 ** np.clip(distance - 1, 0, 4))
    if number % 3 == 2 and moves.steps.min() < 20:
        weights = np.ones((size, size))
    if number:
        weights = weights * np.exp(1.5 * rng.standard_normal((size, size)))
    return _normalised(weights * allowed)


def _em_round(matrix: Array, moves: Moves) -> Array:
    """The shares of the steps that are expected under a matrix. A row with none stays."""
    taken = matrix * log_likelihood(matrix, moves)[1]
    return _normalised(np.where(taken.sum(axis=1, keepdims=True) > 1e-200, taken, matrix))


def _climbed(matrix: Array, moves: Moves, allowed: Array) -> Array:
    """The peak above a matrix.

    The search runs on the square roots of the chances, in which 0 is no edge and the curvature is
    about the same in all directions, once each row is stretched by the root of its data.
    """
    for _ in range(_EM_ROUNDS):
        matrix = _em_round(matrix, moves)
    watched = (matrix * log_likelihood(matrix, moves)[1]).sum(axis=1, keepdims=True)
    stretch = np.sqrt(np.maximum(watched, 1.0))

    def roots_at(point: Array) -> Array:
        roots = np.zeros(allowed.shape)
        roots[allowed] = point
        return roots / stretch

    def loss(point: Array) -> tuple[float, Array]:
        roots = roots_at(point)
        sums = (roots**2).sum(axis=1, keepdims=True)
        chances = roots**2 / sums
        height, slopes = log_likelihood(chances, moves)
        slopes = (slopes - (slopes * chances).sum(axis=1, keepdims=True)) / sums
        # A row's length changes no chance, so a penalty holds it near 1.
        penalty, pull = ((stretch * (sums - 1)) ** 2).sum() / 2, stretch**2 * (sums - 1)
        return penalty - height, (2 * roots * (pull - slopes) / stretch)[allowed]

    point = (np.sqrt(matrix + 1e-6 * (1 - np.diag(matrix))[:, None]) * stretch)[allowed]
    stop = {"ftol": 1e-15, "gtol": 1e-7, "maxiter": 2000, "maxcor": 20}
    found = minimize(loss, point, jac=True, method="L-BFGS-B", options=stop)
    return _em_round(_normalised(roots_at(found.x) ** 2), moves)


def _borrowed_row(chain: Chain, level: int) -> Array:
    """For a level with no data: it stays as long as the nearest with some, and then goes on."""
    size = len(chain.matrix)
    row, known = np.zeros(size), np.flatnonzero(~chain.unseen[:-1])
    if level == size - 1 or not len(known):
        row[level] = 1
        return row
    nearest = known[np.abs(known - level).argmin()]
    row[level] = chain.matrix[nearest, nearest]
    row[level + 1] = 1 - row[level]
    return row


def intervals(chain: Chain, moves: Moves, confidence: float) -> tuple[Array, Array]:
    """The ends of each chance's interval.

    They are Wilson's, for as many trials as would give the chance its variance. That comes from the
    expected information, at a matrix with half a step more in each
    entry, so that none is 0. An interval is widened to take in any rival peak.
    """
    allowed, matrix = chain.allowed, chain.matrix
    prior = allowed / allowed.sum(axis=1, keepdims=True)
    watched = chain.taken.sum(axis=1, keepdims=True)
    smoothed = _normalised(watched * matrix + 0.5 * prior)
    variance = _variances(smoothed, moves, allowed)
    with np.errstate(divide="ignore", invalid="ignore"):
        trials = np.minimum(smoothed * (1 - smoothed) / variance, watched)
    trials = np.maximum(np.nan_to_num(trials), 1e-12)
    z = NormalDist().inv_cdf((1 + confidence) / 2)
    centre = (trials * matrix + z**2 / 2) / (trials + z**2)
    reach = z * np.sqrt(trials * matrix * (1 - matrix) + z**2 / 4) / (trials + z**2)
    low = np.min([centre - reach, matrix, *chain.rivals], axis=0)
    high = np.max([centre + reach, matrix, *chain.rivals], axis=0)
    is_fixed = ~allowed | (prior == 1)
    return np.where(is_fixed, matrix, low.clip(0)), np.where(is_fixed, matrix, high.clip(max=1))


def _variances(matrix: Array, moves: Moves, allowed: Array) -> Array:
    """Each entry's variance. The parameters are those off the diagonal, which takes the rest."""
    size = len(matrix)
    kinds, which = np.unique(moves.steps + moves.part + 1j * moves.start, return_inverse=True)
    count, start = np.bincount(which, moves.count), kinds.imag.astype(int)
    steps, part = np.floor(kinds.real).astype(int), kinds.real[:, None] % 1

    def ends(of: Array) -> Array:
        table = powers(of, moves.longest)
        return (1 - part) * table[steps, start] + part * table[steps + 1, start]

    weight = np.sqrt(count[:, None] / np.maximum(ends(matrix), 1e-200))
    rows, columns = np.nonzero(allowed & ~np.eye(size, dtype=bool))
    roots, slopes = np.sqrt(matrix[rows, columns]), []
    for row, column, root in zip(rows, columns, roots, strict=True):
        nudged = matrix.astype(complex)  # a complex step gives the derivative to all its digits
        nudged[row, [column, row]] += [1e-30j, -1e-30j]
        slopes.append((root * weight * ends(nudged).imag * 1e30).ravel())
    information = np.array(slopes) @ np.array(slopes).T
    information += np.diag(1e-12 * np.diag(information) + 1e-9)  # what has no data is then vast
    covariance = np.linalg.inv(information) * np.outer(roots, roots)
    variance = np.zeros((size, size))
    variance[rows, columns] = np.diag(covariance)
    for level in range(size):
        variance[level, level] = covariance[np.ix_(rows == level, rows == level)].sum()
    return variance


def mean_periods(matrix: Array) -> float | None:
    """The mean number of periods from level 0 to the last. None if that may never be reached."""
    from scipy.sparse.csgraph import shortest_path

    steps = matrix > 0
    steps[-1] = False
    reaches = np.isfinite(shortest_path(steps, unweighted=True))
    passed = np.flatnonzero(reaches[0, :-1])
    if not reaches[passed, -1].all():
        return None
    staying = matrix[np.ix_(passed, passed)]
    return float(np.linalg.solve(np.eye(len(passed)) - staying, np.ones(len(passed)))[0])
