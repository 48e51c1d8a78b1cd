"""The base class of the problems that have a decision process."""

from __future__ import annotations

import copy
import json
import math
from abc import abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from itertools import islice
from typing import Any

import numpy as np

from maintopt.config import Config, TextFile, validate
from maintopt.errors import ConfigError
from maintopt.markov._exact.process import DecisionProcess
from maintopt.markov._functions.plans import is_policy_plan, read_policy, read_policy_file
from maintopt.markov._plants.process import PlantProcess
from maintopt.markov._tables.layout import Layout
from maintopt.markov._tables.listing import policy_listing
from maintopt.markov._tables.rules import Rule, rules_of, table_from_function, table_from_rules
from maintopt.policies import Policy, PolicyFunction, checked_actions
from maintopt.problem import ConfigType, Listing, Problem, Scores
from maintopt.result import Result
from maintopt.spaces import Array, Discrete
from maintopt.wording import counted

_LATEST_FORMAT = 2
_RULED_STATES, _MOST_RULES = 2000, 200
_PACKED_CELLS = 300_000
_REMEMBERED = 4
_STATES_AT_ONCE = 1 << 16


class _Plan(Config):
    """One of the first four keys. The others say which process a packed table or digest is for."""

    rules: list[Rule] | None = None
    function: Any = None
    packed: str | None = None
    digest: str | None = None
    format: int = 1
    levels: list[list[Any]] | None = None
    actions: list[list[Any]] | None = None
    horizon: int | None = None


class _Given:
    """A policy function that is being scored, and its table once that has been written out."""

    def __init__(self, policy: PolicyFunction) -> None:
        self.policy = policy
        self.plan = policy.to_plan() if isinstance(policy, Policy) else None
        self.table: Array | None = None

    def is_in(self, plan: Mapping[str, Any]) -> bool:
        return plan.get("policy") is self.policy or plan == self.plan


class PolicyProblem(Problem[ConfigType]):
    """A problem that only has to define `build`. `policy-iteration` then proves its best policy.

    A row of its space is a policy. It reads and writes those as rules, as packed text and as
    `.policy` files, and scores a user's function. If it also offers a `Simulator`, that must
    observe a state's entries, and take an action's.

    Args:
        config: The checked keys, an instance of the class's `Config`.

    Examples:
        >>> class Lamp(maintopt.markov.PolicyProblem):
        ...     name, Config = "lamp", maintopt.config.Config
        ...
        ...     def build(self):
        ...         chances = [[[0.9, 0.1], [1, 0]], [[0, 1], [1, 0]]]
        ...         return maintopt.markov.ArrayProcess([[0, 5], [3, 5]], chances, discount=1)
        ...
        ...     def action_names(self):
        ...         return {"lamp": ["keep", "renew"]}
        >>> maintopt.solve({"problem": {"type": Lamp}}).plan
        {'rules': [{'when': {'state': 1}, 'act': {'lamp': 'renew'}}]}
    """

    sense = "min"
    model_formats = plan_formats = (".policy",)

    def __init__(self, config: ConfigType) -> None:
        super().__init__(config)
        self.process = process = self.build()
        """What `build` gave."""
        self._layout = Layout(process, self.state_names(), self.action_names())
        self.space = Discrete(np.broadcast_to(math.prod(process.choices), self._layout.cells))
        is_rate = process.discount == 1 and not process.horizon
        self.objective_name = "cost_rate" if is_rate else "cost"
        self._costs: dict[str, float] = {}
        """By digest, since a run's best policy is scored again, and that may take seconds."""
        self._latest: tuple[str, Array] | None = None
        """The table behind the last plan that was only a digest."""
        self._given: _Given | None = None

    @abstractmethod
    def build(self) -> DecisionProcess:
        """The decision process that `self.config` describes."""

    def state_names(self) -> Sequence[str]:
        """What plans call each entry of a state. By default: the parts' names, or `state`."""
        if isinstance(self.process, PlantProcess):
            return [part.name for part in self.process.parts]
        count = len(self.process.shape)
        return ["state"] if count == 1 else [f"state{entry}" for entry in range(count)]

    def action_names(self) -> Mapping[str, Sequence[str]]:
        """What plans call each entry of an action, and its choices. By default those are numbered.

        For parts, each entry has the name of its state's entry, and its choices those of the
        actions.
        """
        if isinstance(self.process, PlantProcess):
            parts = zip(self.state_names(), self.process.parts, strict=False)
            return {name: ["nothing", *(x.name for x in part.actions)] for name, part in parts}
        counts = self.process.choices
        names = ["action"] if len(counts) == 1 else [f"action{x}" for x in range(len(counts))]
        return {name: list(map(str, range(size))) for name, size in zip(names, counts, strict=True)}

    def capabilities(self) -> Iterable[object]:
        return (self.process,)

    def warm_up(self) -> None:
        self.process.compile()

    def evaluate(self, rows: Array) -> Scores:
        return Scores(np.array([self._cost(row) for row in rows]))

    def _cost(self, table: Array) -> float:
        digest = self._layout.digest(table)
        cost = self._costs.pop(digest, None)
        cost = self.process.cost(table) if cost is None else cost
        self._costs = dict([*self._costs.items(), (digest, cost)][-_REMEMBERED:])
        return cost

    def canonical(self, rows: Array) -> Array:
        tables = rows.reshape(-1, self.process.states)
        amended = [self.process.amend(table) for table in tables]
        if len(amended) == 1:  # a copy of a very long row would take time
            return amended[0].reshape(rows.shape)
        return np.reshape(amended, rows.shape).astype(np.int64)

    def including(self, plan: Mapping[str, Any]) -> Problem[Any]:
        if not is_policy_plan(plan) or (self._given and self._given.is_in(plan)):
            return self
        other = copy.copy(self)
        other._given = _Given(read_policy(self, plan))
        return other

    def _tabulate(self, policy: PolicyFunction) -> Array:
        """A policy function's row. An observation is a state's entries, and any periods gone."""
        process, choices = self.process, Discrete(self.process.choices)
        table = np.empty(self._layout.cells, dtype=np.int64)
        for first in range(0, len(table), _STATES_AT_ONCE):
            cells = np.arange(first, min(first + _STATES_AT_ONCE, len(table)))
            periods, *entries = np.unravel_index(cells, (process.horizon or 1, *process.shape))
            seen = np.column_stack([*entries, periods] if process.horizon else entries)
            table[cells] = checked_actions(policy(seen), choices, len(seen)) @ self._layout.strides
        return self.canonical(table[None])[0]

    def decode(self, row: Array) -> dict[str, Any]:
        layout, given = self._layout, self._given
        if given and given.plan and given.table is not None and np.array_equal(row, given.table):
            return given.plan
        if layout.cells <= _PACKED_CELLS and self.process.states <= _RULED_STATES:
            written = list(islice(rules_of(layout, row), _MOST_RULES + 1))
            if len(written) <= _MOST_RULES:
                return {"rules": written}
        if layout.cells <= _PACKED_CELLS:
            return layout.header() | {"packed": layout.pack(row)}
        self._latest = layout.digest(row), row
        return layout.header() | {"digest": self._latest[0]}

    def encode(self, plan: Mapping[str, Any]) -> Array:
        if self._given and self._given.is_in(plan):
            if self._given.table is None:
                self._given.table = self._tabulate(self._given.policy)
            return self._given.table
        if is_policy_plan(plan):
            return self._tabulate(read_policy(self, plan))
        if isinstance(plan.get("format"), int) and plan["format"] > _LATEST_FORMAT:
            raise ConfigError("a later maintopt wrote this plan. Upgrade to it.", ["format"])
        given, layout = validate(_Plan, plan), self._layout
        forms = given.rules, given.function, given.packed, given.digest
        if sum(form is not None for form in forms) != 1:
            raise ConfigError("give one of `rules`, `function`, `policy`, `packed` or `digest`.")
        if given.rules is not None:
            return table_from_rules(layout, given.rules)
        if given.function is not None:
            return table_from_function(layout, given.function)
        self._check_header(given)
        return self._recalled(given.digest) if given.packed is None else layout.unpack(given.packed)

    def _check_header(self, given: _Plan) -> None:
        layout, remedy = self._layout, "Give the config that it came from."
        if given.levels != layout.header()["levels"]:
            fault = "this table is for other parts or levels, or has them in another order"
            raise ConfigError(f"{fault}. {remedy}", ["levels"])
        only_replaced = [[name, ["nothing", "replace"]] for name in layout.names]
        if (given.actions or only_replaced) != list(map(list, layout.actions.items())):
            raise ConfigError(f"this table is for other actions. {remedy}", ["actions"])
        if given.horizon != layout.horizon:
            raise ConfigError(f"this table is for another horizon. {remedy}", ["horizon"])

    def _recalled(self, digest: str | None) -> Array:
        """The table that was last written as a digest or, failing that, an optimal one."""
        if self._latest and self._latest[0] == digest:
            return self._latest[1]
        # Of two actions that are nearly as good, a tighter tolerance may take the other.
        for tolerance in (1e-6, 1e-8):
            policies = (progress.policy for progress in self.process.policy_iteration(tolerance))
            if found := [x for x in policies if self._layout.digest(x) == digest]:
                return found[-1]
        raise ConfigError(
            "this stands for a table that is too large for a plan, and is not this problem's "
            "optimal one. Keep such a table with `--write-model FILE.policy`, and give that file.",
            ["digest"],
        )

    def write_model(self, extension: str, result: Result) -> str:
        packed = self._layout.pack(self.encode(result.plan or {}))
        return json.dumps(self._layout.header() | {"packed": packed}) + "\n"

    def read_plan(self, file: TextFile) -> Mapping[str, Any]:
        return read_policy_file(file)

    def metrics(self, row: Array) -> dict[str, Any]:
        process = self.process
        return {"act_now": self._layout.named(process.amend(row[: process.states])[process.start])}

    def notes(self, result: Result) -> list[str]:
        if result.plan is None or result.solver:
            return []
        table = self.encode(result.plan)
        if changed := np.count_nonzero(self.canonical(table[None]) != table):
            return [
                f"In {counted(int(changed), 'state')} its action is not allowed, or passes the "
                "capacity. There it is scored as it would be changed."
            ]
        return []

    def describe(self, result: Result) -> list[Listing]:
        now = Listing("Do now", ("Name", "Action"), list(result.metrics["act_now"].items()))
        table = self.canonical(self.encode(result.plan or {})[None])
        return [
            now if now.rows else now._replace(title="Do now: nothing"),
            policy_listing(self._layout, table),
        ]
