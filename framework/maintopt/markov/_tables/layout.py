"""The names of a process's states and actions, and its table as packed text."""

import base64
import hashlib
import math
import zlib
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from maintopt.errors import ConfigError, PluginError, suggest
from maintopt.markov._exact.process import DecisionProcess
from maintopt.markov._plants.process import PlantProcess
from maintopt.markov._plants.replacement import ReplacementProcess
from maintopt.spaces import Array


class Layout:
    """Turns the numbers of a process into the user's names, and back."""

    def __init__(
        self, process: DecisionProcess, names: Sequence[str], actions: Mapping[str, Sequence[str]]
    ) -> None:
        self.names, self.shape, self.horizon = list(names), process.shape, process.horizon
        self.actions = {name: list(choices) for name, choices in actions.items()}
        counts = tuple(map(len, self.actions.values()))
        if len(self.names) != len(self.shape) or counts != process.choices:
            raise PluginError(
                f"A state has {len(self.shape)} entries, and an action has {process.choices} "
                "choices. Give as many in state_names() and action_names()."
            )
        self.cells = process.states * (process.horizon or 1)
        self.strides = np.cumprod([1, *counts[:-1]])
        self.only_replaces = isinstance(process, ReplacementProcess)
        self.has_parts = isinstance(process, PlantProcess)
        """Whether a first choice is to do nothing, which goes without saying."""
        self._cell_type = np.min_scalar_type(math.prod(counts) - 1).newbyteorder("<")
        self._counts = np.array(counts)

    def choices(self, actions: Any) -> Array:
        """Some actions' entries, along a last axis."""
        return np.asarray(actions)[..., None] // self.strides % self._counts

    def named(self, action: int) -> dict[str, str]:
        entries = zip(self.actions.items(), self.choices(action).tolist(), strict=True)
        return {name: known[x] for (name, known), x in entries if x or not self.has_parts}

    def number(self, chosen: Mapping[str, str], *at: str | int) -> int:
        """The inverse of `named`. `at` is where a fault would lie in the plan."""
        action = 0
        for name, choice in chosen.items():
            if name not in self.actions:
                raise ConfigError(f"unknown name {name!r}. {suggest(name, self.actions)}", at)
            if choice not in (known := self.actions[name]):
                raise ConfigError(
                    f"{name!r} has no action {choice!r}. {suggest(choice, known)}", at
                )
            action += known.index(choice) * int(self.strides[list(self.actions).index(name)])
        return action

    def header(self) -> dict[str, Any]:
        """What says which process a packed table or a digest is for."""
        levels = [[name, size] for name, size in zip(self.names, self.shape, strict=True)]
        if self.only_replaces:
            return {"format": 1, "levels": levels}
        actions = [[name, choices] for name, choices in self.actions.items()]
        return {"format": 2, "levels": levels, "actions": actions, "horizon": self.horizon}

    def digest(self, table: Array) -> str:
        return hashlib.sha256(table.astype(self._cell_type).data).hexdigest()[:32]

    def pack(self, table: Array) -> str:
        return base64.b64encode(zlib.compress(table.astype(self._cell_type).data, 4)).decode()

    def unpack(self, text: str) -> Array:
        size, unpacker = self.cells * self._cell_type.itemsize, zlib.decompressobj()
        try:
            cells = unpacker.decompress(base64.b64decode(text), size + 1)
        except (ValueError, zlib.error):
            cells = b""
        if len(cells) == size and unpacker.eof:
            table = np.frombuffer(cells, self._cell_type)
            if table.max() < self._counts.prod():
                return table.astype(np.int64)
        raise ConfigError("this is damaged or cut short. Copy it again, whole.", ["packed"])
