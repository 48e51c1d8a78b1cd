"""The domino pair, against the published figures, quadrature and simulation."""

from pathlib import Path

import numpy as np
import pytest
from scipy import integrate, stats

import maintopt

CONFIGS = Path(__file__).parents[3] / "configs" / "age_replacement"
STATE_COSTS = {"both": 1, "first_only": 3, "second_only": 2}


def weibull(shape, scale, location=0):
    law = {"law": "weibull", "shape": shape, "scale": scale, "location": location}
    return law, stats.weibull_min(shape, location, scale)


def gamma(shape, scale):
    return {"law": "gamma", "shape": shape, "scale": scale}, stats.gamma(shape, scale=scale)


def uniform(low, high):
    return {"law": "uniform", "low": low, "high": high}, stats.uniform(low, high - low)


def lognormal(mu, sigma):
    return {"law": "lognormal", "mu": mu, "sigma": sigma}, stats.lognorm(sigma, scale=np.exp(mu))


PAIRS = [
    (weibull(0.4, 60), weibull(3, 150), gamma(0.3, 90)),
    (gamma(0.5, 90), weibull(0.7, 150, 20), weibull(0.5, 30, 5)),
    (weibull(0.6, 40, 15), lognormal(5, 0.3), uniform(10, 60)),
    (uniform(20, 120), gamma(6, 25), lognormal(3, 0.01)),
]


def pair(laws, model, p=0.7, **keys):
    first, second, delay = (law for law, _ in laws)
    domino = {"first": first, "second": second, "delay": delay, "probability": p, "model": model}
    costs = {"preventive_cost": 1, "corrective_cost": 20}
    return maintopt.load({"problem": {"type": "age_replacement", "domino": domino} | costs | keys})


def test_the_published_ages():
    assert maintopt.solve(CONFIGS / "malki-cost.yaml").plan["age"] == pytest.approx(1117, abs=1)
    assert maintopt.solve(CONFIGS / "malki-availability.yaml").plan == pytest.approx(
        {"age": 897}, abs=1
    )
    for tenths, age in enumerate([987, 1017, 1041, 1060, 1075, 1088, 1099], 2):
        problem = maintopt.load(
            CONFIGS / "malki-utility.yaml", {"utility.cost_weight": tenths / 10}
        )
        assert maintopt.solve(problem).plan["age"] == pytest.approx(age, abs=1)


def test_the_race_examples():
    raced = maintopt.load(CONFIGS / "malki-cost.yaml", {"domino.model": "race"})
    assert maintopt.solve(raced).plan == {"age": None}
    for name, age, rate in [("race", 539.44, 0.0456895063), ("state-costs", 432.61, 0.0966641081)]:
        result = maintopt.solve(CONFIGS / f"domino-{name}.yaml")
        assert result.plan["age"] == pytest.approx(age, abs=0.01)
        assert result.objective == pytest.approx(rate, abs=1e-10)


@pytest.mark.parametrize("model", ["race", "malki"])
@pytest.mark.parametrize("laws", PAIRS)
def test_the_chance_of_failure_matches_quadrature(laws, model):
    # With these terms, cost ÷ uptime is F/U and 1/A − 1 is 1/U.
    times = {"preventive_time": 1, "corrective_time": 1, "cost_per": "uptime"}
    problem = pair(laws, model, preventive_cost=0, corrective_cost=1, **times)
    one, two, delay = (peer for _, peer in laws)
    for t in (33.0, 140.0):
        ends = [t - delay.ppf([0, 0.5, 1]), two.support()[:1]]
        cuts = np.unique(np.clip([0, *one.cdf(np.concatenate(ends)), 1], 0, one.cdf(t)))

        def integrand(w, t=t):  # over w = F₁(u), which leaves no density in it
            u = one.ppf(w)
            if model == "race":
                return two.sf(t) * delay.cdf(t - u)
            return -delay.sf(t - u) * (two.cdf(t) - two.cdf(u))

        pieces = integrate.tanhsinh(integrand, cuts[:-1], cuts[1:], rtol=1e-12, minlevel=5)
        got = maintopt.evaluate(problem, {"age": t}).metrics
        assert got["cost_rate"] / (1 / got["availability"] - 1) == pytest.approx(
            one.cdf(t) * two.cdf(t) + 0.7 * pieces.integral.sum(), rel=1e-9
        )


@pytest.mark.parametrize("model", ["race", "malki"])
@pytest.mark.parametrize("laws", PAIRS)
def test_simulating_the_policy_gives_the_same_rates(laws, model):
    problem = pair(laws, model, preventive_cost=STATE_COSTS, preventive_time=2, corrective_time=9)
    rng, count = np.random.default_rng(1), 400_000
    first, second, delay = (peer.rvs(count, random_state=rng) for _, peer in laws)
    struck = (rng.random(count) < 0.7) & (first < second)
    pick = np.minimum if model == "race" else np.maximum
    second = np.where(struck, pick(second, first + delay), second)
    life = np.maximum(first, second)
    for age in (110.0, np.inf):
        planned = np.where(first > age, np.where(second > age, 1, 3), 2)
        cost, up = np.where(life > age, planned, 20), np.minimum(life, age)
        length = up + np.where(life > age, 2, 9)
        got = maintopt.evaluate(problem, {"age": age if age < np.inf else None}).metrics
        for name, gain in (("cost_rate", cost), ("availability", up)):
            miss = gain - got[name] * length
            assert abs(miss.mean()) < 4 * miss.std() / count**0.5


@pytest.mark.parametrize("model", ["race", "malki"])
@pytest.mark.parametrize("laws", [PAIRS[0], PAIRS[2], PAIRS[3]])
def test_the_optimum_is_stationary_and_global(laws, model):
    problem = pair(laws, model, p=0.1, preventive_cost=STATE_COSTS, corrective_time=9)
    result = maintopt.solve(problem)
    assert result.objective <= problem.evaluate(np.linspace(-1, 1, 400)[:, None]).objective.min()
    age = result.plan["age"]
    below, at, above = (
        maintopt.evaluate(problem, {"age": age * factor}).objective
        for factor in (1 - 2e-5, 1, 1 + 2e-5)
    )
    assert abs(2e-5 * (above - below) / 2 / (above - 2 * at + below)) < 1e-7


@pytest.mark.parametrize("cost", [1, STATE_COSTS])
@pytest.mark.parametrize("model", ["race", "malki"])
def test_without_a_domino_it_is_a_parallel_pair(model, cost):
    laws = weibull(0.5, 80), weibull(3, 150), gamma(2, 5)
    parts = [{"name": "a", "lifetime": laws[0][0]}, {"name": "b", "lifetime": laws[1][0]}]
    keys = {"components": parts, "structure": "a+b", "preventive_cost": cost, "corrective_cost": 20}
    plain = maintopt.solve({"problem": {"type": "age_replacement", **keys}})
    result = maintopt.solve(pair(laws, model, p=0, preventive_cost=cost))
    assert result.plan == pytest.approx(plain.plan, rel=1e-9)
    assert result.metrics == pytest.approx(plain.metrics, rel=1e-10)


@pytest.mark.parametrize("scale", [1e-5, 1e5])
def test_the_unit_of_time_does_not_matter(scale):
    ages = [
        maintopt.solve(pair((weibull(2, s), gamma(4, s), weibull(0.5, s)), "race")).plan["age"] / s
        for s in (1, scale)
    ]
    assert ages[0] == pytest.approx(ages[1], rel=1e-9)
