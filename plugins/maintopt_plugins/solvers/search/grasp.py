"""The `grasp` solver."""

import numpy as np

from maintopt import Evaluator, Problem, Solver
from maintopt.capabilities import Moves
from maintopt.config import Config, Count, Probability
from maintopt.search import Landscape, Trajectory, cheapest_plan, shares
from maintopt.spaces import Array, Discrete, Mixed
from maintopt_plugins.solvers.search._deap import Individual, chooser, hall_of_fame, new_toolbox
from maintopt_plugins.solvers.search._mixed import MixedMoves, Point

_BATCH = 24


class GraspOptions(Config):
    greediness: Probability = 0.5
    """An action may be drawn if its ratio is at least this share of the best."""
    candidates: Count = 24
    """The most actions that are scored at each step of a construction."""
    elite: Count = 8
    """How many plans are kept to relink with."""
    patience: Count = 10
    """Local search ends after this many neighbours for each slot bring no gain."""


class Grasp(Solver[GraspOptions]):
    """GRASP on DEAP: randomised ratio construction, local search, and path relinking."""

    name = "grasp"
    papers = ("Feo and Resende (1995)",)
    needs = (Discrete | Mixed,)
    Options = GraspOptions

    def prepare(self, problem: Problem) -> None:
        Landscape.prepare(problem).trajectory().prepare()
        new_toolbox()

    def solve(self, problem: Problem, evaluator: Evaluator, rng: np.random.Generator) -> None:
        if problem.offers(Mixed) and not problem.offers(Moves):
            self._solve_mixed(MixedMoves(problem, evaluator, rng), rng)
        landscape, options = Landscape(problem, evaluator, rng), self.options
        toolbox = new_toolbox()
        toolbox.register(
            "construct", _construct, landscape, rng, options.greediness, options.candidates
        )
        patience = options.patience * problem.space.dimension
        toolbox.register("improve", _improve, landscape, landscape.trajectory(), patience)
        toolbox.register("relink", _relink, landscape, rng)
        toolbox.register("select", chooser(rng))
        elite = hall_of_fame(options.elite)
        row = toolbox.construct() if evaluator.start is None else landscape.start(1)[0]
        while True:
            capacity = landscape.capacity.copy()
            found = [toolbox.improve(row)]
            if len(elite) and landscape.can_mix:
                found.append(toolbox.improve(toolbox.relink(found[0], toolbox.select(elite))))
            if (landscape.capacity < capacity).any():  # a cheaper plan has lowered the capacity
                found = [toolbox.improve(plan.row) for plan in (*found, *elite[:2])]
                elite.clear()
            elite.update(found)
            row = toolbox.construct()

    def _solve_mixed(self, moves: MixedMoves, rng: np.random.Generator) -> None:
        """With no ratios to go by, a construction draws from the better of some random plans."""
        options, elite = self.options, list[Point]()
        while True:
            drawn = moves.start(options.candidates)
            better = max(1, round((1 - options.greediness) * len(drawn) / 2)) if elite else 1
            point = _descend(moves, moves.climb(drawn[rng.integers(better)]))
            if elite:
                guide = elite[rng.integers(len(elite))].row
                # Each plan on the path has taken over one more of the guide's columns.
                taken = np.tri(len(guide), dtype=bool)[:, rng.permutation(len(guide))]
                path = np.where(taken, guide, point.row)[:: max(1, len(guide) // 8)]
                elite.append(_descend(moves, moves.race(path)))
            elite = sorted([*elite, point], key=moves.merit, reverse=True)[: options.elite]


def _descend(moves: MixedMoves, point: Point) -> Point:
    """Race the plan against its neighbours, until it has won twice running."""
    wins = 0
    while wins < 2:
        winner = moves.race(np.vstack([point.row, moves.steps(point.row, _BATCH // 2)]))
        same = (winner.row == point.row)[moves.whole].all()
        point, wins = winner, wins + 1 if same else 0
    return point


def _construct(
    landscape: Landscape, rng: np.random.Generator, greediness: float, most: int
) -> Array:
    """The ratio heuristic, which draws each action from among the better ones."""
    if not (model := landscape.model):
        return landscape.start(1)[0]
    ladder, row = landscape.ladder, cheapest_plan(model)
    slot_of = np.repeat(np.arange(len(row)), np.diff(ladder.start))
    share = shares(model)[ladder.option + model.table.start[slot_of]]
    score = landscape.score_near(row[None])[0]
    while True:
        at = landscape.rungs(row)
        room = landscape.capacity - ladder.uses[at].sum(axis=0)
        steps = np.arange(len(slot_of)) - at[slot_of]
        rungs = np.flatnonzero(
            (steps > 0) & (ladder.uses - ladder.uses[at[slot_of]] <= room).all(axis=1)
        )
        if not len(rungs):
            return row
        if (
            len(rungs) > most
        ):  # small steps tend to have the better ratios, so they are the likelier
            rungs = rungs[np.argpartition(rng.random(len(rungs)) * steps[rungs], most)[:most]]
            rungs.sort()
        trials = np.tile(row, (len(rungs), 1))
        trials[np.arange(len(rungs)), slot_of[rungs]] = ladder.option[rungs]
        scores = landscape.score_near(trials)
        extra = np.maximum(share[rungs] - share[at[slot_of[rungs]]], 1e-30)
        ratios = np.clip(scores - score, 0.0, 1e100) / extra
        chosen = rng.choice(np.flatnonzero(ratios >= greediness * ratios.max()))
        row, score = trials[chosen], scores[chosen]


def _improve(landscape: Landscape, walk: Trajectory, patience: int, row: Array) -> Individual:
    """Move to better neighbours until none has turned up for a while."""
    walk.go_to(row)
    best, idle = Individual(walk.row, float(walk.score)), 0
    while idle < patience:
        if landscape.model and not landscape.fits(walk.row[None])[0]:
            walk.go_to(landscape.repair(walk.row[None])[0])
            best = Individual(walk.row, float(walk.score))
        _, scores, losses, _ = walk.explore(_BATCH)
        idle += _BATCH
        chosen = int(np.lexsort([-scores, losses])[0])
        if losses[chosen] < 0:
            walk.move(chosen)
        if walk.score > best.score:
            best, idle = Individual(walk.row, float(walk.score)), 0
    return best


def _relink(
    landscape: Landscape, rng: np.random.Generator, plan: Individual, guide: Individual
) -> Array:
    """The best plan on a path that takes over the guide's options, one slot at a time."""
    row, best, best_score = plan.row.copy(), plan.row, -np.inf
    while len(slots := np.flatnonzero(row != guide.row)) > 1:
        slots = rng.permutation(slots)[:4]
        trials = np.tile(row, (len(slots), 1))
        trials[np.arange(len(slots)), slots] = guide.row[slots]
        # The path itself may break the limits, so each step is judged by its repaired form.
        repaired = landscape.repair(trials)
        scores = landscape.score_near(repaired)
        row = trials[step := scores.argmax()]
        if scores[step] > best_score:
            best, best_score = repaired[step], scores[step]
    return best
