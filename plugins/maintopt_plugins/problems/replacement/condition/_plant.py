"""The parts and their structure, and what can be worked out without going through the states."""

import math
from functools import cached_property

import numpy as np

from maintopt.errors import ConfigError
from maintopt.markov import ReplacementProcess
from maintopt.spaces import Array
from maintopt_plugins.numerics.ragged import slices
from maintopt_plugins.problems.replacement.condition._config import ConditionConfig

_BYTES_A_STATE = 180
_SURELY_FITS = 3_000_000
_MOST_CELLS = 20_000_000
_SETTLED = 1e-13


class Plant:
    def __init__(self, config: ConditionConfig) -> None:
        rows = config.components
        self.names = [row.name for row in rows]
        stages = [row.stage for row in rows]
        self.structure = config.build_structure(self.names, stages, "components")
        self.transitions = [row.matrix(config.period) for row in rows]
        self.sizes = np.array(list(map(len, self.transitions)))
        self.states = math.prod(self.sizes.tolist())
        self.today = np.array([row.level for row in rows])
        self.preventive_costs = np.array([row.preventive_cost for row in rows])
        self.corrective_costs = np.array([row.corrective_cost for row in rows])
        self.setup_cost, self.down_cost = config.setup_cost, config.down_cost
        self.discount = 1.0 if config.discount_factor is None else config.discount_factor
        self.optimum: float | None = None
        """The least cost of any policy, once it is known."""

    def require_memory(self, key: str, remedy: str) -> None:
        if self.states <= _SURELY_FITS:
            return
        import psutil

        most = min(psutil.virtual_memory().total // _BYTES_A_STATE, 2**31 - 1)
        if self.states > most:
            digits = math.log10(self.states)
            count = f"{self.states:,}" if digits < 15 else f"about 1e{digits:.0f}"
            room = f"this machine's memory holds {most:,}"
            raise ConfigError(f"there are {count} states, and {room}. {remedy}", [key])

    @cached_property
    def process(self) -> ReplacementProcess:
        count = len(self.names)
        down = np.empty(2**count)
        for some in slices(len(down), 1 << 14):
            patterns = np.arange(*some.indices(len(down)))
            down[some] = self._chance_down(1.0 * (patterns >> np.arange(count)[::-1, None] & 1))
        costs = self.down_cost * down.round().reshape([2] * count)
        for part in reversed(range(count)):
            costs = costs.repeat([self.sizes[part] - 1, 1], axis=part)
        both = zip(self.sizes, self.preventive_costs, self.corrective_costs, strict=True)
        return ReplacementProcess(
            transitions=self.transitions,
            prices=[np.array([early] * (size - 1) + [late]) for size, early, late in both],
            setup_cost=self.setup_cost,
            state_costs=costs.ravel(),
            discount=self.discount,
            today=self.today.tolist(),
        )

    def _chance_down(self, failed: Array) -> Array:
        """From the chances that the parts have failed, with a column for each case."""
        with np.errstate(all="ignore"):
            return -np.expm1(self.structure.log_value(np.log1p(-np.minimum(failed, 1.0))))

    def table_of(self, replace: Array, opportunity: Array) -> Array:
        """The action in every state, under these thresholds."""
        is_stop, actions = np.zeros(1, dtype=bool), np.zeros(1, dtype=np.int64)
        for part in reversed(range(len(self.sizes))):
            levels = np.arange(self.sizes[part])[:, None]
            is_stop = (is_stop | (levels >= replace[part])).ravel()
            is_taken = levels >= min(replace[part], opportunity[part])
            actions = (actions | is_taken * (1 << part)).ravel()
        actions *= is_stop
        return actions

    def padded(self) -> Array:
        """The matrices as one array. No part reaches the levels that it is padded with."""
        matrices = np.zeros((len(self.sizes), self.sizes.max(), self.sizes.max()))
        for padded, own in zip(matrices, self.transitions, strict=True):
            padded[: len(own), : len(own)] = own
        return matrices

    @cached_property
    def run_to_failure(self) -> float | None:
        """The cost of replacing each part when it has failed. None if their chances never settle.

        The parts are then independent, so each one's chances are followed alone.
        """
        parts, last, matrices = np.arange(len(self.sizes)), self.sizes - 1, self.padded()
        matrices[parts, last] = matrices[:, 0]
        chances = np.eye(self.sizes.max())[self.today, None]  # by part, period and level
        while not (chances.shape[1] >= 64 and self._has_settled(chances)):
            if chances.size > _MOST_CELLS or chances.shape[1] > 1 << 16:
                return None
            chances = np.concatenate([chances, chances @ matrices], axis=1)
            matrices = matrices @ matrices
        failed = chances[parts, :, last]
        with np.errstate(all="ignore"):
            stops = -np.expm1(np.log1p(-np.minimum(failed, 1.0)).sum(axis=0))
        costs = self.corrective_costs @ failed + self.setup_cost * stops
        costs += self.down_cost * self._chance_down(failed)
        if self.discount == 1:
            return float(costs[-1])
        weights = self.discount ** np.arange(len(costs))
        weights[-1] /= 1 - self.discount
        return float(weights @ costs)

    def _has_settled(self, chances: Array) -> bool:
        periods = chances.shape[1]
        if self.discount**periods < _SETTLED * (1 - self.discount):
            return True
        earlier = chances[:, [periods // 2, -2]]
        return bool((np.abs(earlier - chances[:, -1:]) <= _SETTLED * earlier + 1e-30).all())
