"""Where readings of wear disagree with the gamma process that was fitted to them."""

from collections.abc import Iterator

import numpy as np
from scipy import special

from maintopt.fitting._degradation.gamma_process import GammaProcess, fit_exact
from maintopt.fitting._degradation.increments import LEAST_GAPS, WearReadings
from maintopt.spaces import Array
from maintopt.wording import counted

_FEW_GAPS = 10
_SURE = 4.0  # standard deviations, past which a difference is not put down to chance
_WORTH_TELLING = 1.2  # the least ratio of two rates, or of two standard deviations
_UNLIKELY = 1e-3
_FAR_MORE = 100  # times the repeats that a fit without them expects, which is always too few


def doubts(readings: WearReadings, process: GammaProcess, is_noisy: bool) -> Iterator[str]:
    """A sentence for each."""
    if (gaps := len(readings.increments.gap)) < _FEW_GAPS:
        yield f"with only {counted(gaps, 'gap')} between readings, the law is rough."
    yield from _of_changing_rates(readings, process)
    yield from _of_unlike_units(readings, process)
    yield from _of_deep_falls(readings, process) if is_noisy else _of_repeats(readings)


def _unlike_rates(readings: WearReadings, process: GammaProcess, some: Array) -> str | None:
    """The rates in some gaps and in the rest, if they differ by more than chance."""
    increments = readings.increments
    if some.all() or not some.any():
        return None
    times = np.array([increments.gap[part].sum() for part in (some, ~some)])
    rates = np.array([increments.added[part].sum() for part in (some, ~some)]) / times
    runs = 2 * (~increments.follows).sum()
    variances = (process.rate * process.scale * times + runs * process.error**2) / times**2
    # Units that all start at 0 are rounded alike at first, so those errors do not cancel.
    by_rounding = runs * readings.resolution / 4 / times.min()
    if abs(rates[0] - rates[1]) < _SURE * np.sqrt(variances.sum()) + by_rounding:
        return None
    if rates.max() < _WORTH_TELLING * rates.min():
        return None
    return f"{rates[0]:.3g} in a unit of time, and {rates[1]:.3g} later"


def _of_changing_rates(readings: WearReadings, process: GammaProcess) -> Iterator[str]:
    paths, increments = readings.paths, readings.increments
    assumed = paths.first[increments.ends_at]  # so they begin at no reading
    if rates := _unlike_rates(readings, process, assumed):
        yield (
            f"up to their first readings the units wear by {rates}. If a new unit does not read 0, "
            f"or first runs in, {paths.sheet.option('origin', 'first')}."
        )
        return
    began = paths.time[paths.first][np.cumsum(paths.first) - 1]
    age = (paths.time - began)[increments.ends_at]
    if rates := _unlike_rates(readings, process, age <= np.median(age)):
        yield (
            f"at first the units wear by {rates}. The fit has one rate for all ages, so it will "
            "misjudge lives. Transform the readings, as by a logarithm, until they rise evenly."
        )


def _of_unlike_units(readings: WearReadings, process: GammaProcess) -> Iterator[str]:
    increments = readings.increments
    _, unit = np.unique(readings.paths.unit[increments.ends_at], return_inverse=True)
    time, added = np.bincount(unit, increments.gap), np.bincount(unit, increments.added)
    errors = 2 * np.bincount(unit, ~increments.follows) * process.error**2
    variance = process.rate * process.scale * time + errors
    squares = ((added - process.rate * time) ** 2 / variance).sum()
    expected, spread = len(time) - 1, np.sqrt((2 + 6 / (process.shape * time)).sum())
    if squares > max(expected + _SURE * spread, _WORTH_TELLING**2 * expected):
        yield (
            f"the units' rates differ {np.sqrt(squares / expected):.2g} times as much as one "
            "process would make them. So lives vary more than the law says, and its intervals are "
            "too narrow. If the units are of several kinds, fit each by itself."
        )


def _of_repeats(readings: WearReadings) -> Iterator[str]:
    """Equal readings that rounding cannot explain, since the others never come near."""
    increments, paths = readings.increments, readings.paths
    repeated = increments.added == 0
    if not repeated.any() or (~repeated).sum() < 2 * LEAST_GAPS:
        return
    others = increments.only(~repeated)
    if (process := fit_exact(others)) is None:
        return
    chances = special.gammainc(process.shape * increments.gap, readings.resolution / process.scale)
    seen, expected = repeated.sum(), chances.sum()
    if seen > _FAR_MORE * expected and special.pdtrc(seen - 1, expected) < _UNLIKELY:
        first = int(increments.ends_at[repeated.argmax()])
        yield (
            f"{counted(int(repeated.sum()), 'reading')} did not change, first that "
            f"{paths.whose(first)}. Rounding to {readings.resolution:g} hardly explains that, and "
            "it makes the wear seem uneven. Remove any that was copied from the one before. If the "
            f"gauge is coarser, {paths.sheet.option('resolution', 'STEP')}."
        )


def _of_deep_falls(readings: WearReadings, process: GammaProcess) -> Iterator[str]:
    increments = readings.increments
    deepest = int(increments.added.argmin())
    # Of many errors, the largest is larger.
    reach = -special.ndtri(_UNLIKELY / len(increments.gap)) * np.sqrt(2) * process.error
    # Slight noise may be fitted as none, so a fall must be deep beside the wear's spread too.
    reach += np.sqrt(process.rate * process.scale * increments.gap.mean())
    if increments.added[deepest] < -reach:
        yield (
            f"the reading {readings.paths.whose(int(increments.ends_at[deepest]))} falls by more "
            "than the noise explains. If the unit was repaired, mark that reading with yes in a "
            "column `repaired`."
        )
