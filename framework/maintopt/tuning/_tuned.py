"""What a search found, and what to make of it."""

import json
import statistics
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from maintopt.support import Shown, as_html, csv_text, mean_of
from maintopt.tuning._gain import FEWEST_TO_TEST, Comparison, p_value
from maintopt.wording import counted


class Trial(NamedTuple):
    """One setting that the search tried."""

    options: dict[str, Any]
    """Its values of the options that were searched."""
    gain: float | None
    """Its mean gain over the defaults in training, as a fraction. None if it was refused."""
    no_plan: int
    """How many of its runs failed or found no plan."""


@dataclass(frozen=True)
class Tuned:
    """What a search found."""

    block: dict[str, Any]
    """The solver's block to use, as a config takes it."""
    improved: bool
    """False if no trial beat the defaults in training, or the held-out test favours them. The
    block then holds the defaults."""
    trials: int
    """How many settings were proposed."""
    refused: int
    """How many of those the solver did not accept."""
    training: list[str]
    """The labels of the instances on which the trials ran."""
    training_gain: float
    """The best trial's mean gain there, as a fraction. It includes that trial's luck."""
    held_out: list[Comparison]
    """The defaults against the best trial, on each held-out instance."""
    runs_made: int
    """How many runs this call made, and did not find in the store."""
    failures: list[str]
    """The message of each of those that ended in an error or a timeout."""
    tried: dict[str, Any]
    """The best block in training, which is the one that ran on the held-out instances."""
    favours: str | None
    """`tuned` or `defaults`, if the held-out test is significant."""
    history: list[Trial] = field(default_factory=list)
    """Each trial, in order."""

    @property
    def gain(self) -> float:
        """The mean gain over the defaults on the held-out instances, as a fraction."""
        return statistics.fmean(comparison.gain for comparison in self.held_out)

    @property
    def p_value(self) -> float | None:
        """Of Wilcoxon's test on those gains. None if too few instances differ."""
        return p_value([comparison.gain for comparison in self.held_out])

    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        held_out = [comparison._asdict() for comparison in self.held_out]
        figures = {"held_out": held_out, "gain": self.gain, "p_value": self.p_value}
        history = [trial._asdict() for trial in self.history]
        return {"format": 1, **vars(self), **figures, "history": history}

    def _repr_html_(self) -> str:
        return as_html([table(self), *verdict(self), block(self)])


def block(tuned: Tuned) -> str:
    """The `solver:` block as YAML."""
    return "solver:\n" + "".join(f"  {k}: {json.dumps(v)}\n" for k, v in tuned.block.items())


def trials_csv(tuned: Tuned) -> str:
    """A line for each trial. `best_gain` is the best until then, and 0 while the defaults lead."""
    options = list(tuned.history[0].options) if tuned.history else []
    columns = ("trial", "gain", "best_gain", "refused", "no_plan", "format")
    lines, best = [], 0.0
    for number, trial in enumerate(tuned.history, 1):
        best = max(best, trial.gain or 0.0)
        values = (trial.options[name] for name in options)
        cells = (json.dumps(x, default=str) if isinstance(x, list | dict) else x for x in values)
        lines.append((number, trial.gain, best, trial.gain is None, trial.no_plan, 1, *cells))
    return csv_text((*columns, *(f"options.{name}" for name in options)), lines)


def table(tuned: Tuned) -> Shown:
    rows = [
        (name, mean_of(before), mean_of(after), 100 * gain, before.count(None), after.count(None))
        for name, before, after, gain in tuned.held_out
    ]
    columns = ("Instance", "Defaults", "Tuned", "Gain %", "No plan: defaults", "tuned")
    width = 6 if any(row[4] or row[5] for row in rows) else 4
    title = "Mean objective on the held-out instances. Near 1, a gain is the cut in 1 − objective"
    return title, columns[:width], [row[:width] for row in rows]


def verdict(tuned: Tuned) -> list[str]:
    gains = [comparison.gain for comparison in tuned.held_out]
    training = counted(len(tuned.training), "training instance")
    searched = f"{counted(tuned.trials, 'trial')} on {training}"
    if tuned.training_gain <= 0:
        return [f"None of {searched} beat the defaults, so they are kept."]
    better, worse = sum(gain > 0 for gain in gains), sum(gain < 0 for gain in gains)
    return [
        f"Gain over the defaults on {counted(len(gains), 'held-out instance')}: "
        f"{100 * tuned.gain:+.3g} % (better on {better}, worse on {worse}).",
        _test(tuned.favours, tuned.p_value),
        *_advice(tuned, tuned.gain),
        f"The best of {searched} gained {100 * tuned.training_gain:.3g} % there. "
        "That figure includes its luck.",
    ]


def _test(favours: str | None, p: float | None) -> str:
    if p is None:
        return f"Fewer than {FEWEST_TO_TEST} instances differ, too few to tell this from chance."
    if favours is None:
        return f"The test favours neither: this may be chance (Wilcoxon, p = {p:.2g})."
    side = "the defaults" if favours == "defaults" else "the tuned options"
    return f"The test favours {side} (Wilcoxon, p = {p:.2g})."


def _advice(tuned: Tuned, mean: float) -> Iterator[str]:
    if tuned.favours == "defaults":
        if mean > 0:
            yield "The mean is positive only through a few large gains."
        yield f"Tuning did not help: keep the defaults, and not {json.dumps(tuned.tried)}."
    elif mean <= 0 and tuned.favours == "tuned":
        yield "But a few large losses outweigh the gains: if they matter, keep the defaults."
    elif mean <= 0:
        yield "Tuning did not help: keep the defaults."
