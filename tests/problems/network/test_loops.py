"""Two-way, parallel and failing links, against a sum over all states and against closed forms."""

import itertools
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, strategies as st

import maintopt
from maintopt import plotting
from maintopt.testing import check_problem
from problems.network.oracle import least_solution, mean, own_of, random_loops, random_plan

pytestmark = pytest.mark.filterwarnings("ignore::maintopt.Notice")
RING = Path(__file__).parents[3] / "configs" / "network" / "ring.yaml"


def network(own, links, **keys):
    """The first station is the source. A link is (from, to) and perhaps its further keys."""
    stations = [{"name": name, "availability": chance} for name, chance in own.items()]
    stations[0]["source"] = True
    links = [{"from": a, "to": b, **(more[0] if more else {})} for a, b, *more in links]
    keys = {"stations": stations, "links": links, "clients": [stations[-1]["name"]]} | keys
    return {"problem": {"type": "network", **keys}}


def grid(rows, columns, own=0.9):
    cells = list(itertools.product(range(rows), range(columns)))
    links = [
        (str((i, j)), str(other), {"two_way": True})
        for i, j in cells
        for other in ((i + 1, j), (i, j + 1))
        if other[0] < rows and other[1] < columns
    ]
    return network(dict.fromkeys(map(str, cells), own), links)


def check_against_all_states(keys, seed):
    plan = random_plan(keys, seed)
    own = own_of(maintopt.evaluate({"problem": keys | {"evidence": {}}}, plan))
    if (expected := least_solution(keys, own)) is None:
        with pytest.raises(maintopt.ConfigError, match="impossible"):
            maintopt.evaluate({"problem": keys}, plan)
        return
    result = maintopt.evaluate({"problem": keys}, plan)
    found = {
        name: row["delivered_availability"] for name, row in result.metrics["stations"].items()
    }
    assert found == pytest.approx(expected, abs=1e-12)
    assert result.objective == pytest.approx(mean(keys, expected), abs=1e-12)
    if "evidence" not in keys:
        top = result.metrics["ranking"][0]
        mended = mean(keys, least_solution(keys, own | {top["station"]: 1}))
        assert top["gain"] == pytest.approx(mended - result.objective, abs=1e-12)


@pytest.mark.parametrize("evidence", [False, True])
@pytest.mark.parametrize("block", range(40))
@pytest.mark.seeds("block")
def test_random_networks_agree_with_a_sum_over_all_states(block, evidence):
    for seed in range(5 * block, 5 * block + 5):
        check_against_all_states(random_loops(seed, 8, evidence), seed)


@pytest.mark.parametrize("evidence", [False, True])
@pytest.mark.slow
def test_the_unrolled_network_gives_pgmpy_the_same_figures(evidence):
    for seed in range(40):
        check_against_all_states(random_loops(seed, 4, evidence) | {"inference": "pgmpy"}, seed)


@given(st.integers(3, 30), st.floats(-12, -0.1), st.booleans())
@pytest.mark.slow
def test_a_ring_fails_when_both_ways_round_do(size, exponent, links_fail):
    up, names = 1 - 10**exponent, [f"s{index}" for index in range(size)]
    pipe = {"two_way": True} | ({"availability": up} if links_fail else {})
    links = [(a, b, pipe) for a, b in itertools.pairwise([*names, names[0]])]
    far = size // 2
    own = dict.fromkeys(names, 1 if links_fail else up) | {names[0]: 1, names[far]: 1}
    result = maintopt.solve(network(own, links, clients=[names[far]]))
    parts = np.array([far, size - far]) - (not links_fail)
    expected = np.prod(-np.expm1(parts * np.log(up)))
    assert -np.expm1(result.metrics["log_availability"]) == pytest.approx(expected, rel=1e-9, abs=0)


def test_a_loop_does_not_feed_itself():
    links = [("well", "a"), *((x, y, {"two_way": True}) for x, y in ("ab", "bc", "ca"))]
    own = {"well": 0.5, "a": 0.9, "b": 1, "c": 1}
    assert maintopt.solve(network(own, links)).objective == pytest.approx(0.45, abs=1e-15)
    links[0] += ({"ride_through": 0.4},)
    assert maintopt.solve(network(own, links)).objective == pytest.approx(0.63, abs=1e-15)


def test_parallel_links_stand_in_for_each_other_even_where_every_parent_is_needed():
    links = [("a", "b", {"availability": 0.9}), ("a", "b", {"availability": 0.8})]
    assert maintopt.solve(network({"a": 0.5, "b": 1}, links)).objective == pytest.approx(0.49)


def test_many_parents_over_failing_links():
    own = {f"p{index}": 0.3 for index in range(9)} | {"c": 1}
    links = [(name, "c", {"availability": 0.5, "ride_through": 0.2}) for name in list(own)[:-1]]
    config = network(own, links)
    assert maintopt.solve(config).objective == pytest.approx((0.2 + 0.8 * 0.15) ** 9)
    config["problem"]["stations"][-1]["supply"] = "any"
    assert maintopt.solve(config).objective == pytest.approx(1 - 0.8 * 0.85**9)


def test_what_never_fails_is_contracted():
    config = grid(30, 30, own=1)
    config["problem"]["stations"][0]["availability"] = 0.9
    result = maintopt.solve(config)
    assert (result.objective, result.metrics["width"]) == (pytest.approx(0.9), 1)


@pytest.mark.parametrize("side", [12, 70])
def test_a_wide_network_is_refused_with_its_width(side):
    with pytest.raises(maintopt.ConfigError, match=r"width is (above )?\d\d\b"):
        maintopt.load(grid(side, side))


def test_too_many_terms_are_refused(monkeypatch):
    monkeypatch.setattr("maintopt_plugins.problems.network._inference.loops._MOST_TERMS", 100)
    with pytest.raises(maintopt.ConfigError, match=r"width is \d\. .* terms"):
        maintopt.load(grid(6, 6))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"links.1.ride_through": 0.5}, r"links\[1\].ride_through: a two-way link has no"),
        ({"links.1.availability": 1.5}, r"links\[1\].availability"),
        ({"stations.north.supply": "all"}, r"stations\[2\].supply: 'north' is on a two-way link"),
        ({"stations.well.source": False}, "no station is a source"),
        ({"links.1.to": "well"}, "cycle: well → well"),
        ({"links.1": {"from": "farm", "to": "mill"}}, "farm → mill → farm.*`supply: any`"),
        ({"stations.well": {"name": "well", "source": True}}, "or an `availability`"),
        ({"links.6.two_way": True, "links.6.ride_through": None, "clients": None}, "one client"),
    ],
)
def test_bad_loops(change, message):
    with pytest.raises(maintopt.ConfigError, match=message):
        maintopt.load(RING, change)


def test_a_client_that_no_source_reaches_gets_a_notice():
    with pytest.warns(maintopt.Notice, match="'farm': no link leads there"):
        maintopt.load(
            RING, {"links.6": {"from": "farm", "to": "mill"}, "stations.farm.source": False}
        )


def test_links_in_a_spreadsheet(tmp_path):
    (tmp_path / "links.csv").write_text(
        "From;To;Two way;Availability\nwell;a;yes;\na;b;TRUE;0,9\nwell;b;;0,5\n"
    )
    (tmp_path / "stations.csv").write_text(
        "name,availability,source,supply\nwell,1,yes,\na,0.8,,\nb,1,,\n"
    )
    tables = {key: str(tmp_path / f"{key}.csv") for key in ("links", "stations")}
    result = maintopt.solve({"problem": {"type": "network", "clients": ["b"], **tables}})
    assert result.objective == pytest.approx(1 - 0.5 * (1 - 0.72))


def test_the_model_of_a_loop_has_helpers_and_the_right_marginals(tmp_path):
    from pgmpy.inference import VariableElimination
    from pgmpy.readwrite import BIFReader

    problem = maintopt.load(RING)
    result = maintopt.solve(problem)
    written = BIFReader(string=problem.write_model(".bif", result)).get_model()
    for model in (problem.bayesian_network(result), written):
        assert model.check_model() and "north_works" in model.nodes
        for name, chance in result.metrics["clients"].items():
            found = VariableElimination(model).query([name], show_progress=False)
            assert found.get_value(**{name: "up"}) == pytest.approx(chance, abs=1e-12)


@pytest.mark.slow
def test_where_there_is_no_model_it_says_why():
    problem = maintopt.load(grid(2, 1200, own=0.999))
    with pytest.raises(maintopt.ConfigError, match="unrolling these loops takes more than"):
        problem.bayesian_network({})
    with pytest.raises(maintopt.ConfigError, match="inference: pgmpy takes no loops"):
        maintopt.load(grid(6, 6), {"inference": "pgmpy"})


@pytest.mark.slow
def test_it_conforms_and_its_front_is_that_of_enumeration():
    keys = random_loops(8, 7, frail=True)
    keys["limits"] = {"cost_rate": 1000}
    problem = maintopt.load({"problem": keys})
    assert problem.space.log10_size > 1 and problem.notes(maintopt.solve(problem))
    check_problem("network", configs=[{"problem": keys}])
    ours, brute = (maintopt.front(problem, "cost_rate", solver=s) for s in ("auto", "enumerate"))
    assert [p.objective for p in ours.points] == pytest.approx([p.objective for p in brute.points])


@pytest.mark.parametrize("seed", range(6))
def test_the_picture_shows_the_plan_and_the_storage(seed):
    keys = random_loops(seed, 9)
    problem = maintopt.load({"problem": keys})
    result = maintopt.solve(problem)
    figure = plotting.drawn(lambda figure: problem.plot(figure, result))
    labels = {text.get_text().partition("\n")[0]: text.get_text() for text in figure.axes[0].texts}
    for station in keys["stations"]:
        name = station["name"]
        stored = any(link["to"] == name and link.get("ride_through") for link in keys["links"])
        assert ("storage" in labels[name]) == bool(stored and not station.get("source"))
        assert (" × " in labels[name]) == (name in result.plan)


@pytest.mark.parametrize("values", [("SCADA", "maker"), ("1", "2019", "2021")])
def test_a_column_that_names_the_source_of_the_data_is_ignored(tmp_path, values):
    rows = (f"s{index},0.5,{value}" for index, value in enumerate(values))
    (path := tmp_path / "stations.csv").write_text("\n".join(["name,availability,source", *rows]))
    with pytest.warns(maintopt.Notice, match="ignored the column 'source'"):
        result = maintopt.solve({"problem": {"type": "network", "stations": str(path)}})
    assert result.objective == pytest.approx(0.5)
