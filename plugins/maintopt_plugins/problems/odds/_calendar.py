"""From the stoppages and the laws to each stoppage's chance of success."""

import warnings

import numpy as np

from maintopt import ConfigError, Notice
from maintopt.spaces import Array
from maintopt.wording import counted
from maintopt_plugins.problems.odds._config import Component, OddsConfig


class Calendar:
    """The stoppages within the horizon, in order of start."""

    def __init__(self, config: OddsConfig) -> None:
        given = config.stoppages or []
        table = np.array([(row.start, row.duration, row.weight) for row in given]).T
        self._rows = np.argsort(table[0], kind="stable")
        starts, durations, weights = table[:, self._rows]
        self._check_overlaps(starts, starts + durations)
        if (np.diff(self._rows) < 0).any():
            warnings.warn("stoppages: they are numbered in order of start, not of row.", Notice, 2)

        kept = int(np.searchsorted(starts, config.horizon or np.inf, side="right"))
        if not kept:
            raise ConfigError("every stoppage starts after it. Make it longer.", ["horizon"])
        if kept < len(given):
            late = counted(len(given) - kept, "that starts", "that start")
            message = f"stoppages: left out {late} after the horizon, from {starts[kept]:g} on."
            warnings.warn(message, Notice, 2)
        self.starts, self.durations, self._weights = starts[:kept], durations[:kept], weights[:kept]
        self.names = [given[row].name for row in self._rows[:kept].tolist()]
        self._ages = self.starts
        if config.clock == "operating":
            self._ages = self.starts - np.append(0.0, np.cumsum(self.durations)[:-1])

    def _check_overlaps(self, starts: Array, ends: Array) -> None:
        clashes = (starts[1:] < ends[:-1] * (1 - 1e-15)) | (starts[1:] == starts[:-1])
        if clashes.any():
            first = int(clashes.argmax())
            raise ConfigError(
                f"this stoppage starts at {starts[first + 1]:.12g}, and so overlaps the one in "
                f"entry {self._rows[first] + 1}, from {starts[first]:.12g} to {ends[first]:.12g}. "
                "Merge them, or correct the times.",
                ["stoppages", int(self._rows[first + 1]), "start"],
            )

    def probabilities(self, component: Component, index: int) -> Array:
        """p = R(age)·M(duration), or as the component gives it; times the weight."""
        given = component.probabilities or []
        if component.repair:
            p = component.law().survival(self._ages) * component.repair.build().cdf(self.durations)
        elif len(given) in (len(self.starts), len(self._rows)):
            p = np.array(given[: len(self.starts)])
        else:
            stoppages = counted(len(self._rows), "stoppage")
            raise ConfigError(
                f"this has {counted(len(given), 'value')} for {stoppages}. "
                "Give one for each, in order of start.",
                ["components", index, "probabilities"],
            )
        weighted = p * self._weights
        over = weighted > 1 + 1e-15
        if over.any():
            first = int(over.argmax())
            raise ConfigError(
                f"this weight takes the probability for {component.name!r} from {p[first]:.6g} to "
                f"{weighted[first]:.6g}, above 1. Keep it below {1 / p[first]:.6g}.",
                ["stoppages", int(self._rows[first]), "weight"],
            )
        return np.minimum(weighted, 1.0)
