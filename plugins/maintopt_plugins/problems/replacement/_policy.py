"""A policy's curves over time, and the same curves over the columns of a search space."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from maintopt.capabilities import Curves
from maintopt.reliability import Law
from maintopt.spaces import Array

quiet = np.errstate(all="ignore")
"""A decorator for formulas whose ends, at T = 0 and T = ∞, are dealt with afterwards."""

# A column x from −1 to 1 stands for T = unit · exp(z), where z = 2x / (_POLE − |x|). Half of the
# range lies within a factor of 7 of the unit, and yet it reaches exp(±_REACH).
_REACH = 200.0
_POLE = 1 + 2 / _REACH
_DIGITS = 12
_TENS = 10.0 ** np.arange(309)


class Policy(ABC):
    """What some assets lose when they are replaced at T. Arrays have a row for each asset."""

    unit: Array
    """A typical life, as a column. It frees the search space of the unit of time."""
    kinks: Array
    """The times at which the curve is not smooth. Entries of 0 or ∞ are ignored."""
    tolerance: float = 1e-12
    """The share by which a finite T must beat T = ∞, so that rounding cannot be the reason."""

    @abstractmethod
    def scan(self) -> Array:
        """Times in any order, close enough for `Curves.scan`. The ends and kinks are added."""

    @abstractmethod
    def loss(self, times: Array) -> Array:
        """The curve to minimise. It is not negative, and may be NaN at T = 0 alone."""

    @abstractmethod
    def loss_and_slope(self, times: Array) -> tuple[Array, Array]:
        """The curve, and its slope as `Curves.measure` wants it."""

    def figure(self, name: str, times: Array) -> Array:
        """A figure to report, such as `cost_rate`. By default that is the loss."""
        return self.loss(times)


def scaled_slope(up: Array, down: Array) -> Array:
    """A slope `up − down`, and 0 where the two are equal but for noise.

    It is scaled to ½ log(up / down), which is nearly straight in log T, so its root is soon found.
    """
    share = (up - down) / np.maximum(np.abs(up) + np.abs(down), 1e-300)
    return np.where(np.abs(share) < 1e-13, 0.0, np.arctanh(share * (1 - 1e-15)))


def quantiles(law: Law, count: int) -> Array:
    """Times from where 1e-8 have failed to where 1e-15 are left, closest around the middle."""
    spread = np.sinh(np.linspace(np.arcsinh(-18 / 2), np.arcsinh(3.55 / 2), count))
    return np.atleast_2d(law.time_at(-np.exp(2 * spread)))


def kinks_of(law: Law) -> Array:
    """The two ends of a law, as columns."""
    return np.hstack(np.broadcast_arrays(*map(np.atleast_2d, law.support())))


def side_by_side(rows: int, *parts: Array) -> Array:
    """The parts' columns, in so many rows. A part with one row is shared by all."""
    return np.hstack([np.broadcast_to(part, (rows, part.shape[1])) for part in parts])


class PolicyCurves(Curves):
    """The policies of all assets. Each comes with the columns that it covers."""

    def __init__(self, policies: Sequence[tuple[Array, Policy]]) -> None:
        self.policies = policies
        self.size = sum(len(members) for members, _ in policies)
        self.unit, self.tolerance = np.empty(self.size), np.empty(self.size)
        for members, policy in policies:
            self.unit[members] = np.clip(policy.unit[:, 0], 1e-200, 1e200)
            self.tolerance[members] = policy.tolerance
        kinks = self._stacked([policy.kinks for _, policy in policies])
        real = (kinks > 0) & (kinks < np.inf)
        self._kinks = np.where(real, kinks, np.inf)[real.any(axis=1)]

    def _stacked(self, blocks: Sequence[Array]) -> Array:
        """Each policy's times in its own columns, padded with ∞."""
        times = np.full((max(block.shape[1] for block in blocks), self.size), np.inf)
        for (members, _), block in zip(self.policies, blocks, strict=True):
            times[: block.shape[1], members] = block.T
        return times

    @quiet
    def to_times(self, rows: Array) -> Array:
        """The times that plans stand for. The ends of the range are 0 and ∞."""
        return np.where(rows <= -1, 0.0, self._inner_times(rows))

    def _inner_times(self, rows: Array) -> Array:
        times = self.unit * np.exp(2 * rows / (_POLE - np.abs(rows)))
        # Rounded, so that a time that a user gives comes back as it was written.
        power = _DIGITS - 1 - np.floor(np.log10(times))
        scale = _TENS.take(np.abs(power).astype(np.int64), mode="clip")
        times = np.where(power > 0, np.rint(times * scale) / scale, np.rint(times / scale) * scale)
        for kink in self._kinks:  # a curve may be vertical there, so the last digit matters
            times = np.where(np.abs(times / kink - 1) < 2e-11, kink, times)
        return np.where(rows >= 1, np.inf, times)

    @quiet
    def to_rows(self, times: Array) -> Array:
        """The inverse of `to_times`."""
        z = np.log(times / self.unit)
        return np.where(np.abs(z) < _REACH, z * _POLE / (2 + np.abs(z)), np.sign(z))

    @quiet
    def scan(self) -> Array:
        times = self._stacked([policy.scan() for _, policy in self.policies])
        beside = (self._kinks * factor for factor in (1 - 1e-9, 1, 1 + 1e-9))
        ends = np.outer([0.0, np.inf], np.ones(self.size))
        return np.sort(self.to_rows(np.vstack([times, *beside, ends])), axis=0)

    @quiet
    def measure(self, rows: Array) -> tuple[Array, Array]:
        times = self._inner_times(rows)
        losses, slopes = np.empty(rows.shape), np.empty(rows.shape)
        for members, policy in self.policies:
            loss, slope = policy.loss_and_slope(times[:, members].T)
            losses[:, members], slopes[:, members] = loss.T, slope.T
        return self.break_ties(rows, losses)[1], np.where(rows < 1, slopes, np.nan)

    @quiet
    def values(self, rows: Array, figure: str | None = None) -> Array:
        """For each plan and asset: the loss, or a named figure."""

        def of(policy: Policy, times: Array) -> Array:
            return policy.figure(figure, times) if figure else policy.loss(times)

        times = self._inner_times(rows)
        values = self._gathered(of, times)
        at_zero = rows <= -1
        if at_zero.any():
            exact = self._gathered(of, np.where(at_zero, 0.0, times))
            # Where that is 0/0, the least time gives the limit, unless it goes as a power of T.
            trend = values / self._gathered(of, np.where(at_zero, 1e40 * times, times))
            limit = np.select([trend < 0.999, trend > 1.001], [0.0, np.inf], values)
            values = np.where(np.isnan(exact), limit, exact)
        return values

    def _gathered(self, function: Callable[[Policy, Array], Array], times: Array) -> Array:
        values = np.empty(times.shape)
        for members, policy in self.policies:
            values[:, members] = function(policy, times[:, members].T).T
        return values

    @cached_property
    def _run_to_failure(self) -> Array:
        return self.values(np.ones((1, self.size)))[0]

    @quiet
    def break_ties(self, rows: Array, losses: Array) -> tuple[Array, Array]:
        """The losses with those that tie with T = ∞ made equal to it, and then just above it."""
        never = self._run_to_failure
        ties = (losses == never) | (np.abs(losses / never - 1) <= self.tolerance)
        losses = np.where(ties, never, losses)
        return losses, np.where(ties & (rows < 1), losses * (1 + self.tolerance), losses)
