"""Policies on seen wear, against QuantEcon, mdpsolver and plain value iteration.

The parts have six levels and made-up Poisson wear. Either all must work, or more than half, which
is the harder. The peers get sparse matrices without the actions on a new part, and the
quickest of their methods at our tolerance. Our time includes reading the config and scoring.
"""

import itertools
import math
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np
from scipy import sparse, stats

import maintopt
from benchmarks._harness import duration, measure, or_quick, show
from maintopt.markov import PlantProcess, ReplacementProcess

RACED, REPAIRED, LARGE, SIMULATED = or_quick((5, 7, (8, 9), 50), (2, 3, (3,), 10))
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


def with_repairs(parts: int) -> dict[str, Any]:
    """A majority must work. A repair takes a part a level back, or fails. There are 2 crews."""
    keys = config(parts, parts // 2 + 1)
    to = 0.8 * np.eye(6)[np.maximum(np.arange(6) - 1, 0)] + 0.2 * np.eye(6)
    for row in keys["problem"]["components"]:
        row["actions"] = [{"name": "repair", "cost": 1, "to": to.tolist()}]
    keys["problem"]["capacity"] = 2
    return keys


def _pairs(process: PlantProcess) -> tuple[Any, ...]:
    """Each useful pair of a state and an action: those two, its cost and the parts' afterstates."""
    levels = np.indices(process.shape).reshape(len(process.shape), -1)
    choices = np.array(
        np.unravel_index(np.arange(math.prod(process.choices)), process.choices, "F")
    )
    acted_on = (choices > 0).astype(int)
    is_useful = (levels == 0).T @ acted_on == 0
    is_useful &= acted_on.sum(axis=0) <= (process.capacity or len(levels))
    states, actions = np.nonzero(is_useful)
    each = list(zip(process.parts, levels[:, states], choices[:, actions], strict=True))
    costs = process.state_costs[states] + sum(part.costs[j, k] for part, j, k in each)
    after = np.array([part.afterstates[j, k] for part, j, k in each])
    return states, actions, costs + process.setup_cost * (actions > 0), after


def _rows(process: PlantProcess, after: Any) -> tuple[Any, Any]:
    """The distinct rows of chances that some joint afterstates have, and which is each one's."""
    used, places = np.unique(after, axis=1, return_inverse=True)
    joint = sparse.csr_matrix(np.ones((used.shape[1], 1)))
    for part, rows in zip(process.parts, used, strict=True):  # a Kronecker product, row by row
        spread = sparse.kron(joint, np.ones((1, part.levels)), "csr")
        owners = np.repeat(rows, np.diff(spread.indptr))
        spread.data *= part.chances[owners, spread.indices % part.levels]
        spread.eliminate_zeros()
        joint = spread
    return joint, places.ravel()


def quantecon(process: PlantProcess, value: float) -> tuple[float, float, float]:
    """The optimum, and the seconds of building and of solving."""
    from quantecon.markov import DiscreteDP

    began = perf_counter()
    states, actions, costs, after = _pairs(process)
    joint, places = _rows(process, after)
    model = DiscreteDP(-costs, joint[places], DISCOUNT, states, actions)
    building, times = perf_counter() - began, []
    for steps in (20, 20, 60):  # the first compiles
        began = perf_counter()
        found = model.solve("modified_policy_iteration", epsilon=TOLERANCE * value, k=steps)
        times.append(perf_counter() - began)
    return -found.v[process.start], building, min(times)


def mdpsolver(process: PlantProcess, value: float) -> tuple[float, float, float]:
    from mdpsolver import model

    began = perf_counter()
    states, actions, costs, afterstates = _pairs(process)
    joint, after = _rows(process, afterstates)
    rows = [(row.data.tolist(), row.indices.tolist()) for row in joint]
    edges = list(itertools.pairwise(np.searchsorted(states, np.arange(process.states + 1))))
    chances, columns = ([[rows[x][side] for x in after[a:b]] for a, b in edges] for side in (0, 1))
    peer, rewards = model(), [(-costs[a:b]).tolist() for a, b in edges]
    peer.mdp(discount=DISCOUNT, rewards=rewards, tranMatProbs=chances, tranMatColumns=columns)
    building, began = perf_counter() - began, perf_counter()
    peer.solve(algorithm="mpi", tolerance=TOLERANCE * value)
    solving, policy = perf_counter() - began, peer.getPolicy()
    chosen = actions[[first + taken for (first, _), taken in zip(edges, policy, strict=True)]]
    return process.cost(chosen), building, solving


def against_the_peers(label: str, keys: dict[str, Any], *peers: Any) -> None:
    process = maintopt.load(keys).get(PlantProcess)
    for peer in peers:
        (ours,) = measure(lambda: maintopt.solve(keys, "policy-iteration"))
        value, building, solving = peer(process, ours.answer.objective)
        if not math.isclose(value, ours.answer.objective, rel_tol=2 * TOLERANCE):
            raise SystemExit(f"We got {ours.answer.objective}, but {peer.__name__} got {value}")
        ratios = f"{(building + solving) / ours.median:,.0f} × {peer.__name__}"
        show(label, f"{ratios}, or {solving / ours.median:,.0f} × without building")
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
            along = best.reshape(6**axis, 6, -1)
            np.minimum(along, along[:, :1] + prices[:, None], out=along)
        change = down + np.minimum(ahead, best + process.setup_cost) - values
        values += change
        lower, upper = values.flat[0] + DISCOUNT / (1 - DISCOUNT) * np.array(
            [change.min(), change.max()]
        )
        if upper - lower <= TOLERANCE * lower:
            return lower


def large(parts: int, needed: int) -> None:
    keys = config(parts, needed)
    process = maintopt.load(keys).get(ReplacementProcess)
    ours, peer = measure(
        lambda: maintopt.solve(keys, seconds=600), lambda: value_iteration(process), patience=20
    )
    if not math.isclose(peer.answer, ours.answer.objective, rel_tol=2 * TOLERANCE):
        raise SystemExit(f"We got {ours.answer.objective}, but value iteration got {peer.answer}")
    show(f"{needed} of {parts}, {ours.answer.status}", f"{peer.median / ours.median:.1f} × numpy")
    print(f"    ours {ours}; numpy {peer}", flush=True)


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
        against_the_peers(f"{needed} of {RACED}", config(RACED, needed), quantecon, mdpsolver)
    against_the_peers(f"{RACED} parts with repairs and 2 crews", with_repairs(RACED), quantecon)
    (ours,) = measure(lambda: maintopt.solve(with_repairs(REPAIRED)), repeats=1, patience=1)
    show(f"{REPAIRED} parts with repairs and 2 crews", f"{ours.answer.status} in {ours}")
    for parts in LARGE:
        for needed in (parts, parts // 2 + 1):
            large(parts, needed)
    for layout in or_quick(("series", "pairs", "majority"), ("pairs",)):
        by_simulation(layout)
