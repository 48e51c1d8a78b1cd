"""The chance that at least k of a stage's n active units work."""

import numpy as np

from maintopt.logspace import complement, to_log
from maintopt.spaces import Array


class KOutOfN:
    """`log_up` has a row for each stage and a column for each of its technologies."""

    def __init__(self, log_up: Array) -> None:
        self._log_up, self._log_down = log_up, complement(log_up)
        self.can_work: Array = self._log_down < 0

    def tails(self, stage: Array, counts: Array, needed: int) -> Array:
        """For each mix, the log chance that at least 1, 2, ... `needed` of its units work."""
        if needed == 1:
            all_down = np.einsum("mt,mt->m", counts.astype(float), self._log_down[stage])
            return complement(all_down)[:, None]
        working = self._working(stage, counts, needed)
        fewer, enough = working.cumsum(axis=1)[:, :-1], working[:, ::-1].cumsum(axis=1)[:, -2::-1]
        return np.where(fewer < 0.5, np.log1p(-np.minimum(fewer, 0.5)), to_log(enough))

    def _working(self, stage: Array, counts: Array, needed: int) -> Array:
        """For each mix, the chance that 0, 1, ... and `needed` or more of its units work.

        Units join one at a time, and mixes that begin alike share that work.
        """
        stages, part = np.unique(stage, return_inverse=True)  # each mix's part that has joined
        chances = np.zeros((len(stages), needed + 1))
        chances[:, 0] = 1.0
        for column, in_column in enumerate(counts.T):
            width = in_column.max(initial=0) + 1
            keys, part = np.unique(part * width + in_column, return_inverse=True)
            source, units = np.divmod(keys, width)
            up = np.exp(self._log_up[stages, column, None])
            down = np.exp(self._log_down[stages, column, None])
            wanted = np.zeros(len(stages), dtype=np.int64)
            np.maximum.at(wanted, source, units)
            grown = chances[source]
            for unit in range(1, width):
                rows = np.flatnonzero(wanted >= unit)
                moved = chances[rows, :-1] * up[rows]
                chances[rows, :-1] *= down[rows]
                chances[rows, 1:] += moved
                grown[units == unit] = chances[source[units == unit]]
            stages, chances = stages[source], grown
        return chances[part]

    def units_for(self, needed: Array, failure: float) -> Array:
        """For each technology, enough units to have `needed` working but for this chance."""
        # With enough units for `needed` separate groups, each group only has to keep one working.
        each = np.log(max(failure, 1e-300) / needed) / np.minimum(self._log_down, -1e-30)
        enough = needed * np.where(self.can_work, np.maximum(np.ceil(each), 1), 1)
        if needed.max() == 1:
            return enough
        # That is far too many for a large k. Bisect on Chernoff's bound, exp(−n KL(share ‖ p)).
        too_few = np.broadcast_to(needed - 1.0, enough.shape)
        while (enough - too_few > np.maximum(1, 1e-9 * enough)).any():
            units = np.ceil((too_few + enough) / 2)
            share = np.maximum((needed - 1) / units, 1e-300)  # that may work while the stage fails
            divergence = share * (np.log(share) - self._log_up)
            divergence += (1 - share) * (np.log1p(-share) - self._log_down)
            safe = np.log(share) < self._log_up
            safe &= -units * divergence <= np.log(max(failure, 1e-300))
            safe |= units == enough
            too_few, enough = np.where(safe, too_few, units), np.where(safe, units, enough)
        return enough
