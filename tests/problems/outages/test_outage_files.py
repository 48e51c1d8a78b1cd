"""The challenge's instance and plan files, alone and in a campaign."""

import gzip
import json
import lzma
import sqlite3
import tracemalloc
from contextlib import closing
from functools import partial, reduce
from operator import getitem

import numpy as np
import pytest
from hypothesis import given, strategies as st

import maintopt
from maintopt.campaign import read_results
from maintopt.campaign._design.campaign import Campaign
from maintopt.campaign._design.instances import unpack
from maintopt.config import TextFile
from maintopt_plugins.problems.outages._split import Splitter
from outage_oracle import every_plan, figures, random_layout

LAYOUT = random_layout(5)
LAYOUT["Interventions"]["line 1"] |= {"tmax": 4, "Delta": [2] * 5}
TEXT = json.dumps(LAYOUT)
PLAN = every_plan(LAYOUT)[17]


def load(path):
    return maintopt.load({"problem": {"type": "outages", "roadef": path}})


def saved(folder, content, name="a.json"):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder / name


@pytest.fixture(params=["whole", "in pieces"])
def either_way(request, monkeypatch):
    if request.param == "in pieces":
        monkeypatch.setattr("maintopt.config._data_file._PIECE", 97)
        monkeypatch.setattr("maintopt.config._data_file._MENDED_BYTES", 200)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.json", json.dumps(LAYOUT, indent=2, sort_keys=True).replace("\n", "\r\n")),
        ("a.json", "\ufeff" + TEXT),
        ("a.json", TEXT.replace('"2":', '"2.0":').replace("1.0,", '"1",')),
        ("a.json.gz", gzip.compress(TEXT.encode())),
        ("a.json.xz", lzma.compress(TEXT.encode())),
        ("a.json.gz", TEXT),
    ],
    ids=["indented", "marked", "as text", "gzip", "xz", "unpacked"],
)
def test_every_spelling_is_the_same_instance(tmp_path, either_way, name, content):
    result = maintopt.evaluate(load(saved(tmp_path, content, name)), PLAN)
    assert [result.objective, *result.usage.values()] == pytest.approx(figures(LAYOUT, PLAN))


NAMES = st.text('a{}[]"\\:, é', min_size=1, max_size=6) | st.just("Interventions")
blocks_of = partial(st.dictionaries, NAMES, max_size=3)


@given(blocks_of(blocks_of(blocks_of(NAMES))), st.data())
def test_interventions_are_split_off_whatever_their_names_and_the_pieces(blocks, data):
    whole = {"Resources": blocks, "Interventions": blocks, "After": {"Interventions": blocks}}
    text, step = json.dumps(whole, ensure_ascii=False).encode(), data.draw(st.integers(1, 40))
    splitter, pieces = Splitter(), (text[at : at + step] for at in range(0, len(text), step))
    assert {name: json.loads(own) for name, own in splitter.interventions(pieces)} == blocks
    assert json.loads(splitter.rest) == whole | {"Interventions": {name: {} for name in blocks}}


def changed(*keys, to=None):
    layout = holder = json.loads(TEXT)
    for key in keys[:-1]:
        holder = holder[key]
    if to is None:
        del holder[keys[-1]]
    else:
        holder[keys[-1]] = to
    return json.dumps(layout)


LINE = "Interventions", "line 1"


def twice(*keys, again=None):
    """With one key of an intervention repeated."""
    value = reduce(getitem, (*LINE, *keys), LAYOUT)
    return changed(*LINE, *keys[:-1], "again", to=value).replace("again", again or keys[-1])


CUT = TEXT.index('"3": {', TEXT.index('"risk"', TEXT.index('"line 1"'))) + 15
FAULTS = {
    "cut short": (TEXT[:CUT], "ends in the intervention 'line 1', at the `risk` of period 3"),
    "cut at the end": (TEXT[:-9], "ends after the intervention 'line 3'"),
    "packed and cut": (
        gzip.compress(TEXT.encode(), 0)[: CUT + 15],
        "'line 1', .* period 3: the pa",
    ),
    "no risks": (changed(*LINE, "risk", "3", "2"), "line 1.risk: period 3 has no .* start 2"),
    "no period": (changed(*LINE, "risk", "4"), "line 1.risk: period 4 has no risks"),
    "too many": (changed(*LINE, "risk", "3", "2", to=[1] * 9), "line 1.risk: period 3 .* of 9"),
    "a word": (changed(*LINE, "risk", "3", "2", to=["x"]), "line 1.risk: period 3 must give"),
    "nan": (changed(*LINE, "risk", "3", "2", to=["nan"]), "line 1.risk: period 3 has nan"),
    "bare nan": (changed(*LINE, "risk", "3", "2", to=[np.nan]), "line 1: .*`risk` of period 3"),
    "no tmax": (changed(*LINE, "tmax"), "line 1.tmax: this key is missing"),
    "late": (changed(*LINE, "tmax", to=6), "line 1.Delta: the list ends before period 6"),
    "half": (changed(*LINE, "Delta", to=[1, 1.5, 1, 1, 1]), "line 1.Delta: .* period 2 lasts 1.5"),
    "long": (changed(*LINE, "Delta", to=[2] * 6), "line 1.Delta: the list has 6 values, and T"),
    "misspelt": (TEXT.replace("workload", "Workload"), "workload: this key is missing"),
    "resource": (changed(*LINE, "workload", to={"r": {}}), "line 1.workload: unknown resource"),
    "load": (changed(*LINE, "workload", to={"r0": {2: 1}}), "line 1.workload.r0: period 2 must"),
    "no block": (changed(*LINE, to=3), "line 1: must be a block"),
    "twins": (TEXT.replace('"line 1": {', '"line 0": {'), "'line 0' is given twice"),
    "two tmax": (twice("tmax"), "line 1: 'tmax' is given twice"),
    "two resources": (twice("workload", "r0"), "line 1.workload: 'r0' is given twice"),
    "two periods": (twice("risk", "3", again="3.0"), "line 1.risk: period 3 is given twice"),
    "two starts": (twice("risk", "3", "2"), "line 1.risk: period 3 gives the start 2 twice"),
    "two loads": (twice("workload", "r0", "2"), "line 1.workload.r0: period 2 is given twice"),
    "no alpha": (changed("Alpha"), "Alpha: this key is missing"),
    "short": (changed("Resources", "r0", "max", to=[1]), "r0.max: the list has 1 values, and T"),
    "season": (changed("Exclusions", "E0", 2, to="dry"), "E0: unknown season 'dry'"),
    "line": (changed("Exclusions", "E0", 0, to="line9"), "E0: unknown intervention 'line9'"),
    "none": (changed("Interventions", to={}), "Interventions: there are none"),
    "empty": ("", "the file is empty"),
    "a plan": ("line 1 3\n", "not valid JSON"),
    "a list": ("[]", "not the challenge's layout"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_is_named_with_its_intervention_and_period(tmp_path, fault):
    content, said = FAULTS[fault]
    with pytest.raises(maintopt.ConfigError, match=f"a.json: problem.roadef.*{said}"):
        load(saved(tmp_path, content))


def test_a_written_file_is_the_same_instance_and_is_never_held_whole(tmp_path, monkeypatch):
    monkeypatch.setattr("maintopt.config._data_file._PIECE", 1 << 16)
    monkeypatch.setattr("maintopt.config._data_file._MENDED_BYTES", 1 << 16)
    made = maintopt.load(maintopt.generate("outages", 200, periods=12, scenarios=200))
    path = saved(tmp_path, "".join(made.write_model(".json", None)))
    tracemalloc.start()
    read = load(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    rows = made.space.sample(np.random.default_rng(0), 5)
    assert np.array_equal(np.c_[made.evaluate(rows)[:2]], np.c_[read.evaluate(rows)[:2]])
    assert peak < 1.5 * path.stat().st_size


@pytest.mark.slow
def test_the_challenges_plan_files_are_written_and_read(cli, tmp_path):
    saved(tmp_path, json.dumps(maintopt.generate("outages", 4)), "config.json")
    solved = cli(
        "solve", "config.json", "--solver", "milp", "--write-model", "plan.txt", "--json"
    ).json
    lines = [f"{name.replace(' ', '_')} {start}" for name, start in solved["plan"].items()]
    assert (tmp_path / "plan.txt").read_text().splitlines() == lines
    assert (
        cli("evaluate", "config.json", "--plan", "plan.txt", "--json").json["plan"]
        == solved["plan"]
    )
    started = cli(
        "solve",
        "config.json",
        "--solver",
        "enumerate",
        "--start",
        "plan.txt",
        "--evaluations",
        1,
        "--json",
    )
    assert started.json["plan"] == solved["plan"]
    saved(tmp_path, "\n".join([*lines, "", lines[0]]), "plan.txt")
    refused = cli("evaluate", "config.json", "--plan", "plan.txt")
    assert (refused.returncode, "plan.txt, line 6: 'line_1' is given twice" in refused.stderr) == (
        2,
        True,
    )


def instances(*entries):
    campaign = Campaign.read({"campaign": {"instances": list(entries), "solvers": ["milp"]}})
    return [pair.instance for pair in campaign.pairs()]


def test_a_campaign_knows_a_file_by_its_digest(tmp_path):
    paths = [saved(tmp_path, TEXT, name) for name in ("a.json", "moved.json")]
    paths.append(saved(tmp_path, changed("Alpha", to=0.123), "other.json"))
    (one,), (moved,), (other,) = (
        instances({"problem": {"type": "outages", "roadef": str(path)}}) for path in paths
    )
    assert (one.key, one.seed_key) == (moved.key, moved.seed_key)
    assert one.key != other.key and one.seed_key != other.seed_key
    assert len(one.packed) < 500
    assert unpack(one.packed).space.dimension == 4
    paths[2].replace(paths[0])
    with pytest.raises(maintopt.ConfigError, match="has changed since the campaign started"):
        unpack(one.packed)


@pytest.mark.slow
def test_the_suite_runs_on_the_files_that_the_user_has(cli, tmp_path):
    (tmp_path / "data/A_set").mkdir(parents=True)
    made = maintopt.load(maintopt.generate("outages", 3, scenarios=3000, periods=4, slack=9))
    text = "".join(made.write_model(".json", None))
    saved(tmp_path, gzip.compress(text.encode()), "data/A_set/A_07.json.gz")
    suite = {"suite": "roadef-2020", "data": "data"}
    keys = {"instances": [suite], "solvers": ["de"], "seeds": 2, "budget": {"evaluations": 99}}
    saved(tmp_path, json.dumps({"campaign": keys}), "campaign.json")
    done = cli("run", "campaign.json", "--out", "out")
    assert done.returncode == 0, done.stderr
    assert "runs without A_01, A_02" in done.stderr and "rte-france" in done.stderr
    assert "beats the proved optimum 2272.782274" in done.stdout  # as this is not the real one
    runs = read_results(tmp_path / "out").runs
    assert [run.objective for run in runs] == [maintopt.solve(made, "enumerate").objective] * 2
    with closing(sqlite3.connect(next((tmp_path / "out").glob("*.sqlite")))) as store:
        assert sum(map(len, store.iterdump())) < len(text) / 20


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({}, "Add `data: FOLDER`"),
        ({"data": "nowhere"}, "there is no folder"),
        ({"data": ".", "only": ["A_07", "A_02"]}, "has no A_02.json"),
    ],
)
def test_a_missing_file_says_where_it_is_published(tmp_path, monkeypatch, keys, said):
    monkeypatch.chdir(saved(tmp_path, TEXT, "A_07.json").parent)
    with pytest.raises(maintopt.ConfigError, match=f"{said}.*github.com/rte-france.*7z"):
        instances({"suite": "roadef-2020"} | keys)


def test_written_files_have_names_that_the_challenges_checker_can_split(tmp_path):
    names = ["line 1", "line_1", "line\t 1", "line_1_2"]
    text = TEXT
    for number, name in enumerate(names):
        text = text.replace(f'"line {number}"', json.dumps(f"<{name}"))
    problem = load(saved(tmp_path, text.replace('"<', '"')))
    plan = dict(zip(names, PLAN.values(), strict=True))
    result = maintopt.evaluate(problem, plan)
    instance, lines = (
        "".join(problem.write_model(".json", result)),
        problem.write_model(".txt", result),
    )

    starts = {name: int(start) for name, start in (x.split(" ") for x in lines.splitlines())}
    assert list(starts) == ["line_1_3", "line_1", "line_1_4", "line_1_2"]
    assert figures(json.loads(instance), starts) == pytest.approx(figures(LAYOUT, PLAN))

    with_spaces = "".join(f"{name} {start}\n" for name, start in plan.items())
    for either in (problem, load(saved(tmp_path, instance, "written.json"))):
        for each in (lines, with_spaces):
            read = either.read_plan(TextFile("plan.txt", "plan.txt", each))
            assert either.encode(read).tolist() == problem.encode(plan).tolist()


def test_a_plan_may_not_give_a_name_in_both_spellings(tmp_path):
    with pytest.raises(maintopt.ConfigError, match="'line 1' is given twice"):
        load(saved(tmp_path, TEXT)).read_plan(TextFile("a.txt", "a.txt", "line 1 2\nline_1 3"))


def test_a_colon_in_a_name_is_no_second_key(tmp_path):
    problem = load(saved(tmp_path, TEXT.replace('"r0"', '"crew: north"')))
    assert maintopt.evaluate(problem, PLAN).objective == pytest.approx(figures(LAYOUT, PLAN)[0])


@pytest.mark.parametrize(
    ("name", "content", "most_bytes"),
    [("A.json", TEXT, 10**6), ("A.json", TEXT, 99), ("A.json.gz", gzip.compress(b"{}"), 10**6)],
    ids=["small", "large", "packed"],
)
def test_an_instance_in_place_of_a_config_is_told_its_key(
    tmp_path, monkeypatch, name, content, most_bytes
):
    for module in ("config._files", "running._load"):
        monkeypatch.setattr(f"maintopt.{module}.MOST_BYTES", most_bytes)
    with pytest.raises(maintopt.ConfigError, match=f'problem: {{type: outages, roadef: "{name}"}}'):
        maintopt.solve(saved(tmp_path, content, name))


def test_the_command_tells_it_too(cli, tmp_path):
    done = cli("solve", saved(tmp_path, TEXT).name)
    assert (done.returncode, "roadef: " in done.stderr) == (2, True)
