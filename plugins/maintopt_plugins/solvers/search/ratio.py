"""The ratio heuristic of Lust, Roux and Riane (2009), for any option model.

It is the knapsack's greedy rule. Each step takes the action with the highest

    profit / weight = rise in the system's value / Σ extra use of each limit, as a share of it.
"""

from collections.abc import Callable, Iterator
from time import perf_counter

import numpy as np

from maintopt import Evaluator
from maintopt.choices import OptionModel
from maintopt.logspace import DOWN, is_down, to_log
from maintopt.reliability import Structure
from maintopt.search import cheapest_plan, shares
from maintopt.spaces import Array
from maintopt_plugins.numerics.dual import best_items
from maintopt_plugins.numerics.ragged import ragged

_FEW_STEPS = 12


def log_profits(model: OptionModel, picks: Array, candidates: Array) -> Array:
    """The log of the rise in the system's value from each candidate option; −inf for none."""
    table = model.table
    slots = table.slot_of[candidates]
    if model.system.multilinear:
        current = table.log_values[picks]
        slopes = model.system.log_slopes(current)[slots]
        old, new, weights = current[slots], table.log_values[candidates], table.weights
    else:
        trials = np.tile(picks, (len(candidates) + 1, 1))
        trials[np.arange(len(candidates)), slots] = candidates
        values = model.log_value(trials)[:, None]
        slopes, old, new, weights = np.zeros(1), values[-1], values[:-1], np.ones(1)
    size = slopes + np.maximum(old, new)
    top = size.max(axis=1)
    relative = -np.expm1(-np.abs(new - old)) * np.sign(new - old)
    change = (np.exp(size - top[:, None]) * relative) @ weights
    return np.where(change > 0, top + to_log(np.maximum(change, 0.0)), -np.inf)


class Ratio:
    """Builds a plan one action at a time. `charge` is told of the plans that it scores.

    If `steps_left` says that there is no time for that, it takes several actions in a step.
    """

    def __init__(
        self,
        model: OptionModel,
        charge: Callable[[int], None] = lambda count: None,
        steps_left: Callable[[], float] = lambda: np.inf,
    ) -> None:
        self._model, self._table = model, model.table
        self._charge, self._steps_left = charge, steps_left
        self._shares = shares(model)
        self._hurried = False
        """Whether single actions would be far too slow. The time is then better spent elsewhere."""
        self.start = model.table.picks(cheapest_plan(model))

    def steps(self, revive: bool = False) -> Iterator[Array]:
        """The start, and the plan after each step, as table positions.

        Once the system is up, the paper sees no profit in a branch that lacks two repairs. With
        `revive`, what is left over goes to such branches.
        """
        picks = self.start
        yield picks
        if is_down(self._value(picks)):
            for picks in self._repairs():
                yield picks
            if is_down(self._value(picks)):
                # The paper's repairs can spend everything on parts that do not bring it up.
                picks = self.start
        minimising = self._model.minimised is not None
        while True:
            value = self._value(picks) if minimising or not revive else DOWN
            if minimising and value >= self._model.log_floor:
                return
            candidates = self._upgrades(picks)
            if not len(candidates):
                return
            # One pass for a multilinear system's slopes rates them all; else each is a plan.
            self._charge(1 if self._model.system.multilinear else len(candidates) + 1)
            profits = log_profits(self._model, picks, candidates)
            ratios = profits - self._log_weights(picks, candidates)
            if not (ratios > (-np.inf if revive or is_down(value) else DOWN / 2)).any():
                return
            chosen = np.array([ratios.argmax()])
            if self._steps_left() < 3 * len(picks):
                chosen = _first_of_each(self._table.slot_of[candidates], -ratios)
                chosen = chosen[ratios[chosen] > -np.inf]
                progress = self._progress(picks, candidates[chosen], profits[chosen], value)
                chosen = chosen[: self._stride(progress)]
            picks = self._taking(picks, candidates[chosen])
            yield picks

    def _progress(self, picks: Array, options: Array, log_profits: Array, value: float) -> Array:
        """The share of what is left to do that each option does: of the slack, or to the floor."""
        model, uses = self._model, self._table.uses
        if model.minimised is not None:
            return np.logaddexp(0.0, log_profits - value) / (model.log_floor - value)
        sizes = np.clip(model.capacity, 1e-100, 1e100)
        left = np.minimum(self._slack(picks) / sizes, 1.0) @ (sizes < 1e100)
        extra = uses[options] - uses[picks[self._table.slot_of[options]]]
        return np.maximum(extra @ (1 / sizes), 0.0) / max(left, 1e-100)

    def _stride(self, progress: Array) -> int:
        """How many of these actions to take at once, so as to end in time."""
        steps = self._steps_left()
        self._hurried |= progress[:_FEW_STEPS].mean() * steps < 0.3
        share = 1.2 / max(min(steps, _FEW_STEPS) if self._hurried else steps, 2)
        return max(1, int(np.searchsorted(np.cumsum(progress), share)))

    def _upgrades(self, picks: Array) -> Array:
        """The options that fit in place of their slot's, and that are better in some scenario."""
        table = self._table
        better = table.log_values > table.log_values[picks].repeat(table.sizes, axis=0)
        options = np.flatnonzero(better.any(axis=1))
        current = picks[table.slot_of[options]]
        for uses, slack in zip(table.uses.T, self._slack(picks), strict=True):
            fits = uses[options] - uses[current] <= slack
            options, current = options[fits], current[fits]
        return options

    def _log_weights(self, picks: Array, candidates: Array) -> Array:
        """The log of the extra share that each takes. What is free comes before all else."""
        extra = self._shares[candidates] - self._shares[picks[self._table.slot_of[candidates]]]
        return np.log(np.maximum(extra, 1e-300))

    def _slack(self, picks: Array) -> Array:
        return self._model.capacity - self._table.uses.take(picks, axis=0).sum(axis=0)

    def _taking(self, picks: Array, options: Array) -> Array:
        """The plan with the first option in place of its slot's, and as many more as then fit."""
        uses, slots = self._table.uses, self._table.slot_of[options]
        count = 1
        if len(options) > 1:
            extra = np.cumsum(uses[options] - uses[picks[slots]], axis=0)
            fits = np.logical_and.reduce(extra <= self._slack(picks), axis=1)
            count += int(np.logical_and.accumulate(fits[1:]).sum())
        picks = picks.copy()
        picks[slots[:count]] = options[:count]
        return picks

    def _value(self, picks: Array) -> float:
        self._charge(1)
        return self._model.log_value(picks[None])[0]

    def _repairs(self) -> Iterator[Array]:
        """Repair failed parts, least deeply nested first, until the system is up."""
        table, system, picks = self._table, self._model.system, self.start
        dead = is_down(table.log_values.max(axis=1))
        failed = np.flatnonzero(dead[picks])
        if isinstance(system, Structure):
            failed = failed[np.argsort(system.depths[failed], kind="stable")]
        while len(failed):
            stride = 1 if len(failed) < self._steps_left() else max(len(failed) // 8, 1)
            slots, failed = failed[:stride], failed[stride:]
            slot, place = ragged(table.sizes[slots])
            candidates = table.start[slots[slot]] + place
            slack = self._slack(picks) + table.uses[picks[slots[slot]]]
            candidates = candidates[
                ~dead[candidates] & (table.uses[candidates] <= slack).all(axis=1)
            ]
            if len(candidates):
                cheapest = candidates[
                    _first_of_each(table.slot_of[candidates], self._shares[candidates])
                ]
                picks = self._taking(picks, cheapest)
                yield picks
                if not is_down(self._value(picks)):
                    return


def _first_of_each(slots: Array, keys: Array) -> Array:
    """The position of each slot's lowest key, by rising key. A slot's entries lie together."""
    new = np.diff(slots, prepend=-1) != 0
    _, lowest = best_items(-keys, new.cumsum() - 1, np.flatnonzero(new))
    return lowest[np.argsort(keys[lowest], kind="stable")]


def offer_heuristic(model: OptionModel, evaluator: Evaluator) -> list[int]:
    """Give an exact solver its first plan. Returns the slots in the order that they were changed.

    The plans scored on the way are the exact solver's own work, and not evaluations.
    """
    began, steps = evaluator.seconds, 0
    deadline = began + 0.95 * evaluator.seconds_left

    def steps_left() -> float:
        return (deadline - evaluator.seconds) * steps / max(evaluator.seconds - began, 1e-9) - 2

    ratio = Ratio(model, steps_left=lambda: steps_left() if steps > 2 else np.inf)
    picks, changed = ratio.start, []
    for step in ratio.steps(revive=True):
        changed += np.flatnonzero(step != picks).tolist()
        picks, steps = step, steps + 1
        if steps_left() < 0:
            break
    if is_down(model.log_value(picks[None])[0]):
        picks = ratio.start  # no work is worth doing on a system that stays down
    if evaluator.evaluations_left:  # the work is done, so it is handed in even if time is just up
        evaluator.report(1, picks - model.table.start[:-1])
    return list(dict.fromkeys(changed))


def heuristic_seconds(model: OptionModel) -> float:
    """A generous guess at the time that the heuristic takes, from the time of one step's work."""
    table, began = model.table, perf_counter()
    model.log_value(table.start[None, :-1])
    shares(model)
    return 10 * len(table.slots) * (perf_counter() - began)
