"""`maintopt.fit`, and what it gives."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from maintopt import plotting
from maintopt.config import Document, validate
from maintopt.errors import ConfigError
from maintopt.fitting._in_config import write_block
from maintopt.fitting._plot import draw
from maintopt.fitting._ranking import RankedFits, rank
from maintopt.fitting._records import FitOptions
from maintopt.support import Shown, as_html
from maintopt.wording import listed

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def fit(records: Any, law: str | None = None, *, confidence: float = 0.95, **options: Any) -> "Fit":
    """Fit every law to failure records, and choose one.

    Args:
        records: A table of ages, dates or intervals: a file, a DataFrame, a list of rows, or
            `{"file": ...}` with the keys of a table's block, such as `columns` and `ignore`.
        law: The law to choose. By default, the one with the lowest AIC.
        confidence: The level of the intervals and of the plot's band.
        **options: The keys that may stand beside `fit` in a config: `shape`, `failure`, `until`,
            `unit`, `dates`, `repairs` and `preventive`.

    Returns:
        The fit. It has `lifetime`, the chosen law as a config takes it; `to_dict()`, which is what
        `maintopt fit --json` prints; and `plot()`, which draws the laws on Weibull paper.

    Raises:
        ConfigError: If the table is wrong, could mean two things, or supports no law.

    Examples:
        >>> lives = [{"time": age, "event": "failed"} for age in range(5, 100, 10)]
        >>> maintopt.fit(lives, "exponential").lifetime
        {'law': 'exponential', 'rate': 0.02}
    """
    if not 0 < confidence < 1:
        raise ConfigError("give a level between 0 and 1, such as 0.9.", place="confidence")
    chosen = validate(FitOptions, {"law": law, **options})
    return Fit(rank(records, chosen, Document({})), confidence)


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
