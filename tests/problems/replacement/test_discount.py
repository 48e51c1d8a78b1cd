"""Discounting, present ages, the forecast, the two-way domino, and block replacement as arrays."""

import math

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from scipy import integrate, optimize, stats

import maintopt

DRAWS = 200_000
LIVES = [
    ({"law": "weibull", "shape": 3, "scale": 40}, stats.weibull_min(3, scale=40)),
    ({"law": "weibull", "shape": 0.7, "scale": 30}, stats.weibull_min(0.7, scale=30)),
    ({"law": "weibull", "shape": 25, "scale": 40}, stats.weibull_min(25, scale=40)),
    ({"law": "weibull", "shape": 1.5, "scale": 20, "location": 15}, stats.weibull_min(1.5, 15, 20)),
    ({"law": "gamma", "shape": 4, "scale": 9}, stats.gamma(4, scale=9)),
    ({"law": "lognormal", "mu": 3.5, "sigma": 0.4}, stats.lognorm(0.4, scale=math.exp(3.5))),
    ({"law": "normal", "mean": 40, "sd": 12}, stats.truncnorm(-40 / 12, np.inf, 40, 12)),
    ({"law": "uniform", "low": 5, "high": 60}, stats.uniform(5, 55)),
]


def config(kind="age_replacement", **keys):
    return {"problem": {"type": kind, "preventive_cost": 1, "corrective_cost": 5} | keys}


def present(function, rate, low, high):
    points = [x for x in (5, 15, 30, 40, 50, 60) if low < x < high]
    return integrate.quad(
        lambda t: math.exp(-rate * (t - low)) * function(t),
        low,
        high,
        points=points or None,
        epsrel=1e-11,
        limit=300,
    )[0]


def age_cost(law, rate, age):
    cost = 5 * present(law.pdf, rate, 0, age) + math.exp(-rate * age) * law.sf(age)
    return cost / present(law.sf, rate, 0, age)


@pytest.mark.parametrize("rate", [1e-9, 0.04, 0.3])
@pytest.mark.parametrize(("life", "law"), LIVES)
def test_the_equivalent_cost_and_the_present_value_match_quadrature(life, law, rate):
    problem = maintopt.load(config(lifetime=life, discount_rate=rate, age=10))
    best = maintopt.solve(problem)
    for age in (8, 22, 55):
        scored, cost = maintopt.evaluate(problem, {"age": age}), age_cost(law, rate, age)
        new = cost / rate
        value = (5 + new) * present(law.pdf, rate, 10, age) + (1 + new) * math.exp(
            rate * (10 - age)
        ) * law.sf(age)
        assert scored.objective == pytest.approx(cost, rel=1e-8)
        assert scored.metrics["present_value"] == pytest.approx(
            value / law.sf(10) if age > 10 else 1 + new, rel=1e-8
        )
        assert scored.metrics["replace_in"] == max(age - 10, 0)
    grid = problem.evaluate(np.linspace(-0.9, 1, 4000)[:, None]).objective
    assert best.status == "optimal" and best.objective <= grid.min() * (1 + 1e-11)


@settings(max_examples=25)
@given(st.floats(-6, 6), st.floats(1.3, 8), st.floats(-4, 0.5))
def test_the_unit_of_time_plays_no_part(power, shape, log_rate):
    def solved(kind, unit, **keys):
        life = {"law": "weibull", "shape": shape, "scale": unit}
        return (
            maintopt.solve(
                config(kind, lifetime=life, discount_rate=10**log_rate / unit, **keys)
            ).objective
            * unit
        )

    for kind, keys in (("age_replacement", {}), ("periodic", {"on_failure": "repair"})):
        assert solved(kind, 10**power, **keys) == pytest.approx(solved(kind, 1, **keys), rel=1e-9)


def simulate(draw, age, time, rate, until, downtime=(0, 0)):
    """The present cost, and the times of planned replacements and of failures."""
    now, worth, events = np.zeros(DRAWS), np.zeros(DRAWS), ([], [])
    life = draw(8 * DRAWS)
    life = life[life > age][:DRAWS]
    while (now < until).any():
        failed = life < time
        now = now + np.maximum(np.minimum(life, time) - age, 0)
        worth += np.where(failed, 5, 1) * np.exp(-rate * now)
        events[0].append(now[~failed])
        events[1].append(now[failed])
        now, life, age = now + np.where(failed, *downtime), draw(DRAWS), 0
    return worth, *map(np.concatenate, events)


def near(sample):
    return pytest.approx(sample.mean(), abs=4.5 * sample.std() / len(sample) ** 0.5)


def test_the_present_value_with_downtime_agrees_with_simulation():
    rng = np.random.default_rng(0)
    keys = {"lifetime": LIVES[0][0], "discount_rate": 0.06, "age": 10}
    result = maintopt.solve(config(**keys, corrective_time=4, preventive_time=1))
    worth = simulate(lambda n: 40 * rng.weibull(3, n), 10, result.plan["age"], 0.06, 200, (4, 1))[0]
    assert result.metrics["present_value"] == near(worth)


@pytest.mark.parametrize(("age", "time"), [(10, 21.3), (30, 21.3), (10, None), (0, 1.7)])
@pytest.mark.parametrize(("life", "law"), LIVES[:2] + LIVES[3:4])
def test_the_forecast_agrees_with_simulation(life, law, age, time):
    rng = np.random.default_rng(1)
    years = maintopt.evaluate(
        config(lifetime=life, age=age, year=6, years=8), {"age": time}
    ).metrics["forecast"]
    _, *events = simulate(lambda n: law.rvs(n, random_state=rng), age, time or np.inf, 0, 48)
    planned, failures = (np.histogram(own, 6 * np.arange(9))[0] / DRAWS for own in events)
    for key, counts in (
        ("planned", planned),
        ("failures", failures),
        ("spending", planned + 5 * failures),
    ):
        assert [year[key] for year in years] == pytest.approx(
            counts, abs=0.02 if key == "spending" else 0.005
        )


def test_a_fleet_is_listed_by_when_it_is_due_and_adds_up():
    rows = [
        {"name": "young", "shape": 3, "scale": 40, "age": 1},
        {"name": "random", "shape": 1, "scale": 0.01, "age": 0},
        {"name": "overdue", "shape": 3, "scale": 40, "age": 35, "discount_rate": 0.1},
    ]
    problem = maintopt.load(config(assets=rows, discount_rate=0.04))
    result = maintopt.solve(problem)
    alone = [maintopt.solve(config(assets=[row], discount_rate=0.04)).metrics for row in rows]
    assert [row[0] for row in problem.describe(result)[0].rows] == [
        "overdue",
        "young",
        "random",
        "All",
    ]
    assert result.metrics["present_value"] == pytest.approx(sum(x["present_value"] for x in alone))
    assert [year["failures"] for year in alone[1]["forecast"]] == pytest.approx(
        [100] * 10, rel=2e-3
    )
    assert result.metrics["forecast"][0]["planned"] == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize(("life", "law"), LIVES[:2] + LIVES[3:])
def test_discounted_minimal_repair_matches_quadrature(life, law):
    def cost(interval):
        repairs = present(lambda t: math.exp(law.logpdf(t) - law.logsf(t)), 0.04, 0, interval)
        return (math.exp(-0.04 * interval) + 5 * repairs) * 0.04 / -math.expm1(-0.04 * interval)

    problem = maintopt.load(
        config("periodic", on_failure="repair", lifetime=life, discount_rate=0.04)
    )
    assert maintopt.evaluate(problem, {"interval": 45}).objective == pytest.approx(
        cost(45), rel=1e-8
    )
    grid = problem.evaluate(np.linspace(-0.9, 1, 4000)[:, None]).objective
    assert maintopt.solve(problem).objective <= grid.min() * (1 + 1e-9)


def test_discounted_block_replacement_matches_the_closed_form():
    def cost(interval):  # for two exponential phases of rate 0.1
        failures = present(lambda t: 0.05 * -math.expm1(-0.2 * t), 0.02, 0, interval)
        return (math.exp(-0.02 * interval) + 9 * failures) * 0.02 / -math.expm1(-0.02 * interval)

    life = {"law": "gamma", "shape": 2, "scale": 10}
    result = maintopt.solve(
        config(
            "periodic", on_failure="replace", lifetime=life, discount_rate=0.02, corrective_cost=9
        )
    )
    best = optimize.minimize_scalar(cost, bounds=(1, 30), options={"xatol": 1e-8})
    assert (result.plan["interval"], result.objective) == pytest.approx(
        (best.x, best.fun), rel=1e-6
    )
    assert result.metrics["run_to_failure_cost_rate"] == pytest.approx(cost(2000), rel=1e-8)


@pytest.mark.slow
def test_many_laws_as_arrays_give_what_each_gives_alone(monkeypatch):
    keys = maintopt.generate("periodic", 40, 1, on_failure="replace", mixed_laws=True)
    keys["problem"]["assets"] += [
        {"lifetime": x, "preventive_cost": 1, "corrective_cost": 6} for x, _ in LIVES
    ]
    together = maintopt.solve(problem := maintopt.load(keys))
    late = {
        name: {"interval": 3 * (block["interval"] or 50)} for name, block in together.plan.items()
    }
    monkeypatch.setattr("maintopt_plugins.problems.replacement.periodic._problem._FEW_LAWS", 99)
    alone = maintopt.solve(keys)
    for name, figures in alone.metrics["assets"].items():
        assert together.metrics["assets"][name] == pytest.approx(figures, rel=1e-8, abs=1e-9)
        assert (together.plan[name]["interval"] or 0) == pytest.approx(
            alone.plan[name]["interval"] or 0
        )
    assert maintopt.evaluate(problem, late).objective == pytest.approx(
        maintopt.evaluate(keys, late).objective, rel=1e-8
    )


@pytest.mark.parametrize("rate", [0, 0.03])
def test_the_two_way_domino_agrees_with_simulation(rate):
    rng, size = np.random.default_rng(2), 1_000_000
    pair = {
        "first": LIVES[0][0],
        "second": LIVES[4][0],
        "probability": 0.7,
        "delay": {"law": "exponential", "rate": 0.2},
    }
    pair["back"] = {"probability": 0.9, "delay": {"law": "uniform", "low": 1, "high": 4}}
    states = {"both": 1, "first_only": 2, "second_only": 1.5}
    problem = maintopt.load(
        config(domino=pair, preventive_cost=states, corrective_cost=12, discount_rate=rate)
    )
    result = maintopt.solve(problem)
    own = 40 * rng.weibull(3, size), rng.gamma(4, 9, size)
    forth = np.where(rng.random(size) < 0.7, own[0] + rng.exponential(5, size), np.inf)
    back = np.where(rng.random(size) < 0.9, own[1] + rng.uniform(1, 4, size), np.inf)
    first, second, age = np.minimum(own[0], back), np.minimum(own[1], forth), result.plan["age"]
    end = np.minimum(np.maximum(first, second), age)
    cost = np.select([end < age, first < age, second < age], [12, 1.5, 2], 1) * np.exp(-rate * end)
    length = -np.expm1(-rate * end) / rate if rate else end
    assert near(cost - result.objective * length) == 0
    for other in (0.999 * age, 1.001 * age):
        assert maintopt.evaluate(problem, {"age": other}).objective > result.objective


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"discount_rate": 0.1, "objective": "availability", "corrective_time": 1}, "only costs"),
        ({"age": 70}, "no unit lives to this age"),
        ({"assets": [{"age": 1}, {"name": "b"}]}, "age.*missing"),
    ],
)
def test_bad_keys(keys, said):
    with pytest.raises(maintopt.ConfigError, match=said):
        maintopt.load(config(lifetime=LIVES[-1][0], **keys))
