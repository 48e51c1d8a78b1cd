"""Problems as a researcher would first write them: a space and `evaluate`, with no capability.

All data is made up, apart from `DAHAL_MCDONALD`.
"""

from typing import Any

import numpy as np

import maintopt
from maintopt.capabilities import Increments, add_use
from maintopt.compiled import loop_helper
from maintopt.spaces import Discrete, Permutation

# Power, first and last week, and the crew in each week of the outage. These are the 21 units of
# Dahal and McDonald, recalled by a model and not checked against the paper.
DAHAL_MCDONALD = [
    (555, 1, 26, [10, 10, 5, 5, 5, 5, 3]),
    (555, 27, 52, [10, 10, 10, 5, 5]),
    (180, 1, 26, [15, 15]),
    (180, 1, 26, [20]),
    (640, 27, 52, [10, 10, 10, 10, 10]),
    (640, 1, 26, [15, 15, 15]),
    (640, 1, 26, [15, 15, 15]),
    (555, 27, 52, [10, 10, 10, 5, 5, 5]),
    (276, 1, 26, [3, 2, 2, 2, 2, 2, 2, 2, 2, 3]),
    (140, 1, 26, [10, 10, 5, 5]),
    (90, 1, 26, [20]),
    (76, 27, 52, [10, 15, 15]),
    (76, 1, 26, [15, 15]),
    (94, 1, 26, [10, 10, 10, 10]),
    (39, 1, 26, [15, 15]),
    (188, 1, 26, [15, 15]),
    (58, 27, 52, [20]),
    (48, 27, 52, [15, 15]),
    (137, 27, 52, [15]),
    (469, 27, 52, [10, 10, 10, 10]),
    (52, 1, 26, [10, 10, 10]),
]


class _Plain(maintopt.Problem):
    sense = "min"

    def decode(self, row):
        return {"row": row.tolist()}

    def encode(self, plan):
        return np.array(plan["row"])


class Generators(_Plain):
    """A start week for each unit's outage, with the least squared reserve. Two limits a week."""

    name, weeks = "generators", 52

    def __init__(self, units=DAHAL_MCDONALD, load=4739, crew=20):
        sizes = [last - len(crews) + 2 - first for _, first, last, crews in units]
        self.space = Discrete(sizes)
        self.out, self.crew = np.zeros((2, len(units), max(sizes), self.weeks))
        for unit, (power, first, _, crews) in enumerate(units):
            for start in range(sizes[unit]):
                weeks = first - 1 + start + np.arange(len(crews))
                self.out[unit, start, weeks], self.crew[unit, start, weeks] = power, crews
        self.units, self.reserve = units, sum(unit[0] for unit in units) - load
        self.limits = [
            maintopt.Limit(f"{what} {week + 1}", most)
            for what, most in (("crew", crew), ("out", self.reserve))
            for week in range(self.weeks)
        ]

    @classmethod
    def made_up(cls, count, seed):
        rng, units = np.random.default_rng(seed), []
        for _ in range(count):
            first, crews = int(rng.integers(1, 24)), rng.integers(2, 12, rng.integers(2, 7))
            units.append((int(rng.integers(50, 600)), first, first + 29, crews.tolist()))
        mean_out = sum(power * len(crews) for power, *_, crews in units) / cls.weeks
        mean_crew = sum(sum(unit[3]) for unit in units) / cls.weeks
        load = sum(unit[0] for unit in units) - max(1.7 * mean_out, 700)
        return cls(units, load, max(int(1.35 * mean_crew), 12))

    def evaluate(self, rows):
        units = np.arange(rows.shape[1])
        out, crew = self.out[units, rows].sum(axis=1), self.crew[units, rows].sum(axis=1)
        return maintopt.Scores(((self.reserve - out) ** 2).sum(axis=1), np.hstack([crew, out]))


class Jobs(_Plain):
    """The order of jobs on a machine that stops before it would pass its life: least tardiness."""

    name, life, stop = "jobs", 100, 20

    def __init__(self, count=40, seed=1):
        rng = np.random.default_rng(seed)
        self.length, self.weight = rng.integers(1, 50, count), rng.integers(1, 10, count)
        self.due, self.space = rng.uniform(0.2, 0.8, count) * self.length.sum(), Permutation(count)

    def evaluate(self, rows):
        jobs = np.column_stack([self.length, self.weight, self.due])[rows].tolist()
        return maintopt.Scores(np.array(list(map(self._tardiness, jobs))))

    def _tardiness(self, jobs):
        now = age = late = 0.0
        for length, weight, due in jobs:
            if age + length > self.life:
                now, age = now + self.stop, 0.0
            now, age = now + length, age + length
            late += weight * max(now - due, 0.0)
        return late


class Tour(_Plain):
    """The shortest round of some sites in a square."""

    name = "tour"

    def __init__(self, count=50, seed=1):
        sites = np.random.default_rng(seed).random((count, 2))
        self.distance = np.linalg.norm(sites[:, None] - sites, axis=2)
        self.space = Permutation(count)

    def evaluate(self, rows):
        return maintopt.Scores(self.distance[rows, np.roll(rows, 1, axis=1)].sum(axis=1))


class Layout(_Plain):
    """Workshops on sites, with the least flow times distance: a quadratic assignment."""

    name = "layout"

    def __init__(self, count=25, seed=1):
        rng = np.random.default_rng(seed)
        self.flow = rng.integers(0, 10, (count, count)) * (rng.random((count, count)) < 0.3)
        sites = rng.random((count, 2))
        self.distance = np.abs(sites[:, None] - sites).sum(axis=2)
        self.space = Permutation(count)

    def evaluate(self, rows):
        apart = self.distance[rows[:, :, None], rows[:, None, :]]
        return maintopt.Scores((apart * self.flow).sum(axis=(1, 2)))


class Assignment(_Plain):
    """Jobs to crews at least cost, each crew within its hours: a generalised assignment."""

    name = "assignment"

    def __init__(self, jobs=40, crews=8, seed=1):
        rng = np.random.default_rng(seed)
        self.hours = rng.integers(5, 26, (jobs, crews))
        self.cost = 40 - self.hours + rng.integers(0, 10, (jobs, crews))
        self.space = Discrete([crews] * jobs)
        most = 0.8 * self.hours.sum(axis=0) / crews
        self.limits = [maintopt.Limit(f"crew {crew}", hours) for crew, hours in enumerate(most)]

    def evaluate(self, rows):
        chosen = rows[:, :, None] == np.arange(len(self.limits))
        return maintopt.Scores((chosen * self.cost).sum(axis=(1, 2)), (chosen * self.hours).sum(1))


class Projects(_Plain):
    """Which projects to leave out, with the least value lost: a knapsack with many limits."""

    name = "projects"

    def __init__(self, count=60, limits=15, seed=1):
        rng = np.random.default_rng(seed)
        self.needs = rng.integers(1, 1000, (count, limits))
        self.value = self.needs.mean(axis=1) + 500 * rng.random(count)
        self.space = Discrete([2] * count)
        most = 0.75 * self.needs.sum(axis=0)
        self.limits = [maintopt.Limit(f"resource {i}", amount) for i, amount in enumerate(most)]

    def evaluate(self, rows):
        return maintopt.Scores((1 - rows) @ self.value, rows @ self.needs)


def _two_opt(state: Any, row, rng, move):
    first, last = rng.integers(1, len(row)), rng.integers(1, len(row))
    first, last = min(first, last), max(first, last)
    for step in range(last - first + 1):
        move[step, 0], move[step, 1] = first + step, row[last - step]
    return last - first + 1


def _two_edges(state: Any, row, move, uses):
    (distance,), first, last = state, move[0, 0], move[-1, 0]
    before, after = row[first - 1], row[(last + 1) % len(row)]
    added = distance[before, row[last]] + distance[row[first], after]
    return added - distance[before, row[first]] - distance[row[last], after]


class IncrementalTour(Tour):
    def capabilities(self):
        return [Increments(start=lambda row: (self.distance,), propose=_two_opt, delta=_two_edges)]


def _new_start(state: Any, row, rng, move):
    sizes = state[0]
    unit = int(rng.random() * len(row))
    move[0, 0], move[0, 1] = unit, int(rng.random() * sizes[unit])
    return 1


@loop_helper
def _weeks(state: Any, unit, start):
    _, firsts, lengths = state[:3]
    return range(firsts[unit] + start, firsts[unit] + start + lengths[unit])


def _reserve_change(state: Any, row, move, uses):
    out, crew, reserve = state[3:]
    unit, old, new, change = move[0, 0], row[move[0, 0]], move[0, 1], 0.0
    for start in (old, new):
        for week in _weeks(state, unit, start):
            if start == old or not out[unit, old, week]:  # a week of both counts once
                rise = out[unit, new, week] - out[unit, old, week]
                change += rise * (rise - 2 * reserve[week])
                add_use(uses, week, crew[unit, new, week] - crew[unit, old, week])
                add_use(uses, len(reserve) + week, rise)
    return change


def _take_reserve(state: Any, row, move):
    out, _, reserve = state[3:]
    unit = move[0, 0]
    for week in range(len(reserve)):
        reserve[week] -= out[unit, move[0, 1], week] - out[unit, row[unit], week]


class IncrementalGenerators(Generators):
    def capabilities(self):
        def start(row):
            firsts, lengths = np.array([(x[1] - 1, len(x[3])) for x in self.units]).T.copy()
            reserve = self.reserve - self.out[np.arange(len(row)), row].sum(axis=0)
            return self.space.sizes, firsts, lengths, self.out, self.crew, reserve

        functions = {"propose": _new_start, "delta": _reserve_change, "apply": _take_reserve}
        return [Increments(start=start, **functions)]
