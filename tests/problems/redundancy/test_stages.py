"""Spares, growth, capacities and optional stages."""

import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy import stats

import maintopt
from oracles import CONFIGS, EXACT
from stage_oracle import random_capacities, random_stages

DRAWS = 400_000
LIVES = [
    ({"law": "weibull", "shape": 2.5, "scale": 45}, stats.weibull_min(2.5, scale=45)),
    ({"law": "weibull", "shape": 0.6, "scale": 40}, stats.weibull_min(0.6, scale=40)),
    ({"law": "gamma", "shape": 3, "scale": 14}, stats.gamma(3, scale=14)),
    ({"law": "uniform", "low": 15, "high": 60}, stats.uniform(15, 45)),
    ({"law": "exponential", "rate": 0.03}, stats.expon(scale=1 / 0.03)),
]


def stage(*rows, **keys):
    rows = [{"stage": "s", "name": f"t{i}", "cost": 1} | row for i, row in enumerate(rows)]
    return {"problem": {"type": "rap", "max_units": 6, "technologies": rows} | keys}


def near(share):
    return pytest.approx(share, abs=4.5 * np.sqrt(max(share * (1 - share), 1e-5) / DRAWS))


@pytest.mark.parametrize("draw", [random_stages, random_capacities])
@pytest.mark.parametrize("seed", range(120))
@pytest.mark.seeds
def test_exact_solvers_agree_with_brute_force(draw, seed, every_path):
    config, plans = draw(seed)
    problem = maintopt.load(config)
    cheapest = "min_reliability" in config["problem"]
    objectives = [float(uses["cost"]) if cheapest else up for _, up, _, uses in plans]
    for solver in EXACT:
        if solver == "milp" and maintopt.registry.solver_class(solver)().unfit(problem):
            continue
        result = maintopt.solve(problem, solver)
        assert result.status == ("optimal" if plans else "infeasible"), solver
        if plans:
            best = pytest.approx((min if cheapest else max)(objectives), rel=1e-9, abs=1e-14)
            assert result.objective == best, solver
            assert objectives[[p[0] for p in plans].index(list(result.plan.values()))] == best
    for index in range(0, len(plans), len(plans) // 4 + 1):
        plan = dict(zip(problem.model.table.slots, plans[index][0], strict=True))
        scored = maintopt.evaluate(problem, plan).objective
        assert scored == pytest.approx(objectives[index], rel=1e-9, abs=1e-14)


@pytest.mark.parametrize("switching", ["once", "each"])
@pytest.mark.parametrize(("active", "spare"), [(1, 1), (1, 4), (3, 2)])
@pytest.mark.parametrize(("life", "law"), LIVES)
def test_spares_agree_with_a_simulation_of_the_stage(life, law, active, spare, switching):
    rng = np.random.default_rng(0)
    end = law.rvs((active, DRAWS), random_state=rng).max(axis=0)
    switch = rng.random(DRAWS) < 0.9
    for _ in range(spare):
        end = end + switch * law.rvs(DRAWS, random_state=rng)
        switch &= (switching == "once") | (rng.random(DRAWS) < 0.9)
    keys = {"horizon": 100, "redundancy": "mixed", "switch": 0.9, "switching": switching}
    plan = {"s": {"t0": {"active": active, "spare": spare}}}
    found = maintopt.evaluate(stage({"lifetime": life}, **keys), plan).objective
    assert found == near((end > 100).mean())


def test_spares_for_three_running_units_agree_with_simulation():
    rng = np.random.default_rng(1)
    ends = rng.exponential(200, (3, DRAWS))
    for _ in range(2):  # a spare takes the place of the first to fail
        ends[ends.argmin(axis=0), np.arange(DRAWS)] += rng.exponential(200, DRAWS)
    config = stage({"rate": 0.005}, horizon=100, redundancy="cold", required=3)
    found = maintopt.evaluate(config, {"s": {"t0": {"active": 3, "spare": 2}}}).objective
    assert found == near((ends.min(axis=0) > 100).mean())


@given(st.floats(-6, 6), st.floats(0.05, 3), st.integers(1, 3), st.integers(1, 3))
def test_a_convolution_matches_the_closed_form_in_any_unit_of_time(power, worn, active, spare):
    plan, scale = {"s": {"t0": {"active": active, "spare": spare}}}, 10**power
    found = [
        maintopt.evaluate(stage(row, horizon=worn * scale, redundancy="mixed"), plan)
        for row in ({"shape": 1, "scale": scale}, {"rate": 1 / scale})
    ]
    logs = [result.metrics["log_reliability"] for result in found]
    assert logs[0] == pytest.approx(logs[1], rel=1e-7)


def test_capacities_agree_with_simulation():
    rng = np.random.default_rng(2)
    problem = maintopt.load(CONFIGS / "rap/levitin-4.yaml", {"min_reliability": 0.9})
    result = maintopt.solve(problem)
    output = np.full(DRAWS, np.inf)
    for name, mix in result.plan.items():
        rows = [t for t in problem.config.technologies if t.stage == name and t.name in mix]
        own = [
            rng.binomial(mix[t.name], t.reliability, DRAWS) * t.amounts["capacity"] for t in rows
        ]
        output = np.minimum(output, sum(own))
    demand = rng.choice([100, 80, 40], DRAWS, p=[0.2, 0.3, 0.5])
    assert result.usage["reliability"] == near((output >= demand).mean())
    assert result.metrics["demand"][0]["met"] == near((output >= 100).mean())


@pytest.mark.parametrize("solver", ["heuristic", "annealing", "tabu", "grasp", "ga"])
@pytest.mark.parametrize(
    "options",
    [{"redundancy": "mixed"}, {"growth": True}, {"demand": True}, {"optional": True}],
    ids=str,
)
def test_searches_take_every_kind_of_stage(solver, options):
    problem = maintopt.load(maintopt.generate("rap", 3, 1, **options))
    best, found = maintopt.solve(problem), maintopt.solve(problem, solver, evaluations=5000)
    assert (best.status, found.feasible) == ("optimal", True)
    assert found.objective == pytest.approx(
        best.objective, rel=0.3 if solver == "heuristic" else 0.1
    )


def test_the_printed_design_marks_spares_and_empty_stages(cli):
    assert ", 1 spare" in cli("solve", CONFIGS / "rap/coit-standby.yaml").stdout
    assert "empty" in cli("solve", CONFIGS / "rap/optional-stage.yaml").stdout


UNIT = {"reliability": 0.9, "capacity": 1}
DEMAND = [{"level": 1, "duration": 1}]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"redundancy": "cold", "mixing": True}, "Turn mixing off"),
        ({"redundancy": "cold", "demand": DEMAND}, "not defined under `demand`"),
        ({"redundancy": "mixed", "required": 2}, "Make it `cold` or `active`"),
        ({"redundancy": {"z": "cold"}}, "unknown stage"),
        ({"switch": 0.9}, "only spares have a switch"),
        ({"demand": DEMAND, "required": 2}, "Remove `required`"),
        ({"demand": [{"level": 1, "duration": 0}]}, "add up to 0"),
        ({"min_units": 7}, "requires 7 units"),
        ({"growth": {"cots": "n"}}, "Did you mean 'cost'"),
        ({"growth": {"cost": "5 - n"}}, "never falls"),
        ({"growth": {"cost": "log(n - 2)"}}, "never falls"),
        ({"growth": {"cost": "n +"}}, "is no formula"),
        ({"growth": {"cost": "n" + "+n" * 200}}, "Shorten it"),
        *(
            ({"growth": {"cost": formula}}, "is not allowed here")
            for formula in ("open('x', 'w')", "n.real", "m", "[n]", "exp(n, 2)", "True", "n % 2")
        ),
    ],
)
def test_what_the_model_leaves_undefined_is_refused(keys, message):
    row = UNIT if "demand" in keys else {"reliability": 0.9}
    with pytest.raises(maintopt.ConfigError, match=message):
        maintopt.load(stage(row, limits={"cost": 99}, **keys))


def test_several_running_units_need_exponential_spares():
    with pytest.raises(maintopt.ConfigError, match="need exponential lives"):
        maintopt.load(stage({"shape": 2, "scale": 9}, horizon=1, redundancy="cold", required=2))


def test_capacities_need_a_series():
    config = stage(UNIT, UNIT | {"stage": "z"}, demand=DEMAND, structure="s + z")
    with pytest.raises(maintopt.ConfigError, match="in series"):
        maintopt.load(config)


def test_a_tower_of_powers_is_only_a_large_number():
    config = stage({"reliability": 0.9}, limits={"cost": 99}, growth={"cost": "n^9^9^9"})
    assert maintopt.solve(config).plan == {"s": {"t0": 1}}


@pytest.mark.parametrize(
    ("redundancy", "units", "message"),
    [
        ("cold", 3, "Write {active: 1, spare: 2}"),
        ("choose", {"active": 2, "spare": 1}, "does not allow 2 active"),
        ("active", {"active": 1, "spare": 1}, "takes no spares"),
        ("mixed", {"active": 0, "spare": 2}, "does not allow 0 active"),
        ("mixed", {"spares": 2}, "write it as a count"),
    ],
)
def test_a_plan_must_follow_the_stages_strategy(redundancy, units, message):
    with pytest.raises(maintopt.ConfigError, match=message):
        maintopt.evaluate(stage({"reliability": 0.9}, redundancy=redundancy), {"s": {"t0": units}})
