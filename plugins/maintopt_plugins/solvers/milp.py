"""The `milp` solver."""

import numpy as np

from maintopt import Evaluator, Problem
from maintopt.choices import OptionModel
from maintopt.reliability import Structure
from maintopt_plugins.solvers._exact.dual import best_items, prices
from maintopt_plugins.solvers._exact.knapsack import Knapsack, KnapsackSolver

# HiGHS stops at an absolute gap of 1e-6 and allows 1e-6 of excess, so both sides are scaled up.
_SCALE = 1e6
_LARGEST = 1e11
_OPTIMAL, _INFEASIBLE = 0, 2


class Milp(KnapsackSolver):
    """Exact, for groups in series: a binary for each option of a group, solved by HiGHS."""

    name = "milp"

    def unfit(self, problem: Problem) -> str | None:
        if reason := super().unfit(problem):
            return reason
        structure = problem.get(OptionModel).system
        assert isinstance(structure, Structure)
        if structure.gates[-1].kind != "series" and len(structure.gates) > 1:
            return "it needs groups in series"
        return None

    def prepare(self, problem: Problem) -> None:
        import scipy.optimize  # noqa: F401

    def choose(self, knapsack: Knapsack, evaluator: Evaluator) -> bool | None:
        from scipy.optimize import Bounds, LinearConstraint, milp
        from scipy.sparse import csr_array

        group, first, count = knapsack.group, knapsack.first, len(knapsack.group)
        top = np.maximum.reduceat(knapsack.gain, first)
        loss = top[group] - knapsack.gain
        whole = (knapsack.uses == np.rint(knapsack.uses)).all(axis=0)
        stretch = np.where(whole, 1.0, _SCALE / np.where(knapsack.room > 0, knapsack.room, 1.0))
        constraints = [
            LinearConstraint(csr_array((np.ones(count), (group, np.arange(count)))), 1, 1),
            LinearConstraint((knapsack.uses * stretch).T, -np.inf, knapsack.room * stretch),
        ]
        price, _ = prices(knapsack.gain, knapsack.uses, knapsack.room, group, first)
        profit, _ = best_items(-loss - knapsack.uses @ price, group, first)
        least_loss = max(-profit.sum() - price @ knapsack.room, 0.0)
        typical = least_loss + abs(top.sum()) or loss.max() or 1.0
        while True:
            evaluator.check_time()
            scale = knapsack.step or _SCALE / max(typical, 1e-290)
            costs = np.minimum(loss, _LARGEST / scale) * scale
            found = milp(
                costs,
                constraints=constraints,
                integrality=np.ones(count),
                bounds=Bounds(0, 1),
                options={"mip_rel_gap": 0, "time_limit": min(0.9 * evaluator.seconds_left, 1e9)},
            )
            if found.x is None:
                return False if found.status == _INFEASIBLE else None
            evaluator.count("nodes", found.mip_node_count or 0)
            _, items = best_items(found.x, group, first)
            if not knapsack.offer(items):
                # Within HiGHS's tolerance but beyond the limit: forbid this choice, and go again.
                taken = np.bincount(items, minlength=count)[None]
                constraints.append(LinearConstraint(taken, -np.inf, len(items) - 1))
            elif found.status != _OPTIMAL:
                knapsack.bound(top.sum() - (found.mip_dual_bound - 1e-5) / scale)
                return None
            elif not knapsack.step and (
                costs[items].max() >= 0.99 * _LARGEST
                or 0 < loss[items].sum() + abs(top.sum()) < typical / 1e3
            ):
                typical = loss[items].sum() + abs(top.sum())  # the scale was a poor guess
            else:
                return True
