"""One instance's runs, held against the best value that any of them found."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from maintopt.spaces import Array

if TYPE_CHECKING:
    from maintopt.campaign._records import Run

_SAME = 1e-9  # values that differ by this share are one value, summed in another order
_ROUNDING = 2e-15


def failed(run: "Run") -> bool:
    return run.status in ("error", "timeout")


def value(run: "Run") -> float | None:
    """The objective that counts. A failed run has none, whatever it had reported."""
    sound = run.status in ("optimal", "feasible") and run.objective is not None
    return run.objective if sound and math.isfinite(run.objective or 0) else None


class Instance:
    """The best known value of an instance, and how far each run and solver is from it."""

    def __init__(self, runs: Sequence["Run"]) -> None:
        first = runs[0]
        self.name, self.problem, self.size = first.instance, first.problem, first.size
        self.sense = first.sense
        self._sign = 1 if self.sense == "max" else -1
        self.runs = [run for run in runs if run.status != "skipped"]
        self.skipped = {run.solver for run in runs if run.status == "skipped"}
        self.by_solver: dict[str, list[Run]] = {}
        for run in self.runs:
            self.by_solver.setdefault(run.solver, []).append(run)

        values = [v for v in map(value, self.runs) if v is not None]
        self.best = (max if self.sense == "max" else min)(values, default=None)
        best = self.best or 0.0
        # A share of 0 means nothing, so there the worst value sets the scale.
        self._scale = abs(best) or max(map(abs, values), default=0.0) or 1.0
        if self.sense == "max" and 0.5 < best <= 1:  # a probability: what matters is 1 - best
            self._tolerance = max(_SAME * (1 - best), _ROUNDING) / best
        else:
            self._tolerance = _SAME if best else max(_SAME, _ROUNDING / self._scale)
        self._gaps = dict(zip(values, self.gaps(np.array(values)).tolist(), strict=True))
        # What a run without a plan is charged: more than any run with one.
        self.penalty: float = max(1.0, 2 * max(self._gaps.values(), default=0.0))

    def gaps(self, objectives: Array) -> Array:
        """How far each objective falls short of the best, as a share of it."""
        with np.errstate(over="ignore"):
            short = np.minimum(self._sign * ((self.best or 0.0) - objectives) / self._scale, 1e300)
        return np.where(short <= self._tolerance, 0.0, short)

    def gap(self, run: "Run") -> float:
        """Infinite for a run that failed or has no plan."""
        objective = value(run)
        return math.inf if objective is None else self._gaps[objective]

    def scores(self) -> dict[str, float]:
        """Each solver's mean gap over its seeds. Those within rounding are made equal."""
        means = {
            solver: math.fsum(map(self._charge, runs)) / len(runs)
            for solver, runs in self.by_solver.items()
        }
        level = -math.inf
        for solver in sorted(means, key=means.__getitem__):
            if means[solver] - level > self._tolerance + _ROUNDING * means[solver]:
                level = means[solver]
            means[solver] = level
        return means

    def _charge(self, run: "Run") -> float:
        if self.best is None:  # nobody has a plan, so only a failure sets a run apart
            return float(failed(run))
        return min(self.gap(run), self.penalty)

    def beaten(self, claimed: float) -> bool:
        """Whether the best plan is better than this value by more than rounding."""
        return self.best is not None and bool(self.gaps(np.array(claimed)) > 0)

    def improves(self, run: "Run") -> bool:
        """Whether the run reported a value better than the best, as only a failed run can."""
        if run.objective is None or self.best is None:
            return run.objective is not None
        return self._sign * (run.objective - self.best) / self._scale > self._tolerance

    def proves(self, run: "Run") -> bool:
        """Whether the run ended with a proof that no other run contradicts."""
        if run.status == "infeasible":
            return self.best is None
        return run.status == "optimal" and self.gap(run) == 0

    def refutes(self, run: "Run") -> bool:
        """Whether the best plan shows the run's proof or bound to be wrong."""
        if run.status in ("optimal", "infeasible"):
            return not self.proves(run)
        return not failed(run) and run.bound is not None and self.beaten(run.bound)

    @property
    def standing(self) -> str:
        """What is known of the best value."""
        proved = any(map(self.proves, self.runs))
        if self.best is None:
            return "infeasible" if proved else "unsolved" if self.runs else "not run"
        return "optimum" if proved else "best known"
