"""Crews, without their symmetry: a surrogate relaxation pools their time, and packing follows.

The relaxation's choice of actions is a bound, so it is the optimum whenever they can be packed at
the cost that it assumed. Crews that are paid get a slot for each kind, whose options are the loads
that the kind takes on. If the actions do not pack, a Chvátal–Gomory cut is added. For any size s,

    Σ over the actions of ⌊work / s⌋ ≤ Σ over the crews of ⌊capacity / s⌋.
"""

import math
from typing import NamedTuple

import numpy as np

from maintopt import Evaluator
from maintopt.choices import Crews, OptionModel, OptionTable
from maintopt.reliability import Structure
from maintopt.spaces import Array
from maintopt_plugins.solvers.exact.knapsack.auxiliary import Attempt, solve_auxiliary
from maintopt_plugins.solvers.exact.knapsack.presolve import in_common_unit

_FINEST = 1 << 17  # steps in the largest capacity
_MOST_LOADS = 3000
_MOST_CUTS = 4
_PACKING_TRIES = 12
_WORK = "pooled work"


class _Kind(NamedTuple):
    """Crews that are alike, and the loads that they may take on between them."""

    members: Array
    loads: Array
    costs: Array


class SurrogateRelaxation:
    """Work is counted in whole steps: rounded down for the bound, and up for packing."""

    def __init__(self, crews: Crews, evaluator: Evaluator, attempt: Attempt) -> None:
        self._crews, self._evaluator, self._attempt = crews, evaluator, attempt
        self._step, self._low, self._high = _in_steps(crews.work, crews.room.max())
        self._capacities = np.floor(crews.room / self._step).astype(np.int64)
        self._kinds = self._paid_kinds() if crews.rate.any() or crews.hire.any() else []
        self._cuts: list[float] = []

    def solve(self) -> bool:
        """Submit the best plan. False if that is not proved."""
        crews, evaluator, reserve = self._crews, self._evaluator, 0.0
        while True:
            model = self._pooled(reserve)
            found = solve_auxiliary(model, evaluator, self._attempt)
            if not found.proved:
                return False
            if found.best is None:
                return not reserve and evaluator.best is None
            bound = self._objective(model, found.best)
            if not reserve:
                evaluator.report_bound(bound)
            action, loads = np.split(found.best, [len(crews.actions.table.slots)])
            picks = crews.actions.table.picks(action)
            left = self._assign(action, picks, loads, bound)
            if not left:
                return not reserve
            cut = not reserve and len(self._cuts) < _MOST_CUTS and self._separate_cut(picks)
            if cut:
                self._cuts.append(cut)
            elif left > 0 and reserve < self._capacities.sum():  # for a good plan, with no proof
                reserve = 2 * reserve + left
            else:
                return False

    @staticmethod
    def _objective(model: OptionModel, row: Array) -> float:
        picks = model.table.picks(row[None])
        if model.minimised is None:
            return float(np.exp(model.log_value(picks)[0]))
        return float(model.usage(picks)[0, model.minimised])

    def _paid_kinds(self) -> list[_Kind]:
        crews, kinds = self._crews, []
        traits = np.column_stack([crews.room, crews.rate, crews.hire])
        for hours, rate, hire in np.unique(traits, axis=0):
            members = np.flatnonzero((traits == (hours, rate, hire)).all(axis=1))
            each = int(self._capacities[members[0]])
            if not each:
                continue
            most = each * len(members)
            loads = np.arange(0, most + 1, math.ceil(most / _MOST_LOADS) if rate else each)
            loads = np.union1d(loads, each * np.arange(len(members) + 1))
            least = np.append(0, loads[:-1] + 1)  # an option stands for all the loads up to its own
            costs = rate * self._step * least + hire * np.ceil(least / each)
            kinds.append(_Kind(members, loads, costs))
        return kinds

    def _pooled(self, reserve: float) -> OptionModel:
        """A kind's option uses the time that it leaves idle, so the work must fit in the rest."""
        actions, table, kinds = self._crews.actions, self._crews.actions.table, self._kinds
        limits, capacities = {x.name: x.amount for x in actions.limits}, self._capacities
        limits[_WORK] = max(float(self._capacities.sum()) - reserve, 0.0)
        columns = {name: table.uses[:, i] for i, name in enumerate(table.resources)}
        # An action that no crew has room for takes more than all of them have.
        columns[_WORK] = np.where(self._low <= capacities.max(), self._low, capacities.sum() + 1)
        for size in self._cuts:
            columns[f"cut {size}"] = np.floor(self._low / size)
            limits[f"cut {size}"] = float(np.floor(self._capacities / size).sum())
        added = sum(len(kind.loads) for kind in kinds)
        columns = {name: np.append(cells, np.zeros(added)) for name, cells in columns.items()}
        names = [f"load {index}" for index in range(len(kinds))]
        if kinds:
            columns[_WORK][-added:] = np.concatenate([x.loads[-1] - x.loads for x in kinds])
            columns["cost"][-added:] = np.concatenate([x.costs for x in kinds])
        pooled = OptionTable(
            slots=[*table.slots, *names],
            sizes=[*table.sizes, *(len(kind.loads) for kind in kinds)],
            labels=range(len(table.uses) + added),
            log_values=np.pad(table.log_values, ((0, added), (0, 0))),
            weights=table.weights,
            resources=list(columns),
            uses=np.column_stack(list(columns.values())),
        )
        assert isinstance(actions.system, Structure)
        system = actions.system.with_parts(names) if kinds else actions.system
        minimise = None if actions.floor is None else "cost"
        return OptionModel(pooled, system, limits, minimise=minimise, floor=actions.floor)

    def _assign(self, action: Array, picks: Array, loads: Array, bound: float) -> int:
        """Submit the packings. Returns 0 if one meets the bound, else the work left over or −1."""
        crews, evaluator, sizes = self._crews, self._evaluator, self._high[picks]
        order, planned = np.argsort(crews.rate, kind="stable"), self._capacities.copy()
        for kind, option in zip(self._kinds, loads, strict=True):
            each = self._capacities[kind.members]
            planned[kind.members] = np.clip(kind.loads[option] - (each.cumsum() - each), 0, each)
        tries = [planned, self._capacities * (planned > 0), self._capacities]
        for capacities in tries if self._kinds else [planned]:
            place = _pack(sizes, capacities[order].tolist(), evaluator)
            verdict = evaluator.evaluate(crews.row(np.where(place < 0, 0, action), order[place]))
            meets = crews.actions.floor is None or verdict.objective[0] <= bound * (1 + 1e-12)
            if (place >= 0).all() and verdict.feasible[0] and meets:
                return 0
        return int(sizes[place < 0].sum()) or -1

    def _separate_cut(self, picks: Array) -> float | None:
        """The size s whose cut these actions violate most, if they violate any."""
        sizes = self._low[picks]
        sizes = sizes[sizes > 0]
        shares = (np.unique(self._capacities)[:, None] // np.arange(2, 8) + 1).ravel()
        trials = np.union1d(shares, np.unique(sizes)[-200:])
        allowed = (self._capacities // trials[:, None]).sum(axis=1)
        excess = (sizes // trials[:, None]).sum(axis=1) - allowed
        return float(trials[(excess * trials).argmax()]) if excess.max() > 0 else None


def _in_steps(work: Array, capacity: float) -> tuple[float, Array, Array]:
    """A step, and the work in steps, rounded down and up. With a common unit both are exact."""
    if counted := in_common_unit(work):
        counts, unit = counted
        if capacity / unit <= 8 * _FINEST:
            return unit, counts, counts
    step = capacity / _FINEST or 1.0
    steps = np.minimum(work / step, 4.0 * _FINEST)
    return step, np.floor(steps).astype(np.int64), np.ceil(steps).astype(np.int64)


def _pack(sizes: Array, bins: list[int], evaluator: Evaluator) -> Array:
    """A bin for each item, or −1 for those that are left over in the best of some tries.

    Each bin in turn is filled as fully as a subset sum allows. Large items go first, which leaves
    the small ones to fill the last bins.
    """
    rng, best = np.random.default_rng(0), np.full(len(sizes), -1)
    for attempt in range(_PACKING_TRIES):
        noise = rng.uniform(1 - attempt / _PACKING_TRIES, 1, len(sizes))
        order = np.argsort(-sizes * noise, kind="stable")
        place = np.where(sizes, -1, 0)
        for index in range(len(bins)) if attempt % 2 == 0 else rng.permutation(len(bins)):
            evaluator.check_time()
            left = order[place[order] < 0]
            place[left[_fullest(sizes[left].tolist(), bins[index])]] = index
        if not attempt or sizes[place < 0].sum() < sizes[best < 0].sum():
            best = place
        if (best >= 0).all():
            break
    return best


def _fullest(sizes: list[int], capacity: int) -> list[int]:
    """Subset sum: the positions of the fullest subset that fits, the earliest preferred."""
    within, reachable = (2 << capacity) - 1, [1]  # a bit for each sum that the later items can make
    for size in reversed(sizes):
        reachable.append((reachable[-1] | reachable[-1] << size) & within)
    wanted, chosen = reachable.pop().bit_length() - 1, []
    for position, size in enumerate(sizes):
        later = reachable.pop()
        if size <= wanted and later >> (wanted - size) & 1:
            chosen.append(position)
            wanted -= size
    return chosen
