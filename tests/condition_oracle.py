"""Replacement on inspection, on the joint matrix. It shares no code with the problem type."""

import itertools
from functools import reduce

import numpy as np
from scipy.optimize import linprog


class Joint:
    """For parts with `transitions`, of which `needed` must work."""

    def __init__(self, keys, needed):
        rows = keys["components"]
        self.names, self.discount = [row["name"] for row in rows], keys.get("discount_factor")
        self.states = list(itertools.product(*(range(len(row["transitions"])) for row in rows)))
        self.actions = list(itertools.product((False, True), repeat=len(rows)))
        self.start = self.states.index(tuple(row.get("level", 0) for row in rows))
        joint = reduce(np.kron, [np.array(row["transitions"]) for row in rows])
        self.costs = np.zeros((len(self.states), len(self.actions)))
        self.moves = np.zeros((*self.costs.shape, len(self.states)))
        for (s, levels), (a, taken) in itertools.product(
            enumerate(self.states), enumerate(self.actions)
        ):
            failed = [x == len(row["transitions"]) - 1 for x, row in zip(levels, rows, strict=True)]
            cost = keys.get("down_cost", 0) * (failed.count(False) < needed)
            cost += keys.get("setup_cost", 0) * any(taken)
            for row, is_taken, has_failed in zip(rows, taken, failed, strict=True):
                cost += is_taken * row["corrective_cost" if has_failed else "preventive_cost"]
            after = tuple(0 if x else level for x, level in zip(taken, levels, strict=True))
            self.costs[s, a], self.moves[s, a] = cost, joint[self.states.index(after)]

    def of_function(self, function):
        """The cost of a policy that takes {name: level} to the names that are replaced."""
        given = (function(dict(zip(self.names, x, strict=True))) for x in self.states)
        chosen = [self.actions.index(tuple(name in own for name in self.names)) for own in given]
        if self.discount is not None:
            return self._values(chosen)[self.start]
        each = np.arange(len(chosen))
        limit = (self.moves[each, chosen] + np.eye(len(each))) / 2
        for _ in range(70):
            limit = limit @ limit
            limit /= limit.sum(axis=1, keepdims=True)
        return limit[self.start] @ self.costs[each, chosen]

    def _values(self, chosen):
        each = np.arange(len(chosen))
        system = np.eye(len(each)) - self.discount * self.moves[each, chosen]
        return np.linalg.solve(system, self.costs[each, chosen])

    def optimum(self):
        return self._long_run() if self.discount is None else self._by_howard()

    def _by_howard(self):
        chosen, each = self.costs.argmin(axis=1), np.arange(len(self.states))
        while True:
            values = self._values(chosen)
            totals = self.costs + self.discount * self.moves @ values
            is_better = totals.min(axis=1) < totals[each, chosen] - 1e-13 * np.abs(values).max()
            if not is_better.any():
                return values[self.start]
            chosen = np.where(is_better, totals.argmin(axis=1), chosen)

    def _long_run(self):
        """The linear program for several chains (Puterman 1994, section 9.3)."""
        count, unit = len(self.states), self.costs.max() or 1
        own = np.eye(count).repeat(len(self.actions), axis=0)
        leaving = own - self.moves.reshape(-1, count)
        matrix = np.block([[leaving, 0 * own], [own, leaving]])
        most = np.append(np.zeros(len(own)), self.costs.ravel() / unit)
        gains = np.append(np.ones(count), np.zeros(count))
        return unit * linprog(-gains, matrix, most, bounds=(None, None)).x[self.start]


def thresholds_as_function(plan):
    def reached(level, threshold):
        return threshold is not None and level >= threshold

    def function(levels):
        if not any(reached(levels[name], own["replace"]) for name, own in plan.items()):
            return []
        return [
            name
            for name, own in plan.items()
            if any(reached(levels[name], x) for x in own.values())
        ]

    return function


def rules_as_function(plan):
    def function(levels):
        for rule in plan["rules"]:
            if all(
                np.min(own) <= levels[name] <= np.max(own) for name, own in rule["when"].items()
            ):
                return rule["replace"]
        return []

    return function
