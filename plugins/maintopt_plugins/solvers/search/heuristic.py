"""The `heuristic` solver."""

import numpy as np

from maintopt import Budget, Evaluator, Problem, Solver
from maintopt.choices import OptionModel
from maintopt.config import Config
from maintopt_plugins.solvers.search.ratio import Ratio


class Heuristic(Solver[Config]):
    """Takes the action with the best gain for its use of the limits, until none helps."""

    name = "heuristic"
    papers = ("Lust, Roux and Riane (2009)",)
    needs = (OptionModel,)
    deterministic = True
    default_budget = Budget(seconds=60)

    def solve(self, problem: Problem, evaluator: Evaluator, rng: np.random.Generator) -> None:
        def charge(count: int) -> None:
            while count:
                allowed = evaluator.allowance(count)
                evaluator.report(allowed)
                count -= allowed

        model = problem.get(OptionModel)
        ratio, given = Ratio(model, charge), evaluator.start
        if given is not None:
            picks = model.table.picks(given)
            if (model.usage(picks[None]) <= model.capacity).all():
                ratio.start = picks
        for picks in ratio.steps():
            evaluator.evaluate(picks - model.table.start[:-1])
