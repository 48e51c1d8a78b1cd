"""The chance that a stage's working units have enough capacity between them.

The capacity's law is the universal generating function Π (1 − rᵢ + rᵢ z^cᵢ) of the units
(Levitin, Lisnianski, Ben-Haim and Elmakis 1998).
"""

from fractions import Fraction

import numpy as np

from maintopt.errors import ConfigError
from maintopt.logspace import to_log
from maintopt.spaces import Array
from maintopt_plugins.numerics.ragged import slices

_MOST_SUMS = 20_000
_CELLS = 1 << 22


class GeneratingFunction:
    """One stage. Sums are exact decimals, and all from the highest level up count as one."""

    def __init__(self, capacities: list[float], log_up: Array, levels: Array, most: int) -> None:
        each, wanted = (list(map(Fraction, map(repr, x))) for x in (capacities, levels.tolist()))
        top, sums, newest = max(wanted), {Fraction(0)}, {Fraction(0)}
        for _ in range(most):
            newest = {min(total + more, top) for total in newest for more in each} - sums
            sums |= newest
            if len(sums) > _MOST_SUMS:
                raise ConfigError(
                    f"a stage's capacities add up in over {_MOST_SUMS:,} ways. "
                    "Round them, or set a lower `max_units`.",
                    ["demand"],
                )
            if not newest:
                break
        place = {total: index for index, total in enumerate(sorted(sums))}
        # A sum that takes more than `most` units has no chance, so where it leads does not matter.
        self._next = np.array([[place.get(min(s + more, top), 0) for s in place] for more in each])
        self._meets = np.array([[total >= level for level in wanted] for total in place], float)
        self._up, self._down = np.exp(log_up), -np.expm1(log_up)

    def log_values(self, counts: Array) -> Array:
        """For each mix and level, the log chance of meeting it."""
        order, values = np.lexsort(counts.T[::-1]), np.empty((len(counts), self._meets.shape[1]))
        for part in slices(len(order), _CELLS // len(self._meets)):
            mixes = order[part]
            chances = self._chances(counts[mixes])
            short, enough = chances @ (1 - self._meets), chances @ self._meets
            values[mixes] = np.where(short < 0.5, np.log1p(-np.minimum(short, 0.5)), to_log(enough))
        return values

    def _chances(self, counts: Array) -> Array:
        """Each sum's chance, for mixes in lexical order. Those that begin alike share the work."""
        from scipy.sparse import csr_array

        sums = np.arange(len(self._meets))
        chances, part = (sums == 0)[None].astype(float), np.zeros(len(counts), dtype=int)
        for column, in_column in enumerate(counts.T[: len(self._next)]):
            new = (np.diff(part, prepend=-1) != 0) | (np.diff(in_column, prepend=-1) != 0)
            source, units, part = part[new], in_column[new], np.cumsum(new) - 1
            shares = np.repeat([self._down[column], self._up[column]], len(sums))
            moves = np.append(sums, self._next[column]), np.tile(sums, 2)
            one_more = csr_array((shares, moves), (len(sums), len(sums)))
            wanted = np.maximum.reduceat(units, np.flatnonzero(np.diff(source, prepend=-1)))
            grown, growing, now = chances[source], np.arange(len(chances)), chances.T
            for unit in range(1, wanted.max() + 1):
                still = wanted[growing] >= unit
                growing, now = growing[still], one_more @ now[:, still]
                grown[units == unit] = now[:, growing.searchsorted(source[units == unit])].T
            chances = grown
        return chances[part]
