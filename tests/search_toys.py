"""A problem made of plain functions, which keeps every batch that it is asked to score."""

import numpy as np

import maintopt


class Logged(maintopt.Problem):
    """`objective` and each of `uses` take a batch. Every use is limited to 1."""

    name = "logged"

    def __init__(self, space, objective, sense="min", **uses):
        self.space, self.sense, self.objective, self.uses = space, sense, objective, uses
        self.limits = tuple(maintopt.Limit(name, 1.0) for name in uses)
        self.batches = []

    def evaluate(self, rows):
        self.batches.append(rows.copy())
        usage = np.column_stack([use(rows) for use in self.uses.values()]) if self.uses else None
        return maintopt.Scores(1.0 * self.objective(rows), usage)

    def decode(self, row):
        return {"x": row.tolist()}

    def encode(self, plan):
        return np.array(plan["x"])


def scored(problem, solver, evaluations, seed=1, over=(), start=None):
    """The batches that a solver, given as a config block, scores within its budget."""
    options = dict(solver)
    made = maintopt.registry.solver_class(options.pop("type"))(**options)
    made.prepare(problem)
    problem.batches = []
    evaluator = maintopt.Evaluator(problem, maintopt.Budget(evaluations=evaluations), over=over)
    try:
        if start is not None:
            evaluator.begin(start)
        made.solve(problem, evaluator, np.random.default_rng(seed))
    except maintopt.BudgetSpent:
        assert evaluator.evaluations == evaluations
    return [batch for batch in problem.batches if len(batch)]
