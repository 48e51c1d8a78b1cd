"""Small made-up schedules and sequences, with moves and incremental scoring of their own."""

import numpy as np

import maintopt
from maintopt.capabilities import UNPLACED, Increments, Moves, add_use
from maintopt.config import Config
from maintopt.spaces import Discrete, Permutation


class Toy(maintopt.Problem):
    """It keeps every row that it scores."""

    name, sense, Config = "toy", "min", Config

    def __init__(self, *offered):
        self.offered, self.seen = offered, []

    def capabilities(self):
        return self.offered

    def decode(self, row):
        return {"row": row.tolist()}

    def encode(self, plan):
        if "row" not in plan:
            raise maintopt.ConfigError("a plan has the key `row`.")
        return np.array(plan["row"])


class Tour(Toy):
    """Sites on a circle, in a shuffled order. The shortest tour goes round it."""

    def __init__(self, count):
        super().__init__()
        sites = np.exp(2j * np.pi * np.random.default_rng(0).permutation(count) / count)
        self.distance, self.space = np.abs(sites[:, None] - sites), Permutation(count)
        self.shortest = count * 2 * np.sin(np.pi / count)

    def evaluate(self, rows):
        self.seen.append(rows.copy())
        return maintopt.Scores(self.distance[rows, np.roll(rows, 1, axis=1)].sum(axis=1))


def propose(state, row, rng, move):
    move[0, 0], move[0, 1] = rng.integers(0, len(row)), rng.integers(0, len(state[2]))
    return 1


def delta(state, row, move, uses):
    hours, cost, load = state
    job, new = move[0]
    old = row[job]
    add_use(uses, old, -hours[job])
    add_use(uses, new, hours[job])
    crowding = 2 * hours[job] * (load[new] - load[old] + hours[job]) if new != old else 0.0
    return cost[job, new] - cost[job, old] + crowding


def apply(state, row, move):
    hours, _, load = state
    job, new = move[0]
    load[row[job]] -= hours[job]
    load[new] += hours[job]


class Weeks(Toy):
    """Jobs to weeks, at the least cost plus squared load, with a limit on each week's hours."""

    def __init__(self, jobs=7, weeks=5, seed=0, room=1.25, incremental=False, **functions):
        super().__init__()
        rng = np.random.default_rng(seed)
        self.hours, self.cost = rng.uniform(1, 5, jobs), rng.uniform(0, 60, (jobs, weeks))
        most = max(room * self.hours.sum() / weeks, min(room, 1) * self.hours.max())
        self.limits = [maintopt.Limit(f"week {week}", most) for week in range(weeks)]
        self.space = Discrete([weeks] * jobs)
        if incremental:
            functions = {"propose": propose, "delta": delta, "apply": apply} | functions
            self.offered = [Increments(start=self.start, **functions)]

    def load(self, rows):
        return self.hours @ (rows[:, :, None] == np.arange(len(self.limits)))

    def start(self, row):
        return self.hours, self.cost, self.load(row[None])[0]

    def evaluate(self, rows):
        self.seen.append(rows.copy())
        load, cost = self.load(rows), self.cost[np.arange(rows.shape[1]), rows].sum(axis=1)
        return maintopt.Scores(cost + (load**2).sum(axis=1), load)


def delta_of_any(state, row, move, uses):
    hours, cost = state
    change = 0.0
    for step in range(len(move)):
        job, new = move[step, 0], move[step, 1]
        if row[job] != UNPLACED:
            change -= cost[job, row[job]]
            add_use(uses, row[job], -hours[job])
        if new != UNPLACED:
            change += cost[job, new]
            add_use(uses, new, hours[job])
    return change


def propose_a_swap(state, row, rng, move):
    move[0, 0], move[1, 0] = rng.integers(0, len(row)), rng.integers(0, len(row))
    move[0, 1], move[1, 1] = row[move[1, 0]], row[move[0, 0]]
    return 2 if move[0, 1] != move[1, 1] else 0


class Slots(Toy):
    """Jobs to slots of limited hours, with a price for each pair. Its increments take any move."""

    def __init__(self, hours, cost, limits, space=None, sense="min", **keys):
        super().__init__()
        self.hours, self.cost = np.array(hours, dtype=float), np.array(cost, dtype=float)
        self.limits, self.sense = limits, sense
        self.space = space or Discrete([len(limits)] * len(hours))
        keys = {"propose": propose_a_swap, "delta": delta_of_any, "partial": True} | keys
        self.offered = [Increments(start=lambda row: (self.hours, self.cost), **keys)]

    @staticmethod
    def made_up(jobs=5, slots=5, seed=0, room=9.0):
        """The first three arguments of a `Slots`."""
        rng = np.random.default_rng(seed)
        limits = [maintopt.Limit(f"slot {slot}", room) for slot in range(slots)]
        return rng.uniform(1, 5, jobs), rng.uniform(1, 60, (jobs, slots)), limits

    def figures(self, rows):
        """The objectives and the uses of whole or partial plans."""
        is_in = np.asarray(rows)[:, :, None] == np.arange(len(self.limits))
        return np.where(is_in, self.cost, 0).sum(axis=(1, 2)), self.hours @ is_in

    def evaluate(self, rows):
        self.seen.append(rows.copy())
        return maintopt.Scores(*self.figures(rows))


class Exchanges(Moves):
    """Two columns trade values, so a plan keeps its number of ones."""

    def neighbours(self, rows, rng):
        for row in rows:
            pair = rng.choice(len(row), 2, replace=False)
            row[pair] = row[pair[::-1]]
        return rows


class Sampled(Exchanges):
    def sample(self, rng, count):
        return rng.permuted(np.tile(np.arange(12) < 4, (count, 1)), axis=1).astype(int)


class Repaired(Exchanges):
    def repair(self, rows, rng):
        return ((rows + rng.random(rows.shape)).argsort(axis=1).argsort(axis=1) >= 8).astype(int)


class FourOfTwelve(Toy):
    """The cheapest four. Fewer would be cheaper, but are no plan."""

    space, prices = Discrete([2] * 12), np.random.default_rng(0).permutation(12) + 1.0

    def evaluate(self, rows):
        self.seen.append(rows.copy())
        return maintopt.Scores(rows @ self.prices)

    def encode(self, plan):
        if sum(plan.get("row", ())) != 4:
            raise maintopt.ConfigError("a plan takes four.")
        return np.array(plan["row"])
