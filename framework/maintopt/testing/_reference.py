"""The suite's own instances. All their numbers are made up."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from maintopt.capabilities import Curves, LastSuccess
from maintopt.choices import ChoiceProblem, Kernel, Option, OptionModel, OptionTable, System
from maintopt.config import Config
from maintopt.problem import Limit, Problem, Scores
from maintopt.reliability import Structure
from maintopt.spaces import Array, Continuous, Discrete, Mixed, Permutation, Space
from maintopt.testing._instances import Specimen
from maintopt.wording import counted

Slots = dict[str, list[Option]]


class _Choices(ChoiceProblem):
    name = "reference"
    Config = Config

    def build(self) -> OptionModel:
        return self.config


class _Bare(Problem):
    """A space and a function, with no option model."""

    name = "reference"
    Config = Config

    def __init__(
        self,
        space: Space | Permutation,
        objective: Callable[[Array], Array],
        sense: Any = "max",
        most_total: float | None = None,
        capability: object = None,
    ) -> None:
        self._capability = capability
        self.space, self.sense, self._objective = space, sense, objective
        self.limits = () if most_total is None else (Limit("total", most_total),)

    def capabilities(self) -> list[object]:
        return [self._capability] if self._capability else []

    def evaluate(self, rows: Array) -> Scores:
        return Scores(self._objective(rows), rows.sum(axis=1)[:, None] if self.limits else None)

    def decode(self, row: Array) -> dict[str, Any]:
        return {f"x{column}": value for column, value in enumerate(row.tolist())}

    def encode(self, plan: Mapping[str, Any]) -> Array:
        return np.array(list(plan.values()))


def _weakest(ints: Array, reals: Array, state: Array, slot: int) -> float:
    reals[0] += 1  # the count of calls, which shows how much a compiled loop has scored
    return 0.5 * state[: ints[0]].min() + 0.5 * state[: ints[0]].sum()


class Metered(System):
    """No structure and not multilinear, with a kernel that counts its calls in `reals[0]`."""

    def __init__(self, names: Sequence[str]) -> None:
        self.names = tuple(names)

    def log_value(self, log_up: Array) -> Array:
        return 0.5 * log_up.min(axis=0) + 0.5 * log_up.sum(axis=0)

    def kernel(self) -> Kernel:
        return Kernel(_weakest, np.array([len(self.names)]), np.zeros(1), len(self.names))


class _Opaque(System):
    """A structure that hides what it is, and has no kernel."""

    multilinear = True

    def __init__(self, structure: Structure) -> None:
        self.names, self._structure = structure.names, structure

    def log_value(self, log_up: Array) -> Array:
        return self._structure.log_value(log_up)


class _Ripples(Curves):
    """The curve 2 + tilt·x + ripple·sin 3x, from 0 to 10."""

    def __init__(self, tilt: float, ripple: float) -> None:
        self._tilt, self._ripple = tilt, ripple

    def scan(self) -> Array:
        return np.linspace(0, 10, 60)[:, None]

    def measure(self, rows: Array) -> tuple[Array, Array]:
        height = 2 + self._tilt * rows + self._ripple * np.sin(3 * rows)
        return height, self._tilt + 3 * self._ripple * np.cos(3 * rows)


def _curve(tilt: float, ripple: float) -> Problem:
    curve = _Ripples(tilt, ripple)
    return _Bare(Continuous(0, 10), lambda x: curve.measure(x)[0][:, 0], "min", capability=curve)


def _trials(*chances: float) -> Problem:
    p = np.array(chances)
    # The chance of just one success from each threshold on.
    tails = (p[first:] for first in range(len(p)))
    wins = np.array([sum(x * np.delete(1 - t, i).prod() for i, x in enumerate(t)) for t in tails])
    return _Bare(Discrete([len(p)]), lambda rows: wins[rows[:, 0]], capability=LastSuccess([p]))


def _slots(count: int, options: int, seed: int) -> Slots:
    """The first option is free. Later ones are better, and use more."""
    rng = np.random.default_rng(seed)
    slots = {}
    for slot in range(count):
        values = np.sort(rng.uniform(0.4, 0.99, options)).tolist()
        steps = np.column_stack([rng.integers(1, 6, options), rng.uniform(1, 9, options).round(2)])
        uses = (steps.cumsum(axis=0) - steps[0]).tolist()
        slots[f"s{slot}"] = [
            Option(f"o{index}", values[index], {"time": time, "cost": cost})
            for index, (time, cost) in enumerate(uses)
        ]
    return slots


def _problem(
    slots: Slots, system: System | str = "", limits: Mapping[str, float] | None = None, **goal: Any
) -> Problem:
    if isinstance(system, str):
        system = Structure.parse(system or "*".join(slots), list(slots))
    return _Choices(OptionModel(OptionTable.of(slots), system, limits or {}, **goal))


def _scenarios(slots: Slots, expression: str, limits: Mapping[str, float]) -> Problem:
    one = OptionTable.of(slots)
    table = OptionTable(
        slots=one.slots,
        sizes=one.sizes,
        labels=one.labels,
        log_values=one.log_values * [0.5, 1.0, 3.0],
        weights=[0.3, 0.5, 0.2],
        resources=one.resources,
        uses=one.uses,
    )
    return _Choices(OptionModel(table, Structure.parse(expression, one.slots), limits))


def _ordinary() -> Iterator[Specimen]:
    groups, nested = "(s0+s1)*s2*(s3+s4)*s5*s6", "s0*(s1+s2*s3)+s4*(s5+s6)"
    bridge, five = "s0*s1+s2*s3+s0*s4*s3+s2*s4*s1", _slots(5, 3, 4)
    yield Specimen("series, one limit", _problem(_slots(5, 3, 0), "", {"time": 11}))
    limits = {"time": 24, "cost": 45.5}
    yield Specimen("groups, two limits", _problem(_slots(7, 5, 1), groups, limits), hard=True)
    yield Specimen("nested blocks", _problem(_slots(7, 4, 2), nested, {"cost": 31.0}), hard=True)
    cheapest = _problem(_slots(7, 4, 3), groups, minimise="cost", floor=0.35)
    yield Specimen("least cost above a floor", cheapest, hard=True)
    yield Specimen("bridge", _problem(five, bridge, {"time": 10}))
    yield Specimen("three scenarios", _scenarios(five, "s0*(s1+s2)*(s3+s4)", {"time": 12}))
    opaque = _Opaque(Structure.parse(bridge, list(five)))
    yield Specimen("a system with no kernel", _problem(five, opaque, {"cost": 17}))
    yield Specimen("a system that is not linear", _problem(five, Metered(list(five)), {"time": 13}))


def _awkward() -> Iterator[tuple[str, Problem]]:
    def alike(count: int, *options: tuple[float, float]) -> Slots:
        listed = [Option(f"o{i}", value, {"time": time}) for i, (value, time) in enumerate(options)]
        return {f"s{slot}": listed for slot in range(count)}

    yield "one slot", _problem(_slots(1, 3, 5), "", {"time": 100})
    yield "one plan", _problem(alike(3, (0.9, 1)), "", {"time": 3})
    yield "infeasible", _problem(alike(3, (0.8, 2), (0.9, 3)), "", {"time": 5})
    yield "a floor out of reach", _problem(_slots(3, 3, 6), minimise="cost", floor=0.999)
    yield "all plans equal", _problem(alike(4, (0.9, 1), (0.9, 1), (0.9, 1)), "", {"time": 4})
    yield "every plan leaves it down", _problem(alike(3, (0.0, 0), (0.0, 1)), "", {"time": 3})
    yield "no limit", _problem(_slots(3, 3, 7))
    free = {name: [Option(x.label, x.value) for x in own] for name, own in _slots(3, 2, 8).items()}
    yield "no resource", _problem(free)
    yield "a limit of zero", _problem(_slots(3, 3, 9), "", {"time": 0})
    yield "0.1 + 0.1 + 0.1 within 0.3", _problem(alike(3, (0.5, 0), (0.9, 0.1)), "", {"time": 0.3})
    mixed = alike(3, (0.7, 2), (1.0, 3), (0.0, 0), (0.8, 1))
    yield "options in no order", _problem(mixed, "s0*(s1+s2)", {"time": 4})
    yield "discrete, one plan", _Bare(Discrete([1]), _flat)
    yield "discrete, all plans equal", _Bare(Discrete([3, 1, 2]), _flat)
    yield "discrete, infeasible", _Bare(Discrete([3, 3]), _waves, most_total=-1)
    yield "continuous, all plans equal", _Bare(Continuous(0, 1), _flat)
    yield "continuous, infeasible", _Bare(Continuous(1, 2), _waves, most_total=0.5)
    yield "continuous, best at an end", _Bare(Continuous(1, 5), lambda x: -x[:, 0], "min")
    yield "mixed, one whole number", _Bare(Mixed(2, 2, True), _waves)
    yield "mixed, no whole number", _Bare(Mixed([0, 1], [2, 3], [False, False]), _waves)
    yield "mixed, infeasible", _Bare(Mixed([1, 1], [4, 2], [True, False]), _waves, most_total=1)
    yield "a flat curve", _curve(0, 0)
    yield "a curve that only falls", _curve(-0.1, 0)
    yield "one trial", _trials(0.3)
    yield "trials that cannot succeed", _trials(0, 0, 0)
    yield "a trial that cannot fail", _trials(0.5, 1, 0, 0.2)


def _flat(rows: Array) -> Array:
    return np.ones(len(rows))


def _waves(rows: Array) -> Array:
    """Many local optima, on both sides of zero."""
    return (np.sin(3 * rows + np.arange(rows.shape[1])) + 0.02 * (rows - 4) ** 2).sum(axis=1)


def _rugged(rows: Array) -> Array:
    """No plan tells anything about its neighbours."""
    return np.sin(rows @ (1000 * np.sqrt(2.0 + np.arange(rows.shape[1]))))


def reference_instances() -> Iterator[Specimen]:
    """Option models, and bare spaces of each kind: ordinary, awkward and large."""
    yield from _ordinary()
    yield Specimen("discrete, least", _Bare(Discrete([6, 4, 7]), _waves, "min", most_total=8))
    yield Specimen("discrete, rugged", _Bare(Discrete([8] * 6), _rugged), hard=True)
    yield Specimen("continuous, one number", _Bare(Continuous(0.5, 12), _waves, "min"))
    cube = Continuous([-2, 0, 1], [3, 5, 2])
    yield Specimen("continuous, three numbers", _Bare(cube, _waves, most_total=4))
    mixed = Mixed([-2, 0, 1, 0], [3, 5, 9, 1], [True, False, True, False])
    yield Specimen("whole and real numbers", _Bare(mixed, _waves, most_total=6))
    yield Specimen("a curve with five dips", _curve(-0.05, 1))
    yield Specimen("seven trials", _trials(0.6, 0.1, 0.4, 0.3, 0.05, 0.2, 0.15))
    for label, problem in _awkward():
        yield Specimen(label, problem, awkward=True)
    for count in (13, 79):
        formula = "*".join(f"(s{i}+s{i + 1})" for i in range(1, count - 1, 2))
        slots = _slots(count, 4, count)
        problem = _problem(slots, f"s0*{formula}", {"time": 4 * count, "cost": 6.5 * count})
        yield Specimen(counted(len(slots), "slot"), problem, timed=True)
    yield Specimen(
        "continuous, 30 numbers", _Bare(Continuous([0] * 30, [9] * 30), _waves), timed=True
    )


def _lateness(rows: Array) -> Array:
    """Of jobs on one machine, in this order."""
    length, due = 1 + (7 * rows) % 5, 3.0 * ((3 * rows) % rows.shape[1])
    return np.maximum(length.cumsum(axis=1) - due, 0).sum(axis=1)


def sequences() -> Iterator[Specimen]:
    """For a solver that names permutations in its `needs`."""
    yield Specimen("a sequence of seven", _Bare(Permutation(7), _lateness, "min"), hard=True)
    yield Specimen("a sequence of one", _Bare(Permutation(1), _flat), awkward=True)
    yield Specimen("a sequence of two", _Bare(Permutation(2), _lateness), awkward=True)
    infeasible = _Bare(Permutation(4), _lateness, most_total=1)
    yield Specimen("a sequence, infeasible", infeasible, awkward=True)
    yield Specimen("a sequence of 60", _Bare(Permutation(60), _lateness, "min"), timed=True)
