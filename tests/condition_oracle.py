"""`condition` on the joint matrix, over every joint action. It shares no code with the product.

It works to 150 digits. The long run is a discount factor so near 1 that no cost can show it.
"""

import itertools
from decimal import Context, Decimal, localcontext
from functools import reduce, wraps

import numpy as np
from hypothesis import strategies as st

_WIDE = Context(prec=150)


def _wide(method):
    @wraps(method)
    def within(*arguments):
        with localcontext(_WIDE):
            return method(*arguments)

    return within


def _at(cost, level):
    return cost[level] if isinstance(cost, list) else cost


def _rows(matrix):
    rows = np.array([[Decimal(x) for x in row] for row in matrix])
    return rows / rows.sum(axis=1, keepdims=True)


def choices_of(row, level):
    """{name: (cost, effort, chances)} for all that is allowed there. Doing nothing is None."""
    wear = _rows(row["transitions"])
    size = len(wear)
    running = np.array([Decimal(_at(row.get("running_cost", 0), x)) for x in range(size)])
    actions = list(row.get("actions", ()))
    if "preventive_cost" in row:
        prices = [row["preventive_cost"]] * (size - 1) + [row["corrective_cost"]]
        actions.insert(0, {"name": "replace", "cost": prices, "to": 0})
    forced = row.get("must_act", [])
    is_forced = level == size - 1 if forced == "failed" else level in forced
    found = {} if is_forced else {None: (running[level], 0, wear[level])}
    for action in actions:
        if (cost := _at(action["cost"], level)) is None:
            continue
        to = action.get("to", level)
        after = _rows(to if isinstance(to, list) else np.eye(size)[[to] * size])[level]
        cost, chances = Decimal(cost), after
        if not action.get("takes_period"):
            cost, chances = cost + after @ running, after @ wear
        found[action["name"]] = cost, 0 if is_forced else action.get("effort", 1), chances
    return found


class Joint:
    """For parts with `transitions`, of which `needed` must work."""

    @_wide
    def __init__(self, keys, needed):
        rows, self.horizon = keys["components"], keys.get("horizon")
        self.names, self.capacity = [row["name"] for row in rows], keys.get("capacity", np.inf)
        self.is_rate = keys.get("discount_factor") is None and not self.horizon
        self.discount = Decimal(keys.get("discount_factor", 1)) - self.is_rate * Decimal("1e-70")
        sizes = [len(row["transitions"]) for row in rows]
        self.states = list(itertools.product(*map(range, sizes)))
        self.start = self.states.index(tuple(row.get("level", 0) for row in rows))
        self.choices = [[choices_of(x, j) for j in range(len(x["transitions"]))] for x in rows]
        self.pairs = []  # for each state: {joint action: (cost, chances)}
        for levels in self.states:
            working = sum(level < size - 1 for level, size in zip(levels, sizes, strict=True))
            down = Decimal(keys.get("down_cost", 0)) * (working < needed)
            each = [part[level] for part, level in zip(self.choices, levels, strict=True)]
            self.pairs.append({})
            for action in itertools.product(*each):
                chosen = (known[name] for known, name in zip(each, action, strict=True))
                costs, efforts, chances = zip(*chosen, strict=True)
                if sum(efforts) <= self.capacity:
                    setup = Decimal(keys.get("setup_cost", 0)) * any(action)
                    self.pairs[-1][action] = down + setup + sum(costs), reduce(np.kron, chances)
        sizes = [abs(cost) for pairs in self.pairs for cost, _ in pairs.values()]
        self.least_cost = float(min(filter(None, sizes), default=0))

    def amended(self, levels, wanted):
        """The joint action that the manual's rule makes of {name: action}."""
        action, room = [], self.capacity
        for name, part, level in zip(self.names, self.choices, levels, strict=True):
            known = part[level]
            choice = wanted.get(name) if wanted.get(name) in known else next(iter(known))
            choice = choice if known[choice][1] <= room else None
            room -= known[choice][1]
            action.append(choice)
        return tuple(action)

    @_wide
    def of_function(self, function):
        """The cost of a policy that takes {name: level} and the period to {name: action}."""

        def chosen(period):
            for levels, pairs in zip(self.states, self.pairs, strict=True):
                wanted = function(dict(zip(self.names, levels, strict=True)), period)
                yield pairs[self.amended(levels, wanted)]

        if not self.horizon:
            return self._objective(self._values(list(chosen(0))))
        values = np.full(len(self.states), Decimal(0))
        for period in reversed(range(self.horizon)):
            values = np.array([self._total(pair, values) for pair in chosen(period)])
        return self._objective(values)

    @_wide
    def optimum(self):
        values = np.full(len(self.states), Decimal(0))
        for _ in range(self.horizon or 0):
            values = np.array([self._total(pair, values) for pair in self._greedy(values)])
        while not self.horizon:  # Howard's iteration
            values = self._values(self._greedy(values))
            best = np.array([self._total(pair, values) for pair in self._greedy(values)])
            if max(values - best) <= Decimal("1e-125") * max(abs(values)):
                break
        return self._objective(values)

    def _total(self, pair, values):
        return pair[0] + self.discount * (pair[1] @ values)

    def _greedy(self, values):
        return [min(x.values(), key=lambda pair: self._total(pair, values)) for x in self.pairs]

    def _objective(self, values):
        value = float(values[self.start] * (1 - self.discount if self.is_rate else 1))
        return value if abs(value) > 1e-35 else 0.0

    def _values(self, chosen):
        """By Gauss and Jordan. The diagonal dominates, so no pivot is sought."""
        system = np.array([[*(-self.discount * chances), cost] for cost, chances in chosen])
        for state in range(len(system)):
            system[state, state] += 1
        for state in range(len(system)):
            pivot = system[state] / system[state, state]
            system -= np.outer(system[:, state], pivot)
            system[state] = pivot
        return system[:, -1]


def thresholds_as_function(plan):
    """For parts that are only replaced."""

    def reached(level, threshold):
        return threshold is not None and level >= threshold

    def function(levels, period=0):
        if not any(reached(levels[name], block["replace"]) for name, block in plan.items()):
            return {}
        return {
            name: "replace"
            for name, block in plan.items()
            if any(reached(levels[name], x) for x in block.values())
        }

    return function


def rules_as_function(plan):
    def function(levels, period=0):
        for rule in plan["rules"]:
            spans = [(levels[name], span) for name, span in rule["when"].items()]
            spans.append((period, rule.get("periods", period)))
            if all(np.min(span) <= value <= np.max(span) for value, span in spans):
                return rule.get("act") or dict.fromkeys(rule["replace"], "replace")
        return {}

    return function


def random_matrix(rng, size, density):
    """Sparse ones give cycles, and levels that are never left."""
    matrix = rng.random((size, size)) * (rng.random((size, size)) < density)
    matrix[np.arange(size), rng.integers(size, size=size)] += 0.3
    if rng.random() < 0.5:
        matrix = np.triu(matrix) + 0.2 * np.eye(size)[np.minimum(np.arange(size) + 1, size - 1)]
    return (matrix / matrix.sum(axis=1, keepdims=True)).tolist()


def random_plant(seed, *, plain=False, huge=0.0, density=None, most_parts=3):
    """Made-up keys, each of which may be left out, and how many parts must work.

    `plain` parts are only replaced. `huge` is the chance that a price is far above the rest.
    """
    rng = np.random.default_rng(seed)
    unit, lowest = 10.0 ** rng.choice([0, 0, -9, 12]), 0 if plain else rng.choice([0, -10])

    def maybe(**keys):
        return {key: value for key, value in keys.items() if rng.random() < 0.5}

    def amount(least=lowest):
        factor = rng.choice([1e6, 1e9, 1e25]) if rng.random() < huge else 1
        return float(rng.integers(least if factor == 1 else 1, 30) * unit * factor)

    def action(name, size):
        by_level = [None if rng.random() < 0.25 else amount() for _ in range(size)]
        to = [int(rng.integers(size)), random_matrix(rng, size, 0.5)][rng.integers(2)]
        keys = maybe(to=to, takes_period=True, effort=int(rng.integers(4)))
        return {"name": name, "cost": [amount(), by_level][rng.integers(2)], **keys}

    rows = []
    for name in "abcd"[: rng.integers(1, most_parts + 1)]:
        size = int(rng.integers(2, 4 if rows[1:] else 5))
        matrix = random_matrix(rng, size, rng.choice([0, 0.3, 1]) if density is None else density)
        row = {"name": name, "transitions": matrix, **maybe(level=int(rng.integers(size)))}
        if not plain:
            actions = [action(x, size) for x in ("repair", "overhaul")[: rng.integers(1, 3)]]
            running = [amount(), [amount() for _ in range(size)]][rng.integers(2)]
            row |= maybe(actions=actions, running_cost=running)
        if "actions" not in row or rng.random() < 0.5:
            row |= {"preventive_cost": amount(), "corrective_cost": amount()}
        possible = [level for level in range(size) if len(choices_of(row, level)) > 1]
        if possible and not plain:
            level = int(rng.choice(possible))
            row |= maybe(must_act="failed" if level == size - 1 else [level])
        rows.append(row)
    needed = int(rng.integers(1, len(rows) + 1))
    keys = {"structure": f"atleast({needed}, {', '.join(row['name'] for row in rows)})"}
    discount = float(rng.choice([0.0, 0.5, 0.95, 0.999, 1 - 1e-6]))
    keys |= maybe(setup_cost=amount(0), down_cost=10 * amount(0), discount_factor=discount)
    if not plain:
        keys |= maybe(capacity=int(rng.integers(4)))
        keys |= {"horizon": int(rng.integers(1, 6))} if rng.random() < 0.3 else {}
    return keys | {"components": rows}, needed


def plants(**options):
    """A strategy of such keys with their oracle."""

    def with_oracle(seed):
        keys, needed = random_plant(seed, **options)
        return keys, Joint(keys, needed)

    return st.integers(0, 10**6).map(with_oracle)
