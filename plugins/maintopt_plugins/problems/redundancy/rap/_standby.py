"""A stage with a active units and s spares, which run one at a time once the last has failed.

Let Fⱼ be the chance that the active units and j spares have all failed by the horizon. Then spare j
is running there with Fⱼ₋₁ − Fⱼ, and counts if the switch has worked, with ρⱼ (Coit 2001, 2003):

    1 − R = Fₛ + Σⱼ (1 − ρⱼ) · (Fⱼ₋₁ − Fⱼ)
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from maintopt.logspace import complement, to_log
from maintopt.reliability import Exponential, Gamma, Law
from maintopt.spaces import Array
from maintopt_plugins.numerics.quadrature import Convolution, Panels, from_start, knots_of

Cdf = Callable[[Array], Array]

_INVISIBLE = 1e-22
_FLOOR = 1e-45  # keeps a logarithm finite, and bends it only far below what is visible
_LEVELS = (1e-32, 1e-22, 1e-12, 1e-4)  # the chances near which a fit's first panels begin
_MOST_CONVOLUTIONS = 200
_ORIGIN = 1000.0  # added to log times, since panels are fitted on positive numbers


class Standby:
    """One technology's chances over the horizon."""

    def __init__(self, law: Law, horizon: float, switch: float, each_time: bool) -> None:
        """With `each_time`, ρⱼ = switchʲ; otherwise ρⱼ = switch."""
        self._law = Gamma(shape=1.0, scale=1 / law.rate) if isinstance(law, Exponential) else law
        self._horizon, self._switch, self._each_time = horizon, switch, each_time
        self._start, self._rest = from_start(self._law)
        self._sums: list[tuple[Cdf, Array]] = []
        """For 2, 3, ... lives less their least durations: the sum's distribution and its knots."""

    def log_reliability(self, active: Array, spares: Array) -> Array:
        counts, row = np.unique(active, return_inverse=True)
        failed, running = self._chances(counts, int(spares.max()))
        used = np.arange(1, running.shape[1] + 1)
        log_switch = to_log(self._switch) * (used if self._each_time else 1)
        none = np.zeros((len(counts), 1))
        lost = np.hstack([none, np.cumsum(running * -np.expm1(log_switch), axis=1)])
        saved = np.hstack([none, np.cumsum(running * np.exp(log_switch), axis=1)])
        spares = np.minimum(spares, len(used))
        down = (failed + lost)[row, spares]
        alone = complement(active * complement(self._law.log_survival(np.array(self._horizon))))
        small = np.logaddexp(alone, to_log(saved[row, spares]))
        return np.where(down < 0.5, np.log1p(-np.minimum(down, 0.5)), small)

    def _chances(self, active: Array, spares: int) -> tuple[Array, Array]:
        """For each number of active units: F₀ to Fₛ, and each spare's chance of being in use."""
        law = self._law
        if isinstance(law, Gamma) and (active == 1).all():
            from scipy.special import gammainc, gammaincc

            shapes, worn = law.shape * np.arange(1, spares + 2)[None], self._horizon / law.scale
            failed, left = gammainc(shapes, worn), gammaincc(shapes, worn)
            return failed, np.where(failed[:, 1:] < 0.5, -np.diff(failed), np.diff(left))
        columns = [law.cdf(np.array(self._horizon)) ** active]
        while len(columns) <= spares and columns[-1].max() > _INVISIBLE:
            columns.append(self._failed(active, len(columns)))
        failed = np.minimum.accumulate(np.column_stack(columns), axis=1)
        return failed, -np.diff(failed)

    def _failed(self, active: Array, spares: int) -> Array:
        """Fⱼ = ∫ a F(u)ᵃ⁻¹ f(u) · P(j lives end within the horizon − u) du."""
        time = self._horizon - (spares + 1) * self._start
        if time <= 0:
            return np.zeros(len(active))
        cdf, knots = self._sum_of(spares)
        rule = Convolution(np.array([time]), knots_of(self._rest), knots)
        terms = rule.weights * np.exp(self._rest.log_density(rule.u)) * cdf(rule.v)
        return active * (self._rest.cdf(rule.u) ** (active[:, None] - 1) @ terms)

    def _sum_of(self, lives: int) -> tuple[Cdf, Array]:
        rest = self._rest
        if isinstance(rest, Gamma):  # a sum of gamma lives is one gamma life
            rest, lives = Gamma(shape=lives * rest.shape, scale=rest.scale), 1
        if lives == 1:
            return rest.cdf, knots_of(rest)
        if lives > _MOST_CONVOLUTIONS:
            raise OverflowError
        while len(self._sums) < lives - 1:
            self._sums.append(self._one_more(*self._sum_of(len(self._sums) + 1)))
        return self._sums[lives - 2]

    def _one_more(self, cdf: Cdf, knots: Array) -> tuple[Cdf, Array]:
        """With one more life. The log of the distribution is fitted, to keep its digits."""
        life_knots = knots_of(self._rest)

        def log_cdf(log_times: Array) -> Array:
            rule = Convolution(np.exp(log_times - _ORIGIN), life_knots, knots)
            density = np.exp(self._rest.log_density(rule.u))
            return np.log(rule.integrate(density * cdf(rule.v)) + _FLOOR)

        def harmless(log_chance: Array) -> Array:
            return np.minimum(_INVISIBLE / 100 * np.exp(-log_chance), 0.1)

        end = np.log(self._horizon)
        least = max(min(np.log(max(life_knots[0], 1e-250)), end - 1), end - 200)
        # The chance is at most that of each part ending in time, so the fit skips what is below.
        grid = np.linspace(least, end, 1000)[:-1]
        at_most = cdf(np.exp(grid)) * self._rest.cdf(np.exp(grid))
        steps = np.searchsorted(np.maximum.accumulate(at_most), _LEVELS)
        inner = np.log([life_knots[-1], knots[-1] + life_knots[-1]])
        low = grid[np.maximum(steps - 1, 0)]
        edges = np.unique([*low, *np.clip(inner, low[0], end), end])
        panels = Panels.fit(log_cdf, edges + _ORIGIN, area=100.0, harmless=harmless)
        return partial(_from_logs, panels), np.exp(panels.edges - _ORIGIN)


def _from_logs(panels: Panels, times: Array) -> Array:
    log_times = np.log(np.maximum(times, 1e-300)) + _ORIGIN
    chance, fitted = np.zeros_like(log_times), log_times >= panels.edges[0]
    chance[fitted] = np.maximum(np.exp(panels(log_times[fitted])) - _FLOOR, 0.0)
    return chance
