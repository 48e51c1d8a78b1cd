"""Minimal repair and block replacement, against closed forms, series and simulation."""

import math
from decimal import Decimal, localcontext
from pathlib import Path

import numpy as np
import pytest
from scipy import optimize, special, stats

import maintopt
from maintopt import ConfigError

CONFIGS = Path(__file__).parents[3] / "configs" / "periodic"


def load(on_failure, law, preventive=1, corrective=10):
    costs = {"preventive_cost": preventive, "corrective_cost": corrective}
    return maintopt.load(
        {"problem": {"type": "periodic", "on_failure": on_failure, "lifetime": law, **costs}}
    )


def weibull(shape, scale=1.0, **more):
    return {"law": "weibull", "shape": shape, "scale": scale, **more}


def gamma(shape, scale=1.0):
    return {"law": "gamma", "shape": shape, "scale": scale}


def renewals(law, times):
    problem = load("replace", law, 0, 1)
    return [maintopt.evaluate(problem, {"interval": t}).objective * t for t in times]


def test_the_examples():
    assert maintopt.solve(CONFIGS / "minimal-repair.yaml").plan["interval"] == pytest.approx(
        446.658
    )
    block = maintopt.solve(CONFIGS / "block.yaml")
    assert block.plan["interval"] == pytest.approx(68.82, abs=0.005)
    assert block.objective == pytest.approx(0.037375976, abs=1e-9)


@pytest.mark.parametrize("scale", [1e-3, 1e6])
@pytest.mark.parametrize("shape", [1.001, 1.3, 2.5, 30])
@pytest.mark.parametrize("ratio", [1e-12, 0.2, 1e6])
def test_minimal_repair_has_the_weibull_closed_form(shape, scale, ratio):
    result = maintopt.solve(load("repair", weibull(shape, scale), ratio, 1))
    best = scale * (ratio / (shape - 1)) ** (1 / shape)
    assert result.status == "optimal"
    assert result.plan["interval"] == pytest.approx(best, rel=1e-8)
    assert (result.metrics["run_to_failure_cost_rate"], result.metrics["saving"]) == (None, None)


@pytest.mark.parametrize("ratio", [0.1, 3, 7, 20])
def test_minimal_repair_of_a_gamma_law_far_into_its_tail(ratio):
    best = optimize.brentq(lambda x: math.log1p(x) - x / (1 + x) - ratio, 1e-3, 1e12)
    plan = maintopt.solve(load("repair", gamma(2, 50), ratio, 1)).plan
    assert plan["interval"] == pytest.approx(50 * best, rel=1e-8)


@pytest.mark.parametrize("ratio", [0.3, 400])
@pytest.mark.parametrize(
    ("law", "peer", "most"),
    [
        ({"law": "normal", "mean": 9, "sd": 3}, stats.truncnorm(-3, np.inf, 9, 3), 100),
        ({"law": "uniform", "low": 1, "high": 10}, stats.uniform(1, 9), 9.999),
        (weibull(2, 5, location=1), stats.weibull_min(2, 1, 5), 110),
    ],
)
def test_minimal_repair_of_other_laws(law, peer, most, ratio):
    def slope(t):
        return t * math.exp(peer.logpdf(t) - peer.logsf(t)) + peer.logsf(t) - ratio

    plan = maintopt.solve(load("repair", law, ratio, 1)).plan
    assert plan["interval"] == pytest.approx(optimize.brentq(slope, 1.01, most), rel=1e-8)


@pytest.mark.parametrize(
    ("on_failure", "law", "preventive", "rate"),
    [
        ("repair", weibull(1, 4), 1, 2.5),
        ("repair", weibull(0.8), 1, 0),
        ("repair", {"law": "exponential", "rate": 3}, 0, 30),
        ("repair", gamma(0.5, 2), 1, 5),
        ("repair", {"law": "lognormal", "mu": 0, "sigma": 0.3}, 1, 0),
        ("replace", {"law": "exponential", "rate": 3}, 1, 30),
        ("replace", {"law": "exponential", "rate": 3}, 0, 30),
        ("replace", weibull(0.5), 1, 5),
        ("replace", gamma(2), 2.5, 5),  # the limit below which some interval pays
        ("replace", gamma(50), 10, 0.2),
        ("replace", {"law": "lognormal", "mu": 0, "sigma": 2}, 1, 10 / math.exp(2)),
    ],
)
def test_no_interval_pays(on_failure, law, preventive, rate):
    result = maintopt.solve(load(on_failure, law, preventive))
    assert (result.status, result.plan) == ("optimal", {"interval": None})
    assert result.objective == pytest.approx(rate, rel=1e-12)


@pytest.mark.parametrize("on_failure", ["repair", "replace"])
def test_kinks_and_free_failures(on_failure):
    for law in (weibull(1, 2, location=7.3), {"law": "uniform", "low": 7.3, "high": 9}):
        result = maintopt.solve(load(on_failure, law))
        assert (result.plan["interval"], result.objective) == (7.3, 1 / 7.3)
        free = maintopt.solve(load(on_failure, law, corrective=0))
        assert (free.plan["interval"], free.objective) == (None, 0)


@pytest.mark.parametrize("shape", [0.2, 0.5, 1.3, 4, 60])
def test_the_renewal_function_of_a_gamma_law(shape):
    times = shape * np.array([1e-6, 0.1, 0.9, 2.2, 7, 40, 3000])
    exact = [special.gammainc(shape * np.arange(1, 4000), t).sum() for t in times]
    assert renewals(gamma(shape), times) == pytest.approx(exact, rel=1e-8)


def weibull_series(shape, t):
    """M and its slope from the power series in t^shape, whose terms follow by recursion."""
    with localcontext(prec=40):
        own = [Decimal(math.gamma(k * shape + 1)) / math.factorial(k) for k in range(41)]
        a = [0]
        for k in range(1, 41):
            a.append(own[k] - sum(own[j] * a[k - j] for j in range(1, k)))
        terms = [-((-(t**shape)) ** k) * float(a[k]) / math.gamma(k * shape + 1) for k in range(41)]
    return sum(terms), sum(k * shape * term / t for k, term in enumerate(terms))


@pytest.mark.parametrize("shape", [0.3, 0.7, 1.5, 3])
def test_the_renewal_function_of_a_weibull_law(shape):
    times = [1e-4, 0.3, 1.2]
    exact = [weibull_series(shape, t)[0] for t in times]
    assert renewals(weibull(shape), times) == pytest.approx(exact, rel=1e-9)


@pytest.mark.parametrize("sigma", [0.3, 2, 3])
def test_the_renewal_function_joins_its_long_run_line(sigma):
    lives = 1e9
    (count,) = renewals(
        {"law": "lognormal", "mu": 0, "sigma": sigma}, [lives * math.exp(sigma**2 / 2)]
    )
    assert count == pytest.approx(lives + math.exp(sigma**2) / 2 - 1, rel=1e-6)


def test_the_renewal_function_across_kinks():
    e = math.e
    uniform = renewals({"law": "uniform", "low": 0, "high": 1}, [0.5, 1, 1.5, 500])
    assert uniform == pytest.approx([e**0.5 - 1, e - 1, e**1.5 - 0.5 * e**0.5 - 1, 1000 - 1 / 3])
    times, k = [0.5, 1.5, 2.01, 3.7, 12], np.arange(1, 13)
    exact = [special.gammainc(k, np.maximum(t - k, 0) / 2).sum() for t in times]
    assert renewals(weibull(1, 2, location=1), times) == pytest.approx(exact, rel=1e-9)


@pytest.mark.parametrize("scale", [1e-3, 1e6])
@pytest.mark.parametrize(("shape", "ratio"), [(1.2, 0.02), (1.5, 0.1), (3, 0.3)])
def test_the_best_block_interval_of_a_weibull_law(shape, ratio, scale):
    def slope(t):
        count, density = weibull_series(shape, t)
        return t * density - count - ratio

    plan = maintopt.solve(load("replace", weibull(shape, scale), ratio, 1)).plan
    assert plan["interval"] == pytest.approx(scale * optimize.brentq(slope, 0.01, 0.9), rel=1e-7)


@pytest.mark.parametrize("ratio", [1e-6, 0.1, 0.24, 0.249])
def test_the_best_block_interval_where_it_barely_pays(ratio):
    best = optimize.brentq(lambda x: special.gammainc(2, 2 * x) / 4 - ratio, 1e-6, 20, xtol=1e-15)
    plan = maintopt.solve(load("replace", gamma(2), ratio, 1)).plan
    assert plan["interval"] == pytest.approx(best, rel=1e-7)


@pytest.mark.parametrize(
    ("law", "peer"),
    [
        (weibull(0.5, 1, location=0.3), stats.weibull_min(0.5, 0.3)),
        ({"law": "lognormal", "mu": 0, "sigma": 0.7}, stats.lognorm(0.7)),
        ({"law": "normal", "mean": 1, "sd": 0.1}, stats.norm(1, 0.1)),
        ({"law": "uniform", "low": 0.4, "high": 1.1}, stats.uniform(0.4, 0.7)),
    ],
)
def test_simulating_block_replacement_gives_the_same_cost(law, peer):
    failures = peer.rvs((100_000, 24), random_state=np.random.default_rng(2)).cumsum(axis=1)
    problem = load("replace", law)
    for interval in (0.9, 3.1):
        rates = (1 + 10 * (failures <= interval).sum(axis=1)) / interval
        assert maintopt.evaluate(problem, {"interval": interval}).objective == pytest.approx(
            rates.mean(), abs=4 * rates.std() / len(rates) ** 0.5
        )
    others = problem.evaluate(np.linspace(-1, 0.5, 3000)[:, None]).objective
    assert maintopt.solve(problem).objective <= others.min()


@pytest.mark.slow
def test_an_interval_of_countless_regular_lives_is_flagged():
    result = maintopt.evaluate(
        load("replace", {"law": "normal", "mean": 1, "sd": 0.002}), {"interval": 5000.5}
    )
    assert result.objective == pytest.approx((1 + 10 * 5000) / 5000.5, rel=1e-4)
    assert "half a failure" in result.notes[0]


def test_an_asset_in_a_table_gets_what_it_gets_alone():
    config = maintopt.generate("periodic", 12, mixed_laws=True, on_failure="replace")
    rows = config["problem"]["assets"]
    for row in rows[::3]:
        row["on_failure"] = "repair"
    rows.append(rows[1] | {"name": "twin", "corrective_cost": 5000})
    together = maintopt.solve(config)
    for row in rows:
        law = row.get("lifetime") or weibull(row["shape"], row["scale"])
        costs = row["preventive_cost"], row["corrective_cost"]
        alone = maintopt.solve(load(row.get("on_failure", "replace"), law, *costs))
        assert together.plan[row["name"]] == pytest.approx(alone.plan)


def test_what_happens_at_a_failure_must_be_said():
    with pytest.raises(ConfigError, match=r"on_failure: .* `repair` or `replace`"):
        load(None, weibull(2))
