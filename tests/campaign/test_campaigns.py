"""Campaign files, the shipped campaigns and the store's format."""

import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

import maintopt
from maintopt import ConfigError
from maintopt.campaign import read_results
from maintopt.campaign._design.campaign import Campaign
from maintopt.campaign._design.campaign_file import CampaignFile
from maintopt.config._documents.document import read_document

CONFIGS = Path(__file__).parents[2] / "configs"
SMALL = "{generate: selective, size: 4}"
THOUSAND = list(range(1, 1001))


@pytest.mark.parametrize(
    ("instance", "solver", "more", "said"),
    [
        ("none/*.yaml", "dp", "", "line 3: campaign.instances[1]: 'none/*.yaml' matches no"),
        ("bad.yml", "dp", "", "line 3: campaign.instances[1]: "),
        ("bad.yaml", "dp", "", "bad.yaml, line 2: problem.type: unknown problem type"),
        ("7", "dp", "", "line 3: campaign.instances[1]: give a path"),
        ("{generate: selectiv, size: 4}", "dp", "", "instances[1].generate: unknown problem"),
        ("{generate: selective, size: [4, 0]}", "dp", "", "campaign.instances[1].size[2]: must"),
        ("{generate: selective, size: 4, limts: 2}", "dp", "", "Did you mean 'limits'?"),
        ("{problem: {type: rap}}", "dp", "", "line 3: campaign.instances[1].problem."),
        (SMALL, "tabo", "", "line 5: campaign.solvers[1]: unknown solver 'tabo'. Did you mean"),
        (SMALL, "{type: tabu, tenur: 3}", "", "line 5: campaign.solvers[1].tenur: unknown key"),
        (SMALL, "{type: tabu, grid: {tenure: [3, 0]}}", "", "solvers[1].grid.tenure: must"),
        (SMALL, "{type: tabu, grid: {tenure: []}}", "", "solvers[1].grid.tenure: "),
        (SMALL, "{type: tabu, tenure: 1, grid: {tenure: [3]}}", "", "also set above"),
        (SMALL, "dp", "- dp", "line 6: campaign.solvers[2]: another solver is also called"),
        (SMALL, "dp", "seed: 3", "line 6: campaign.seed: unknown key 'seed'. Did you mean 'seeds'"),
        (SMALL, "tabu", "seeds: 1000000000000", "at most 1,000,000"),
        (f"{{generate: rap, size: {THOUSAND}, seed: {THOUSAND}}}", "dp", "", "at most 100,000"),
        (SMALL, f"{{type: tabu, grid: {{a: {THOUSAND}, b: {THOUSAND}}}}}", "", "at most 10,000"),
    ],
    ids=lambda value: value[:25],
)
def test_bad_input_is_placed_before_anything_runs(tmp_path, instance, solver, more, said):
    (tmp_path / "bad.yaml").write_text("problem:\n  type: nothing\n")
    text = f"campaign:\n  instances:\n  - {instance}\n  solvers:\n  - {solver}\n  {more}\n"
    (tmp_path / "c.yaml").write_text(text)
    with pytest.raises(ConfigError) as caught:
        maintopt.run_campaign(tmp_path / "c.yaml", tmp_path / "out")
    assert said in str(caught.value)
    assert not (tmp_path / "out").exists()


def test_labels_tell_instances_and_solvers_apart(tmp_path):
    for name, source in (("a/x", "08-series"), ("b/x", "08-parallel"), ("y[1]", "04-series")):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        text = (CONFIGS / f"selective/lust-{source}.yaml").read_text()
        (tmp_path / f"{name}.yaml").write_text(text + "solver: one-that-is-not-installed\n")
    (tmp_path / "c.yaml").write_text(
        "campaign:\n"
        "  instances: ['**/*.yaml', 'y[1].yaml', a,\n"
        "    {generate: selective, size: 4, limits: [1, 2]}]\n"
        "  solvers: [tabu, {type: tabu, tenure: 3}, {type: ga, label: g, grid: {population: 8}}]\n"
    )
    pairs = Campaign.read(tmp_path / "c.yaml").pairs()
    generated = [f"selective-4-s0-limits={limits}" for limits in (1, 2)]
    assert [pair.instance.label for pair in pairs[::3]] == ["a/x", "b/x", "y[1]", *generated]
    assert [p.solver_config.label for p in pairs[:3]] == [
        "tabu",
        "tabu(tenure=3)",
        "g(population=8)",
    ]


@pytest.mark.slow
def test_a_stored_run_is_the_run_that_solve_makes_from_its_seed(tmp_path):
    instance = CONFIGS / "selective/lust-28-series.yaml"
    keys = {"instances": [instance], "solvers": "ga", "seeds": 2, "budget": {"evaluations": 200}}
    results = maintopt.run_campaign({"campaign": keys}, tmp_path)
    for run in results.runs:
        alone = maintopt.solve(instance, "ga", seed=run.rng_seed, evaluations=200)
        assert (run.objective, run.plan, run.usage) == (alone.objective, alone.plan, alone.usage)
        assert [step[::2] for step in run.trace] == [step[::2] for step in alone.trace]
    assert list(results.to_pandas()["evaluations"]) == [200, 200]
    assert results.solvers["ga"]["population"] == 64 and results.budget == {"evaluations": 200}
    assert {"maintopt", "numpy", "processor", "git commit"} <= results.environments[0].keys()
    assert sorted(path.name for path in tmp_path.iterdir()) == [".lock", "campaign.sqlite"]


def test_the_table_2_campaign_finds_the_published_optima(tmp_path, monkeypatch):
    keys = read_document(CONFIGS / "campaigns/lust-table-2.yaml").data["campaign"]
    monkeypatch.chdir(CONFIGS / "campaigns")
    assert "dp" in keys["solvers"]  # the paper's own exact methods are too slow for a test
    runs = maintopt.run_campaign({"campaign": keys | {"solvers": ["dp"]}}, tmp_path).runs
    published = [874, 987, 784, 983, 918, 994, 925, 995, 949, 997, 954, 998, 957]
    assert [(r.status, round(1000 * r.objective)) for r in runs] == [
        ("optimal", value) for value in published
    ]


@pytest.mark.parametrize("path", sorted(CONFIGS.glob("campaigns/*.yaml")), ids=lambda p: p.stem)
def test_every_solver_of_a_shipped_campaign_fits_an_instance(path):
    pairs = Campaign.read(path).pairs()
    assert {p.solver_config.label for p in pairs if not p.unfit} == {
        p.solver_config.label for p in pairs
    }


def test_the_campaign_file_has_a_json_schema():
    assert "instances" in CampaignFile.model_json_schema()["$defs"]["CampaignConfig"]["required"]


def store_format_1(folder, then=""):
    with closing(sqlite3.connect(folder / "campaign.sqlite")) as database:
        database.executescript(Path(__file__).with_name("format-1.sql").read_text() + then)


def test_a_store_of_format_1_is_read_and_left_unchanged(tmp_path):
    store_format_1(tmp_path)
    before = (tmp_path / "campaign.sqlite").read_bytes()
    results = read_results(tmp_path)
    assert [(r.instance, r.solver, r.seed, r.status, r.objective) for r in results.runs] == [
        ("d0", "fixed", 0, "feasible", 1234),
        ("d0", "smooth", 0, "skipped", None),
        ("d0", "faulty", 0, "error", 4321),
    ]
    assert results.runs[2].plan == {"digits": [4, 3, 2, 1]}
    assert [step.objective for step in results.runs[2].trace] == [1111, 4321]
    assert (results.name, results.pending, results.budget) == ("c", 1, {"evaluations": 20})
    assert results.solvers["faulty"] == {"type": "faulty", "fault": "raise"}
    assert results.environments[0]["maintopt"] == "0.1.0"
    assert (tmp_path / "campaign.sqlite").read_bytes() == before


def test_seeds_do_not_depend_on_where_a_table_lies_or_on_its_line_endings(tmp_path):
    def seed(name, ending):
        (tmp_path / name).write_bytes(b"stage,name,reliability,cost%bs,t,0.5,1" % ending)
        problem = {"type": "rap", "limits": {"cost": 3}, "technologies": str(tmp_path / name)}
        keys = {"instances": [{"problem": problem}], "solvers": ["tabu"]}
        return Campaign.read({"campaign": keys}).pairs()[0].task(0).rng_seed

    assert seed("a.csv", b"\n") == seed("b.csv", b"\r\n")


def test_seeds_stay_the_same_from_release_to_release():
    keys = {"instances": [{"generate": "selective", "size": 4}], "solvers": ["tabu"]}
    (pair,) = Campaign.read({"campaign": keys}).pairs()
    assert pair.task(0).rng_seed == 3016513222373830


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ("PRAGMA user_version = 5;", "Upgrade maintopt"),
        ("PRAGMA application_id = 0;", "no maintopt store"),
        (None, "not a database"),
    ],
)
def test_a_file_that_is_not_ours_to_read_is_refused_and_kept(tmp_path, change, said):
    with pytest.raises(ConfigError, match="no campaign is stored"):
        read_results(tmp_path)
    if change:
        store_format_1(tmp_path, change)
    else:
        (tmp_path / "campaign.sqlite").write_text("some notes\n" * 50)
    before = (tmp_path / "campaign.sqlite").read_bytes()
    with pytest.raises(ConfigError, match=said):
        read_results(tmp_path)
    keys = {"instances": [{"generate": "selective", "size": 4}], "solvers": ["dp"]}
    with pytest.raises(ConfigError, match=said):
        maintopt.run_campaign({"campaign": keys}, tmp_path)
    assert (tmp_path / "campaign.sqlite").read_bytes() == before


@pytest.mark.parametrize(
    ("module", "arguments", "extra"),
    [
        ("distributed", ["run", "--scheduler", ""], "dask"),
        ("optuna", ["tune"], "tune"),
    ],
)
def test_a_missing_extra_gives_the_command_that_installs_it(
    lab, install_command, module, arguments, extra
):
    lab.write(instances=[{"generate": "selective", "size": 4}], solvers=["dp"])
    script = f"import sys; sys.modules[{module!r}] = None; import maintopt.cli; maintopt.cli.main()"
    done = lab.finish(lab.spawn("-c", script, *arguments, "c.json"), 2)
    assert install_command(extra) in done.err
