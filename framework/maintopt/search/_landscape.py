"""What a search sees of any problem: starts, neighbours, repair and a score."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from maintopt.capabilities import Increments, Moves
from maintopt.choices import OptionModel
from maintopt.errors import PluginError
from maintopt.evaluator import Budget, Evaluation, Evaluator
from maintopt.logspace import log_odds
from maintopt.problem import Problem
from maintopt.search._batched import PricedTrajectory, StrictTrajectory
from maintopt.search._black_box import known_space
from maintopt.search._held_plan import CheckedPlan, HeldPlan
from maintopt.search._incremental import CompiledTrajectory, own_formulation
from maintopt.search._ladder import IndexedLadder, Ladder, build_ladder
from maintopt.search._memory import Memory
from maintopt.search._moves import OptionMoves, OwnMoves, space_moves
from maintopt.search._option_increments import option_formulation
from maintopt.search._penalty import FIXED_FLOOR, FeasibilityFirst
from maintopt.search._scorers import FullScorer, IncrementalScorer
from maintopt.search._space_moves import SpaceMoves
from maintopt.search._trajectory import IncrementalTrajectory, Trajectory
from maintopt.search._walk import Walk
from maintopt.spaces import Array, Continuous, Discrete, Permutation
from maintopt.support import Pace


class Landscape:
    """Moves and scores for one run. Plans are rows of the problem's space.

    With an option model, moves keep the limits, and pass over options that another beats. When the
    goal is the least cost, the search maximises the value all the same, and `capacity` drops just
    below the cost of each plan that reaches the floor.

    Args:
        problem: The problem to search.
        evaluator: The run's evaluator, through which every plan is scored.
        rng: The run's generator, from which every move is drawn.

    Examples:
        >>> problem = maintopt.load(maintopt.generate("selective", 8))
        >>> evaluator = maintopt.Evaluator(problem, maintopt.Budget())
        >>> landscape = maintopt.search.Landscape(problem, evaluator, np.random.default_rng(0))
        >>> near = landscape.neighbours(landscape.start(4))
        >>> landscape.score(near).shape, bool(landscape.fits(near).all())
        ((4,), True)
    """

    def __init__(self, problem: Problem, evaluator: Evaluator, rng: np.random.Generator) -> None:
        self._problem, self._evaluator, self._rng = problem, evaluator, rng
        self._space = known_space(problem)
        has_moves = problem.offers(Moves | Increments)
        self.model = (
            problem.get(OptionModel) if problem.offers(OptionModel) and not has_moves else None
        )
        """The problem's option model, if it has one, and no moves of its own."""
        self.capacity: Array = self.model.capacity.copy() if self.model else np.zeros(0)
        """The most of each resource that a plan worth scoring may use."""
        self._best, self._pace, self._start = -np.inf, Pace(), evaluator.start
        self._hidden_limits = not self.model and bool(problem.limits)
        self._memory = Memory(evaluator)
        self._ranked = FeasibilityFirst(0.0 if self._hidden_limits else FIXED_FLOOR)
        self._scoring_loops: dict[Any, Any] = {}
        self._moves: SpaceMoves
        if self.model:
            self._moves = OptionMoves(self.model, self._indexed, self.capacity)
        elif problem.offers(Moves):
            self._moves = OwnMoves(problem, evaluator.start)
        else:
            self._moves = space_moves(problem)
        self.can_mix = not isinstance(self._moves, OwnMoves) or self._moves.can_repair
        """False if the problem's own moves have no `repair`: no row may then be made otherwise."""

    @classmethod
    def prepare(cls, problem: Problem) -> Landscape:
        """Compile what this problem will need. Call it from `Solver.prepare`.

        Args:
            problem: The problem that is about to be solved.

        Returns:
            A scratch landscape, on which loops of your own can be compiled too.
        """
        problem.warm_up()
        scratch = cls(problem, Evaluator(problem, Budget()), np.random.default_rng(0))
        if scratch.model:
            none = np.zeros((0, problem.space.dimension), dtype=np.int64)
            scratch.neighbours(scratch.repair(none))
            if scratch.walk:
                scratch.walk.visit(none)
        elif isinstance(scratch._moves, OwnMoves) and scratch._moves.makes_plans:
            scratch.neighbours(scratch.repair(scratch.start(1)))
        if scratch._near:
            scratch._near.compile(scratch.start(1)[0])
        return scratch

    @property
    def neighbourhood_size(self) -> float:
        """About how many neighbours a plan has. Infinite among real numbers."""
        space = self._space
        if self._moves.neighbourhood_size:
            return self._moves.neighbourhood_size
        if isinstance(space, Discrete):
            return max(float((space.sizes - 1).sum()), 1.0)
        return space.dimension**2 / 2 if isinstance(space, Permutation) else np.inf

    @cached_property
    def ladder(self) -> Ladder:
        """A discrete problem's options, in the form that the compiled loops take."""
        return self._indexed.ladder

    @cached_property
    def _indexed(self) -> IndexedLadder:
        return build_ladder(self._problem.get(Discrete).sizes, self.model, self._evaluator.over)

    @cached_property
    def walk(self) -> Walk | None:
        """Incremental evaluation for compiled loops, if the problem has a kernel.

        Such a loop hands in only its best plans, so there is none where a front is wanted.
        """
        kernel = self.model.system.kernel() if self.model and not self._evaluator.over else None
        return Walk(kernel, self.ladder) if kernel else None

    @cached_property
    def _near(self) -> IncrementalScorer | None:
        """What `score_near` follows its plans with, if there is no option model."""
        return None if self._evaluator.over else self._incremental_scorer()

    def _incremental_scorer(self) -> IncrementalScorer | None:
        problem = self._problem
        if isinstance(self._space, Continuous) or not problem.offers(Increments):
            return None
        increments = problem.get(Increments)
        # A front needs every whole plan scored in full, which leaves them only the partial ones.
        if increments.partial if self._evaluator.over else increments.any_move:
            return IncrementalScorer(problem, self._evaluator, self._scoring_loops)
        return None

    def rungs(self, rows: Array) -> Array:
        """Find plans in the ladder.

        Args:
            rows: A batch, with a row for each plan.

        Returns:
            Their positions. `ladder.option[rungs]` gives the rows back.
        """
        return self._indexed.rungs(rows)

    def start(self, count: int) -> Array:
        """Random plans, repaired. The first of all is the run's start plan, if it has one.

        Args:
            count: How many plans to draw.

        Returns:
            A batch, with a row for each plan.
        """
        rows = self._moves.sample(self._rng, count)
        if count and self._start is not None:
            given, self._start = self._start[None], None
            rows[:1] = self.repair(given) if self.model and not self.fits(given)[0] else given
        return rows

    def fits(self, rows: Array) -> Array:
        """Whether each plan is within `capacity` or, with no option model, within the limits.

        Only scoring shows the latter, so it costs an evaluation unless the plan was just scored.

        Args:
            rows: A batch, with a row for each plan.

        Returns:
            True or False for each.
        """
        if self._hidden_limits and len(rows):
            return self._memory.ask(self._space.check(rows), "fits").feasible
        if isinstance(self._moves, OptionMoves):
            return self._moves.fits(rows)
        return np.ones(len(rows), dtype=bool)

    def repair(self, rows: Array) -> Array:
        """The plans, changed at random until they are within `capacity` and use what is left.

        Args:
            rows: A batch, with a row for each plan.

        Returns:
            A new batch.
        """
        return self._moves.repair(rows, self._rng)

    def neighbours(self, rows: Array) -> Array:
        """One random neighbour of each plan.

        Args:
            rows: A batch, with a row for each plan.

        Returns:
            A new batch.
        """
        return self._moves.neighbours(rows, self._rng)

    def cross(self, mothers: Array, fathers: Array) -> Array:
        """Mix two batches: uniformly, as a blend of real numbers, or by order crossover.

        Args:
            mothers: A batch, with a row for each plan.
            fathers: A second batch, of the same shape.

        Returns:
            A child of each pair, still to be repaired. Unless `can_mix`, it is the mother.
        """
        return self._moves.cross(mothers, fathers, self._rng)

    def trajectory(self) -> Trajectory:
        """A plan for a local search to hold, scored in the quickest way that the problem offers."""
        if self.model:
            return StrictTrajectory(self._moves, self.score_near, self._rng)
        limits = self._problem.limits
        return self.incremental() or PricedTrajectory(
            self._moves, limits, self._evaluator, self._rng
        )

    def incremental(self, reach: Array | None = None) -> IncrementalTrajectory | None:
        """A trajectory for compiled loops.

        Args:
            reach: With an option model, the most of each resource that a move may use. It may be
                changed in place later. By default it is the model's capacity.

        Returns:
            None unless the problem has `Increments`, or an option model with a kernel. None too
            where a front is wanted, since such a loop hands in only its best plans.
        """
        problem, evaluator = self._problem, self._evaluator
        if self.model and self.walk:
            reach = self.model.capacity.copy() if reach is None else reach
            formulation = option_formulation(self.model, self._indexed, self.walk, reach, evaluator)
        elif problem.offers(Increments) and not evaluator.over:
            formulation = own_formulation(problem, evaluator)
        else:
            return None
        space, rng = self._space, self._rng
        assert not isinstance(space, Continuous)
        return CompiledTrajectory(formulation, space, evaluator, rng, lambda: self.start(1)[0])

    def hold(self, row: ArrayLike) -> HeldPlan:
        """Score a plan, for one evaluation, and hold it for moves of your own choosing.

        Args:
            row: A whole plan, as a row of the space. It is copied.

        Returns:
            The held plan. Any number may be held at once.

        Raises:
            PluginError: If the space has real numbers, or the row is not one of its plans.

        Examples:
            >>> problem = maintopt.load(maintopt.generate("selective", 8))
            >>> evaluator = maintopt.Evaluator(problem, maintopt.Budget())
            >>> landscape = maintopt.search.Landscape(problem, evaluator, np.random.default_rng(0))
            >>> plan = landscape.hold([0] * 8)
            >>> plan.move([(3, plan.try_values(3).score.argmax())])
        """
        if isinstance(self._space, Continuous):
            raise PluginError(
                f"hold() is for plans of whole numbers, and {self._problem.name!r} has real ones. "
                "Use score(), or say in the solver's `needs` that it takes only a Discrete space."
            )
        scorer = self._incremental_scorer() or FullScorer(self._evaluator)
        return CheckedPlan(self._space, scorer, row)

    def score(self, rows: Array) -> Array:
        """Evaluate a batch.

        Args:
            rows: A batch, with a row for each plan.

        Returns:
            Each plan's score. Higher is better, and any plan within the limits beats any outside.
        """
        return self._score(rows, self._evaluator.evaluate)

    def _score(self, rows: Array, evaluate: Callable[[Array], Evaluation]) -> Array:
        if self._hidden_limits:
            verdict = self._memory.ask(self._space.check(rows), "score", evaluate)
            return self._ranked(verdict.score, verdict.violation)
        verdict = evaluate(rows)
        model = self.model
        if model is None or model.minimised is None:
            self._best = max(self._best, verdict.score[verdict.feasible].max(initial=-np.inf))
            return self._ranked(verdict.score, verdict.violation)
        picks = model.table.picks(rows)  # the same plans again, for the value's last digits
        used = model.usage(picks)
        scores = self._within(log_odds(model.log_value(picks)), used)
        self.tighten(verdict.objective[verdict.feasible].min(initial=np.inf))
        return scores

    def score_near(self, rows: Array) -> Array:
        """Evaluate a batch as `score` does, but incrementally: much quicker if plans are alike.

        That takes an option model with a kernel, or `Increments` that take `any_move`. With
        neither, or where a front is wanted, the plans are scored in full.

        Args:
            rows: A batch, with a row for each plan.

        Returns:
            Their scores.
        """
        if self._near:
            return self._score(rows, self._near.visit)
        if not (self.walk and self.model):
            return self.score(rows)
        plans = self.rungs(rows)
        if (self.ladder.option.take(plans) != rows).any():
            return self.score(rows)
        pieces = self._pace.pieces(len(rows), self._evaluator.seconds_left)
        return np.concatenate([self._walk_through(rows[piece], plans[piece]) for piece in pieces])

    def _walk_through(self, rows: Array, plans: Array) -> Array:
        assert self.walk and self.model
        allowed = self._evaluator.allowance(len(rows))
        out = self.walk.visit(plans[:allowed])
        scores = merit = self._within(out[:, 1], out[:, 2:])
        if self.model.minimised is not None:
            cost = out[:, 2 + self.model.minimised]
            merit = np.where(
                (out[:, 0] >= self.model.log_floor) & (scores > FIXED_FLOOR), -cost, FIXED_FLOOR
            )
        before = np.maximum.accumulate(np.append(max(self._best, FIXED_FLOOR), merit))
        better = np.flatnonzero(merit > before[:-1])
        self._evaluator.report(allowed, rows[better], better + 1)
        self._best = before[-1]
        if len(better):
            self.tighten(-self._best)
        if allowed < len(rows):
            self._evaluator.allowance(1)  # ends the run
        return scores

    def tighten(self, cost: float) -> None:
        """When the goal is the least cost: from now on, look only at plans cheaper than this.

        Args:
            cost: The cost of a plan that reaches the floor.
        """
        if self.model and self.model.minimised is not None:
            column = self.model.minimised
            self.capacity[column] = min(self.capacity[column], cost * (1 - 1e-11) - 1e-300)

    def _within(self, scores: Array, used: Array) -> Array:
        excess = np.maximum(used - self.capacity, 0.0) / np.maximum(self.capacity, 1e-50)
        return self._ranked(scores, excess.sum(axis=1))
