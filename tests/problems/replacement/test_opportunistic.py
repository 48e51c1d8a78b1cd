"""`opportunistic` against every schedule of small problems, and against HiGHS on larger ones."""

import itertools
import json
import math
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from scipy.optimize import LinearConstraint, milp
from scipy.stats import lognorm

import maintopt
from maintopt import ConfigError, Unfit
from maintopt.capabilities import Increments, Moves
from maintopt.programs import IntegerProgram
from maintopt_plugins.problems.replacement.opportunistic import _long_paths, _paths
from maintopt_plugins.solvers.highs.session import Highs

CONFIGS = Path(__file__).parents[3] / "configs"
TEN = CONFIGS / "opportunistic/ten.yaml"


def load(keys):
    return maintopt.load({"problem": {"type": "opportunistic", **keys}})


def price(value, step):
    return value[step - 1] if isinstance(value, list) else value


def part_cost(keys, row, steps):
    """What one part's replacements and repairs cost. Infinite if it passes its life."""
    horizon, total = keys["horizon"], sum(price(row["cost"], step) for step in steps)
    for begin, end in itertools.pairwise([0, *steps, horizon + 1]):
        young = 0 if begin else row.get("age", 0)
        held_until = horizon + keys.get("remaining_life", 1) if end > horizon else end
        is_at_once = (begin, end) == (0, 1)
        if young + held_until - begin > row.get("life", math.inf) and not is_at_once:
            return math.inf
        if "shape" in row:
            old, young = (
                (age / row["scale"]) ** row["shape"] for age in (young + end - begin, young)
            )
            total += row["corrective_cost"] * (old - young)
    return total


def plan_cost(keys, plan):
    stops = sum(price(keys["setup_cost"], step) for step in set().union(*plan.values()))
    return stops + sum(part_cost(keys, row, plan[row["name"]]) for row in keys["components"])


def subsets(steps):
    return [own for size in range(len(steps) + 1) for own in itertools.combinations(steps, size)]


def optimum(keys):
    """Over every set of stops, and for each part every subset of those."""
    own_cost = cache(lambda part, steps: part_cost(keys, keys["components"][part], steps))
    parts = range(len(keys["components"]))
    return min(
        sum(price(keys["setup_cost"], step) for step in stops)
        + sum(min(own_cost(part, own) for own in subsets(stops)) for part in parts)
        for stops in subsets(range(1, keys["horizon"] + 1))
    )


@st.composite
def problems(draw, simple=False):
    horizon, unit = draw(st.integers(1, 7)), 10.0 ** draw(st.sampled_from([0, 0, -7, 9]))
    amount = st.integers(0, 40).map(lambda whole: whole * unit)
    cost = amount if simple else amount | st.lists(amount, min_size=horizon, max_size=horizon)
    life = {"life": st.integers(2, 18).map(lambda halves: halves / 2)}
    law = {"shape": st.sampled_from([0.5, 1, 2, 4]), "scale": st.integers(1, 9)}
    law["corrective_cost"] = amount
    kinds = [life] if simple else [life, law, life | law]
    age = {"age": st.integers(0, 20).map(lambda halves: halves / 2)}
    row = st.one_of([st.fixed_dictionaries({"cost": cost} | x, optional=age) for x in kinds])
    rows = draw(st.lists(row, min_size=1, max_size=4))
    keys = draw(st.fixed_dictionaries({}, optional={"remaining_life": st.integers(0, 4)}))
    components = [row | {"name": f"p{part}"} for part, row in enumerate(rows)]
    return keys | {"horizon": horizon, "setup_cost": draw(cost), "components": components}


def assert_proved(keys, solver, best):
    result = maintopt.solve(load(keys), solver)
    if best == math.inf:
        assert (result.status, result.plan) == ("infeasible", None)
        return
    assert result.status == "optimal"
    assert result.objective == pytest.approx(best, rel=1e-7, abs=0)
    assert plan_cost(keys, result.plan) == pytest.approx(best, rel=1e-7, abs=0)


@settings(max_examples=120)
@given(problems())
def test_the_optimum_is_that_of_every_schedule(keys):
    best = optimum(keys)
    assert_proved(keys, "milp", best)
    assert_proved(keys, "enumerate", best)


@settings(max_examples=150)
@given(problems(simple=True))
def test_labelling_proves_the_optimum_of_every_schedule(keys):
    assert_proved(keys, "labelling", optimum(keys))


@settings(max_examples=100)
@given(problems(), st.randoms())
def test_any_schedule_is_scored_as_it_is_given(keys, random):
    steps = subsets(range(1, keys["horizon"] + 1))
    plan = {row["name"]: list(random.choice(steps)) for row in keys["components"]}
    result, cost = maintopt.evaluate(load(keys), plan), plan_cost(keys, plan)
    assert result.plan == plan
    assert result.status == ("feasible" if cost < math.inf else "infeasible")
    if cost < math.inf:
        assert result.objective == pytest.approx(cost, rel=1e-9, abs=0)
        alone = sum(optimum(keys | {"components": [row]}) for row in keys["components"])
        assert result.metrics["saving"] == pytest.approx(alone - cost, abs=1e-9 * (alone + cost))
        assert result.metrics["stops"] == len(set().union(*plan.values()))


def by_highs(keys):
    """The model of Almgren et al. (2012), written apart from ours."""
    horizon, rows = keys["horizon"], keys["components"]
    each = np.eye(horizon * (1 + len(rows))).reshape(1 + len(rows), horizon, -1)
    constraints = [LinearConstraint(own - each[0], ub=0) for own in each[1:]]
    for row, own in zip(rows, each[1:], strict=True):
        for begin in range(horizon + 1):
            due = begin + row["life"] if begin else row["life"] - row["age"]
            if due < horizon + keys["remaining_life"]:
                constraints.append(LinearConstraint(own[begin : max(due, 1)].sum(axis=0), lb=1))
    prices = [keys["setup_cost"], *(row["cost"] for row in rows)]
    costs = np.concatenate([np.broadcast_to(own, horizon) for own in prices])
    options = {"mip_rel_gap": 0}
    return milp(costs, constraints=constraints, integrality=1, bounds=(0, 1), options=options).fun


@pytest.mark.parametrize("seed", range(40))
@pytest.mark.seeds
def test_larger_problems_agree_with_highs(seed):
    rng = np.random.default_rng(seed)
    horizon, changes = int(rng.integers(15, 34)), seed % 4 == 1
    costs = rng.integers(1, 30, (7, horizon) if changes else 7).tolist()
    rows = [
        {"name": f"p{part}", "cost": cost, "life": int(life), "age": int(rng.integers(life + 3))}
        for part, (cost, life) in enumerate(zip(costs[1:], rng.integers(4, 16, 6), strict=True))
    ]
    keys = {"horizon": horizon, "setup_cost": costs[0], "components": rows}
    keys["remaining_life"] = int(rng.integers(5))
    assert_proved(keys, "auto" if changes else "labelling", by_highs(keys))


@pytest.mark.parametrize("seed", range(40))
@pytest.mark.seeds
def test_narrow_beams_and_bounds_from_some_parts_prove_the_same(seed, monkeypatch):
    problem = maintopt.load(maintopt.generate("opportunistic", 8, seed, horizon=150))
    wide = maintopt.solve(problem, "labelling")
    monkeypatch.setattr("maintopt_plugins.solvers.exact.labelling._SMALL", 0)
    narrow = maintopt.solve(problem, "labelling")
    assert (narrow.status, narrow.objective) == ("optimal", wide.objective)


@pytest.mark.parametrize(("horizon", "cost"), [(100, 615), (125, 762)])
def test_the_courses_optima(horizon, cost):
    result = maintopt.solve(maintopt.load(TEN, {"problem.horizon": horizon}))
    assert (result.status, result.objective, result.solver) == ("optimal", cost, "labelling")


def test_short_of_memory_it_ends_with_a_plan_and_a_bound():
    problem = maintopt.load(TEN, {"problem.horizon": 500})
    result = maintopt.solve(problem, {"type": "labelling", "max_states": 3000})
    assert result.status == "feasible"
    assert result.bound < 3369 <= result.objective < 3500
    assert any("3,000 states" in note for note in result.notes)


@pytest.mark.parametrize("name", ["prices", "wear"])
def test_labelling_refuses_what_its_rules_do_not_cover(name):
    with pytest.raises(Unfit, match="it needs"):
        maintopt.solve(CONFIGS / f"opportunistic/{name}.yaml", "labelling")


@pytest.mark.parametrize("solver", ["annealing", "tabu", "ga", "lns"])
@pytest.mark.slow
def test_the_searches_reach_the_optimum(solver):
    problem = maintopt.load(CONFIGS / "opportunistic/wear.yaml")
    best = maintopt.solve(problem, "milp")
    found = maintopt.solve(problem, solver, evaluations=8000)
    assert (best.status, found.objective) == ("optimal", pytest.approx(best.objective))


def test_the_increments_follow_evaluate_over_a_long_walk():
    options = {"horizon": 200, "wear": True, "prices": "changing"}
    problem = maintopt.load(maintopt.generate("opportunistic", 5, **options))
    increments, rng = problem.get(Increments), np.random.default_rng(0)
    row = problem.get(Moves).sample(rng, 1)[0]
    state, move = increments.start(row), np.zeros((len(row), 2), dtype=np.int64)
    for _ in range(150):
        change, trial = move[: increments.propose(state, row, rng, move)], row.copy()
        trial[change[:, 0]] = change[:, 1]
        before, after = problem.evaluate(np.array([row, trial])).objective
        assert increments.delta(state, row, change, None) == pytest.approx(after - before, abs=1e-8)
        if after < before + 20:
            increments.apply(state, row, change)
            row = trial


RULED = {
    "horizon": 12,
    "setup_cost": 10,
    "components": [{"name": "a", "cost": 1, "life": 4}, {"name": "b", "cost": 1, "life": 5}],
}


@pytest.mark.parametrize(
    ("solver", "plan"),
    [
        ("due-only", {"a": [4, 8, 12], "b": [5, 10]}),
        ({"type": "due-soon", "share": 0.19}, {"a": [4, 8, 12], "b": [5, 10]}),
        ("due-soon", {"a": [4, 8, 12], "b": [4, 8]}),
    ],
)
def test_the_rules_are_scored_on_their_own_replacements(solver, plan):
    result = maintopt.solve(load(RULED), solver)
    assert result.plan == plan
    assert result.objective == plan_cost(RULED, plan)


def test_a_part_that_wears_is_due_at_its_best_interval_alone():
    row = {"name": "a", "cost": 6, "corrective_cost": 100, "shape": 2, "scale": 10}
    problem = load({"horizon": 13, "setup_cost": 10, "components": [row]})
    assert maintopt.solve(problem, "due-only").plan == {"a": [4, 8, 12]}  # 16 / t + t is least at 4


@pytest.mark.slow
def test_a_campaign_sets_the_rules_against_the_optimum(tmp_path):
    solvers = ["due-only", "due-soon", "labelling"]
    campaign = {"campaign": {"instances": [str(TEN)], "solvers": solvers, "seeds": 2}}
    runs = maintopt.run_campaign(campaign, tmp_path).runs
    found = {run.solver: run.objective for run in runs}
    assert found == {name: maintopt.solve(TEN, name).objective for name in solvers}
    assert found["due-only"] > found["due-soon"] > found["labelling"]


@pytest.mark.filterwarnings("ignore::maintopt.Notice")
@pytest.mark.slow
def test_parts_come_from_a_table_and_laws_from_records(cli, tmp_path):
    (tmp_path / "parts.csv").write_text("Name;Cost;Life;Age\nseal;3,5;4;1\n=belt;2;5;\n")
    records = CONFIGS / "fit/pump-failures.csv"
    fitted = {"name": "pump", "cost": 1, "corrective_cost": 900, "lifetime": {"fit": str(records)}}
    law = maintopt.fit(records).to_dict()["lifetime"]
    by_records, by_law = (
        maintopt.solve(load(RULED | {"components": [row]})).objective
        for row in (fitted, fitted | {"lifetime": law})
    )
    assert by_records == pytest.approx(by_law, rel=1e-4)

    keys = {"type": "opportunistic", "horizon": 8, "setup_cost": 10, "components": "parts.csv"}
    (tmp_path / "parts.json").write_text(json.dumps({"problem": keys}))
    printed = cli("solve", "parts.json", "--plot", "timeline.svg").stdout
    assert "Sharing stops saves 10, " in printed  # the seal's second stop is the belt's
    assert "=belt" in (tmp_path / "timeline.svg").read_text()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"setup_cost": [1, 2]}, "setup_cost.*2 long, and the horizon is 12"),
        ({"components": [{"name": "a", "cost": 1}]}, "give a `life`, or a law"),
        ({"components": [{"name": "a", "cost": 1, "shape": 2, "scale": 3}]}, "corrective_cost"),
        ({"components": [{"name": "a", "cost": -1, "life": 3}]}, "cost"),
    ],
)
def test_a_faulty_config_is_refused(keys, message):
    with pytest.raises(ConfigError, match=message):
        load(RULED | keys)


@pytest.mark.parametrize(
    ("steps", "message"),
    [([0], "no step"), ([13], "no step"), ([2.5], "no step"), ([3, 3], "twice"), (3, "as a list")],
)
def test_a_faulty_plan_is_refused(steps, message):
    with pytest.raises(ConfigError, match=message):
        maintopt.evaluate(load(RULED), {"a": steps, "b": []})


def test_an_overdue_part_is_named():
    result = maintopt.evaluate(load(RULED), {"a": [4, 9], "b": [5, 10]})
    assert "a at step 8" in " ".join(result.notes)


def one_part(horizon, setup_cost, **row):
    return {"horizon": horizon, "setup_cost": setup_cost, "components": [{"name": "a", **row}]}


@pytest.mark.parametrize("solver", ["auto", "milp", "lns"])
@pytest.mark.parametrize("huge", [1e9, 1e18, 1e30, 1e100])
def test_a_huge_price_forbids_a_step_and_hides_no_other(solver, huge):
    assert_proved(one_part(6, [13, 47, 23, 45, 29, huge], cost=7, life=5), solver, 30)


@settings(max_examples=40)
@given(problems(), st.lists(st.tuples(st.integers(0, 6), st.integers(8, 100)), max_size=3))
def test_tiers_of_huge_prices_leave_the_optimum_proved(keys, forbidden):
    prices = [price(keys["setup_cost"], step + 1) for step in range(keys["horizon"])]
    for step, digits in forbidden:
        prices[step % len(prices)] = 10.0**digits
    keys = keys | {"setup_cost": prices}
    assert_proved(keys, "milp", optimum(keys))


@pytest.mark.parametrize("prices", [([500] * 6 + [0], 1), (1, [500] * 6 + [0])])
def test_a_long_stretch_stays_where_the_only_cheap_step_is_the_last(prices):
    keys = one_part(7, prices[0], cost=prices[1], corrective_cost=1, shape=2, scale=1)
    assert_proved(keys, "enumerate", 7**2 + 1 + 1)


@pytest.mark.parametrize("solver", ["labelling", "milp"])
@pytest.mark.parametrize(
    ("row", "cost"),
    [({"life": 2.3, "age": 0.3}, 0), ({"life": 2.3, "age": 0.31}, 11)],
    ids=["just lasts", "just fails"],
)
def test_an_age_and_a_life_are_compared_as_they_are_written(solver, row, cost):
    assert 2.3 - 0.3 < 2
    assert_proved(one_part(1, 10, cost=1, **row), solver, cost)


def test_a_life_that_rounding_has_shortened_is_whole():
    assert maintopt.solve(load(one_part(5, 10, cost=1, life=0.3 / 0.1))).plan == {"a": [3]}


def test_a_part_that_is_free_is_replaced_only_where_it_must_be():
    rows = [{"name": "a", "cost": 1, "life": 2}, {"name": "free", "cost": 0, "life": 6}]
    plan = maintopt.solve(load({"horizon": 13, "setup_cost": 5, "components": rows})).plan
    assert plan == {"a": [2, 4, 6, 8, 10, 12], "free": [6, 12]}


@settings(max_examples=60)
@given(problems())
def test_the_bound_that_needs_no_solving_holds(keys):
    best = optimum(keys)
    bound = load(keys).get(IntegerProgram).bound
    assert bound <= best
    if len(keys["components"]) == 1 and best < math.inf:
        assert bound == pytest.approx(best, rel=1e-9)


@settings(max_examples=100)
@given(problems(), st.randoms())
def test_the_compiled_paths_of_large_problems_are_those_of_small_ones(keys, random):
    problem = load(keys)
    rows = np.array([[random.randrange(2) for _ in range(keys["horizon"])] for _ in range(3)])
    costs, plans = problem.evaluate(rows).objective, list(map(problem.decode, rows))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_paths, "_MANY_STRETCHES", 0)
        patch.setattr(_long_paths, "_PARTS_AT_ONCE", 3)
        assert problem.evaluate(rows).objective == pytest.approx(costs, rel=1e-14)
        assert list(map(problem.decode, rows)) == plans


def test_compiled_paths_break_ties_alike_and_see_an_old_parts_wear(monkeypatch):
    monkeypatch.setattr(_paths, "_MANY_STRETCHES", 0)
    assert load(one_part(5, 1, cost=1, life=4)).decode(np.ones(5, dtype=int)) == {"a": [4]}
    # A new one's wear rounds to 0.
    keys = one_part(3, 9, cost=9, shape=400, scale=100, age=96, corrective_cost=5)
    assert_proved(keys, "enumerate", optimum(keys))


def test_an_old_part_that_has_settled_may_run_for_longer_than_a_new_one():
    law = {"law": "lognormal", "mu": math.log(5), "sigma": 0.3}
    keys = one_part(14, 0.5, cost=0.5, corrective_cost=1, age=1000, lifetime=law)
    keys["components"].append({"name": "b", "cost": 1, "life": 20, "age": 19})
    result = maintopt.solve(load(keys), "milp")
    old = lognorm(0.3, scale=5)
    assert result.plan == {"a": [], "b": [1]}
    assert result.objective == pytest.approx(1.5 + old.logsf(1000) - old.logsf(1015))


def test_a_start_plan_keeps_a_stretch_that_no_best_plan_has():
    keys = one_part(12, 1, cost=1, corrective_cost=1, shape=2, scale=1)
    result = maintopt.solve(load(keys), "enumerate", start={"a": []}, evaluations=1)
    assert (result.plan, result.objective) == ({"a": []}, pytest.approx(13**2))


def test_a_part_of_the_program_keeps_the_stops_that_are_not_free():
    problem, row = load(one_part(4, 10, cost=1, life=9)), np.array([1, 0, 0, 1])
    part = problem.get(IntegerProgram).part(row, np.array([False, False, True, True]))
    with Highs(maintopt.Evaluator(problem, maintopt.Budget())) as highs:
        assert part.to_row(highs.minimise(part).values).tolist() == [1, 0, 0, 0]
