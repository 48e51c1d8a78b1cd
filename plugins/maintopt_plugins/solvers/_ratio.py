"""The ratio heuristic of Lust, Roux and Riane (2009), for any option model."""

from collections.abc import Callable, Iterator

import numpy as np

from maintopt import Evaluator
from maintopt.choices import OptionModel
from maintopt.logspace import DOWN, is_down, to_log
from maintopt.reliability import Structure
from maintopt.search import cheapest_plan, shares
from maintopt.spaces import Array


def log_gains(model: OptionModel, picks: Array, candidates: Array) -> Array:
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
    change = (
        np.exp(size - top[:, None]) * -np.expm1(-np.abs(new - old)) * np.sign(new - old)
    ) @ weights
    return np.where(change > 0, top + to_log(np.maximum(change, 0.0)), -np.inf)


class Ratio:
    """Builds a plan one action at a time. `charge` is told of the plans that it scores."""

    def __init__(self, model: OptionModel, charge: Callable[[int], None]) -> None:
        self._model, self._table, self._charge = model, model.table, charge
        self._shares = shares(model)
        self.start = model.table.picks(cheapest_plan(model))

    def steps(self, revive: bool = False) -> Iterator[Array]:
        """The start, and the plan after each action, as table positions.

        Once the system is up, the paper sees no gain in a branch that lacks two repairs. With
        `revive`, what is left over goes to such branches.
        """
        yield (picks := self.start)
        if is_down(self._value(picks)):
            for picks in self._repairs():
                yield picks
            if is_down(self._value(picks)):
                # The paper's repairs can spend everything on parts that do not bring it up.
                picks = self.start
        while True:
            value = self._value(picks)
            if self._model.minimised is not None and value >= self._model.log_floor:
                return
            candidates = self._upgrades(picks)
            ratios = self._log_ratios(picks, candidates)
            if not (ratios > (-np.inf if revive or is_down(value) else DOWN / 2)).any():
                return
            yield (picks := self._taking(picks, candidates[ratios.argmax()]))

    def _upgrades(self, picks: Array) -> Array:
        """The options that fit in place of their slot's, and that are better in some scenario."""
        table = self._table
        current = picks[table.slot_of]
        room = self._model.capacity - table.uses[picks].sum(axis=0)
        fits = (table.uses - table.uses[current] <= room).all(axis=1)
        return np.flatnonzero(fits & (table.log_values > table.log_values[current]).any(axis=1))

    def _log_ratios(self, picks: Array, candidates: Array) -> Array:
        """The log of each candidate's gain for each extra share of the limits."""
        if not len(candidates):
            return np.zeros(0)
        # One pass for a multilinear system's slopes rates them all; else each is a plan to score.
        self._charge(1 if self._model.system.multilinear else len(candidates) + 1)
        return log_gains(self._model, picks, candidates) - self._log_extra(picks, candidates)

    def _log_extra(self, picks: Array, candidates: Array) -> Array:
        """The log of the extra share that each takes. What is free comes before all else."""
        extra = self._shares[candidates] - self._shares[picks[self._table.slot_of[candidates]]]
        return np.log(np.maximum(extra, 1e-300))

    def _taking(self, picks: Array, option: int) -> Array:
        """The plan with this option in place of its slot's."""
        picks = picks.copy()
        picks[self._table.slot_of[option]] = option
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
        for slot in failed:
            own = np.arange(table.start[slot], table.start[slot + 1])
            room = self._model.capacity - table.uses[picks].sum(axis=0) + table.uses[picks[slot]]
            own = own[~dead[own] & (table.uses[own] <= room).all(axis=1)]
            if len(own):
                yield (picks := self._taking(picks, own[self._shares[own].argmin()]))
                if not is_down(self._value(picks)):
                    return


def offer_heuristic(model: OptionModel, evaluator: Evaluator) -> list[int]:
    """Give an exact solver its first plan. Returns the slots in the order that they were changed.

    The plans scored on the way are the exact solver's own work, and not evaluations.
    """
    ratio = Ratio(model, lambda count: None)
    picks, changed = ratio.start, []
    deadline = evaluator.seconds + 0.8 * evaluator.seconds_left
    for step in ratio.steps(revive=True):
        changed += np.flatnonzero(step != picks).tolist()
        picks = step
        if evaluator.seconds > deadline:
            break
    if is_down(model.log_value(picks[None])[0]):
        picks = ratio.start  # no work is worth doing on a system that stays down
    evaluator.evaluate(picks - model.table.start[:-1])
    return list(dict.fromkeys(changed))
