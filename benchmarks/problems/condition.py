"""Replacement on inspection, against QuantEcon, mdpsolver and plain value iteration.

The parts have six levels and made-up Poisson wear. Either all must work, or more than half, which
is the harder. The peers get sparse matrices without the actions that replace a new part, and the
quickest of their methods at our tolerance. Our time includes reading the config and scoring.
"""

import itertools
import math
from functools import reduce
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np
from scipy import sparse, stats

import maintopt
from benchmarks._harness import duration, measure, or_quick, show
from maintopt.markov import ReplacementProcess

RACED, LARGE, SIMULATED = or_quick((5, (8, 9), 50), (2, (3,), 10))
DISCOUNT, TOLERANCE, SEARCH_SECONDS = 0.95, 1e-6, or_quick(50, 0.2)


def config(parts: int, needed: int) -> dict[str, Any]:
    rows = []
    for part, rate in enumerate(np.linspace(0.4, 0.8, parts)):
        matrix = stats.poisson.pmf(np.arange(6) - np.arange(6)[:, None], rate)
        matrix[:, -1] = 1 - matrix[:, :-1].sum(axis=1)
        costs = {"preventive_cost": 5, "corrective_cost": 11}
        rows.append({"name": f"c{part}", "transitions": matrix.tolist(), **costs})
    structure = f"atleast({needed}, {', '.join(row['name'] for row in rows)})"
    keys = {"setup_cost": 4, "down_cost": 300, "discount_factor": DISCOUNT}
    return {"problem": {"type": "condition", "structure": structure, **keys, "components": rows}}


def _pairs(process: ReplacementProcess) -> tuple[Any, ...]:
    """Each useful pair of a state and an action: those two, its cost and the state left."""
    levels = np.indices(process.shape).reshape(len(process.shape), -1)
    worn = 2 ** np.arange(len(levels)) @ (levels > 0)
    states, actions = np.nonzero(np.arange(2 ** len(levels)) & ~worn[:, None] == 0)
    is_taken = actions >> np.arange(len(levels))[:, None] & 1
    prices = np.take_along_axis(process.prices, levels[:, states], axis=1)
    costs = process.state_costs[states] + (prices * is_taken).sum(axis=0)
    after = np.ravel_multi_index(levels[:, states] * (1 - is_taken), process.shape)
    return states, actions, costs + process.setup_cost * (actions > 0), after


def _joint(process: ReplacementProcess) -> Any:
    return reduce(
        lambda a, b: sparse.kron(a, b, "csr"), map(sparse.csr_matrix, process.transitions)
    )


def quantecon(process: ReplacementProcess, value: float) -> tuple[float, float, float]:
    """The optimum, and the seconds of building and of solving."""
    from quantecon.markov import DiscreteDP

    began = perf_counter()
    states, actions, costs, after = _pairs(process)
    model = DiscreteDP(-costs, _joint(process)[after], DISCOUNT, states, actions)
    building, times = perf_counter() - began, []
    for steps in (20, 20, 60):  # the first compiles
        began = perf_counter()
        found = model.solve("modified_policy_iteration", epsilon=TOLERANCE * value, k=steps)
        times.append(perf_counter() - began)
    return -found.v[process.start], building, min(times)


def mdpsolver(process: ReplacementProcess, value: float) -> tuple[float, float, float]:
    from mdpsolver import model

    began, joint = perf_counter(), _joint(process)
    states, _, costs, after = _pairs(process)
    rows = [(row.data.tolist(), row.indices.tolist()) for row in joint]
    edges = list(itertools.pairwise(np.searchsorted(states, np.arange(process.states + 1))))
    chances, columns = ([[rows[x][side] for x in after[a:b]] for a, b in edges] for side in (0, 1))
    peer, rewards = model(), [(-costs[a:b]).tolist() for a, b in edges]
    peer.mdp(discount=DISCOUNT, rewards=rewards, tranMatProbs=chances, tranMatColumns=columns)
    building, began = perf_counter() - began, perf_counter()
    peer.solve(algorithm="mpi", tolerance=TOLERANCE * value)
    solving, policy = perf_counter() - began, peer.getPolicy()
    chosen = _pairs(process)[1][[a + own for (a, _), own in zip(edges, policy, strict=True)]]
    return process.cost(chosen), building, solving


def against_the_peers(needed: int) -> None:
    keys = config(RACED, needed)
    process = maintopt.load(keys).get(ReplacementProcess)
    for peer in (quantecon, mdpsolver):
        (ours,) = measure(lambda: maintopt.solve(keys, "policy-iteration"))
        value, building, solving = peer(process, ours.answer.objective)
        if not math.isclose(value, ours.answer.objective, rel_tol=2 * TOLERANCE):
            raise SystemExit(f"We got {ours.answer.objective}, but {peer.__name__} got {value}")
        ratios = f"{(building + solving) / ours.median:,.0f} × {peer.__name__}"
        show(
            f"{needed} of {RACED}", f"{ratios}, or {solving / ours.median:,.0f} × without building"
        )
        print(f"    ours {ours}; the peer {duration(building)} + {duration(solving)}", flush=True)


def value_iteration(process: ReplacementProcess) -> float:
    """In plain numpy, with no joint matrix either."""
    values, down = np.zeros(process.shape), process.state_costs.reshape(process.shape)
    while True:
        ahead = values
        for matrix in process.transitions:
            ahead = ahead.reshape(len(matrix), -1).T @ matrix.T
        ahead = DISCOUNT * ahead.reshape(process.shape)
        best = ahead.copy()
        for axis, prices in enumerate(process.prices):
            own = best.reshape(6**axis, 6, -1)
            np.minimum(own, own[:, :1] + prices[:, None], out=own)
        change = down + np.minimum(ahead, best + process.setup_cost) - values
        values += change
        lower, upper = values.flat[0] + DISCOUNT / (1 - DISCOUNT) * np.array(
            [change.min(), change.max()]
        )
        if upper - lower <= TOLERANCE * lower:
            return lower


def large(parts: int, needed: int) -> None:
    keys = config(parts, needed)
    (ours,) = measure(lambda: maintopt.solve(keys, seconds=600), repeats=1, patience=1)
    process, began = maintopt.load(keys).get(ReplacementProcess), perf_counter()
    value, seconds = value_iteration(process), perf_counter() - began
    if not math.isclose(value, ours.answer.objective, rel_tol=2 * TOLERANCE):
        raise SystemExit(f"We got {ours.answer.objective}, but value iteration got {value}")
    show(f"{needed} of {parts}, {ours.answer.status}", f"{seconds / ours.median:.1f} × numpy")
    print(f"    ours {ours}; numpy {duration(seconds)}", flush=True)


def by_simulation(layout: str) -> None:
    problem = maintopt.load(
        maintopt.generate("condition", SIMULATED, layout=layout, policy="thresholds")
    )
    began, found = perf_counter(), maintopt.solve(problem, seconds=SEARCH_SECONDS)
    seconds, (low, high) = perf_counter() - began, found.metrics["interval"]
    figure = f"{low:.5g} to {high:.5g} in {duration(seconds)}"
    baseline = f"running to failure costs {found.metrics['run_to_failure']:.5g}"
    show(f"Thresholds for {SIMULATED} parts ({layout})", f"{figure}; {baseline}")


def main(data: Path | None) -> None:
    for needed in (RACED, RACED // 2 + 1):
        against_the_peers(needed)
    for parts in LARGE:
        for needed in (parts, parts // 2 + 1):
            large(parts, needed)
    for layout in or_quick(("series", "pairs", "majority"), ("pairs",)):
        by_simulation(layout)
