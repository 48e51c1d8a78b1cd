"""The options of every slot, as flat arrays."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from maintopt.errors import PluginError
from maintopt.logspace import DOWN, to_log
from maintopt.spaces import Array


class Option(NamedTuple):
    """One thing that a slot can be given."""

    label: Any
    """What a plan calls the option: any JSON value."""
    value: float
    """The slot's probability of working with this option."""
    uses: Mapping[str, float] = MappingProxyType({})
    """What the option takes of each resource."""


class OptionTable:
    """The options of every slot, with their values and uses, as flat arrays.

    Slot i owns the options `start[i]` to `start[i + 1] - 1`; a plan counts them from 0.
    The system's value is the mean over some scenarios, such as the lengths of a random mission.

    Args:
        slots: The slots' names.
        sizes: How many options each slot has.
        labels: What a plan calls each option, slot by slot. Each is a JSON value.
        log_values: The log of the slot's chance of working, of shape (options, scenarios).
        resources: The resources' names. By default there are none.
        uses: What each option takes, of shape (options, resources).
        weights: The chance of each scenario. By default there is one.

    Raises:
        PluginError: If there is no slot, a slot has no option, a value is no probability, or a use
            is negative or not finite.
    """

    def __init__(
        self,
        *,
        slots: Sequence[str],
        sizes: ArrayLike,
        labels: Sequence[Any],
        log_values: ArrayLike,
        resources: Sequence[str] = (),
        uses: ArrayLike = (),
        weights: ArrayLike = (1.0,),
    ) -> None:
        self.slots = tuple(slots)
        """The slots' names."""
        self.labels = labels
        """What a plan calls each option."""
        self.resources = tuple(resources)
        """The names of the columns of `uses`."""
        self.sizes: Array = np.array(sizes, dtype=np.int64)
        """How many options each slot has."""
        self.start: Array = np.concatenate([[0], np.cumsum(self.sizes)])
        """Where each slot's options begin, and where the last one's end."""
        self.slot_of: Array = np.repeat(np.arange(len(self.slots)), self.sizes)
        """Each option's slot."""
        count = len(self.slot_of)
        if not count or self.sizes.min() < 1:
            raise PluginError("An option table needs a slot, and each slot at least one option.")
        self.weights: Array = np.array(weights, dtype=float)
        """The chance of each scenario."""
        self.uses: Array = np.array(uses, dtype=float).reshape(count, len(self.resources))
        """What the options take: a row for each option and a column for each resource."""
        values = np.array(log_values, dtype=float).reshape(count, len(self.weights))
        if not (values <= 1e-12).all():
            raise PluginError("An option's value is a probability: keep it from 0 to 1.")
        if not (np.isfinite(self.uses) & (self.uses >= 0)).all():
            raise PluginError("An option's uses must be finite and not negative.")
        self.log_values: Array = np.clip(values, DOWN, 0.0)
        """The log chances of working: a row for each option and a column for each scenario."""
        layout = self.sizes, self.start, self.slot_of
        for array in (*layout, self.weights, self.uses, self.log_values):
            array.flags.writeable = False

    @classmethod
    def of(cls, slots: Mapping[str, Sequence[Option]]) -> OptionTable:
        """Make a table with one scenario from lists of options.

        Args:
            slots: The options of each slot, by its name. An option uses no resource that it leaves
                out.

        Returns:
            The table, with the resources in the order in which they first appear.

        Raises:
            PluginError: For the same faults as the constructor.
        """
        options = [option for listed in slots.values() for option in listed]
        resources = list(dict.fromkeys(name for option in options for name in option.uses))
        with np.errstate(invalid="ignore"):  # a negative value is refused just below
            log_values = to_log([option.value for option in options])
        return cls(
            slots=list(slots),
            sizes=[len(listed) for listed in slots.values()],
            labels=[option.label for option in options],
            log_values=log_values,
            resources=resources,
            uses=[[option.uses.get(name, 0.0) for name in resources] for option in options],
        )

    def picks(self, rows: Array) -> Array:
        """Find the options that plans take.

        Args:
            rows: One plan or a row for each, which counts every slot's options from 0.

        Returns:
            Their positions in the table, in the same shape.
        """
        return rows + self.start[:-1]
