"""The likelihood of some records. Each term counts once for each of its units.

log L = Σ over failures that were seen of log f(time)
      + Σ over those found at an inspection of log(R(last_good) − R(time))
      + Σ over the others of log R(time) − Σ over all of log(R(entry) − R(right_truncation))

R(right_truncation) is 0 for a record that has none.
"""

from collections.abc import Callable

import numpy as np

from maintopt.fitting._records import Records
from maintopt.laws import Law
from maintopt.logspace import complement
from maintopt.spaces import Array

_MANY = 20_000  # with more distinct ages than this, they are gathered into bins
_BINS = 2000  # of equal width, and as many again of equal count, so that none is wide or crowded


def likelihood(records: Records, unit: float) -> Callable[[Law], float]:
    """log L of any law, with the ages in this unit."""
    time, count, between = records.time / unit, records.count, records.between
    seen, working, cut = records.failed & ~between, ~records.failed & (time > 0), records.truncated
    late = (records.entry > 0) & ~cut
    failed, failures = _gathered(time[seen], count[seen])
    last, survivors = _gathered(time[working], count[working])
    entries, entering = _gathered(records.entry[late] / unit, count[late])
    # A failure's interval counts for the law, and a truncated record's window against it.
    starts = np.append(records.last_good[between], records.entry[cut]) / unit
    ends = np.append(time[between], records.right_truncation[cut] / unit)
    spans, position = np.unique(starts + 1j * ends, return_inverse=True)  # one number for each
    found = np.bincount(position, np.append(count[between], -count[cut]), len(spans))

    def of_law(law: Law) -> float:
        total = failures @ law.log_density(failed) + survivors @ law.log_survival(last)
        total -= entering @ law.log_survival(entries)
        before, after = law.log_survival(spans.real), law.log_survival(spans.imag)
        return float(total + found @ (before + complement(np.minimum(after - before, 0.0))))

    return of_law


def _gathered(ages: Array, counts: Array) -> tuple[Array, Array]:
    """The distinct ages and their weights.

    Very many are put into narrow bins, and each bin's give way to the two that have the same first
    four moments of log age. That is Gauss's rule, so any smooth sum keeps about twelve digits.
    """
    ages, position = np.unique(ages, return_inverse=True)
    weights = np.bincount(position, counts, len(ages))
    if len(ages) <= _MANY:
        return ages, weights
    logs = np.log(ages)
    even = logs.searchsorted(np.linspace(logs[0], logs[-1], _BINS, endpoint=False))
    starts = np.union1d(even, np.arange(0, len(logs), len(logs) // _BINS))
    total = np.add.reduceat(weights, starts)
    mean = np.add.reduceat(weights * logs, starts) / total
    offsets = logs - mean.repeat(np.diff(starts, append=len(logs)))
    second, third = (np.add.reduceat(weights * offsets**k, starts) / total for k in (2, 3))
    middle = third / np.maximum(2 * second, 1e-300)
    reach = np.maximum(np.sqrt(second + middle**2), 1e-150)
    upper = total * (reach - middle) / (2 * reach)
    nodes = np.exp([mean + middle - reach, mean + middle + reach])
    return nodes.ravel(), np.append(total - upper, upper)
