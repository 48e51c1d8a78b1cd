"""`maintopt.fit`, and what it gives."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from maintopt import plotting
from maintopt.config import Config, Document, NamedFile, Positive, validate
from maintopt.errors import ConfigError
from maintopt.fitting._degradation.layouts import open_survey
from maintopt.fitting._degradation.levels_fit import fit_levels
from maintopt.fitting._degradation.options import Kind, LevelOptions, WearOptions
from maintopt.fitting._degradation.recognising import refusing_readings
from maintopt.fitting._degradation.wear_fit import fit_wear
from maintopt.fitting._plot import draw
from maintopt.fitting._ranking import RankedFits, rank
from maintopt.fitting._records import FitOptions, write_block
from maintopt.support import Shown, as_html, collector_paused
from maintopt.wording import listed

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def fit(
    records: Any,
    law: str | None = None,
    *,
    confidence: float = 0.95,
    wear: bool = False,
    levels: bool = False,
    **options: Any,
) -> Any:
    """Fit a lifetime law to failure records, or a model of wear to readings.

    Args:
        records: A table of ages, dates, intervals or readings: a file, a DataFrame, a list of rows,
            or `{"file": ...}` with the keys of a table's block, such as `columns` and `ignore`.
        law: The lifetime law to choose. By default, the one with the lowest AIC.
        confidence: The level of the intervals and of the plot's band.
        wear: Whether the table holds measured wear, to which a gamma process is fitted.
        levels: Whether the table holds ratings, to which a transition matrix is fitted.
        **options: The keys that may stand beside `fit` in a config. For failures they are `shape`,
            `failure`, `until`, `unit`, `dates`, `repairs` and `preventive`. Readings take `period`,
            `unit`, `dates`, `direction` and `falls`; wear also `failure_wear`, `origin` and
            `resolution`; and ratings also `max_jump`, `ratings` and `gaps`.

    Returns:
        The fit. It has the model as a config takes it, as `lifetime`, `wear` or `transitions`;
        `to_dict()`, which is what `maintopt fit --json` prints; and `plot()`.

    Raises:
        ConfigError: If the table is wrong, could mean two things, or supports no model.

    Examples:
        >>> lives = [{"time": age, "event": "failed"} for age in range(5, 100, 10)]
        >>> maintopt.fit(lives, "exponential").lifetime
        {'law': 'exponential', 'rate': 0.02}
        >>> ratings = [{"time": year, "level": year // 4} for year in range(9)]
        >>> maintopt.fit(ratings, levels=True, period=1).transitions[0]
        [0.75, 0.25, 0.0]
    """
    if not 0 < confidence < 1:
        raise ConfigError("give a level between 0 and 1, such as 0.9.", place="confidence")
    if wear and levels:
        raise ConfigError("a table holds measured wear or ratings. Ask for one of the two.")
    kind: Kind | None = "wear" if wear else "levels" if levels else None
    given = {key: value for key, value in {"law": law, **options}.items() if value is not None}
    _refuse_options_of_others(kind, given, isinstance(records, NamedFile))
    chosen: Any = validate(_OPTIONS[kind], given)
    document = Document({})
    if kind is None:
        with refusing_readings(records, document, in_config=False):
            return Fit(rank(records, chosen, document), confidence)
    with collector_paused():
        survey = open_survey(records, document, False, kind)
        if kind == "levels":
            return fit_levels(survey, chosen, chosen.period, confidence)
        return fit_wear(survey, chosen, chosen.period, confidence, chosen.failure_wear)


class _WearCall(WearOptions):
    period: Positive = 1.0
    failure_wear: Positive | None = None


class _LevelsCall(LevelOptions):
    period: Positive = 1.0


_OPTIONS: dict[Kind | None, type[Config]] = {
    None: FitOptions,
    "wear": _WearCall,
    "levels": _LevelsCall,
}


def _refuse_options_of_others(kind: Kind | None, given: dict[str, Any], as_flags: bool) -> None:
    """Refuse an option that only another kind of fit takes."""
    for key in given:
        takers = [each for each, model in _OPTIONS.items() if key in model.model_fields]
        if not takers or kind in takers:
            continue
        asked = [f"--{each}" if as_flags else f"{each}=True" for each in takers if each]
        fault = f"this goes with {' or '.join(asked)}. Add that, or leave this out."
        if None in takers:
            fault = "this is for failure records, and not for these readings. Leave it out."
        raise ConfigError(fault, place=f"--{key.replace('_', '-')}" if as_flags else key)


@dataclass(frozen=True, repr=False)
class Fit:
    """The laws fitted to some records."""

    _ranking: RankedFits
    confidence: float
    """The level of the intervals and of the plot's band, such as 0.95."""

    @property
    def lifetime(self) -> dict[str, Any]:
        """The chosen law, as a config takes it."""
        return self._ranking.chosen.block

    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        return self._ranking.to_dict(self.confidence)

    def plot(self) -> "Figure":
        """The records and the laws on Weibull paper."""
        return plotting.drawn(self._draw)

    def _draw(self, figure: "Figure") -> None:
        draw(figure, self._ranking, self.confidence, Path(self._ranking.reading.name).name)

    def __repr__(self) -> str:
        return f"Fit({write_block(self.lifetime)})"

    def _repr_html_(self) -> str:
        return as_html(self._shown())

    def _shown(self) -> Iterator[Shown]:
        summary = self.to_dict()
        fits, chosen = summary["fits"], summary["lifetime"]["law"]
        yield summary["reading"]
        rows: list[Any] = [
            (x["law"], x["log_likelihood"], x["aic"], round(x["delta_aic"], 2)) for x in fits
        ]
        yield "Laws, best first", ("Law", "Log-likelihood", "AIC", "ΔAIC"), rows
        for law, reason in summary["not_fitted"].items():
            yield f"The {law} law is left out: {reason}."
        rows = [
            (x["law"], key, value, x["standard_errors"][key], *x["intervals"][key])
            for x in fits
            for key, value in x["parameters"].items()
        ]
        title = f"Parameters, with {100 * summary['confidence']:g} % confidence intervals"
        yield title, ("Law", "Parameter", "Estimate", "Std error", "From", "To"), rows
        close = [x["law"] for x in fits if x["delta_aic"] < 2]
        if len(close) > 1:
            yield f"\nThe records hardly tell these laws apart (ΔAIC < 2): {listed(close)}."
        by_aic = len(fits) > 1 and chosen == fits[0]["law"]
        why = "has the lowest AIC" if by_aic else "is the one asked for"
        yield f"\nThe {chosen} law {why}. For a config:\n"
        yield f"lifetime: {write_block(summary['lifetime'])}"
