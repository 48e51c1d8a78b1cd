"""What `fit --levels` gives."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from maintopt import plotting
from maintopt.fitting._degradation.chain import Chain, fit_chain, intervals, mean_periods
from maintopt.fitting._degradation.layouts import Survey, settle_other_columns
from maintopt.fitting._degradation.options import LevelOptions
from maintopt.fitting._degradation.plots import draw_levels
from maintopt.fitting._degradation.ratings import Ratings, read_ratings
from maintopt.spaces import Array
from maintopt.support import Shown, as_html
from maintopt.wording import counted, listed

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FEW_DEPARTURES = 10
_LOOSE = 4.0  # the ratio of the ends of the 95 % interval of the chance to leave a level
_OTHER_MATRIX = 0.1  # the least difference in a chance that makes a rival peak worth a notice


def fit_levels(
    survey: Survey, options: LevelOptions, period: float, confidence: float = 0.95
) -> "LevelsFit":
    """Fit a transition matrix, and give notice of what the ratings leave open."""
    settle_other_columns(survey.sheet)
    ratings = read_ratings(survey.sheet, options, period)
    size, moves = len(ratings.scale.ratings), ratings.moves
    rise = np.arange(size) - np.arange(size)[:, None]
    allowed = rise <= (options.max_jump or size)
    if (moves.end >= moves.start).all():
        allowed &= rise >= 0
    fitted = LevelsFit(ratings, fit_chain(moves, allowed), survey.layout, period, confidence)
    for doubt in fitted._doubts():
        survey.sheet.tell(doubt)
    return fitted


@dataclass(frozen=True, repr=False)
class LevelsFit:
    """A Markov chain fitted to ratings."""

    _ratings: Ratings
    _chain: Chain
    _layout: str
    period: float
    """The time that one step of the chain takes."""
    confidence: float
    """The level of the intervals, such as 0.95."""

    @property
    def transitions(self) -> list[list[float]]:
        """The chance of going from each level to each in a period, as a config takes it."""
        rows = [[float(f"{chance:.8g}") for chance in row] for row in self._chain.matrix]
        for row in rows:  # the largest chance takes up the rounding
            row[row.index(max(row))] = round(max(row) + 1 - sum(row), 15)
        return rows

    @property
    def ratings(self) -> list[Any]:
        """The rating that each level stands for, from the best to the one that counts as failed."""
        return list(self._ratings.scale.ratings)

    @cached_property
    def _intervals(self) -> tuple[Array, Array]:
        return intervals(self._chain, self._ratings.moves, self.confidence)

    @property
    def _departures(self) -> Array:
        return self._chain.taken.sum(axis=1) - np.diag(self._chain.taken)

    @cached_property
    def _little_data(self) -> list[int]:
        ends = self._intervals
        if self.confidence != 0.95:
            ends = intervals(self._chain, self._ratings.moves, 0.95)
        most, least = (1 - np.diag(end) for end in ends)
        is_weak = (self._departures < _FEW_DEPARTURES - 1e-6) | (most > _LOOSE * least)
        return np.flatnonzero(is_weak & (self._chain.allowed.sum(axis=1) > 1)).tolist()

    def _named(self, levels: Any) -> str:
        """Such as "levels 0 and 2", with their ratings where those are other."""
        names = [
            str(level) if self.ratings[level] == level else f"{level} (rated {self.ratings[level]})"
            for level in levels
        ]
        return f"level{'s' if len(names) > 1 else ''} {listed(names, len(names))}"

    def _doubts(self) -> Iterator[str]:
        chain, moves = self._chain, self._ratings.moves
        if len(unseen := np.flatnonzero(chain.unseen)):
            yield (
                f"no rating shows how a unit goes on from {self._named(unseen)}. Such a row is a "
                "guess: it keeps a unit as long as the nearest row with data does."
            )
        if weak := [level for level in self._little_data if level not in unseen]:
            seen = listed([f"{self._departures[level]:.2g}" for level in weak], len(weak))
            rows = "rows of" if len(weak) > 1 else "row of"
            rest = "rest" if len(weak) > 1 else "rests"
            yield f"the {rows} {self._named(weak)} {rest} on little data: about {seen} departures."
        if mean_periods(chain.matrix) is None:
            yield (
                "by this matrix a new unit may never reach the last level, since none was seen to "
                "get there from some level. Add ratings, or end the scale at an earlier one."
            )
        if (shortest := (moves.steps + moves.part).min()) > 1.5:
            yield (
                f"no two ratings are less than {shortest:g} periods apart, so what one period does "
                "is inferred, and only as sure as the intervals say."
            )
        if any(np.abs(rival - chain.matrix).max() > _OTHER_MATRIX for rival in chain.rivals):
            sheet = self._ratings.paths.sheet
            yield (
                "quite another matrix fits the ratings nearly as well, and the intervals take in "
                f"both. Take a period as long as the gaps, or {sheet.option('max_jump', '1')}."
            )

    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        ratings, chain = self._ratings, self._chain
        periods = mean_periods(chain.matrix)
        return {
            "format": 1,
            "reading": self._reading(),
            "units": ratings.paths.units,
            "readings": len(ratings.paths.time),
            "gaps": int(ratings.moves.count.sum()),
            "repairs": ratings.repairs,
            "period": self.period,
            "confidence": self.confidence,
            "ratings": self.ratings,
            "transitions": self.transitions,
            "intervals": np.stack(self._intervals, axis=-1).tolist(),
            "periods_watched": chain.taken.sum(axis=1).tolist(),
            "departures": self._departures.tolist(),
            "little_data": self._little_data,
            "log_likelihood": chain.log_likelihood,
            "mean_life": periods and periods * self.period,
        }

    def plot(self) -> "Figure":
        """The ratings that followed each level, against the matrix's forecast."""
        return plotting.drawn(self._draw)

    def _draw(self, figure: "Figure") -> None:
        title = Path(self._ratings.paths.sheet.name).name
        draw_levels(figure, self._ratings, self._chain.matrix, title)

    def _reading(self) -> str:
        ratings, paths = self._ratings, self._ratings.paths
        sentences = [
            f"Read as ratings, {self._layout}: {counted(len(paths.time), 'reading')} of "
            f"{counted(paths.units, 'unit')}.",
            f"The levels 0 to {len(self.ratings) - 1} are the ratings {ratings.scale}, of which "
            f"{self.ratings[-1]} counts as failed.",
        ]
        if ratings.repairs:
            sentences.append(f"Left out: {counted(ratings.repairs, 'gap')} with a repair.")
        if ratings.held:
            sentences.append(f"Taken as bad as an earlier one: {counted(ratings.held, 'rating')}.")
        return " ".join(sentences)

    def __repr__(self) -> str:
        return f"LevelsFit({self.transitions})"

    def _repr_html_(self) -> str:
        return as_html(self._shown())

    def _shown(self) -> Iterator[Shown]:
        summary, paths, chain = self.to_dict(), self._ratings.paths, self._chain
        yield summary["reading"]
        names = [str(rating) for rating in self.ratings]
        rows: list[Any] = [
            (
                names[i],
                names[j],
                *(float(f"{x:.4g}") for x in (chance, *summary["intervals"][i][j])),
            )
            for (i, j), chance in np.ndenumerate(chain.matrix)
            if chance > 0 and chain.allowed[i].sum() > 1
        ]
        title = (
            f"Chances in a period of {paths.period_text(self.period)}, with "
            f"{100 * self.confidence:g} % confidence intervals"
        )
        yield title, ("Rating", "Next", "Chance", "From", "To"), rows
        verdicts = dict.fromkeys(summary["little_data"], "little")
        verdicts |= dict.fromkeys(np.flatnonzero(chain.unseen).tolist(), "none")
        watched, left = (
            np.round(summary[key], 1).tolist() for key in ("periods_watched", "departures")
        )
        rows = [
            (level, name, watched[level], left[level], verdicts.get(level, "enough"))
            for level, name in enumerate(names)
            if chain.allowed[level].sum() > 1
        ]
        yield "What each row rests on", ("Level", "Rating", "Periods", "Departures", "Data"), rows
        if life := summary["mean_life"]:
            time = paths.period_text(float(f"{life:.4g}"))
            yield f"\nThe mean time from {names[0]} to {names[-1]} is {time}."
        yield f"\nFor a part, in a config with `period: {self.period:.15g}`:\n"
        yield "transitions:"
        for row in self.transitions:
            yield f"- {json.dumps([int(x) if x in (0, 1) else x for x in row])}"
