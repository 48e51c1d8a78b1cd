"""Blocks whose whole fronts are too large to build: the Lagrangian bound is nested inside them.

The hulls bound the reduced cost of every partial state, so only the states within a gap of the
dual bound are ever built. The gap widens until it reaches the incumbent.
"""

import numpy as np

from maintopt.logspace import is_down
from maintopt.reliability import Diagram
from maintopt.spaces import Array
from maintopt_plugins.numerics.ragged import batches, concatenate, ragged
from maintopt_plugins.solvers.exact.knapsack.bisection import bisect_boxes
from maintopt_plugins.solvers.exact.knapsack.fronts import Blocks, Fronts
from maintopt_plugins.solvers.exact.knapsack.goal import Goal
from maintopt_plugins.solvers.exact.knapsack.hulls import Hulls
from maintopt_plugins.solvers.exact.knapsack.knapsack import TooLarge
from maintopt_plugins.solvers.exact.knapsack.merge import Pairs
from maintopt_plugins.solvers.exact.knapsack.sweep import Relaxation
from maintopt_plugins.solvers.exact.knapsack.tree import ModuleTree, NonSeriesParallel, by_diagram

_MOST_PASSES = 16
_FEW_STATES = 100_000
_CHUNK = 1 << 18


def solve_nested(goal: Goal, tree: ModuleTree, max_states: int) -> bool:
    """Submit the best plan. False if multipliers are no help here, as when no plan is up."""
    found = _best_hulls(goal, tree)
    if found is None:
        return False
    hulls, scale = found
    dual_value = hulls.backward_pass(scale)
    multipliers, capacity = hulls.multipliers, goal.presolved.capacity
    constant = float(multipliers @ capacity)
    roundoff = 1e-13 * (abs(dual_value) + np.abs(hulls.costs).max() * len(tree.blocks))

    def open_gap() -> float:
        """The most reduced cost of a better plan or, with no incumbent, of any that is up."""
        return dual_value + multipliers @ goal.capacity() - goal.cutoff()

    def report_bound(gap: float) -> None:
        if goal.minimising:
            surplus = dual_value + multipliers[1:] @ capacity[1:] - goal.cutoff()
            goal.report_bound((surplus - gap + roundoff) / multipliers[0])
        else:
            goal.report_bound(dual_value + constant - gap + roundoff)

    report_bound(0.0)
    gap = 1e-3 * float(np.median(hulls.costs[hulls.costs > 0]))
    for _ in range(100):
        gap = min(gap, max(open_gap(), 0.0))
        fronts = _PrunedFronts(goal, max_states, hulls, gap + roundoff)
        if not goal.solve(fronts.blocks(tree), complete=False):
            return False
        if open_gap() <= gap:
            return True
        if gap > 100 * (constant + abs(dual_value)):
            break
        report_bound(gap)
        # States multiply quickly with the gap, so a costly round is followed by a short step.
        gap *= 3 if fronts.tried < _FEW_STATES else 1.5
    return False


def _best_hulls(goal: Goal, tree: ModuleTree) -> tuple[Hulls, float] | None:
    """The hulls at about the best multipliers, and the factor that those still lack.

    They come from column generation (Dantzig and Wolfe 1960) on the blocks' vertices.
    """
    capacity = np.maximum(goal.presolved.capacity, 1e-100)
    group, uses, values = np.zeros(0, dtype=int), goal.presolved.uses[:0], np.zeros(0)
    multipliers = 1 / capacity
    for _ in range(_MOST_PASSES):
        hulls = Hulls(goal, tree, multipliers)
        block, vertices = hulls.runs.entries(tree.blocks)
        group = np.append(group, block)
        order = np.argsort(group, kind="stable")
        group, uses = group[order], np.vstack([uses, hulls.uses[vertices]])[order]
        values = np.append(values, hulls.values[vertices])[order]
        pool = Blocks(len(tree.blocks), group, uses, values[:, None], lambda items: items)
        multipliers = _best_multipliers(goal, pool)
        if not multipliers.any() or is_down(values).all():
            return None
        size = multipliers @ capacity
        scale = size / (hulls.multipliers @ capacity) if hulls.scale_free else 1.0
        change = np.abs(multipliers - scale * hulls.multipliers) @ capacity / size
        if change < (2e-4 if hulls.scale_free else 3e-3):
            break
    return (hulls, scale) if hulls.multipliers[0] or not goal.minimising else None


def _best_multipliers(goal: Goal, pool: Blocks) -> Array:
    """The multiplier of each resource, in units of profit, that gives the pool its least bound."""
    knapsack = goal.knapsack(pool, goal.profit(pool.values[:, 0]), every_limit=True)
    if knapsack is None:
        return np.zeros(pool.uses.shape[1])
    duals = Relaxation(knapsack, goal.evaluator).multipliers
    if not goal.minimising:
        return duals
    duals[0] += 1  # −cost is the knapsack's profit, and its last resource is the profit here
    return duals[:-1] / duals[-1] if duals[-1] > 0 else 0 * duals[:-1]


class _PrunedFronts(Fronts):
    """A state is dropped if its reduced cost passes the gap.

    Part of that is its excess: what it costs above its own node's hull. The excesses of separate
    nodes add up, to each other and to any one node's reduced cost.
    """

    def __init__(self, goal: Goal, max_states: int, hulls: Hulls, gap: float) -> None:
        self._hulls, self._gap, options = hulls, gap, goal.presolved
        near = self._reduced_cost(options.slot_of, options.uses, options.values) <= gap
        super().__init__(options.only(near), goal.evaluator, max_states)

    def _reduced_cost(self, node: Array, uses: Array, values: Array) -> Array:
        return uses @ self._hulls.multipliers - self._hulls.break_even(node, values[:, 0])

    def _useful(self, node: Array, uses: Array, values: Array) -> Array:
        near = self._reduced_cost(node, uses, values) <= self._gap
        return near & super()._useful(node, uses, values)

    def _large_pairs(self, target: int, left: int, right: int, in_series: Array) -> Pairs:
        ones, others, partners = self._partners(left, right)
        found, held, kept = [np.zeros((2, 0), dtype=np.int64)], 0, 0
        for batch in batches(partners, _CHUNK):
            run, place = ragged(partners[batch])
            self._tick(len(run))
            pairs = np.array([ones[batch][run], others[place]])
            uses, values = self._joint(pairs[0], pairs[1], in_series)
            found.append(pairs[:, self._useful(np.full(len(run), target), uses, values)])
            held += found[-1].shape[1]
            if held > _CHUNK + 2 * kept or batch[-1] == len(ones) - 1:
                pairs = np.hstack(found)
                found = [pairs[:, self._front(*self._joint(pairs[0], pairs[1], in_series))]]
                held = kept = found[0].shape[1]
        return found[0][0], found[0][1]

    def _partners(self, left: int, right: int) -> tuple[Array, Array, Array]:
        """Both nodes' states, the right by rising excess, and how many of those suit each left."""
        ones, others, hulls = self._runs[left], self._runs[right], self._hulls
        cost = self._reduced_cost(np.full(len(ones), left), self.uses[ones], self.values[ones])
        on_hull = hulls.least_cost(np.full(len(others), right), self.values[others, 0])
        excess = np.maximum(self.uses[others] @ hulls.multipliers - on_hull, 0.0)
        order = np.argsort(excess)
        return ones, others[order], np.searchsorted(excess[order], self._gap - cost, "right")

    def _combine(self, modules: list[NonSeriesParallel]) -> None:
        for alike in by_diagram(modules):
            self._combine_alike(alike, alike[0].diagram)

    def _combine_alike(self, modules: list[NonSeriesParallel], diagram: Diagram) -> None:
        targets, hulls = np.array([module.target for module in modules]), self._hulls
        inputs = [[self._runs[node] for node in module.inputs] for module in modules]
        costs, values = self.uses[: self._size] @ hulls.multipliers, self.values[: self._size, 0]

        def near(module: Array, cost: Array, value: Array) -> Array:
            return cost - hulls.break_even(targets[module], value) <= self._gap

        found, held = [], 0
        for met, single in bisect_boxes(diagram, inputs, costs, values, near, self._evaluator):
            kept = np.flatnonzero(single)
            found.append(met.take(kept[near(met.module[kept], met.costs[kept], met.values[kept])]))
            self.tried += len(single) // 8
            held += found[-1].states.size
            if held > self._max_states:
                raise TooLarge
        met = concatenate(found)
        for number, target in enumerate(targets):
            in_module = met.module == number
            self._keep_combinations(target, met.states[in_module], met.values[in_module, None])
