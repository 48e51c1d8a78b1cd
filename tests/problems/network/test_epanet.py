"""EPANET files: the US EPA's networks as WNTR ships them, and a made-up one with faults put in."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import maintopt
from maintopt import plotting
from problems.network import toolkit

pytestmark = pytest.mark.filterwarnings("ignore::maintopt.Notice")
CONFIGS = Path(__file__).parents[3] / "configs" / "network"
VALLEY = CONFIGS / "valley.yaml"


def shipped(name):
    path = toolkit.public_networks()[name]
    return str(path), toolkit.read(path)


def pumps(model):
    return [f"pump {name}" for name, link in model.links.items() if link.type == "pump"]


def simulated(model, own, draws):
    """The mean and the standard error of the share of the demand that water reaches."""
    rng = np.random.default_rng(1)
    names = [*model.nodes, *pumps(model)]
    up = {name: np.packbits(rng.random(draws) < own.get(name, 1)) for name in names}
    wet = {name: up[name] * (kind == "reservoir") for name, kind in model.nodes.items()}
    arcs = []
    for name, link in model.links.items():
        ends = link.start, link.end
        arcs.append((*ends, up[ends[1]] & up.get(f"{link.type} {name}", 255)))
        if link.type == "pipe":
            arcs.append((*ends[::-1], up[ends[0]]))
    changed = True
    while changed:
        changed = False
        for start, end, passes in arcs:
            if (new := wet[start] & passes & ~wet[end]).any():
                wet[end], changed = wet[end] | new, True
    demands = {name: max(demand, 0) for name, demand in model.demands.items()}
    served = sum(demand * np.unpackbits(wet[name]) for name, demand in demands.items())
    served = served / sum(demands.values())
    return served.mean(), served.std() / np.sqrt(draws)


@pytest.mark.parametrize(
    "name", ["Net1", "Net3", "Anytown", pytest.param("ky4", marks=pytest.mark.slow)]
)
def test_with_every_node_failing_it_agrees_with_simulation(name):
    path, model = shipped(name)
    own = dict.fromkeys(model.nodes, 0.99)
    rows = [{"name": node, "availability": chance} for node, chance in own.items()]
    result = maintopt.solve({"problem": {"type": "network", "epanet": path, "stations": rows}})
    mean, error = simulated(model, own, 100_000 if name == "ky4" else 400_000)
    assert abs(result.objective - mean) < 4 * error < 0.003


@pytest.mark.parametrize("name", ["Net1", "Net3", "ky4", "Net6"])
def test_made_up_pumps_are_planned_to_a_proof(name):
    path, model = shipped(name)
    keys = maintopt.generate("network", len(pumps(model)), 1, allowance=0.05)["problem"]
    for station, pump in zip(keys["stations"], pumps(model), strict=True):
        station["name"] = pump
    result = maintopt.solve({"problem": keys | {"epanet": path, "links": [], "clients": None}})
    assert result.status == "optimal"
    own = {key: row["own_availability"] for key, row in result.metrics["stations"].items()}
    mean, error = simulated(model, own, 4000)
    assert abs(result.objective - mean) <= 4 * error + 1e-12


@pytest.fixture
def valley(tmp_path):
    """Loads the made-up valley, with each of some pieces of its .inp file replaced."""
    for file in CONFIGS.glob("valley*"):
        shutil.copy(file, tmp_path)

    def load(*changes, encoding="utf-8", **keys):
        text = (CONFIGS / "valley.inp").read_text()
        for old, new in changes:
            assert old in text
            text = text.replace(old, new)
        (tmp_path / "valley.inp").write_text(text, encoding=encoding)
        return maintopt.load(tmp_path / "valley.yaml", keys)

    return load


def rows(**own):
    return [{"name": name.replace("_", " "), "availability": a} for name, a in own.items()]


def clients(problem):
    return maintopt.solve(problem).metrics["clients"]


def test_the_valley_has_a_closed_form():
    result = maintopt.solve(VALLEY)
    down = {name: 1 - row["own_availability"] for name, row in result.metrics["stations"].items()}
    town = 1 - down["pump intake"] * down["pump bore"]
    hill = town * 0.999 * (1 - down["pump hill-1"] * down["pump hill-2"])
    assert result.objective == pytest.approx((81 * town + 12 * hill) / 93, abs=1e-14)
    assert "upper bound" in " ".join(result.notes)


P11 = "P11  J6    J9     300     200       120        0     Open"
BACKWARDS = "P11 J9 J6 300 200 120 0"


@pytest.mark.parametrize(
    ("link", "passes"),
    [
        (f"{BACKWARDS} Open", 1),
        (f"{BACKWARDS} CV", 0),
        ("P11 J6 J9 300 200 120 0 CV", 1),
        ("[VALVES]\nV J9 J6 200 PRV 30\n[PIPES]", 0),
        ("[VALVES]\nV J9 J6 200 TCV 30\n[PIPES]", 1),
        ("[PUMPS]\nV J9 J6 POWER 3\n[PIPES]", 0),
    ],
)
def test_which_links_pass_water_backwards(valley, link, passes):
    assert clients(valley((P11, link), stations=None))["H1"] == passes


def test_rows_give_data_to_what_they_name(valley):
    valve = P11, "[VALVES]\nV J6 J9 200 PRV 30\n[PIPES]"
    assert clients(valley(valve, stations=rows(valve_V=0.7, J9=0.5)))["H2"] == pytest.approx(0.35)
    tower = [*rows(pipe_P11=0), {"name": "Tower", "source": True}]
    assert clients(valley(stations=tower))["H3"] == 1
    spare = [{"from": "J3", "to": "J9", "availability": 0.6}]
    assert clients(valley(stations=rows(pipe_P11=0), links=spare))["H3"] == pytest.approx(0.6)
    seen = valley(stations=rows(pipe_P11=0.5, J9=0.5), evidence={"H1": "down"})
    assert maintopt.solve(seen).objective == pytest.approx(81 / 93)


def test_demands_add_up_over_their_categories(valley):
    demands = "[OPTIONS]", "[DEMANDS]\nH1 50\nH1 23\n[OPTIONS]"
    assert maintopt.solve(valley(demands, stations=rows(J9=0))).objective == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("changes", "keys", "message"),
    [
        ([(P11, P11.replace("Open", "Closed"))], {"stations": None}, "'pipe P11': closed in the"),
        ([(P11, "P11 J6")], {"stations": None}, "line 40: 'P11' has only 2 values, so it is no"),
        ([(P11, P11.replace("Open", "Ajar x"))], {}, "line 40: 'Ajar' is no status"),
        ([("[END]", "[STATUS]\nP99 Closed")], {}, "there is no link 'P99'"),
        ([("J5   24   20", "J5 24 20\nJ10 1 1")], {}, "'J10': no link leads there"),
        ([("J9   30   0", "J9 30 -5")], {}, "'J9': a negative demand"),
        ([("[END]", "")], {}, "cut short"),
        ([("bore ", "J1 ")], {"stations": rows(J1=0.5)}, "If you mean the link, write 'pump J1'"),
        ([], {"links": [{"from": "J2", "to": "J1"}]}, "beside the file's own link"),
    ],
)
def test_doubts_get_a_notice(valley, changes, keys, message):
    with pytest.warns(maintopt.Notice, match=message):
        valley(*changes, **keys)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("J5   24   20", "J5 24 many", r"line 10: .*a number is needed, not 'many'. Give ID"),
        ("6     8         0", "", r"line 26: .*a value is missing. Give ID, elevation"),
        ("J5   24   20", "J5 24 nan", "line 10: .*the demand is not finite"),
        ("J5   24   20", "J5 24 20\nRiver 1 1", "line 22: the node 'River' is also on line 11"),
        ("J5   24   20", 'J5 24 20\n"pump bore" 1', "'pump bore' is a node's ID, and also"),
        (P11, "P11 J6 J99 300 200 120", r"line 40: .*'J99'.*add that node"),
        (P11, "P11 J6 J9 300 200 CV", "line 40: .*a number is needed, not 'CV'"),
        (P11, "P11 J6 J6 300 200 120", "line 40: 'P11' starts and ends at 'J6'"),
        (P11, "P10 J6 J9 300 200 120", "line 40: the link 'P10' is also on line 39"),
        (P11, "P11 J6 J9 300 200 120 0 Ajar", "line 40: .*'Ajar' is no status"),
        (P11, "[VALVES]\nV J6 J9 200 gate 0", "line 41: .*the type 'gate' is none of PRV"),
        ("[END]", "[STATUS]\nP1 shut", "line 75: .*not 'shut'. Give link, and Open, Closed"),
        ("[END]", "[DEMANDS]\nJ99 1", "line 75: there is no node 'J99'"),
        ("[PUMPS]", "[PMUPS]", r"line 46: '\[PMUPS\]' is no section.*Did you mean '\[PUMPS"),
        ("[JUNCTIONS]", "[END]", "no pipe, pump or valve"),
    ],
)
def test_a_malformed_file_is_refused_at_its_line(valley, old, new, message):
    with pytest.raises(maintopt.ConfigError, match=r"valley\.inp") as caught:
        valley((old, new))
    assert re.search(message, f"{caught.value.place}: {caught.value.message}")


def test_with_no_reservoir_it_asks_for_a_source(valley):
    junctions = "[RESERVOIRS]", "[JUNCTIONS]"
    with pytest.raises(maintopt.ConfigError, match=r"no reservoir.*`source: true`.*'Tower'"):
        valley(junctions)
    remedied = valley(junctions, stations=[{"name": "Tower", "source": True}])
    assert maintopt.solve(remedied).objective == pytest.approx(12 / 93)


def test_with_no_demand_it_asks_for_clients(valley):
    junctions = [*(f"J{number}" for number in range(1, 10)), "H1", "H2", "H3"]
    dry = "[OPTIONS]", "\n".join(["[DEMANDS]", *(f"{name} 0" for name in junctions), "[OPTIONS]"])
    with pytest.raises(maintopt.ConfigError, match=r"has a demand above 0.*`clients`"):
        valley(dry)
    assert clients(valley(dry, clients=["H1"], stations=rows(J9=0.5))) == {"H1": 0.5}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_from_windows_with_no_units_or_coordinates(valley, encoding):
    changes = ("\n", "\r\n"), ("Units  LPS", "; réseau"), ("[COORDINATES]", "[END]")
    problem = valley(*changes, encoding=encoding)
    result = maintopt.solve(problem)
    assert result.objective == maintopt.solve(VALLEY).objective
    figure = plotting.drawn(lambda figure: problem.plot(figure, result))
    assert any(text.get_text().startswith("Tower") for text in figure.axes[0].texts)


def test_the_map_is_at_the_files_coordinates():
    problem = maintopt.load(VALLEY)
    result = maintopt.solve(problem)
    axes = plotting.drawn(lambda figure: problem.plot(figure, result)).axes[0]
    points = {
        tuple(point) for dots in axes.collections[1:] for point in dots.get_offsets().tolist()
    }
    assert {(-400, 900), (1750, 700), (-200, 800)} <= points  # the last is a pump, halfway
    assert "pump intake: 10 × 326" in [text.get_text() for text in axes.texts]


def test_a_pump_stands_halfway_along_its_bends(valley):
    problem = valley(("[END]", "[VERTICES]\nintake -400 700\nintake x y\nnothing 1 1"))
    result = maintopt.solve(problem)
    axes = plotting.drawn(lambda figure: problem.plot(figure, result)).axes[0]
    assert any([-300, 700] in dots.get_offsets().tolist() for dots in axes.collections[1:])


@pytest.mark.slow
def test_a_row_that_names_nothing_exits_with_its_place(valley, tmp_path, cli):
    table = tmp_path / "valley-stations.csv"
    table.write_text(table.read_text().replace("pump bore", "bore"))
    done = cli("solve", "valley.yaml")
    assert done.returncode == 2
    assert "valley-stations.csv, row 3" in done.stderr and "Did you mean 'pump bore'" in done.stderr


@pytest.mark.slow
def test_it_needs_no_library():
    blocked = "sys.modules.update(wntr=None, epanet=None)"
    script = f"import sys; {blocked}; import maintopt.cli; maintopt.cli.main()"
    command = [sys.executable, "-c", script, "solve", str(VALLEY)]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0 and "pump intake" in done.stdout


@pytest.mark.slow
def test_a_campaign_carries_the_file_and_sees_it_change(valley, tmp_path):
    keys = {"campaign": {"instances": [str(tmp_path / "valley.yaml")], "solvers": ["bnb-dfs"]}}
    for change in ("H1   62   4", "H1   62   40"):
        expected = maintopt.solve(valley(("H1   62   4", change))).objective
        runs = maintopt.run_campaign(keys, tmp_path / "out", jobs=1).runs
        assert [run.objective for run in runs] == [expected]
