"""What `fit --wear` gives."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from maintopt import plotting
from maintopt.fitting._degradation.doubts import doubts
from maintopt.fitting._degradation.gamma_process import GammaProcess, fit_exact, mean_life
from maintopt.fitting._degradation.increments import WearReadings, read_wear
from maintopt.fitting._degradation.layouts import Survey, settle_other_columns
from maintopt.fitting._degradation.noisy_readings import fit_noisy
from maintopt.fitting._degradation.options import WearOptions
from maintopt.fitting._degradation.plots import draw_wear
from maintopt.fitting._degradation.rounded_law import RoundedLaw
from maintopt.fitting._degradation.rounded_readings import fit_rounded, rounding_matters
from maintopt.fitting._records import write_block
from maintopt.laws import Gamma
from maintopt.support import Shown, as_html
from maintopt.wording import counted

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_NO_FIT = {
    "exact": "every gap adds wear at the same rate, which shows nothing of how it varies. Give "
    "the readings more precisely, or add some.",
    "rounded": "the readings are rounded too coarsely to show how the wear varies. Give them more "
    "precisely, or add some that span more wear.",
    "noisy": "the noise of the readings cannot be told from how the wear itself varies. Add "
    "readings of more units, or more of each over a longer time.",
}
_COUNTS_TRIED = 24  # of levels, above one that seems to be enough


def fit_wear(
    survey: Survey,
    options: WearOptions,
    period: float,
    confidence: float = 0.95,
    failure_wear: float | None = None,
) -> "WearFit":
    """Fit a gamma process, and give notice where the readings disagree with it."""
    settle_other_columns(survey.sheet)
    readings = read_wear(survey.sheet, options)
    increments, step = readings.increments, readings.resolution
    if options.falls == "noise":
        method, process = "noisy", fit_noisy(increments)
    elif (options.resolution or rounding_matters(increments, step)) and increments.vary:
        method, process = "rounded", fit_rounded(increments, step)
    else:
        method, process = "exact", fit_exact(increments)
    if process is None:
        raise survey.sheet.error(_NO_FIT[method])
    for doubt in doubts(readings, process, method == "noisy"):
        survey.sheet.tell(doubt)
    return WearFit(readings, process, method, survey.layout, period, confidence, failure_wear)


@dataclass(frozen=True, repr=False)
class WearFit:
    """A gamma process fitted to readings of wear."""

    _readings: WearReadings
    _process: GammaProcess
    _method: str
    _layout: str
    period: float
    """The time whose wear the law describes."""
    confidence: float
    """The level of the intervals, such as 0.95."""
    failure_wear: float | None
    """The wear at which a unit has failed, if that was given."""

    @property
    def wear(self) -> dict[str, Any]:
        """The law of the wear that a period adds, as a config takes it."""
        shape, scale = self._process.shape * self.period, self._process.scale
        return {"law": "gamma", "shape": float(f"{shape:.8g}"), "scale": float(f"{scale:.8g}")}

    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        readings, process, period = self._readings, self._process, self.period
        # Each figure is a multiple of these powers of the process's shape and rate.
        figures = {"shape": (period, 1, 0), "scale": (1.0, -1, 1), "mean": (period, 0, 1)}
        values, errors, intervals = {}, {}, {}
        for name, (factor, *powers) in figures.items():

            def figure(shape: float, rate: float, c: float = factor, k: Any = powers) -> float:
                return c * shape ** k[0] * rate ** k[1]

            values[name] = float(figure(process.shape, process.rate))
            errors[name] = values[name] * process.standard_error(*powers)
            intervals[name] = process.interval(figure, self.confidence)
        return {
            "format": 1,
            "reading": self._reading(),
            "units": readings.paths.units,
            "readings": len(readings.paths.time),
            "gaps": len(readings.increments.gap),
            "repairs": readings.repairs,
            "period": period,
            "confidence": self.confidence,
            "wear": self.wear,
            "mean": values["mean"],
            "standard_errors": errors,
            "intervals": intervals,
            "method": self._method,
            "resolution": readings.resolution if self._method == "rounded" else None,
            "noise": process.error if self._method == "noisy" else None,
            "log_likelihood": process.log_likelihood,
            "failure_wear": self.failure_wear,
            **self._life,
        }

    @cached_property
    def _life(self) -> dict[str, Any]:
        if (limit := self.failure_wear) is None:
            return dict.fromkeys(["mean_life", "mean_life_interval", "levels"])
        process, block = self._process, self.wear

        def life(shape: float, rate: float) -> float:
            return mean_life(shape, rate, limit)

        law = Gamma(shape=block["shape"], scale=block["scale"])
        return {
            "mean_life": float(life(process.shape, process.rate)),
            "mean_life_interval": process.interval(life, self.confidence),
            "levels": _levels_from_which_on(RoundedLaw.of_wear(law, limit)),
        }

    def _ellipse(self) -> list[dict[str, Any]]:
        """Laws round the edge of Wald's 95 % region."""
        process, angles = self._process, np.linspace(0, 2 * np.pi, 32, endpoint=False)
        sizes, directions = np.linalg.eigh(process.covariance)
        shifts = 1.96 * (directions * np.sqrt(sizes.clip(0))) @ [np.cos(angles), np.sin(angles)]
        shapes, rates = np.exp(shifts) * [[process.shape], [process.rate]]
        pairs = zip((shapes * self.period).tolist(), (rates / shapes).tolist(), strict=True)
        return [{"law": "gamma", "shape": shape, "scale": scale} for shape, scale in pairs]

    @property
    def _period_text(self) -> str:
        return self._readings.paths.period_text(self.period)

    def plot(self) -> "Figure":
        """The units' paths against the band in which the fitted process keeps them."""
        return plotting.drawn(self._draw)

    def _draw(self, figure: "Figure") -> None:
        title = Path(self._readings.paths.sheet.name).name
        draw_wear(figure, self._readings, self._process, self.confidence, self.failure_wear, title)

    def _reading(self) -> str:
        readings, paths = self._readings, self._readings.paths
        sentences = [
            f"Read as {'what is left' if readings.runs_down else 'wear'}, {self._layout}: "
            f"{counted(len(paths.time), 'reading')} of {counted(paths.units, 'unit')}.",
            "Wear counts from none when a unit was new."
            if readings.from_zero
            else "Wear counts from each unit's first reading.",
        ]
        if readings.repairs:
            sentences.append(f"Left out: {counted(readings.repairs, 'gap')} with a repair.")
        if self._method == "rounded":
            sentences.append(f"The readings are taken as rounded to {readings.resolution:g}.")
        if self._method == "noisy":
            sentences.append(f"Their noise has a standard deviation of {self._process.error:.3g}.")
        return " ".join(sentences)

    def __repr__(self) -> str:
        return f"WearFit({write_block(self.wear)})"

    def _repr_html_(self) -> str:
        return as_html(self._shown())

    def _shown(self) -> Iterator[Shown]:
        summary, paths = self.to_dict(), self._readings.paths
        yield summary["reading"]
        values = self.wear | {"mean": summary["mean"]}
        rows = [
            (name, values[name], error, *summary["intervals"][name])
            for name, error in summary["standard_errors"].items()
        ]
        level = f"{100 * self.confidence:g} %"
        title = (
            f"The gamma law of what a period of {self._period_text} adds, with "
            f"{level} confidence intervals"
        )
        yield title, ("Parameter", "Estimate", "Std error", "From", "To"), rows
        lines = [f"wear: {write_block(self.wear)}"]
        if self.failure_wear is None:
            advice = paths.sheet.option("failure_wear", "X")
            yield f"\nFor the mean life to a wear of X, and the levels that it needs, {advice}."
        else:
            life, (low, high) = summary["mean_life"], summary["mean_life_interval"]
            yield (
                f"\nThe mean life to a wear of {self.failure_wear:g} is "
                f"{paths.period_text(float(f'{life:.5g}'))}, with a {level} interval from "
                f"{low:.5g} to {high:.5g}. That is {life / self.period:.4g} periods."
            )
            lines.append(f"failure_wear: {self.failure_wear:.15g}")
            if levels := summary["levels"]:
                yield f"With {levels} levels or more, a model keeps that within a tenth."
                lines.append(f"levels: {levels}")
            else:
                yield (
                    f"Even {RoundedLaw.MOST_LEVELS:,} levels do not keep that within a tenth, so "
                    "take a longer period."
                )
        yield f"\nFor a part, in a config with `period: {self.period:.15g}`:\n"
        yield from lines


def _levels_from_which_on(law: RoundedLaw) -> int | None:
    """Enough levels, such that more are enough too. A few may keep the mean life by luck."""
    true_life, needed = law.life(), law.levels_needed()
    while needed:
        most = min(4 * needed + 10, law.MOST_LEVELS)
        counts = np.unique(np.geomspace(needed, most, _COUNTS_TRIED).round()).astype(int).tolist()
        too_few = [n for n in counts if abs(law.life(n) - true_life) > law.FAITHFUL * true_life]
        if not too_few:
            break
        needed = law.levels_needed(too_few[-1])
    return needed
