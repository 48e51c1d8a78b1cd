"""Configs and plans in; models and pictures out."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import maintopt
from maintopt import plotting
from problems.network.oracle import fixed_network

CONFIGS = Path(__file__).parents[3] / "configs" / "network"
SIX, TOWN = CONFIGS / "six-stations.yaml", CONFIGS / "town.yaml"
OWN = {"a": 0.9, "b": 0.8, "c": 1.0}


def by_elimination(model, node):
    from pgmpy.inference import VariableElimination

    return VariableElimination(model).query([node], show_progress=False).get_value(**{node: "up"})


@pytest.mark.parametrize(
    ("links", "keys", "message"),
    [
        ([("a", "b", 0), ("b", "c", 0), ("c", "a", 0)], {}, r"links\[3\].*a → b → c → a"),
        ([("a", "a", 0)], {}, "cycle: a → a"),
        ([("a", "bb", 0)], {}, r"links\[1\].to: there is no station 'bb'. Did you mean 'b'"),
        ([("a", "b", 1.5)], {}, "ride_through"),
        ([], {"clients": {"d": 1}}, "clients.d: there is no station"),
        ([], {"clients": {"a": 0}}, "weight above 0"),
        ([], {"clients": ["a", "a"]}, "listed twice"),
        ([], {"evidence": {"d": "down"}}, "evidence.d: there is no station"),
        ([], {"evidence": {"a": "off"}}, "up, down"),
        ([], {"evidence": {"c": "down"}}, "'c: down' is impossible"),
        ([("a", "b", 0)], {"evidence": {"a": "down", "b": "up"}}, "impossible"),
        ([], {"limits": {"cost": 5}}, "only limit is `cost_rate`"),
        ([], {"periods": [0]}, "periods"),
        ([], {"stations": [{"name": "a"}]}, "or an `availability`"),
        ([], {"stations": [{"name": "a", "shape": 2, "scale": 9}]}, "lacks `pm_cost`"),
    ],
)
def test_bad_configs(links, keys, message):
    config = fixed_network(OWN, links)
    config["problem"] |= keys
    with pytest.raises(maintopt.ConfigError, match=message):
        maintopt.load(config)


@pytest.mark.parametrize(
    ("policy", "message"),
    [
        ({"periods": 2.5, "interval": 100}, "well.periods"),
        ({"periods": 4, "interval": 0}, "well.interval"),
        ({"periods": 4}, "well.interval: this key is missing"),
        ({"periods": 4, "interval": 1e200}, "overflow"),
        (4, "write it as"),
    ],
)
def test_bad_plans(policy, message):
    with pytest.raises(maintopt.ConfigError, match=message):
        maintopt.evaluate(SIX, maintopt.solve(SIX).plan | {"well": policy})


@pytest.mark.parametrize("place", ["link", "station", "problem"])
def test_ride_through_from_records(place):
    config = fixed_network({"a": 0.5, "b": 1.0}, [])
    keys, link = config["problem"], {"from": "a", "to": "b", "induced_downtime": 240}
    keys["links"] = [link]
    with pytest.raises(maintopt.ConfigError, match="needs `observed`"):
        maintopt.load(config)
    {"link": link, "station": keys["stations"][1], "problem": keys}[place]["observed"] = 1000
    (link if place == "link" else keys["stations"][1])["own_downtime"] = 40
    assert maintopt.solve(config).objective == pytest.approx(0.5 + 0.5 * (1 - 240 / 960))
    link["induced_downtime"] = 961
    with pytest.raises(maintopt.ConfigError, match="do not fit"):
        maintopt.load(config)


def test_a_station_that_serves_no_client_gets_a_notice():
    with pytest.warns(maintopt.Notice, match="'north' and 'tower': no client is downstream"):
        maintopt.load(SIX, {"problem.clients": ["hill"]})


def test_the_spreadsheet_example():
    result = maintopt.solve(CONFIGS / "spreadsheet.yaml")
    stations = result.metrics["stations"]
    assert result.status == "optimal"
    assert result.usage["availability"] >= 0.984
    assert stations.keys() - result.plan.keys() == {"Bought-in supply"}
    free = maintopt.load(CONFIGS / "spreadsheet.yaml", {"problem.min_availability": 0})
    assert maintopt.solve(free).objective < result.objective
    both_down = (1 - stations["Filter plant"]["delivered_availability"]) * 0.05
    reservoir = stations["Main reservoir"]
    assert reservoir["delivered_availability"] == pytest.approx(
        reservoir["own_availability"] * (1 - both_down * 2600 / (8760 - 95)), rel=1e-13
    )


@pytest.mark.parametrize("size", [1, 2, 3, 40, 300])
def test_generated_networks_have_their_size_their_width_and_a_binding_limit(size):
    problem = maintopt.load(
        maintopt.generate("network", size, 5, two_parents=0.6, interval_choices=2)
    )
    result = maintopt.solve(problem, "heuristic")
    assert len(result.plan) == size
    assert result.metrics["width"] <= 3
    assert maintopt.solve(problem.with_limit("cost_rate", np.inf)).objective > result.objective


def test_the_pgmpy_model_of_a_plan():
    problem = maintopt.load(TOWN)
    result = maintopt.solve(problem)
    model = problem.bayesian_network(result)
    assert type(model).__name__ == "DiscreteBayesianNetwork"
    assert model.check_model()
    assert set(model.edges) == {(link.parent, link.child) for link in problem.config.links}
    for client, value in result.metrics["clients"].items():
        assert by_elimination(model, client) == pytest.approx(value, abs=1e-12)


def test_a_bif_with_awkward_names_loads_back(tmp_path):
    from pgmpy.readwrite import BIFReader

    names = ["Béjaïa nord", "Bejaia_nord", "bejaia_NORD", "007", "table", "水", 'a "b" {c}; // d']
    own = dict(zip([*names, "end", "end_supply"], np.linspace(1e-7, 0.9, 9).tolist(), strict=True))
    problem = maintopt.load(fixed_network(own, [(name, "end", 0.7) for name in names]))
    result = maintopt.solve(problem)
    text = problem.write_model(".bif", result)
    assert text.isascii()
    assert '// n_007 stands for "007"' in text
    (tmp_path / "a.bif").write_text(text)
    for model in (BIFReader(str(tmp_path / "a.bif")).get_model(), problem.bayesian_network({})):
        assert len(model) == 9 + 5
        for name in ("end", "end_supply", "Bejaia_nord"):
            expected = result.metrics["stations"][name]["delivered_availability"]
            assert by_elimination(model, name) == pytest.approx(expected, abs=1e-13)


@pytest.mark.slow
def test_the_command_line_writes_the_model_and_the_picture(cli, tmp_path):
    solved = cli("solve", TOWN, "--json", "--write-model", "town.bif", "--plot", "town.svg")
    assert (solved.returncode, solved.json["status"]) == (0, "optimal")
    assert (tmp_path / "town.bif").read_text().count("variable ") == 30
    assert "hospital" in (tmp_path / "town.svg").read_text()
    (tmp_path / "plan.json").write_text(solved.stdout)
    scored = cli("evaluate", TOWN, "--plan", "plan.json")
    assert f"availability: {solved.json['objective']:.10g}" in scored.stdout


@pytest.mark.parametrize(
    ("config", "words"),
    [
        (fixed_network({"$a_{": 0.9}, []), "$a_{"),
        (
            fixed_network(OWN, [("a", "b", 0.5), ("a", "c", 0.5)], evidence={"b": "down"}),
            "seen down",
        ),
        (maintopt.generate("network", 200, 1), "too large to draw"),
    ],
    ids=["lone", "evidence", "summary"],
)
def test_pictures(config, words, tmp_path):
    problem = maintopt.load(config)
    result = maintopt.solve(problem, "heuristic")
    plotting.save(tmp_path / "a.svg", lambda figure: problem.plot(figure, result))
    text = (tmp_path / "a.svg").read_text()
    assert words in text
    assert "Delivered availability" in text


def test_a_small_solve_imports_nothing_heavy():
    code = (
        f"import sys, maintopt; maintopt.solve({str(TOWN)!r}, 'bnb-dfs'); "
        "print({'pgmpy', 'numba', 'networkx', 'matplotlib', 'scipy', 'pandas'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
