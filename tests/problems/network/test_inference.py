"""Both engines against a sum over all joint states, and on awkward networks."""

import itertools
import json
import os
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest

import maintopt
from problems.network.oracle import (
    delivered,
    fixed_network,
    objective,
    own_of,
    random_loops,
    random_network,
    random_plan,
    rates,
)

pytestmark = pytest.mark.filterwarnings("ignore::maintopt.Notice")
engines = pytest.mark.parametrize("inference", ["compiled", "pgmpy"])


@engines
@pytest.mark.parametrize("evidence", [False, True])
@pytest.mark.parametrize("seed", range(40))
@pytest.mark.seeds
def test_engines_agree_with_the_sum_over_joint_states(seed, evidence, inference):
    keys = random_network(seed, 9, evidence, frail=True) | {"inference": inference}
    plan = random_plan(keys, seed)
    own = {
        s["name"]: s["availability"]
        if "availability" in s
        else rates(s, *plan[s["name"]].values())[1]
        for s in keys["stations"]
    }
    if delivered(keys, own) is None:
        with pytest.raises(maintopt.ConfigError, match="impossible"):
            maintopt.evaluate({"problem": keys}, plan)
        return
    result = maintopt.evaluate({"problem": keys}, plan)
    assert own_of(result) == pytest.approx(own, abs=1e-10)
    own = own_of(result)
    value, each = objective(keys, own), delivered(keys, own)
    assert result.objective == pytest.approx(value, abs=1e-12)
    stations = result.metrics["stations"]
    assert {n: row["delivered_availability"] for n, row in stations.items()} == pytest.approx(
        each, abs=1e-12
    )
    assert result.metrics["clients"] == pytest.approx({n: each[n] for n in keys["clients"]})
    gains = []
    for row in result.metrics["ranking"]:
        perfect = objective(keys, own | {row["station"]: 1.0})
        if perfect is None:
            assert row["gain"] is None
        else:
            assert row["gain"] == pytest.approx(perfect - value, abs=1e-10)
            gains.append(row["gain"])
    assert gains == sorted(gains, reverse=True)


def test_engines_agree_on_a_hundred_stations_in_little_memory():
    config = maintopt.generate("network", 100, 1)
    children = [link["to"] for link in config["problem"]["links"]]
    assert len(children) - len(set(children)) == 16
    compiled, pgmpy = (
        maintopt.load(config, {"problem.inference": name}) for name in ("compiled", "pgmpy")
    )
    rows = compiled.space.sample(np.random.default_rng(0), 600)
    tracemalloc.start()
    ours, theirs = compiled.evaluate(rows), pgmpy.evaluate(rows)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert ours.objective == pytest.approx(theirs.objective, abs=1e-12)
    assert len(set(ours.objective)) == 600
    assert peak < 100 * 2**20


@pytest.mark.parametrize("make", [random_network, random_loops])
@pytest.mark.parametrize("seed", range(30))
@pytest.mark.seeds
def test_batches_slopes_and_the_kernel_agree_with_single_plans(seed, make):
    problem = maintopt.load({"problem": make(seed, 12, frail=True)})
    model, rng = problem.model, np.random.default_rng(seed)
    rows = problem.space.sample(rng, 7)
    singles = [problem.evaluate(row[None]).objective[0] for row in rows]
    assert problem.evaluate(rows).objective.tolist() == singles
    assert np.exp(model.log_value(model.table.picks(rows))).tolist() == singles

    system, count = model.system, len(model.table.slots)
    log_up = np.log(rng.random((count, 3)))
    plain = maintopt.choices.System.log_slopes(system, log_up)
    assert np.exp(system.log_slopes(log_up)) == pytest.approx(np.exp(plain), abs=1e-13)

    update, ints, reals, size = system.kernel()
    state = np.append(log_up[:, 0], np.full(size - count, np.nan))
    for slot in (-1, *rng.integers(count, size=10)):
        state[max(slot, 0)] = np.log(rng.random())
        expected = system.log_value(state[:count, None])[0]
        assert update(ints, reals, state, slot) == pytest.approx(expected, abs=1e-12)


@engines
@pytest.mark.parametrize(
    ("own", "links", "clients", "expected"),
    [
        ({"a": 0.9}, [], None, 0.9),
        ({"a": 0.9, "b": 0.8, "c": 0.5}, [("a", "b", 0.25)], None, (0.8 * 0.925 + 0.5) / 2),
        ({"a": 0.9, "b": 0.8}, [("a", "b", 0)], {"a": 3, "b": 1}, (2.7 + 0.72) / 4),
    ],
    ids=["lone", "disconnected", "source-as-client"],
)
def test_small_shapes(own, links, clients, expected, inference):
    result = maintopt.solve(fixed_network(own, links, clients=clients, inference=inference))
    assert (result.status, result.plan) == ("optimal", {})
    assert result.objective == pytest.approx(expected, abs=1e-15)


@engines
@pytest.mark.parametrize("supply", ["all", "any"])
def test_sixty_parents_are_chained(supply, inference):
    up, rides = np.linspace(0.01, 0.05, 60), np.linspace(0.97, 0.9, 60)
    own = {f"p{i}": a for i, a in enumerate(up.tolist())} | {"town": 0.99}
    links = [(f"p{i}", "town", ride) for i, ride in enumerate(rides.tolist())]
    result = maintopt.solve(fixed_network(own, links, supply=supply, inference=inference))
    fed = np.prod(up + (1 - up) * rides) if supply == "all" else 1 - np.prod(1 - up) * 0.03
    assert result.objective == pytest.approx(0.99 * fed, rel=1e-13)
    assert result.metrics["width"] == 2
    assert list(result.metrics["stations"]) == list(own)


def test_a_long_chain_keeps_the_digits_of_a_tiny_availability():
    own = {f"s{i}": 0.9 for i in range(1200)}
    result = maintopt.solve(fixed_network(own, [(a, b, 0) for a, b in itertools.pairwise(own)]))
    assert result.objective == pytest.approx(0.9**1200, rel=1e-11, abs=0)


@engines
def test_seeing_a_station_down_is_not_forcing_it_off(inference):
    own, links = {"well": 0.9, "a": 0.99, "b": 1.0}, [("well", "a", 0), ("well", "b", 0)]
    keys = {"clients": ["b"], "inference": inference}
    seen = maintopt.solve(fixed_network(own, links, evidence={"a": "down"}, **keys))
    forced = maintopt.solve(fixed_network(own | {"a": 0}, links, **keys))
    assert seen.objective == pytest.approx(0.009 / 0.109)
    assert seen.metrics["evidence_probability"] == pytest.approx(0.109)
    assert forced.objective == pytest.approx(0.9)


@pytest.mark.parametrize(("size", "width"), [(30, r"is \d\d, with"), (100, "above 60")])
def test_a_dense_network_is_refused_with_its_width(size, width):
    names = [f"s{i}" for i in range(size)]
    rng = np.random.default_rng(0)
    links = [(a, b, 0.5) for a, b in itertools.combinations(names, 2) if rng.random() < 0.7]
    with pytest.raises(maintopt.ConfigError, match=f"too dense.*width.*{width}"):
        maintopt.load(fixed_network(dict.fromkeys(names, 0.9), links))


@pytest.mark.slow
def test_the_work_for_a_plan_grows_linearly():
    small, large = (maintopt.load(maintopt.generate("network", n, 1)) for n in (100, 1000))
    assert large.model.system.kernel().state_size < 12 * small.model.system.kernel().state_size
    assert large.metrics(np.zeros(1000, dtype=int))["width"] <= 3


@pytest.mark.slow
def test_pgmpy_gives_the_same_digits_under_any_hash_seed(tmp_path):
    config = maintopt.generate("network", 12, 3, two_parents=0.5)
    config["problem"]["inference"] = "pgmpy"
    (tmp_path / "a.json").write_text(json.dumps(config))
    code = "import maintopt; print(maintopt.solve('a.json').metrics)"
    outputs = {
        subprocess.check_output(
            [sys.executable, "-c", code], cwd=tmp_path, env=os.environ | {"PYTHONHASHSEED": seed}
        )
        for seed in "12"
    }
    assert len(outputs) == 1
