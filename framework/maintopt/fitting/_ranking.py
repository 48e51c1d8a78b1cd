"""Every law fitted to the same records and ranked, or the reason why none can be."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from maintopt.errors import ConfigError, Notice
from maintopt.fitting._estimate import FAMILIES, Estimate, estimate
from maintopt.fitting._records import FitConfig, Records

LEAST_FAILURES = 3
_FEW_FAILURES = 10
NO_PEAK = "its likelihood has no clear maximum, so the records do not determine its parameters"


@dataclass(frozen=True)
class Ranking:
    """The fitted laws, lowest AIC first."""

    records: Records
    estimates: list[Estimate]
    chosen: Estimate
    left_out: list[str]

    def to_dict(self, confidence: float) -> dict[str, Any]:
        """What `fit --json` prints."""
        return {
            "format": 1,
            "records": len(self.records.time),
            "failures": self.records.failures,
            "censored": len(self.records.time) - self.records.failures,
            "late_entries": int((self.records.entry > 0).sum()),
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


def rank(config: FitConfig, name: str, others: bool = True) -> Ranking:
    """Fit the records called `name`. Without `others`, a law that is named is fitted alone."""
    records = config.records()
    _check_support(records, config.law)
    names = [config.law] if config.law and not others else list(FAMILIES)
    has_spread = np.ptp(records.time[records.failed]) > 0
    fits = {n: estimate(n, records) if has_spread or n == "exponential" else None for n in names}
    estimates = sorted((fit for fit in fits.values() if fit), key=lambda fit: fit.aic)
    if config.law and not fits[config.law]:
        raise ConfigError(f"the {config.law} law cannot be fitted: {NO_PEAK}. Try another law.")
    if not config.law and len(estimates) < 2:
        raise ConfigError(
            "the records do not show how the risk changes with age, so no law can be chosen. "
            "Add records, or ask for the exponential law if you know the risk to be constant."
        )
    if not config.has_events:
        _tell(name, "there is no `event`, so every record counts as a failure.")
    if records.failures < _FEW_FAILURES:
        _tell(
            name,
            f"with only {records.failures} failures the law is rough, and its intervals are "
            "probably too narrow.",
        )
    chosen = next(fit for fit in estimates if config.law in (None, fit.name))
    return Ranking(records, estimates, chosen, [n for n in names if not fits[n]])


def _tell(name: str, text: str) -> None:
    warnings.warn(f"{name}: {text}", Notice, 3)


def _check_support(records: Records, law: str | None) -> None:
    if records.failures < LEAST_FAILURES:
        raise ConfigError(
            f"too few failures to fit a law: {records.failures} among {len(records.time):,} "
            f"records, where at least {LEAST_FAILURES} are needed. Units that still work show only "
            "that lives are longer than their ages. Check that `event` is 1 for a failure, or add "
            "the records of similar units."
        )
    if not (records.time > records.entry).any():
        raise ConfigError(
            "every `entry` equals its `time`, so no unit was watched at all. "
            "Give as `entry` the age at which watching began."
        )
    if law != "exponential" and np.ptp(records.time[records.failed]) == 0:
        raise ConfigError(
            "all the failures are at the same age, which shows nothing of how lives vary. "
            "Give the ages more precisely, or add records."
        )
