"""Values that another program reported without a plan, held against those that were checked."""

import math
from collections.abc import Sequence
from dataclasses import replace

from maintopt.campaign import Run
from maintopt.report._analysis.instance_runs import InstanceRuns
from maintopt.report._values import failed, value
from maintopt.running import Known


def held_against(checked: InstanceRuns, runs: Sequence[Run]) -> list[Run]:
    """The runs, with their reported values judged by the `checked` runs of the same instance.

    A value that is the best but for its rounding counts as that. One that beats a proof fails.
    """
    best, proofs = checked.best, Proofs(checked)

    def judged(run: Run) -> Run:
        if run.imported != "reported" or (objective := value(run)) is None:
            return run
        if best is not None and not Known(value=objective).lead(best, checked.sense):
            log = checked.best_run.log_objective if checked.best_run else None
            return replace(
                run, objective=best, log_objective=None if checked.best_is_known else log
            )
        if proof := proofs.against(objective):
            message = f"It reported {objective:.12g}, but {proof}."
            return replace(run, status="error", objective=None, message=message)
        return run

    return list(map(judged, runs))


class Proofs:
    """What is proved of an instance, by its runs or elsewhere, and refuted by no plan."""

    def __init__(self, instance: InstanceRuns) -> None:
        self._sense, standing = instance.sense, instance.best_value_is
        self._is_infeasible = standing == "infeasible"
        bounds = [x.bound for x in instance.runs if not (failed(x) or instance.refutes(x))]
        if standing == "optimum" and not instance.best_is_known:
            bounds.append(instance.best)
        finite = {x for x in bounds if x is not None and math.isfinite(x)}
        self._bounds = [Known(value=bound, tolerance=0) for bound in finite]
        if known := instance.known:
            claims = [known] if known.proved else []
            if known.bound is not None:
                claims.append(Known(value=known.bound))
            best = instance.best
            self._bounds += [x for x in claims if best is None or x.lead(best, self._sense) <= 0]
        self._bounds.sort(key=lambda bound: bound.value, reverse=self._sense == "min")

    def against(self, objective: float) -> str:
        """Why no plan can have this value, however it was rounded. Empty if one may."""
        if self._is_infeasible:
            return "it is proved that there is no plan"
        rounding = Known(value=objective).tolerance
        for bound in self._bounds:
            if bound.lead(objective, self._sense) > rounding + bound.tolerance:
                return f"it is proved that no plan is better than {bound.value:.12g}"
        return ""
