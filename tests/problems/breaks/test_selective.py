import itertools
import math

import numpy as np
import pytest
from scipy import integrate, stats

import maintopt
from oracles import CONFIGS

FOLDER = CONFIGS / "selective"
DJELLOUL = FOLDER / "djelloul-imperfect.yaml"
PAPERS_PLAN = {"c11": "none", "c12": "level_3", "c21": "replace", "c22": "none"}
# Table 2 of Lust et al.: the printed optimum, and the same from an independent calculation.
TABLE_2 = {
    "04-series": (0.874, 0.8741978132),
    "08-series": (0.784, 0.7836115904),
    "08-parallel": (0.987, 0.9869641118),
    "12-series": (0.918, 0.9182186946),
    "12-parallel": (0.983, 0.9829494422),
    "16-series": (0.925, 0.9254215991),
    "16-parallel": (0.994, 0.9939552031),
    "20-series": (0.949, 0.9486295041),
    "20-parallel": (0.995, 0.9951618589),
    "24-series": (0.954, 0.9536399738),
    "24-parallel": (0.997, 0.9973292057),
    "28-series": (0.957, 0.9567067692),
    "28-parallel": (0.998, 0.9979319722),
}


def uniform(low, high):
    return {"law": "uniform", "low": low, "high": high}


def system(components, **keys):
    return {"problem": {"type": "selective", "mission": 10, "components": components} | keys}


@pytest.mark.parametrize("name", TABLE_2)
def test_published_optima(name):
    problem, (printed, computed) = maintopt.load(FOLDER / f"lust-{name}.yaml"), TABLE_2[name]
    for solver in ("auto", "dp", "bnb-dfs", "bnb-best", {"type": "bnb-dfs", "bound": "relaxed"}):
        result = maintopt.solve(problem, solver)
        assert (result.status, result.objective) == ("optimal", pytest.approx(computed, abs=1e-9))
    assert round(computed, 3) == printed
    assert 0.96 * computed < maintopt.solve(problem, "heuristic").objective <= computed + 1e-9


@pytest.mark.parametrize(
    ("change", "expected", "digits"),
    [
        ({}, 0.7486, 4),
        ({"mission": 8}, 0.6106, 4),
        ({"mission": uniform(2, 10), "mission_coupling": "independent"}, 0.7599, 4),
        ({"mission": uniform(6, 10), "mission_coupling": "independent"}, 0.6135, 4),
        ({"mission": uniform(2, 10)}, 0.7384689844, 10),
    ],
)
def test_the_plan_of_djelloul(change, expected, digits):
    result = maintopt.evaluate(maintopt.load(DJELLOUL, change), PAPERS_PLAN)
    assert round(result.objective, digits) == expected
    assert result.usage == pytest.approx({"time": 5.2, "cost": 20.8})


@pytest.mark.parametrize("solver", ["auto", "enumerate", "bnb-dfs", "bnb-best"])
@pytest.mark.parametrize(
    ("change", "optimum"),
    [
        ({}, 0.8633437245),
        ({"mission": uniform(2, 10), "mission_coupling": "independent"}, 0.8600542234),
        ({"mission": uniform(2, 10)}, 0.8403080505),
    ],
)
def test_optima_with_imperfect_levels(change, optimum, solver):
    result = maintopt.solve(maintopt.load(DJELLOUL, change), solver)
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, abs=1e-9))


@pytest.mark.parametrize("coupling", ["shared", "independent"])
@pytest.mark.parametrize(
    ("mission", "law"),
    [
        (uniform(0, 60), stats.uniform(0, 60)),
        ({"law": "exponential", "rate": 0.05}, stats.expon(scale=20)),
        ({"law": "weibull", "shape": 0.7, "scale": 9, "location": 2}, stats.weibull_min(0.7, 2, 9)),
        ({"law": "gamma", "shape": 30, "scale": 1}, stats.gamma(30)),
        ({"law": "lognormal", "mu": 2, "sigma": 1.2}, stats.lognorm(1.2, scale=math.exp(2))),
        ({"law": "normal", "mean": 10, "sd": 8}, stats.truncnorm(-1.25, np.inf, 10, 8)),
    ],
)
def test_random_missions_match_plain_quadrature(mission, law, coupling):
    parts = [
        {"name": "a", "shape": 0.6, "scale": 200},
        {"name": "b", "lifetime": uniform(20, 50), "age": 12},
        {"name": "c", "shape": 6, "scale": 40, "location": 15, "age": 5},
    ]
    curves = [
        stats.weibull_min(0.6, 0, 200).sf,
        stats.uniform(8, 30).sf,
        stats.weibull_min(6, 10, 40).sf,
    ]

    def mean(curve):
        edges = np.unique([0, *law.cdf([8, 10, 20, 30, 38, 50]), 1])
        spans = itertools.pairwise(edges)
        return sum(
            integrate.quad(lambda u: curve(law.ppf(u)), *s, epsabs=1e-10, epsrel=1e-10)[0]
            for s in spans
        )

    def whole(a, b, c):
        return a * (b + c - b * c)

    if coupling == "shared":
        expected = mean(lambda t: whole(*(curve(t) for curve in curves)))
    else:
        expected = whole(*map(mean, curves))
    config = system(parts, structure="a*(b+c)", mission=mission, mission_coupling=coupling)
    assert maintopt.evaluate(config, {}).objective == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("seed", range(6))
def test_exact_solvers_with_a_shared_mission(seed):
    config = maintopt.generate("selective", 11, seed, layout="nested", limits=1 + seed % 2)
    problem = maintopt.load(config, {"mission": {"law": "gamma", "shape": 3, "scale": 25}})
    best = maintopt.solve(problem, "enumerate").objective
    assert maintopt.solve(problem, "bnb-dfs").objective == pytest.approx(best, rel=1e-12)
    assert maintopt.solve(problem, "dp").objective == pytest.approx(best, rel=1e-12)
    with pytest.raises(maintopt.Unfit, match="random scenario"):
        maintopt.solve(problem, "milp")


def test_listed_actions():
    actions = [
        {"name": "tune", "age_factor": 0.5, "time": 1},
        {"name": "swap", "age_factor": 0, "uses": {"time": 3}},
    ]
    part = {"name": "a", "shape": 2, "scale": 50, "age": 40, "working": False, "actions": actions}
    result = maintopt.solve(system([part], limits={"time": 2}))
    assert result.plan == {"a": "tune"}
    assert result.objective == pytest.approx(math.exp(-(30**2 - 20**2) / 50**2))


def test_a_very_old_part_gives_a_small_number():
    result = maintopt.evaluate(
        system([{"name": "a", "shape": 2, "scale": 1, "age": 1e8}], mission=1e-6), {}
    )
    assert result.objective == pytest.approx(math.exp(-200), rel=1e-10)


def test_a_sum_equal_to_its_limit_is_feasible_and_a_hair_more_is_not():
    parts = [
        {"name": n, "stage": n, "shape": 2, "scale": 30, "age": 20, "preventive_time": t}
        for n, t in (("a", 0.1), ("b", 0.2))
    ]
    for solver in ("dp", "milp", "bnb-dfs", "enumerate", "heuristic", "annealing"):
        for limit, actions in ((0.3, 2), (0.3 - 1e-10, 1)):
            result = maintopt.solve(system(parts, limits={"time": limit}), solver, evaluations=500)
            assert result.metrics["actions"] == actions, solver


@pytest.mark.parametrize("solver", ["auto", "dp", "milp", "bnb-dfs", "enumerate"])
def test_says_when_no_plan_brings_the_system_up(solver):
    result = maintopt.solve(
        maintopt.load(FOLDER / "lust-08-series.yaml", {"limits.time": 3}), solver
    )
    assert (result.status, result.objective) == ("optimal", 0)
    assert result.metrics["actions"] == 0 or solver == "enumerate"  # which ranks the down plans
    assert "No plan within the limits can bring the system up" in result.notes[0]


def test_plans_are_told_apart_below_the_smallest_float():
    parts = [
        {"name": i, "stage": i, "shape": 2, "scale": 10, "age": i % 7, "preventive_time": 1}
        for i in range(700)
    ]
    result = maintopt.solve(system(parts, limits={"time": 100}))
    assert {
        parts[int(name)]["age"] for name, action in result.plan.items() if action != "none"
    } == {6}
    assert "too small to print" in result.notes[0]


@pytest.mark.parametrize("layout", ["grouped", "nested"])
@pytest.mark.parametrize("size", [1, 2, 3, 6, 57])
def test_the_generator_is_seeded_and_exact_in_size(size, layout):
    config = maintopt.generate("selective", size, 5, layout=layout, limits=2)
    assert config == maintopt.generate("selective", size, 5, layout=layout, limits=2)
    assert config != maintopt.generate("selective", size, 6, layout=layout, limits=2)
    result = maintopt.solve(config)
    assert len(result.plan) == size
    assert result.metrics["system_up"]


def test_a_status_column_is_not_passed_over(tmp_path):
    (parts := tmp_path / "parts.csv").write_text(
        "name;shape;scale;État\na;2;50;en panne\n", "utf-8"
    )
    with pytest.raises(maintopt.ConfigError, match="Did you mean 'working'"):
        maintopt.load(system(str(parts)))


RARE = {  # shape, scale and age of three parts in parallel
    "aged": [(4, 300, 50), (2, 1000, 50), (3, 300, 100)],
    "new": [(4, 300, 0), (3.5, 1000, 0), (3, 300, 0)],
    "sharp": [(15, 3000, 0), (15, 2000, 0), (14, 4000, 10)],
}


@pytest.mark.parametrize("coupling", ["shared", "independent"])
@pytest.mark.parametrize("parts", RARE.values(), ids=RARE)
def test_a_rare_failure_keeps_its_digits_under_a_random_mission(parts, coupling):
    def failing(length, shape, scale, age):
        return -math.expm1(((age / scale) ** shape) - ((age + length) / scale) ** shape)

    def mean(some):
        def term(length):
            density = stats.gamma.pdf(length, 2, scale=5)
            return density * math.prod(failing(length, *part) for part in some)

        spans = itertools.pairwise([0, 1, 10, 50, 150, 300, 600, 3000])
        return sum(integrate.quad(term, *span, epsabs=0, epsrel=1e-10)[0] for span in spans)

    rows = [
        {"name": name, "shape": shape, "scale": scale, "age": age}
        for name, (shape, scale, age) in zip("abc", parts, strict=True)
    ]
    mission = {"law": "gamma", "shape": 2, "scale": 5}
    config = system(rows, structure="a+b+c", mission=mission, mission_coupling=coupling)
    expected = mean(parts) if coupling == "shared" else math.prod(mean([p]) for p in parts)
    found = -math.expm1(maintopt.evaluate(config, {}).metrics["log_reliability"])
    assert found == pytest.approx(expected, rel=1e-8, abs=0)


def test_a_rare_survival_keeps_its_digits_under_a_shared_mission():
    rows = [{"name": f"c{i}", "stage": f"s{i}", "shape": 1, "scale": 10} for i in range(600)]
    result = maintopt.evaluate(system(rows, mission=uniform(20, 60)), {})
    # The mean of exp(-60 L) over that span is exp(-1200) / 2400, to far more digits than a float.
    assert result.metrics["log_reliability"] == pytest.approx(-1200 - math.log(2400), abs=1e-8)


def test_a_mission_far_shorter_than_the_age_keeps_its_digits():
    life = {"law": "gamma", "shape": 3, "scale": 100}
    config = system([{"name": "a", "lifetime": life, "age": 200}], mission=uniform(0, 2e-9))
    hazard = stats.gamma.pdf(200, 3, scale=100) / stats.gamma.sf(200, 3, scale=100)
    found = -math.expm1(maintopt.evaluate(config, {}).metrics["log_reliability"])
    assert found == pytest.approx(1e-9 * hazard, rel=1e-9, abs=0)
