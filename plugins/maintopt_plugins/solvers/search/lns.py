"""The `lns` solver."""

import numpy as np

from maintopt import Budget, Evaluator, Problem, Solver
from maintopt.config import Config, Count
from maintopt.programs import IntegerProgram
from maintopt_plugins.solvers.highs.referee import ProgramSolver
from maintopt_plugins.solvers.highs.session import Highs, load_libraries
from maintopt_plugins.solvers.search.annealing import Annealing

_RELAXATION_SHARE, _PART_SHARE = 0.25, 0.1  # of the run's time
_FIRST_PLAN_MOVES = 200  # for each column
_GROWTH = 1.12


class LnsOptions(Config):
    free: Count = 5
    """How many columns are freed at first. It grows while the parts are easy."""
    iterations: Count = 2000
    """A part is easy if HiGHS solves it within this many simplex iterations."""
    nodes: Count = 200
    """The most that HiGHS may spend on one part."""


class LargeNeighbourhood(Solver[LnsOptions]):
    """Large-neighbourhood search (Shaw 1998): frees part of the plan for HiGHS to solve."""

    name = "lns"
    papers = ("Shaw (1998)", "Huangfu and Hall (2018), for HiGHS")
    needs = (IntegerProgram,)
    default_budget = Budget(seconds=60)
    Options = LnsOptions

    def suitability(self, problem: Problem) -> float:
        return 0.25

    def prepare(self, problem: Problem) -> None:
        load_libraries()

    def solve(self, problem: Problem, evaluator: Evaluator, rng: np.random.Generator) -> None:
        seconds, columns = evaluator.seconds_left, problem.space.dimension
        if evaluator.best is None and columns > self.options.free:
            _anneal(problem, evaluator, rng)
        with Highs(evaluator) as highs:
            solver = ProgramSolver(problem, evaluator, highs)
            if columns > self.options.free:
                solver.relax(seconds=_RELAXATION_SHARE * seconds, mip_max_nodes=1)
                if evaluator.proved or not solver.can_build_parts():
                    return
            self._search(problem, evaluator, solver, _PART_SHARE * seconds, rng)

    def _search(
        self,
        problem: Problem,
        evaluator: Evaluator,
        solver: ProgramSolver,
        seconds_each: float,
        rng: np.random.Generator,
    ) -> None:
        """A part's work is measured in iterations and not in seconds, so that runs repeat."""
        program, columns = problem.get(IntegerProgram), problem.space.dimension
        size, iterations, idle = float(self.options.free), self.options.iterations, 0
        while not evaluator.proved:
            evaluator.check_time()
            best, free = evaluator.best, np.zeros(columns, dtype=bool)
            if size >= columns or best is None:
                solver.prove()
                return
            free[program.related(best, round(size), rng)] = True
            answer = solver.improve(free, seconds=seconds_each, mip_max_nodes=self.options.nodes)
            evaluator.count("parts")
            if answer.failure:
                return
            is_easy = answer.finished and answer.iterations <= iterations
            size = (
                size * _GROWTH
                if is_easy
                else max(size / (_GROWTH**2 if answer.finished else 2), 1.0)
            )
            # Where parts of this size have little left to give, harder ones are worth their time.
            idle = 0 if np.any(evaluator.best != best) else idle + 1
            if idle > 10 + 3 * columns / size:
                iterations, idle = 2 * iterations, 0


def _anneal(problem: Problem, evaluator: Evaluator, rng: np.random.Generator) -> None:
    """For a first plan. Each try that finds none is followed by a longer one."""
    annealing, moves = Annealing(), _FIRST_PLAN_MOVES * problem.space.dimension
    with evaluator.off_the_clock():
        annealing.prepare(problem)
    for longer in (1, 5, 25):
        evaluations = min(longer * moves, evaluator.evaluations_left // 2)
        if evaluator.best is None:
            with evaluator.within(evaluations=evaluations, seconds=evaluator.seconds_left / 4):
                annealing.solve(problem, evaluator, rng)
