"""Every law fitted to the same records and ranked, or the reason why none can be."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from maintopt.config import Document, placed
from maintopt.errors import ConfigError, Notice
from maintopt.fitting._estimation.estimate import FAMILIES, Estimate, estimate
from maintopt.fitting._reading.reader import Reading, read_records
from maintopt.fitting._reading.sheet import Sheet
from maintopt.fitting._records import FitOptions, Records
from maintopt.support import collector_paused
from maintopt.wording import counted

LEAST_FAILURES = 3  # one more than a law has parameters
_FEW_FAILURES = 10  # with fewer, Wald's intervals are too narrow, and a notice says so
_FAR = 3  # times the oldest age that was watched
NO_PEAK = "its likelihood has no clear maximum, so the records do not determine its parameters"


@dataclass(frozen=True)
class RankedFits:
    """The fitted laws, lowest AIC first."""

    reading: Reading
    estimates: list[Estimate]
    chosen: Estimate
    left_out: list[str]

    @property
    def median(self) -> float:
        return min(float(self.chosen.law().time_at(np.log(0.5))), 1e300)

    def to_dict(self, confidence: float) -> dict[str, Any]:
        """What `fit --json` prints."""
        records = self.reading.records
        return {
            "format": 1,
            "reading": str(self.reading),
            "machines": self.reading.machines,
            "records": records.total,
            "failures": records.failures,
            "censored": records.survivors,
            "late_entries": records.late_entries,
            "found_at_inspections": records.intervals,
            "oldest": float(records.time.max()),
            "median": self.median,
            "confidence": confidence,
            "lifetime": self.chosen.block,
            "fits": [
                {
                    "law": fit.name,
                    "parameters": fit.parameters,
                    "standard_errors": fit.standard_errors(),
                    "intervals": fit.intervals(confidence),
                    "log_likelihood": fit.log_likelihood,
                    "aic": fit.aic,
                    "delta_aic": fit.aic - self.estimates[0].aic,
                }
                for fit in self.estimates
            ],
            "not_fitted": dict.fromkeys(self.left_out, NO_PEAK),
        }


def rank(
    given: Any, options: FitOptions, document: Document, in_config: bool = False
) -> RankedFits:
    """Read and fit some records. In a config, a law that is named is fitted alone."""
    with collector_paused():
        reading = read_records(Sheet.of(given, document, in_config), options)
    records = reading.records
    with placed(reading.name):
        ranking = _rank(reading, options, others=not in_config)
    if records.failures < _FEW_FAILURES:
        few = counted(records.failures, "failure")
        text = f"with only {few} the law is rough, and its intervals are probably too narrow."
        warnings.warn(f"{reading.name}: {text}", Notice, 2)
    if ranking.median > _FAR * records.time.max():
        text = (
            f"the {ranking.chosen.name} law's median life, {ranking.median:.3g}, lies far beyond "
            f"the oldest age that was watched, {records.time.max():.6g}. Up to that age the "
            "records support it; past that, it is a guess that another law would not share."
        )
        warnings.warn(f"{reading.name}: {text}", Notice, 2)
    return ranking


def _rank(reading: Reading, options: FitOptions, others: bool) -> RankedFits:
    records = reading.records
    law, shape = options.law or ("weibull" if options.shape else None), options.shape
    _check_support(records, law, shape)
    names = [law] if law and (shape or not others) else list(FAMILIES)
    possible = names if shape or _has_spread(records) else ["exponential"]
    fits = {name: estimate(name, records, shape) if name in possible else None for name in names}
    estimates = sorted((fit for fit in fits.values() if fit), key=lambda fit: fit.aic)
    if law and not fits[law]:
        raise ConfigError(
            f"the {law} law cannot be fitted: {NO_PEAK}. Add records, or try another law."
        )
    if not law and len(estimates) < 2:
        raise ConfigError(
            "the records do not show how the risk changes with age, so no law can be chosen. "
            "Add records, or give the `shape` if you know it from elsewhere: 1 is a constant risk."
        )
    chosen = next(fit for fit in estimates if law in (None, fit.name))
    return RankedFits(reading, estimates, chosen, [n for n in names if not fits[n]])


def _has_spread(records: Records) -> bool:
    return bool(np.ptp(records.time[records.failed]) or np.ptp(records.last_good[records.failed]))


def _check_support(records: Records, law: str | None, shape: float | None) -> None:
    least = 1 if shape else LEAST_FAILURES
    if records.failures < least:
        raise ConfigError(
            f"too few failures to fit a law: {records.failures} among "
            f"{counted(records.total, 'record')}, where at least {least} must be. Units that still "
            "work show only that lives are longer than their ages. Add the records of similar "
            "units. With a `shape` that is known from elsewhere, one failure is enough."
        )
    if not (records.time > records.entry).any():
        raise ConfigError(
            "every `entry` equals its `time`, so no unit was watched at all. "
            "Give as `entry` the age at which watching began."
        )
    if law != "exponential" and not shape and not _has_spread(records):
        raise ConfigError(
            "all the failures are at the same age, which shows nothing of how lives vary. "
            "Give the ages more precisely, add records, or give a `shape` that you know."
        )
