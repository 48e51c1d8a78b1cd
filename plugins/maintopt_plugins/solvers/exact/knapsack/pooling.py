"""Crews, without their symmetry: choose the actions for the pooled time, and then share them out.

The pooled choice is a bound, so it is the optimum whenever its actions can be packed at the cost
that it assumed. Crews that are paid get a slot for each kind, whose options are the loads that the
kind takes on. If the actions do not pack, a limit that every packing keeps is added: no crew takes
more than ⌊room / s⌋ in ⌊work / s⌋, for any s.
"""

import math
from typing import NamedTuple

import numpy as np

from maintopt import Evaluator
from maintopt.choices import Crews, OptionModel, OptionTable
from maintopt.reliability import Structure
from maintopt.spaces import Array
from maintopt_plugins.solvers.exact.knapsack.apart import Attempt, solve_apart
from maintopt_plugins.solvers.exact.knapsack.packing import pack
from maintopt_plugins.solvers.exact.knapsack.reduced import common_scale

_FINEST = 1 << 17  # steps in the largest room
_MOST_LOADS = 3000
_MOST_CUTS = 4
_WORK = "pooled work"


class _Kind(NamedTuple):
    """Crews that are alike, and the loads that they may take on between them."""

    members: Array
    loads: Array
    costs: Array


class Pooling:
    """Work is counted in whole steps: rounded down for the bound, and up for packing."""

    def __init__(self, crews: Crews, evaluator: Evaluator, attempt: Attempt) -> None:
        self._crews, self._evaluator, self._attempt = crews, evaluator, attempt
        self._step, self._low, self._high = _in_steps(crews.work, crews.room.max())
        self._rooms = np.floor(crews.room / self._step).astype(np.int64)
        self._kinds = self._paid_kinds() if crews.rate.any() or crews.hire.any() else []
        self._cuts: list[float] = []

    def settle(self) -> bool:
        """Offer the best plan. False if that is not proved."""
        crews, evaluator, spare = self._crews, self._evaluator, 0.0
        while True:
            model = self._pooled(spare)
            if not (found := solve_apart(model, evaluator, self._attempt)).proved:
                return False
            if (row := found.best) is None:
                return not spare and evaluator.best is None
            bound = self._objective(model, row)
            if not spare:
                evaluator.report_bound(bound)
            action, loads = np.split(row, [len(crews.actions.table.slots)])
            picks = crews.actions.table.picks(action)
            if not (left := self._share_out(action, picks, loads, bound)):
                return not spare
            if not spare and len(self._cuts) < _MOST_CUTS and (cut := self._cut(picks)):
                self._cuts.append(cut)
            elif left > 0 and spare < self._rooms.sum():  # for a good plan, though with no proof
                spare = 2 * spare + left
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
        for room, rate, hire in np.unique(traits, axis=0):
            members = np.flatnonzero((traits == (room, rate, hire)).all(axis=1))
            each = int(self._rooms[members[0]])
            if not each:
                continue
            most = each * len(members)
            loads = np.arange(0, most + 1, math.ceil(most / _MOST_LOADS) if rate else each)
            loads = np.union1d(loads, each * np.arange(len(members) + 1))
            least = np.append(0, loads[:-1] + 1)  # an option stands for all the loads up to its own
            costs = rate * self._step * least + hire * np.ceil(least / each)
            kinds.append(_Kind(members, loads, costs))
        return kinds

    def _pooled(self, spare: float) -> OptionModel:
        """A kind's option uses the room that it leaves idle, so the work must fit in the rest."""
        actions, table, kinds = self._crews.actions, self._crews.actions.table, self._kinds
        limits = {limit.name: limit.amount for limit in actions.limits}
        limits[_WORK] = max(float(self._rooms.sum()) - spare, 0.0)
        columns = {name: table.uses[:, i] for i, name in enumerate(table.resources)}
        # An action that no crew has room for takes more than all of them have.
        columns[_WORK] = np.where(self._low <= self._rooms.max(), self._low, self._rooms.sum() + 1)
        for size in self._cuts:
            columns[f"cut {size}"] = np.floor(self._low / size)
            limits[f"cut {size}"] = float(np.floor(self._rooms / size).sum())
        added = sum(len(kind.loads) for kind in kinds)
        columns = {name: np.append(own, np.zeros(added)) for name, own in columns.items()}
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

    def _share_out(self, action: Array, picks: Array, loads: Array, bound: float) -> int:
        """Offer the packings. Returns 0 if one meets the bound, else the work left over or −1."""
        crews, evaluator, sizes = self._crews, self._evaluator, self._high[picks]
        order, planned = np.argsort(crews.rate, kind="stable"), self._rooms.copy()
        for kind, option in zip(self._kinds, loads, strict=True):
            each = self._rooms[kind.members]
            planned[kind.members] = np.clip(kind.loads[option] - (each.cumsum() - each), 0, each)
        tries = [planned, self._rooms * (planned > 0), self._rooms] if self._kinds else [planned]
        for rooms in tries:
            place = pack(sizes, rooms[order].tolist(), evaluator)
            verdict = evaluator.evaluate(crews.row(np.where(place < 0, 0, action), order[place]))
            meets = crews.actions.floor is None or verdict.objective[0] <= bound * (1 + 1e-12)
            if (place >= 0).all() and verdict.feasible[0] and meets:
                return 0
        return int(sizes[place < 0].sum()) or -1

    def _cut(self, picks: Array) -> float | None:
        """The size s whose limit these actions break by most, if they break any."""
        sizes = self._low[picks]
        sizes = sizes[sizes > 0]
        shares = (np.unique(self._rooms)[:, None] // np.arange(2, 8) + 1).ravel()
        trials = np.union1d(shares, np.unique(sizes)[-200:])
        excess = (sizes // trials[:, None]).sum(axis=1) - (self._rooms // trials[:, None]).sum(
            axis=1
        )
        return float(trials[(excess * trials).argmax()]) if excess.max() > 0 else None


def _in_steps(work: Array, room: float) -> tuple[float, Array, Array]:
    """A step, and the work in steps, rounded down and up. With a common unit both are exact."""
    if scale := common_scale(work):
        counts = np.rint(work * scale).astype(np.int64)
        divisor = int(np.gcd.reduce(counts)) or 1
        if room * scale / divisor <= 8 * _FINEST:
            return divisor / scale, counts // divisor, counts // divisor
    steps = np.minimum(work / (step := room / _FINEST or 1.0), 4.0 * _FINEST)
    return step, np.floor(steps).astype(np.int64), np.ceil(steps).astype(np.int64)
