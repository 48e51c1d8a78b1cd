"""The `milp` solver."""

import numpy as np

from maintopt import Evaluator, Problem
from maintopt.choices import OptionModel
from maintopt.programs import IntegerProgram
from maintopt.reliability import Structure
from maintopt_plugins.numerics.dual import best_items, solve_dual
from maintopt_plugins.solvers.exact.knapsack.knapsack import Knapsack
from maintopt_plugins.solvers.exact.knapsack.solver import KnapsackSolver
from maintopt_plugins.solvers.exact.milp._program import KnapsackProgram
from maintopt_plugins.solvers.highs.referee import ProgramSolver, too_large
from maintopt_plugins.solvers.highs.session import Highs, load_libraries

__all__ = ["Milp"]

# HiGHS stops at an absolute gap of 1e-6, so the objective is scaled up to about this size.
_SCALE = 1e6
_SPAN = 100  # how far from that size the optimum may turn out to be
_DIGITS = 1e-10
_FEW_BINARIES = 4000
_HOPELESS_NONZEROS = 5_000_000


class Milp(KnapsackSolver):
    """Exact, by HiGHS: a problem's own integer program, or else groups in series."""

    name = "milp"
    papers = ("Huangfu and Hall (2018), for HiGHS",)
    needs = (IntegerProgram | OptionModel,)

    def unfit(self, problem: Problem) -> str | None:
        if problem.offers(IntegerProgram):
            return too_large(problem.get(IntegerProgram).nonzeros)
        if reason := super().unfit(problem):
            return reason
        if len(problem.get(OptionModel).table.weights) > 1:
            return "blocks are not independent when they share a random scenario, such as a mission"
        structure = problem.get(OptionModel).system
        assert isinstance(structure, Structure)
        if structure.gates[-1].kind != "series" and len(structure.gates) > 1:
            return "it needs groups in series"
        return None

    def suitability(self, problem: Problem) -> float:
        if not problem.offers(IntegerProgram):
            return 0.0
        return 0.4 if problem.get(IntegerProgram).nonzeros < _HOPELESS_NONZEROS else 0.0

    def prepare(self, problem: Problem) -> None:
        load_libraries()

    def solve(self, problem: Problem, evaluator: Evaluator, rng: np.random.Generator) -> None:
        if not problem.offers(IntegerProgram):
            super().solve(problem, evaluator, rng)
            return
        with Highs(evaluator) as highs:
            ProgramSolver(problem, evaluator, highs).prove()

    def solve_knapsack(self, knapsack: Knapsack, evaluator: Evaluator) -> bool | None:
        with Highs(evaluator) as highs:
            return self._cut_until_it_fits(knapsack, evaluator, highs)

    def _cut_until_it_fits(
        self, knapsack: Knapsack, evaluator: Evaluator, highs: Highs
    ) -> bool | None:
        """HiGHS solves a relaxation, which is cut until its bound meets a plan that truly fits."""
        group, first, uses, room = knapsack.group, knapsack.first, knapsack.uses, knapsack.capacity
        top = np.maximum.reduceat(knapsack.profit, first)
        loss, base = top[group] - knapsack.profit, abs(top.sum())
        price, known = solve_dual(knapsack.profit, uses, room, group, first, evaluator.check_time)
        profit, _ = best_items(-loss - uses @ price, group, first)
        size = base + max(-profit.sum() - price @ room, 0.0) or loss.max() or 1.0
        best = max(top.sum() - knapsack.incumbent, 0.0)
        program = KnapsackProgram(knapsack, hopeless=loss > best + 1e-9 * size)
        is_large = len(group) > _FEW_BINARIES
        if is_large and known is not None and loss[known].sum() < best and knapsack.submit(known):
            best = loss[known].sum()
        while True:
            evaluator.check_time()
            whole = knapsack.step and size <= _SCALE
            scale = 1.0 if whole else _SCALE / max(size, 1e-290)
            # Capping a loss only lowers the bound, and a choice that takes it is solved again.
            costs = np.minimum(loss, 2 * _SPAN * size) * scale
            seconds = 0.9 * evaluator.seconds_left
            answer = highs.minimise(program.with_costs(costs), seconds=seconds)
            if answer.values is not None:
                evaluator.count("nodes", answer.nodes)
                _, items = best_items(answer.values, group, first)
                fits = knapsack.submit(items)
                best = min(best, loss[items].sum()) if fits else best
                if not fits or answer.finished:
                    program.forbid(items)
            least = min(answer.bound / scale, best)
            if known is not None and least > loss[known].sum() + 1e-9 * size:
                evaluator.note("HiGHS passed over a plan that fits, so it proves nothing here.")
                knapsack.submit(known)
                return None
            if answer.failure:
                return None
            if not answer.finished:
                knapsack.report_bound(top.sum() - least + 1e-9 * size)
                return None
            if least == np.inf:
                return False
            if 0 < best < np.inf and not 1 / _SPAN <= (base + best) / size <= _SPAN:
                size = base + best  # the scale was a poor guess
            elif best == 0 or best - least <= (0.5 if whole else _DIGITS * size):
                return True
