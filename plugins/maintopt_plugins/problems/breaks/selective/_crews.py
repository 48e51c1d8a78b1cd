"""An option model with each action once for each crew."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from maintopt import Limit
from maintopt.choices import Crews, OptionModel, OptionTable
from maintopt.errors import ConfigError, suggest
from maintopt.plans import refuse_unknown
from maintopt.reliability import Structure
from maintopt.spaces import Array
from maintopt_plugins.problems.breaks.selective._config import Crew

_MOST_CELLS = 60_000_000

Jobs = dict[str, list[tuple[str, str, float]]]
"""For each crew: each component that it sees to, the action, and how long that takes."""


class Crewed:
    """Each crew's time is a resource. Where cost counts, a crew that must be hired has a slot too,
    whose first option, not to hire it, uses up all its time."""

    def __init__(self, actions: OptionModel, crews: Sequence[Crew]) -> None:
        table, self.actions = actions.table, actions
        self.names, self._slots = [crew.name for crew in crews], len(table.slots)
        self.speed, self._rate, self._hire = np.array(
            [(x.speed, x.cost_rate, x.hire_cost) for x in crews]
        ).T
        self.limits = {limit.name: limit.amount for limit in actions.limits}
        self.length = self.limits.pop("time")
        self._work = table.uses[:, table.resources.index("time")]
        self._counts = "cost" in self.limits or actions.minimised is not None
        self._hired = np.flatnonzero(self._hire * self._counts)
        self.model = self._widened()

    def _widened(self) -> OptionModel:
        actions, table, count = self.actions, self.actions.table, len(self.names)
        if len(self._work) * count**2 > _MOST_CELLS:
            raise ConfigError(
                "there are too many crews for so many actions. Merge some.", ["crews"]
            )
        copies = np.where(np.arange(len(self._work)) == table.start[table.slot_of], 1, count)
        action = np.repeat(np.arange(len(copies)), copies)
        crew = np.arange(len(action)) - np.repeat(copies.cumsum() - copies, copies)
        others = [name for name in table.resources if name != "time"]
        uses = np.zeros((len(action) + 2 * len(self._hired), count + len(others)))
        uses[np.arange(len(action)), crew] = times = self._work[action] / self.speed[crew]
        columns = [table.resources.index(name) for name in others]
        uses[: len(action), count:] = table.uses[action][:, columns]
        unhired = len(action) + 2 * np.arange(len(self._hired))
        uses[unhired, self._hired] = self.length
        if "cost" in others:
            uses[: len(action), count + others.index("cost")] += times * self._rate[crew]
            uses[unhired + 1, count + others.index("cost")] = self._hire[self._hired]
        extra = [f"hiring crew {self.names[index]}" for index in self._hired]
        clocks = [f"time of crew {name}" for name in self.names]
        widened = OptionTable(
            slots=[*table.slots, *extra],
            sizes=[*(1 + (table.sizes - 1) * count), *[2] * len(extra)],
            labels=[table.labels[x] for x in action.tolist()] + ["no", "yes"] * len(extra),
            log_values=np.pad(table.log_values[action], ((0, 2 * len(extra)), (0, 0))),
            weights=table.weights,
            resources=[*clocks, *others],
            uses=uses,
        )
        system = actions.system
        assert isinstance(system, Structure)
        return OptionModel(
            widened,
            system.with_parts(extra) if extra else system,
            dict.fromkeys(clocks, self.length) | self.limits,
            minimise=None if actions.floor is None else "cost",
            floor=actions.floor,
        )

    def capability(self) -> Crews:
        actions, minimise = self.actions, None if self.actions.floor is None else "cost"
        return Crews(
            actions=OptionModel(
                actions.table, actions.system, self.limits, minimise=minimise, floor=actions.floor
            ),
            work=self._work,
            room=Limit("time", self.length).edge * self.speed,
            rate=self._rate / self.speed * self._counts,
            hire=self._hire * self._counts,
            row=self.row,
        )

    def split(self, rows: Array) -> tuple[Array, Array]:
        """Each component's action, and its crew."""
        action, crew = np.divmod(rows[..., : self._slots].astype(np.int64) - 1, len(self.names))
        return action + 1, np.where(action < 0, 0, crew)

    def row(self, action: Array, crew: Array) -> Array:
        options = np.where(action > 0, 1 + (action - 1) * len(self.names) + crew, 0)
        row = np.append(options, np.zeros(len(self._hired), dtype=np.int64))
        return self.canonical(row[None])[0]

    def times(self, rows: Array) -> Array:
        """How long each crew works, for each row."""
        action, crew = self.split(rows)
        count, work = len(self.names), self._work[self.actions.table.picks(action)]
        cells = crew + count * np.arange(len(rows))[:, None]
        totals = np.bincount(cells.ravel(), work.ravel(), len(rows) * count)
        return totals.reshape(-1, count) / self.speed

    def canonical(self, rows: Array) -> Array:
        """With just those crews hired that work."""
        working = self.times(rows)[:, self._hired] > 0
        return np.hstack([rows[:, : self._slots], working]) if len(self._hired) else rows

    def longest(self, rows: Array) -> Array:
        """The busiest crew's time. One that works unhired is past the end of the break."""
        times = self.times(rows)
        unhired = (times[:, self._hired] > 0) & (rows[:, self._slots :] == 0)
        times[:, self._hired] += self.length * unhired
        return times.max(axis=1)

    def costs(self, times: Array) -> Array:
        """What each crew costs, beside its actions' own costs."""
        return times * self._rate + self._hire * (times > 0)

    def jobs(self, row: Array) -> Jobs:
        table = self.actions.table
        action, crew = self.split(row)
        picks = table.picks(action)
        jobs: Jobs = {name: [] for name in self.names}
        for slot in np.flatnonzero(action):
            time = self._work[picks[slot]] / self.speed[crew[slot]]
            job = (table.slots[slot], table.labels[picks[slot]], time)
            jobs[self.names[crew[slot]]].append(job)
        return jobs

    def decode(self, row: Array) -> dict[str, Any]:
        table = self.actions.table
        action, crew = self.split(row)
        chosen = zip(table.slots, table.picks(action), crew, action > 0, strict=True)
        return {
            name: {"action": table.labels[pick], "crew": self.names[its_crew] if acts else None}
            for name, pick, its_crew, acts in chosen
        }

    def encode(self, plan: Mapping[str, Any]) -> Array:
        """The row of a plan that names every component."""
        table = self.actions.table
        action, crew = np.zeros((2, len(table.slots)), dtype=np.int64)
        refuse_unknown(plan, table.slots)
        for slot, name in enumerate(table.slots):
            label, crew[slot] = self._read(name, plan[name])
            labels = table.labels[table.start[slot] : table.start[slot + 1]]
            if label not in labels:
                advice = suggest(label, labels)
                raise ConfigError(f"{label!r} is not an option here. {advice}", [name])
            action[slot] = labels.index(label)
        return self.row(action, crew)

    def _read(self, name: str, given: Any) -> tuple[Any, int]:
        """The action and the crew of one component of a plan."""
        block = given if isinstance(given, Mapping) else {"action": given}
        if not {"action"} <= block.keys() <= {"action", "crew"}:
            raise ConfigError(f"write it as {{action: replace, crew: {self.names[0]}}}.", [name])
        if block["action"] == "none":
            return "none", 0
        if (crew := str(block.get("crew"))) not in self.names:
            raise ConfigError(
                f"the action needs one of the crews. {suggest(crew, self.names)}", [name, "crew"]
            )
        return block["action"], self.names.index(crew)
