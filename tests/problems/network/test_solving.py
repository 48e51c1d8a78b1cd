"""Solvers on networks: optima against brute force, valid bounds, and small search trees."""

import itertools
from pathlib import Path

import numpy as np
import pytest

import maintopt
from maintopt.choices import OptionModel
from maintopt_plugins.solvers.exact.bnb._slopes import SlopeBound
from maintopt_plugins.solvers.exact.knapsack.presolve import Presolved
from problems.network.oracle import (
    delivered,
    least_solution,
    objective,
    random_loops,
    random_network,
    random_station,
)

pytestmark = pytest.mark.filterwarnings("ignore::maintopt.Notice")
CONFIGS = Path(__file__).parents[3] / "configs" / "network"
SIX, TOWN = CONFIGS / "six-stations.yaml", CONFIGS / "town.yaml"


def limit_at(problem, share):
    """A cost limit this far from the cheapest plan's cost to the most available plan's."""
    table = problem.model.table
    least = np.minimum.reduceat(table.uses[:, 0], table.start[:-1]).sum()
    return float(least + share * (table.uses[table.start[:-1], 0].sum() - least))


def every_plan(keys, oracle=delivered):
    """The cost and the oracle's objective of each plan, with no option left out."""
    table = maintopt.load({"problem": keys | {"evidence": {}}}).model.table
    for picks in itertools.product(*itertools.starmap(range, itertools.pairwise(table.start))):
        own = dict(zip(table.slots, np.exp(table.log_values[list(picks), 0]), strict=True))
        if (value := objective(keys, own, oracle)) is not None:
            yield table.uses[list(picks)].sum(), value


@pytest.mark.parametrize("inference", ["compiled", "pgmpy"])
@pytest.mark.parametrize("solver", ["auto", "enumerate", "bnb-dfs", "bnb-best"])
def test_six_stations(solver, inference):
    for limits, expected in (({}, 0.9704584727), ({"cost_rate": 6.968}, 0.9704489353)):
        problem = maintopt.load(SIX, {"problem.inference": inference, "problem.limits": limits})
        result = maintopt.solve(problem, solver)
        assert result.status == "optimal"
        assert result.objective == pytest.approx(expected, abs=1e-8)
        assert maintopt.evaluate(problem, result).objective == pytest.approx(
            result.objective, 1e-15
        )


@pytest.mark.parametrize("evidence", [False, True])
@pytest.mark.parametrize("seed", range(40))
@pytest.mark.parametrize(
    ("made", "oracle"), [(random_network, delivered), (random_loops, least_solution)]
)
@pytest.mark.seeds
def test_the_proved_plan_is_the_best_of_all(made, oracle, seed, evidence):
    keys = made(seed, 5, evidence, frail=True)
    plans = list(every_plan(keys, oracle))
    if not plans:
        with pytest.raises(maintopt.ConfigError, match="impossible"):
            maintopt.load({"problem": keys})
        return
    limit, floor = np.quantile(plans, 0.3, axis=0)[0], np.quantile(plans, 0.7, axis=0)[1] - 1e-11
    for goal, best in (
        ({}, max(value for _, value in plans)),
        ({"limits": {"cost_rate": limit}}, max(v for cost, v in plans if cost <= limit)),
        ({"min_availability": max(floor, 0)}, min(cost for cost, v in plans if v >= floor)),
    ):
        problem = maintopt.load({"problem": keys | goal})
        for solver in ("auto", "bnb-best", "bnb-dfs") if problem.offers(OptionModel) else ("auto",):
            result = maintopt.solve(problem, solver)
            assert result.status == "optimal"
            assert result.objective == pytest.approx(best, abs=1e-12)


@pytest.mark.parametrize("seed", range(60))
@pytest.mark.seeds
def test_no_plan_beats_the_bound_of_a_node_above_it(seed):
    problem = maintopt.load(
        {"problem": random_network(seed, 8, frail=True) | {"interval_choices": 2}}
    )
    model = problem.with_limit("cost_rate", limit_at(problem, 0.4)).model
    reduced = Presolved(model)
    bound, rng = SlopeBound(reduced, reduced.model.system.overlaps()), np.random.default_rng(seed)
    chosen = rng.integers(reduced.start[:-1], reduced.start[1:], (300, len(bound.order)))
    values, chosen = model.log_value(reduced.picks[chosen]), chosen[:, bound.order]
    for depth in range(len(bound.order)):
        room = reduced.uses[chosen[:, depth:]].sum(axis=1)  # just what the plan itself needs
        assert (np.exp(bound(chosen[:, :depth], room)) >= np.exp(values) - 1e-14).all()


@pytest.mark.parametrize("seed", range(25))
@pytest.mark.seeds
def test_overlaps_are_ceilings(seed):
    """With every other station's state and every link's storage fixed, criticality is plain."""
    keys = random_network(seed, 6)
    names, rng = [s["name"] for s in keys["stations"]], np.random.default_rng(seed)
    overlaps = maintopt.load({"problem": keys}).model.system.overlaps()
    draws = 40_000
    own = {name: rng.random(draws) < 0.85 for name in names}
    shared = {name: rng.random(draws) for name in names}
    links = [link | {"luck": rng.random(draws)} for link in keys["links"]]

    def up(station, without):
        name, held = station["name"], []
        spare = station["supply"] == "any"
        for link in (link for link in links if link["to"] == name):
            stored = (shared[name] if spare else link["luck"]) < link["ride_through"]
            held.append(stored | up(keys["stations"][names.index(link["from"])], without))
        fed = (np.any if spare else np.all)(held, axis=0) if held else True
        return own[name] & fed & (name != without)

    both = np.zeros_like(overlaps)
    for client, weight in keys["clients"].items():
        station = keys["stations"][names.index(client)]
        critical = np.array([up(station, None) & ~up(station, name) for name in names], dtype=float)
        both += critical @ critical.T / draws * weight / sum(keys["clients"].values())
    assert (both <= overlaps + 0.01).all()


@pytest.mark.parametrize("share", [0.03, 0.2, 0.5, 0.8])
def test_the_town_is_proved_in_few_nodes(share):
    problem = maintopt.load(TOWN)
    assert problem.space.sizes.tolist() == [7] * 30
    limit = limit_at(problem, share)
    best = maintopt.solve(problem.with_limit("cost_rate", limit), "bnb-dfs")
    assert best.status == "optimal"
    assert best.work["nodes"] < 2_000
    floor = {"problem.limits": {}, "problem.min_availability": best.objective}
    cheapest = maintopt.solve(maintopt.load(TOWN, floor), "bnb-dfs")
    assert cheapest.status == "optimal"
    assert cheapest.work["nodes"] < 2_000
    assert cheapest.plan == best.plan


@pytest.mark.slow
def test_the_root_bound_is_tight_at_a_thousand_stations():
    problem = maintopt.load(maintopt.generate("network", 1000, 1))
    found, reduced = maintopt.solve(problem, "heuristic").objective, Presolved(problem.model)
    root = np.exp(
        SlopeBound(reduced, reduced.model.system.overlaps())(
            np.zeros((1, 0), dtype=int), reduced.capacity[None]
        )[0]
    )
    assert 0 <= root - found < 0.01 * (reduced.unconstrained_bound() - found)


@pytest.mark.parametrize("limits", [{}, {"cost_rate": 1e9}])
def test_without_a_binding_limit_each_station_takes_its_most_available_option(limits):
    problem = maintopt.load(maintopt.generate("network", 200, 2), {"problem.limits": limits})
    result, table = maintopt.solve(problem), problem.model.table
    assert (result.status, result.work.get("nodes", 0)) == ("optimal", 0)
    own = [row["own_availability"] for row in result.metrics["stations"].values()]
    assert own == np.exp(np.maximum.reduceat(table.log_values[:, 0], table.start[:-1])).tolist()


@pytest.mark.parametrize("solver", ["heuristic", "annealing", "tabu", "grasp", "ga"])
def test_searches_come_close_on_the_town(solver):
    problem = maintopt.load(TOWN)
    best, result = maintopt.solve(problem), maintopt.solve(problem, solver, evaluations=10_000)
    assert result.status == "feasible"
    assert best.objective - 5e-5 < result.objective <= best.objective


def test_limits_that_no_plan_meets():
    for goal in ({"problem.limits.cost_rate": 1}, {"problem.min_availability": 0.999}):
        assert maintopt.solve(maintopt.load(TOWN, goal)).status == "infeasible"


def test_evidence_at_a_source_keeps_the_proof():
    result = maintopt.solve(maintopt.load(TOWN, {"problem.evidence": {"spring": "down"}}))
    assert (result.status, result.solver) == ("optimal", "bnb-best")


def test_other_evidence_gets_a_good_plan_and_no_bound():
    config = maintopt.generate("network", 300, 1)
    problem = maintopt.load(config, {"problem.evidence": {"s200": "down"}})
    with pytest.raises(maintopt.Unfit):
        maintopt.solve(problem, "bnb-dfs")
    result = maintopt.solve(problem, evaluations=2000)
    assert (result.status, result.bound) == ("feasible", None)
    usual = maintopt.evaluate(problem, maintopt.solve(config, "heuristic"))
    assert result.objective > usual.objective - 1e-6


@pytest.mark.parametrize("evidence", [{}, {"n1": "down"}])
def test_the_front_of_a_network_without_a_limit(evidence):
    rng = np.random.default_rng(2)
    keys = {
        "type": "network",
        "periods": [2, 5],
        "interval_choices": 2,
        "stations": [random_station(rng, f"n{index}", frail=True) for index in range(4)],
        "links": [{"from": "n0", "to": to, "ride_through": 0.3} for to in ("n1", "n2", "n3")],
        "clients": {"n2": 1, "n3": 2},
        "evidence": evidence,
    }
    steps, top = [], -1
    for _, value in sorted(every_plan(keys)):
        if value > top + 1e-13:
            steps.append(top := value)
    front = maintopt.front({"problem": keys}, "cost_rate")
    assert front.exact
    assert len(steps) > 3
    assert [point.objective for point in front.points] == pytest.approx(steps, abs=1e-12)
