"""Values that another program reported without a plan, held against those that were checked."""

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
    sense, best = checked.sense, checked.best
    bounds = [x.bound for x in checked.runs if not (failed(x) or checked.refutes(x))]
    if checked.best_value_is == "optimum":
        bounds.append(best)
    tightest = (min if sense == "max" else max)((x for x in bounds if x is not None), default=None)

    def judged(run: Run) -> Run:
        if run.imported != "reported" or (objective := value(run)) is None:
            return run
        claim = Known(value=objective)
        if best is not None and not claim.lead(best, sense):
            log = checked.best_run.log_objective if checked.best_run else None
            return replace(
                run, objective=best, log_objective=None if checked.best_is_known else log
            )
        if checked.best_value_is == "infeasible":
            proof = "it is proved that there is no plan"
        elif tightest is not None and claim.lead(tightest, sense) < 0:
            proof = f"it is proved that no plan is better than {tightest:.12g}"
        else:
            return run
        message = f"It reported {objective:.12g}, but {proof}."
        return replace(run, status="error", objective=None, message=message)

    return list(map(judged, runs))
