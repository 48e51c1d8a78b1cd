"""The network problem."""

import copy
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from maintopt import Problem, Result, Scores
from maintopt.choices import ChoiceProblem, OptionModel, OptionTable
from maintopt.errors import ConfigError
from maintopt.logspace import log_odds, to_log
from maintopt.problem import Listing
from maintopt.spaces import Array
from maintopt_plugins.problems.network._formats.bif import bif
from maintopt_plugins.problems.network._inference import evidence as _evidence
from maintopt_plugins.problems.network._inference.bayes import BayesNet
from maintopt_plugins.problems.network._inference.compiled import LEAST_CHANCE, CompiledNetwork
from maintopt_plugins.problems.network._inference.messages import JunctionTree, Tree
from maintopt_plugins.problems.network._model.config import GeneratorOptions, NetworkConfig
from maintopt_plugins.problems.network._model.generate import generate
from maintopt_plugins.problems.network._model.graph import Graph
from maintopt_plugins.problems.network._model.layout import Layout
from maintopt_plugins.problems.network._model.options import Options, StationData, some, warn_of
from maintopt_plugins.problems.network._model.plan import read_plan
from maintopt_plugins.problems.network._report import figures, listings

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pgmpy.models import DiscreteBayesianNetwork

    from maintopt_plugins.problems.network._inference.pgmpy import PgmpyNetwork

_CACHE_CELLS = 1 << 15


class Network(ChoiceProblem[NetworkConfig]):
    """Each station's preventive plan, for the most available or the cheapest supply network.

    The model is that of a study of Béjaïa's water network: periodic PM with minimal repair at each
    station, and a Bayesian network for what each passes on to the next.
    """

    name = "network"
    value_name = "availability"
    Config = NetworkConfig
    GeneratorOptions = GeneratorOptions
    generate = staticmethod(generate)
    model_formats = (".bif",)
    _given: Options | None = None
    """The options of a start plan, which stay in the space."""

    def __init__(self, config: NetworkConfig) -> None:
        layout = Layout([row.name for row in config.stations])
        if config.epanet:
            from maintopt_plugins.problems.network._formats.epanet import read_layout

            config, layout = read_layout(config.epanet, config)
        self._graph = graph = Graph(config, layout)
        tree = _tree(graph)
        self._width = tree.width
        self._data = StationData(config.stations)
        self._offered = options = self._data.offered(config)
        self._non_monotone = _evidence.non_monotone(graph, options)
        compiled = config.inference == "compiled"
        self._system = CompiledNetwork(graph, tree, 0, compiled)
        if self._system.log_value(options.log_up[options.first, None])[0] < np.log(0.5):
            self._system = CompiledNetwork(graph, tree, 1, compiled)
        if graph.loop_of:
            self._system.finish()
        self._engine = self._system if compiled else _pgmpy_engine(graph)
        self._offer(config)
        self._warn(config)

    def _offer(self, config: NetworkConfig) -> None:
        """Make the space and the model from the offered options."""
        options = self._offered
        if self._non_monotone.any():
            costs_count = bool(config.limits) or config.min_availability is not None
            kept = _evidence.candidates(options, self._non_monotone, costs_count)
            options = options.take(kept | options.among(self._given))
        self._options = options
        super().__init__(config)
        # The chance of the evidence is multilinear, so this is its mean over all the plans.
        mean = np.add.reduceat(np.exp(options.log_up), options.first) / self.model.table.sizes
        if config.evidence and not self._system.score(to_log(mean)[:, None])[1][0]:
            seen = [f"{name}: {state}" for name, state in config.evidence.items()]
            raise ConfigError(
                f"the evidence {some(seen)} is impossible: its chance is 0, or below "
                f"{LEAST_CHANCE:g}. Remove some of it. To force a station off, give it "
                "`availability: 0`.",
                ["evidence"],
            )

    def _warn(self, config: NetworkConfig) -> None:
        graph = self._graph
        useful = graph.ancestry([*graph.clients, *graph.evidence])
        idle = [graph.names[index] for index in self._data.planned if index not in useful]
        both = [row.name for row in config.stations if row.availability is not None and row.has_law]
        dry = [graph.names[client] for client in graph.unreached()]
        warn_of(dry, "no link leads there from a source.")
        warn_of(idle, "no client is downstream, so the plan there changes only the cost.")
        warn_of(both, "the fixed `availability` is used, and the law, costs and times are ignored.")

    def build(self) -> OptionModel:
        options, floor = self._options, self.config.min_availability
        policies = zip(options.periods.tolist(), options.interval.tolist(), strict=True)
        table = OptionTable(
            slots=self._system.names,
            sizes=np.bincount(options.station),
            labels=[{"periods": k, "interval": t} if k else None for k, t in policies],
            log_values=options.log_up,
            resources=["cost_rate"],
            uses=options.cost_rate,
        )
        minimise = None if floor is None else "cost_rate"
        return OptionModel(table, self._system, self.config.limits, minimise=minimise, floor=floor)

    def capabilities(self) -> Iterable[object]:
        # The solvers that take an option model would prove wrong things about any other objective.
        return () if self._non_monotone.any() else (self.model,)

    def evaluate(self, rows: Array) -> Scores:
        table = self.model.table
        log_value, possible = self._engine.score_plans(table, rows)
        parts = np.array_split(rows, 1 + min(rows.size // _CACHE_CELLS, len(rows)))
        cost = np.concatenate([self.model.usage(table.picks(part)) for part in parts])
        limited = cost[:, : len(self.model.limits)]
        # A plan under which the evidence cannot happen has no value, so it is never the best.
        if self.model.minimised is None:
            objective = np.where(possible, np.exp(log_value), -np.inf)
            return Scores(objective, limited, log_odds(log_value))
        usage = np.column_stack([limited, np.exp(log_value)])
        return Scores(np.where(possible, cost[:, 0], np.inf), usage)

    def decode(self, row: Array) -> dict[str, Any]:
        return {name: dict(policy) for name, policy in super().decode(row).items() if policy}

    def encode(self, plan: Mapping[str, Any]) -> Array:
        planned, options = self._data.planned, self._options
        wanted = np.zeros((2, self._graph.slots))
        wanted[:, planned] = read_plan(plan, self.config.stations)
        k, interval = wanted[:, options.station]
        picks = np.flatnonzero((options.periods == k) & (options.interval == interval))
        if len(picks) < self._graph.slots:
            raise ConfigError("this plan is not among the options. Score it with `evaluate`.")
        return picks - options.first

    def _priced(self, plan: Mapping[str, Any]) -> Options:
        periods, intervals = read_plan(plan, self.config.stations)
        return self._data.priced(np.arange(len(periods)), periods, intervals)

    def including(self, plan: Mapping[str, Any]) -> Problem:
        """A given plan may have any periods and intervals, so it gets a space of its own."""
        other = copy.copy(self)
        other._offered, other._non_monotone = self._priced(plan), np.zeros_like(self._non_monotone)
        other._offer(self.config)
        return other

    def with_plan(self, plan: Mapping[str, Any]) -> Problem:
        given, other = self._priced(plan), copy.copy(self)
        other._given, other._offered = given, self._offered.joined(given)
        other._non_monotone = _evidence.non_monotone(self._graph, other._offered)
        other._offer(self.config)
        return other

    def suggested_start(self) -> Array | None:
        """With no option model to guide it, a search could not find its way among many stations."""
        if not self._non_monotone.any():
            return None
        return _evidence.lagrangian_plan(self.model, self._system)

    def with_limit(self, name: str, amount: float) -> Problem:
        """The options are offered afresh: with evidence they depend on there being a limit."""
        super().with_limit(name, amount)  # refuses a wrong name
        change = {"limits": {name: amount}} if name == "cost_rate" else {"min_availability": amount}
        other = copy.copy(self)
        other._offer(self.config.model_copy(update=change))
        return other

    def metrics(self, row: Array) -> dict[str, Any]:
        picks = self.model.table.picks(row)
        chosen, log_up = self._options.take(picks), self.model.table.log_values[picks]
        joint = self._engine.joint(log_up)[..., 0]
        totals = {"cost_rate": chosen.cost_rate.sum(), "width": self._width}
        if self.config.evidence:
            totals["evidence_probability"] = joint[:, 0].sum()
        details = figures(self._graph, chosen, joint, self._system.sensitivities(log_up))
        return super().metrics(row) | totals | details

    def notes(self, result: Result) -> list[str]:
        notes = super().notes(result)
        if result.plan is not None and (self._graph.loop_of or self.config.epanet):
            notes.append(
                "A station counts as supplied if a route to it is up. Pressure and capacity are "
                "not modelled, so this is an upper bound on the service."
            )
        if self.config.evidence and result.plan is not None:
            notes.append(
                "Availabilities are conditional on the evidence, whose chance under this plan is "
                f"{result.metrics['evidence_probability']:.3g}."
            )
        return notes

    def describe(self, result: Result) -> list[Listing]:
        return listings(self._graph, result.metrics)

    def plot(self, figure: "Figure", result: Result) -> None:
        from maintopt_plugins.problems.network._plots.picture import draw

        draw(figure, self._graph, result.metrics)

    def bayesian_network(self, plan: Mapping[str, Any] | Result) -> "DiscreteBayesianNetwork":
        """The pgmpy model of a plan, or of a result's plan, without the evidence.

        Each station is a node with the states "down" and "up". One that lies on a loop or has more
        than three parents is fed through further nodes, named after it.
        """
        given = plan.plan if isinstance(plan, Result) else plan
        if given is None:
            raise ConfigError("there is no plan here. Give a plan, or a result that has one.")
        net, log_up = BayesNet(self._graph), self._priced(given).log_up
        from maintopt_plugins.problems.network._inference.pgmpy import bayesian_network

        return bayesian_network(net, log_up)

    def write_model(self, extension: str, result: Result) -> str:
        return bif(BayesNet(self._graph), self._priced(result.plan or {}).log_up)


def _tree(graph: Graph) -> Tree:
    if not graph.loop_of:
        return JunctionTree(BayesNet(graph))
    from maintopt_plugins.problems.network._inference.loops import LoopTree

    return LoopTree(graph)


def _pgmpy_engine(graph: Graph) -> "PgmpyNetwork":
    from maintopt_plugins.problems.network._inference.pgmpy import PgmpyNetwork

    try:
        return PgmpyNetwork(BayesNet(graph), graph.clients)
    except ConfigError:
        raise ConfigError(
            "pgmpy takes no loops, and these are too dense for it once they are unrolled. "
            "Use `compiled`.",
            ["inference"],
        ) from None
