import copy

import pytest
from scipy.stats import binom

import maintopt
from maintopt.config._documents.document import read_document
from oracles import CONFIGS, EXACT, m_failure, random_rap

M_FAILURE = CONFIGS / "rap/malki-m-failure.yaml"
PLAIN = CONFIGS / "rap/malki-no-replacement.yaml"


def design(*stages):
    return {f"s{i}": {f"t{t}": n} for i, (t, n) in enumerate(stages, 1)}


@pytest.mark.parametrize("seed", range(250))
@pytest.mark.seeds
def test_exact_solvers_agree_with_brute_force(seed, every_path):
    config, plans = random_rap(seed)
    problem = maintopt.load(config)
    cheapest = "min_reliability" in config["problem"]
    objectives = [float(uses["cost"]) if cheapest else up for _, up, _, uses in plans]
    for solver in EXACT:
        try:
            result = maintopt.solve(problem, solver)
        except maintopt.Unfit:
            assert solver == "milp"
            continue
        assert result.status == ("optimal" if plans else "infeasible"), solver
        if plans:
            best = pytest.approx((min if cheapest else max)(objectives), rel=1e-11)
            assert result.objective == best, solver
            assert objectives[[p[0] for p in plans].index(list(result.plan.values()))] == best
    # Any design can be scored, also one that the space leaves out.
    for index in range(0, len(plans), len(plans) // 5 + 1):
        plan = dict(zip(problem.model.table.slots, plans[index][0], strict=True))
        scored = maintopt.evaluate(problem, plan)
        assert scored.status == "feasible"
        assert scored.objective == pytest.approx(objectives[index], rel=1e-11)


@pytest.mark.parametrize(
    ("budget", "optimum"),
    [
        (100, 0.3625697816),
        (120, 0.5122646182),
        (150, 0.735656036),
        (200, 0.9119740418),
        (250, 0.977133214),
        (400, 0.9894401082),
    ],
)
def test_optima_with_replacement(budget, optimum):
    result = maintopt.solve(maintopt.load(M_FAILURE, {"limits.cost": budget}))
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, abs=1e-9))


def test_optimum_without_replacement():
    assert maintopt.solve(PLAIN).objective == pytest.approx(0.9606917419, abs=1e-9)


@pytest.mark.parametrize(
    ("config", "plan", "printed"),
    [
        (M_FAILURE, design((4, 2), (1, 2), (3, 3), (1, 2), (4, 3)), 0.3557),
        (M_FAILURE, design((4, 4), (1, 5), (4, 7), (5, 5), (4, 5)), 0.9118),
        (PLAIN, design((3, 2), (1, 1), (1, 2), (1, 2), (3, 2)), 0.1241),
    ],
)
def test_the_designs_of_the_thesis(config, plan, printed):
    assert maintopt.evaluate(config, plan).objective == pytest.approx(printed, abs=0.0015)


def test_each_stage_reports_its_m():
    rows = read_document(M_FAILURE).data["problem"]["technologies"]
    result = maintopt.solve(maintopt.load(M_FAILURE, {"limits.cost": 250}))
    for stage, mix in result.plan.items():
        ((name, count),) = mix.items()
        (row,) = (row for row in rows if (row["stage"], row["name"]) == (stage, name))
        reported = result.metrics["stages"][stage]
        assert [reported[k] for k in ("m", "cost_rate", "reliability")] == pytest.approx(
            m_failure(count, row, 100)
        )


@pytest.mark.parametrize("floor", [None, 0.9999])
@pytest.mark.parametrize("seed", range(3))
def test_without_max_units_the_limits_or_the_floor_decide(seed, floor):
    config = maintopt.generate("rap", 4, seed, technologies=3, limits=1)
    if floor:
        config["problem"] |= {"limits": {}, "min_reliability": floor}
    capped = maintopt.solve(maintopt.load(config, {"max_units": 25}))
    assert maintopt.solve(maintopt.load(config, {"max_units": None})).objective == capped.objective


def test_many_technologies_leave_few_mixes():
    problem = maintopt.load(maintopt.generate("rap", 6, 0, technologies=30))
    assert problem.space.sizes.max() < 2000  # of 48,903,491 in each stage
    assert maintopt.solve(problem).status == "optimal"


@pytest.mark.parametrize("solver", ["auto", "dp", "milp", "bnb-dfs", "bnb-best", "enumerate"])
def test_a_limit_too_tight_for_one_unit_is_named(solver):
    config = maintopt.generate("rap", 5, 0)
    result = maintopt.solve(maintopt.load(config, {"limits.weight": 3}), solver)
    assert (result.status, result.plan) == ("infeasible", None)
    assert "limit on weight" in result.notes[0]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"mixing": True}, "Turn mixing off"),
        ({"horizon": None}, "needs the problem's `horizon`"),
        ({"required": 9}, "requires 9 units"),
        ({"required": {"s11": 1}}, "Did you mean 's1'"),
        ({"limits.weight": 5}, "`weight` is missing"),
        ({"technologies.2.reliability": 0.9}, "exactly one of"),
        ({"technologies.2.name": "t1"}, "also in entry 1"),
        ({"max_units": None, "limits": {}}, "Set `max_units`"),
    ],
)
def test_bad_configs(change, message):
    with pytest.raises(maintopt.ConfigError, match=message):
        maintopt.load(M_FAILURE, change)


@pytest.mark.parametrize(
    ("mix", "message"),
    [
        ({"t1": 9}, "at most 8"),
        ({}, "at least 1"),
        ({"t1": 1, "t2": 1}, "mixes"),
        ({"t9": 1}, "unknown"),
        ({"t1": 1.5}, "whole"),
    ],
)
def test_bad_plans(mix, message):
    plan = copy.deepcopy(maintopt.solve(PLAIN).plan) | {"s1": mix}
    with pytest.raises(maintopt.ConfigError, match=message):
        maintopt.evaluate(PLAIN, plan)


@pytest.mark.parametrize(("required", "floor"), [(500, 0.999), (40, 0.9), (3000, 0.999999)])
def test_a_large_vote_matches_the_binomial_law(required, floor):
    rows = [{"stage": "cells", "name": "cell", "reliability": 0.9, "cost": 1}]
    keys = {"type": "rap", "min_reliability": floor, "required": required, "technologies": rows}
    result = maintopt.solve({"problem": keys})
    units = next(n for n in range(required, 9999) if binom.sf(required - 1, n, 0.9) >= floor)
    assert (result.status, result.objective) == ("optimal", units)
    assert result.usage["reliability"] == pytest.approx(binom.sf(required - 1, units, 0.9), 1e-12)


@pytest.mark.parametrize("floor", [None, 0.9, 0.995])
@pytest.mark.parametrize("seed", range(12))
@pytest.mark.seeds
def test_narrowing_the_mixes_by_price_keeps_the_optimum(seed, floor, monkeypatch):
    config = maintopt.generate("rap", 3 + seed, seed, technologies=3)
    keys = config["problem"]
    keys |= {"max_units": 12, "min_reliability": floor, "required": 1 + seed % 2}
    keys["limits"] = {name: 1.6 * amount for name, amount in keys["limits"].items()}
    whole = maintopt.load(config)
    monkeypatch.setattr("maintopt_plugins.problems.redundancy.rap._problem._MOST_MIXES", 0)
    narrow = maintopt.load(config)
    ours, best = maintopt.solve(narrow), maintopt.solve(whole)
    assert (ours.status, ours.objective) == (best.status, pytest.approx(best.objective, abs=1e-13))
    assert narrow.space.log10_size <= whole.space.log10_size
    if floor is None:
        assert narrow.space.log10_size < whole.space.log10_size
        curves = [
            maintopt.front(p, "weight", up_to=keys["limits"]["weight"]) for p in (narrow, whole)
        ]
        assert curves[0].points == curves[1].points
