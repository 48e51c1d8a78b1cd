"""Models for the general solvers that we are compared with."""

import math
from collections.abc import Callable
from pathlib import Path

import numpy as np

from maintopt.choices import OptionModel, non_dominated

CONFIGS = Path(__file__).parents[1] / "configs"


def same(ours: float, theirs: float) -> bool:
    return math.isclose(ours, theirs, rel_tol=1e-6)


def _group_options(model: OptionModel, slots: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
    """The uses and log reliabilities of a parallel group's non-dominated options."""
    table = model.table
    uses, down = np.zeros((1, len(table.resources))), np.ones(1)
    for slot in slots:
        own = slice(table.start[slot], table.start[slot + 1])
        uses = (uses[:, None] + table.uses[own]).reshape(-1, uses.shape[1])
        down = np.outer(down, -np.expm1(table.log_values[own, 0])).ravel()
    uses, values = uses[down < 1].round(9), np.log1p(-down[down < 1])
    kept = non_dominated(uses, values)
    return uses[kept], values[kept]


def highs(model: OptionModel) -> Callable[[], float]:
    """HiGHS on parallel groups in series. The model is built here, outside the timed call.

    It is given only the non-dominated options, and must close the gap to a relative 1e-7.
    """
    from scipy.optimize import Bounds, LinearConstraint, milp
    from scipy.sparse import csr_array

    structure, parts = model.system, len(model.table.slots)
    groups = [
        _group_options(model, (child,) if child < parts else structure.gate(child).children)
        for child in structure.gates[-1].children
    ]
    uses, values = (np.concatenate(column) for column in zip(*groups, strict=True))
    group = np.repeat(np.arange(len(groups)), [len(own) for _, own in groups])
    constraints = [
        LinearConstraint(csr_array((np.ones(len(group)), (group, np.arange(len(group))))), 1, 1),
        LinearConstraint(uses.T, -np.inf, model.capacity),
    ]

    def solve() -> float:
        # Scaled, since HiGHS also stops at an absolute gap of 1e-6.
        found = milp(
            -1e3 * values,
            constraints=constraints,
            integrality=1,
            bounds=Bounds(0, 1),
            options={"mip_rel_gap": 1e-7},
        )
        return math.exp(values @ found.x.round())

    return solve


def scip(model: OptionModel) -> float:
    """SCIP on the direct nonlinear model, with a variable for each block's reliability."""
    from pyscipopt import Model, quickprod, quicksum

    table, solver = model.table, Model()
    solver.hideOutput()
    solver.setParam("limits/time", 300)
    taken = [solver.addVar(vtype="B") for _ in table.slot_of]
    for column, capacity in enumerate(model.capacity):
        solver.addCons(
            quicksum(use * x for use, x in zip(table.uses[:, column], taken, strict=True))
            <= capacity
        )
    nodes = []

    def add_node(expression: object) -> None:
        nodes.append(solver.addVar(lb=0, ub=1))
        solver.addCons(nodes[-1] <= expression)

    for first, last in zip(table.start, table.start[1:], strict=False):
        solver.addCons(quicksum(taken[first:last]) == 1)
        add_node(quicksum(math.exp(table.log_values[k, 0]) * taken[k] for k in range(first, last)))
    for gate in model.system.gates:
        children = [nodes[child] for child in gate.children]
        add_node(
            quickprod(children) if gate.kind == "series" else 1 - quickprod(1 - c for c in children)
        )
    solver.setObjective(nodes[-1], "maximize")
    solver.optimize()
    picks = np.flatnonzero([solver.getVal(x) > 0.5 for x in taken])
    return math.exp(model.log_value(picks[None])[0])
