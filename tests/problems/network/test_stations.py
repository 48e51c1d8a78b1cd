"""One station's cost rate, own availability and options."""

import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy.optimize import minimize_scalar

import maintopt
from problems.network.oracle import random_station, rates

PUMP = {
    "name": "pump",
    "shape": 2.0,
    "scale": 2400,
    "pm_relief": 4e-5,
    "pm_cost": 40,
    "repair_cost": 1500,
    "overhaul_cost": 3400,
    "pm_time": 2,
    "repair_time": 44,
    "overhaul_time": 37,
}


def lone(station, **keys):
    return maintopt.load({"problem": {"type": "network", "stations": [station], **keys}})


def score(station, k, interval):
    plan = {station["name"]: {"periods": k, "interval": interval}}
    result = maintopt.evaluate(lone(station, max_interval=500), plan)
    assert result.plan == plan
    return result.metrics["cost_rate"], result.objective


def test_the_closed_form_holds_while_nothing_is_clipped():
    failures = (5 * 600 / 2400) ** 2 - 4e-5 * 600 * 5 * 4 / 2
    cost, own = score(PUMP, 5, 600)
    assert cost == pytest.approx((4 * 40 + 3400 + 1500 * failures) / 3000, rel=1e-14)
    assert own == pytest.approx(1 - (4 * 2 + 37 + 44 * failures) / 3000, rel=1e-14)


@given(
    shape=st.sampled_from([0.4, 0.9, 1.0, 1.0001, 1.3, 2.0, 3.5]),
    relief=st.sampled_from([0, 1e-5, 1e-4, 1 / 2400, 1e-3, 1]),
    k=st.integers(1, 12),
    interval=st.floats(100, 1500),
)
@pytest.mark.slow
def test_any_policy_agrees_with_integration(shape, relief, k, interval):
    station = PUMP | {"shape": shape, "pm_relief": relief}
    assert score(station, k, interval) == pytest.approx(rates(station, k, interval), rel=1e-10)


@pytest.mark.parametrize("relief", [0, 5e-5, 3e-4, 1e-2])
@pytest.mark.parametrize("seed", range(4))
def test_intervals_run_from_the_cheapest_to_the_most_available(seed, relief):
    station = random_station(np.random.default_rng(seed), "a") | {"pm_relief": relief}

    def best(figure):
        found = minimize_scalar(lambda x: figure(*rates(station, 6, np.exp(x))), bounds=(3, 12))
        return np.exp(found.x)

    cheapest, safest = best(lambda cost, _: cost), best(lambda _, own: -own)
    for count, expected in ((1, [cheapest]), (4, np.linspace(cheapest, safest, 4))):
        labels = lone(station, periods=[6], interval_choices=count).model.table.labels
        intervals = sorted(label["interval"] for label in labels)
        assert intervals == pytest.approx(sorted(expected), rel=1e-4)


def test_the_default_options_are_four_to_ten_periods():
    assert sorted(label["periods"] for label in lone(PUMP).model.table.labels) == [*range(4, 11)]


@pytest.mark.parametrize("unit", [1e-3, 1e6])
def test_the_time_unit_does_not_matter(unit):
    times = {key: PUMP[key] * unit for key in ("scale", "pm_time", "repair_time", "overhaul_time")}
    station = PUMP | times | {"pm_relief": 4e-4 / unit}
    expected, result = (maintopt.solve(lone(s)) for s in (PUMP | {"pm_relief": 4e-4}, station))
    assert result.objective == pytest.approx(expected.objective, rel=1e-13)
    assert result.plan["pump"]["interval"] == pytest.approx(
        expected.plan["pump"]["interval"] * unit
    )


@pytest.mark.parametrize("change", [{"shape": 1}, {"shape": 0.7}, {"repair_cost": 0}])
def test_a_station_with_no_cheapest_interval_needs_a_maximum(change):
    with pytest.raises(maintopt.ConfigError, match=r"stations\[1\].*'pump'.*`max_interval`"):
        lone(PUMP | change)
    for problem in (
        lone(PUMP | change, max_interval=900),
        lone(PUMP | change | {"max_interval": 900}),
    ):
        assert {label["interval"] for label in problem.model.table.labels} == {900}


def test_the_maximum_caps_every_interval():
    labels = lone(PUMP, max_interval=500, interval_choices=3).model.table.labels
    assert max(label["interval"] for label in labels) == 500
    assert min(label["interval"] for label in labels) < 400


def test_free_planned_work_has_no_cheapest_interval():
    with pytest.raises(maintopt.ConfigError, match="shorter is always better"):
        lone(PUMP | {"pm_cost": 0, "overhaul_cost": 0})


def test_a_station_that_takes_no_time_is_always_up():
    station = PUMP | {"pm_time": 0, "overhaul_time": 0, "repair_time": 0}
    assert maintopt.solve(lone(station, interval_choices=3)).objective == 1


def test_own_availability_stops_at_zero():
    with pytest.warns(maintopt.Notice, match="longer than the cycle"):
        assert score(PUMP, 4, 1.0)[1] == 0


def test_a_law_block_is_taken_if_it_is_weibull():
    bare = {key: value for key, value in PUMP.items() if key not in ("shape", "scale")}
    weibull = bare | {"lifetime": {"law": "weibull", "shape": 2, "scale": 2400}}
    assert score(weibull, 5, 600) == score(PUMP, 5, 600)
    with pytest.raises(maintopt.ConfigError, match="Weibull"):
        lone(bare | {"lifetime": {"law": "gamma", "shape": 2, "scale": 2400}})
