"""Single units, structures and tables, against scipy's laws and quadrature."""

import math
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy import integrate, optimize, special, stats

import maintopt
from maintopt import ConfigError

CONFIGS = Path(__file__).parents[3] / "configs" / "age_replacement"
COSTS = {"preventive_cost": 1, "corrective_cost": 5}


def config(**keys):
    return {"problem": {"type": "age_replacement", **COSTS, **keys}}


def weibull(shape, scale=1000.0, **more):
    return {"law": "weibull", "shape": shape, "scale": scale, **more}


def laws(s):
    return [
        (weibull(2.5, s), stats.weibull_min(2.5, scale=s)),
        (weibull(40, s), stats.weibull_min(40, scale=s)),
        (weibull(1.7, s, location=s / 10), stats.weibull_min(1.7, s / 10, s)),
        ({"law": "gamma", "shape": 3.3, "scale": s}, stats.gamma(3.3, scale=s)),
        ({"law": "lognormal", "mu": math.log(s), "sigma": 0.4}, stats.lognorm(0.4, scale=s)),
        ({"law": "normal", "mean": s, "sd": s / 2}, stats.truncnorm(-2, np.inf, s, s / 2)),
        ({"law": "uniform", "low": s / 10, "high": s}, stats.uniform(s / 10, 0.9 * s)),
    ]


def area(survival, age, start=0.0):
    return start + integrate.quad(survival, start, age, epsabs=0, epsrel=1e-11)[0]


@pytest.mark.parametrize("scale", [1e-3, 1e6])
@pytest.mark.parametrize("which", range(7))
def test_the_optimum_is_the_root_of_the_stationarity_condition(which, scale):
    law, peer = laws(scale)[which]
    tp, tf = scale / 100, scale / 20
    result = maintopt.solve(config(lifetime=law, preventive_time=tp, corrective_time=tf))

    def cycle(age):
        failed, up = peer.cdf(age), area(peer.sf, age, peer.support()[0])
        return 1 + 4 * failed, up, up + tp + (tf - tp) * failed

    def slope(age):
        cost, _, length = cycle(age)
        return 4 * peer.pdf(age) * length - cost * (peer.sf(age) + (tf - tp) * peer.pdf(age))

    best = optimize.brentq(slope, peer.ppf(1e-4), peer.ppf(0.8), xtol=1e-12 * scale)
    cost, up, length = cycle(best)
    assert (result.status, result.solver) == ("optimal", "scalar")
    assert result.plan["age"] == pytest.approx(best, rel=1e-8)
    assert result.objective == pytest.approx(cost / length, rel=1e-10)
    assert result.metrics["availability"] == pytest.approx(up / length, rel=1e-9)
    assert result.metrics["saving"] == pytest.approx(1 - cost / length * (peer.mean() + tf) / 5)


@pytest.mark.parametrize("scale", [1e-3, 1, 1e6])
def test_the_unit_of_time_does_not_matter(scale):
    plan = maintopt.solve(config(lifetime=weibull(2.5, scale))).plan
    assert plan["age"] == pytest.approx(0.493047 * scale, rel=1e-6)


@pytest.mark.parametrize("solver", ["scalar", "annealing", "ga"])
@pytest.mark.parametrize(
    ("keys", "mean"),
    [
        ({"lifetime": weibull(1)}, 1000),
        ({"lifetime": weibull(0.8)}, 1000 * math.gamma(2.25)),
        ({"lifetime": weibull(1), "preventive_cost": 0}, 1000),
        ({"lifetime": weibull(3), "preventive_cost": 5}, 1000 * math.gamma(4 / 3)),
        ({"lifetime": weibull(3), "preventive_cost": 9}, 1000 * math.gamma(4 / 3)),
        ({"lifetime": {"law": "gamma", "shape": 1.2, "scale": 10}}, 12),
        ({"lifetime": {"law": "uniform", "low": 0, "high": 8}, "preventive_cost": 5}, 4),
    ],
)
def test_run_to_failure(keys, mean, solver):
    result = maintopt.solve(config(**keys), solver, evaluations=1000)
    assert result.plan == {"age": None}
    assert result.objective == pytest.approx(5 / mean, rel=1e-12)
    assert result.metrics["saving"] == 0


def test_a_local_minimum_that_is_worse_than_never_replacing_is_passed_over():
    problem = config(lifetime={"law": "lognormal", "mu": 0, "sigma": 1}, corrective_cost=12)
    near = [maintopt.evaluate(problem, {"age": age}).objective for age in (0.2, 0.45, 1.5)]
    assert near[0] > near[1] < near[2]
    result = maintopt.solve(problem)
    assert result.plan == {"age": None}
    assert result.objective == pytest.approx(12 / math.exp(0.5))


@pytest.mark.parametrize(
    ("law", "kink"),
    [
        (weibull(0.3, 10, location=700 / 3), 700 / 3),
        (weibull(1, 100, location=70.1), 70.1),
        ({"law": "uniform", "low": 90, "high": 100}, 90),
    ],
)
def test_an_optimum_at_a_kink_is_exact(law, kink):
    result = maintopt.solve(config(lifetime=law))
    assert result.plan == {"age": kink}
    assert result.objective == pytest.approx(1 / kink, rel=1e-14)
    assert maintopt.evaluate(config(lifetime=law), result).objective == result.objective


def test_free_replacements():
    result = maintopt.solve(config(lifetime=weibull(2), preventive_cost=0))
    assert result.plan == {"age": 0}
    assert result.objective == 0
    young = config(lifetime=weibull(0.9), preventive_cost=0)
    assert maintopt.evaluate(young, {"age": 0}).objective is None
    assert "replacing all the time" in result.notes[0]
    assert maintopt.solve(config(lifetime=weibull(2, location=9), preventive_cost=0)).plan == {
        "age": 9
    }
    assert maintopt.solve(config(lifetime=weibull(2), corrective_cost=0)).plan == {"age": None}
    half_normal = config(lifetime={"law": "normal", "mean": 0, "sd": 1}, preventive_cost=0)
    assert maintopt.solve(half_normal).objective == pytest.approx(5 * math.sqrt(2 / math.pi))


def test_a_tiny_preventive_cost():
    plan = maintopt.solve(config(lifetime=weibull(2, 1), preventive_cost=5e-20)).plan
    assert plan["age"] == pytest.approx(1e-10, rel=1e-8)


def test_a_thousand_assets_are_all_right():
    rows = maintopt.generate("periodic", 1000, seed=3)["problem"]["assets"]
    rows[7] = {"name": "hard", "shape": 1.9854, "scale": 1957.76, "corrective_cost": 8.969}
    rows[8] |= {"shape": 0.8}
    result = maintopt.solve(config(assets=rows))
    assert result.plan["hard"]["age"] == pytest.approx(700.9, abs=0.05)
    assert result.evaluations < 50
    for row in rows:
        k, ratio = row["shape"], row["corrective_cost"] / row.get("preventive_cost", 1)

        def slope(x, k=k, ratio=ratio):
            up = math.gamma(1 + 1 / k) * special.gammainc(1 / k, x**k)
            return k * x ** (k - 1) * up + math.expm1(-(x**k)) - 1 / (ratio - 1)

        age = result.plan[row["name"]]["age"]
        if slope(24 ** (1 / k)) < 0:  # no unit lives to see the optimum, if there is one
            assert age is None or (age / row["scale"]) ** k > 24
        else:
            assert age == pytest.approx(row["scale"] * optimize.brentq(slope, 1e-3, 30), rel=1e-8)
    rates = [own["cost_rate"] for own in result.metrics["assets"].values()]
    assert result.objective == pytest.approx(sum(rates))


@pytest.mark.parametrize("objective", ["cost", "availability", "utility"])
def test_an_asset_in_a_table_gets_what_it_gets_alone(objective):
    shared = {"objective": objective, "preventive_time": 3, "corrective_time": 50}
    domino = maintopt.load(CONFIGS / "domino-race.yaml").config.domino.model_dump()
    rows = [{"lifetime": law} for law, _ in laws(700)]
    rows += [{"lifetime": weibull(0.7)}, {"domino": domino}, {"preventive_time": 9}]
    together = maintopt.solve(config(assets=rows, lifetime=weibull(2), **shared))
    for number, row in enumerate(rows, 1):
        life = {} if "domino" in row else {"lifetime": weibull(2)}
        alone = maintopt.solve(config(**life | shared | row))
        assert together.plan[str(number)] == pytest.approx(alone.plan)
        assert together.metrics["assets"][str(number)] == pytest.approx(alone.metrics, rel=1e-8)


def test_parts_in_series_are_one_weibull_unit():
    parts = [{"name": name, "shape": 2.5, "scale": 1000 * 3**0.4} for name in "abc"]
    result = maintopt.solve(config(components=parts, structure="a*b*c"))
    alone = maintopt.solve(CONFIGS / "weibull.yaml")
    assert result.plan == pytest.approx(alone.plan, rel=1e-9)
    assert result.metrics == pytest.approx(alone.metrics, rel=1e-9)
    assert alone.objective == pytest.approx(0.003462042739, abs=1e-12)


def test_a_bridge_of_mixed_laws():
    chosen = [laws(100)[i] for i in (0, 2, 3, 4, 6)]
    parts = [{"name": n, "lifetime": law} for n, (law, _) in zip("abcde", chosen, strict=True)]
    result = maintopt.solve(config(components=parts, structure="a*b + c*d + a*e*d + c*e*b"))

    def survival(t):
        a, b, c, d, e = (peer.sf(t) for _, peer in chosen)
        return e * (a + c - a * c) * (b + d - b * d) + (1 - e) * (a * b + c * d - a * b * c * d)

    age = result.plan["age"]
    up = area(survival, 10) + integrate.quad(survival, 10, age, epsrel=1e-12)[0]
    assert result.objective == pytest.approx((5 - 4 * survival(age)) / up, rel=1e-9)
    hazard = (survival(age - 1e-4) - survival(age + 1e-4)) / 2e-4 / survival(age)
    assert result.objective == pytest.approx(4 * hazard, rel=1e-7)


@pytest.mark.parametrize(("corrective", "early"), [(3, False), (400, True)])
def test_the_lower_of_two_minima_wins(corrective, early):
    # A tenth of the systems fail around 100, when the weak part goes and its spare is gone.
    parts = [
        {"name": "weak", "shape": 30, "scale": 100},
        {"name": "spare", "shape": 0.05, "scale": 1e21},
        {"name": "main", "shape": 20, "scale": 1000},
    ]
    problem = maintopt.load(
        config(components=parts, structure="(weak + spare) * main", corrective_cost=corrective)
    )
    ages = np.linspace(0, 1500, 150_001)[1:]
    weak, spare, main = (np.exp(-((ages / p["scale"]) ** p["shape"])) for p in parts)
    working = (1 - (1 - weak) * (1 - spare)) * main
    up = 0.01 + integrate.cumulative_trapezoid(working, ages, initial=0)
    rates = (corrective - (corrective - 1) * working) / up
    inner = rates[1:-1]
    assert ((inner < rates[:-2]) & (inner < rates[2:]) & (ages[1:-1] < 1000)).sum() == 2
    age = maintopt.solve(problem).plan["age"]
    assert age == pytest.approx(ages[rates.argmin()], abs=0.01)
    assert (age < 100) == early


def test_aversions_come_from_the_range_between_the_two_optima():
    keys = {"lifetime": weibull(2.5), "preventive_time": 2, "corrective_time": 60}
    cheap, ready, both = (
        maintopt.solve(config(**keys, objective=name))
        for name in ("cost", "availability", "utility")
    )
    g1 = 1 / (ready.metrics["cost_rate"] - cheap.objective)
    g2 = 1 / (1 / cheap.metrics["availability"] - 1 / ready.objective)
    assert both.metrics["cost_aversion"] == pytest.approx(g1)
    assert both.metrics["availability_aversion"] == pytest.approx(g2)

    def lost(age):
        at = maintopt.evaluate(config(**keys), {"age": age}).metrics
        of_cost = math.exp(-g1 * (at["cost_rate"] - cheap.objective))
        return -(of_cost + math.exp(-g2 * (1 / at["availability"] - 1 / ready.objective))) / 2

    bounds = ready.plan["age"], cheap.plan["age"]
    best = optimize.minimize_scalar(lost, bounds=bounds, options={"xatol": 1e-6})
    assert (both.plan["age"], both.objective) == pytest.approx((best.x, -best.fun), rel=1e-6)


def test_availability_needs_no_costs_and_mirrors_cost():
    keys = {"type": "age_replacement", "lifetime": weibull(2.5), "objective": "availability"}
    result = maintopt.solve({"problem": keys | {"preventive_time": 1, "corrective_time": 5}})
    assert result.plan["age"] == pytest.approx(493.047, rel=1e-6)
    assert result.metrics == {"availability": pytest.approx(1 / 1.003462042739)}


@given(
    st.integers(0, 6),
    st.floats(-3, 6),
    st.floats(0.01, 8),
    st.floats(0, 0.3),
    st.floats(0, 0.3),
    st.sampled_from(["cost", "availability", "utility"]),
)
def test_no_plan_beats_the_optimum(which, power, cost, planned, forced, objective):
    scale = 10**power
    problem = maintopt.load(
        config(
            lifetime=laws(scale)[which][0],
            preventive_cost=cost,
            preventive_time=planned * scale,
            corrective_time=(forced + 0.001) * scale,
            objective=objective,
        )
    )
    sign, result = 1 if objective == "cost" else -1, maintopt.solve(problem)
    others = problem.evaluate(np.linspace(-1, 1, 2001)[:, None]).objective
    assert result.status == "optimal"
    assert sign * result.objective <= (sign * others).min() + 1e-11 * result.objective


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({}, "lifetime: this key is missing"),
        ({"lifetime": weibull(2), "corrective_cost": None}, "corrective_cost: this key is missing"),
        ({"lifetime": weibull(2), "structure": "a*b"}, "no `components`"),
        ({"lifetime": weibull(2), "objective": "availability"}, "take no time"),
        ({"lifetime": weibull(2), "preventive_cost": -1}, "preventive_cost: must be greater"),
        (
            {"lifetime": weibull(2), "components": [{"name": "a", "shape": 1, "scale": 1}]},
            "not both",
        ),
        (
            {
                "lifetime": weibull(2),
                "preventive_cost": {"both": 1, "first_only": 2, "second_only": 3},
            },
            "need a `domino`",
        ),
        ({"assets": [{"shape": 2, "scale": 1}, {"name": "b"}]}, r"assets\[2\].lifetime"),
        ({"lifetime": weibull(2), "assets": [{"name": "a"}, {"name": "a"}]}, "also in entry 1"),
    ],
)
def test_bad_input_is_named(keys, message):
    with pytest.raises(ConfigError, match=message):
        maintopt.load(config(**keys))
