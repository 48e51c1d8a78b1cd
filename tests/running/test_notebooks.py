"""DataFrames, rich output, and problems that live in a notebook."""

import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import maintopt
from maintopt.campaign._design.campaign import Campaign
from oracles import CONFIGS

RUN_CELLS = """
import json, sys
from IPython.core.interactiveshell import InteractiveShell

shell = InteractiveShell.instance()
shell.display_formatter.active_types = shell.display_formatter.format_types
for cell in json.load(open(sys.argv[1]))["cells"]:
    if cell["cell_type"] == "code":
        done = shell.run_cell("".join(cell["source"]))
        done.raise_error()
        kinds = shell.display_formatter.format(done.result)[0]
        print("SHOWN", *(kind for kind in kinds if kind != "text/plain"))
"""


@pytest.mark.slow
def test_the_example_notebook_runs_and_shows_tables_and_pictures(tmp_path):
    command = [sys.executable, "-c", RUN_CELLS, CONFIGS / "notebooks/tour.ipynb"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert (done.stdout.count("SHOWN text/html"), done.stdout.count("SHOWN image/png")) == (4, 3)


def test_a_frame_with_empty_cells_gives_what_its_rows_give():
    rows = [
        {"stage": 1, "name": "a", "reliability": 0.9, "cost": 2, "required": 2},
        {"stage": 2, "name": "b", "rate": 0.01, "cost": 1},
        {"stage": 2, "name": "c", "lifetime": {"law": "gamma", "shape": 2, "scale": 90}, "cost": 3},
    ]
    keys = {"type": "rap", "horizon": 10, "limits": {"cost": 12}}
    frame = pd.DataFrame(rows)
    renamed = {"file": frame.rename(columns={"cost": "Price"}), "columns": {"Price": "cost"}}
    tables = [rows, frame, frame.convert_dtypes(), frame.set_index(["stage", "name"]), renamed]
    found = [maintopt.solve({"problem": keys | {"technologies": table}}) for table in tables]
    assert [(x.objective, x.plan) for x in found] == [(found[0].objective, found[0].plan)] * 5
    with pytest.raises(maintopt.ConfigError, match=r"DataFrame, row 2.*cost"):
        maintopt.load({"problem": keys | {"technologies": frame.assign(cost=[1, -1, 1])}})


def test_long_frames_that_differ_in_the_middle_are_told_apart():
    one = pd.DataFrame({"time": np.random.default_rng(0).weibull(2, 500), "event": 1})
    two = one.assign(time=one.time.mask(one.index == 250, 9.0))
    assert maintopt.fit(one, "weibull").lifetime != maintopt.fit(two, "weibull").lifetime
    keys = {"type": "age_replacement", "preventive_cost": 1, "corrective_cost": 9}
    entries = [{"problem": keys | {"lifetime": {"fit": x, "law": "weibull"}}} for x in (one, two)]
    with pytest.warns(maintopt.Notice, match="fitted"):
        pairs = Campaign.read({"campaign": {"instances": entries, "solvers": ["scalar"]}}).pairs()
    assert pairs[0].key != pairs[1].key


@pytest.mark.slow
def test_loaded_problems_of_every_type_are_instances(tmp_path):
    kinds = maintopt.registry.problem_names()
    sizes = {"inspection": 1}  # on more parts, the clock would end the rounds
    problems = [maintopt.load(maintopt.generate(kind, sizes.get(kind, 4))) for kind in kinds]
    problems.append(problems[0].with_limit("time", 0))
    keys = {"campaign": {"instances": problems, "solvers": ["auto"]}}
    runs = maintopt.run_campaign(keys, tmp_path).runs
    expected = [
        maintopt.solve(problem, seed=run.rng_seed).objective
        for problem, run in zip(problems, runs, strict=True)
    ]
    assert [run.objective for run in runs] == pytest.approx(expected, rel=1e-9)
    assert maintopt.run_campaign(keys, tmp_path).runs == runs


def test_names_stay_text_and_a_result_is_pickled_without_its_problem():
    name = "<img src=x>"
    rows = [{"stage": name, "name": "u", "reliability": 0.9, "cost": 1}]
    config = {"problem": {"type": "rap", "limits": {"cost": 2}, "technologies": rows}}
    result = maintopt.solve(config)
    copy = pickle.loads(pickle.dumps(result))
    assert copy == result == maintopt.Result(**vars(result))
    for shown in (result, copy, maintopt.front(config, "cost")):
        assert "&lt;img" in shown._repr_html_() and name not in shown._repr_html_()
    with pytest.raises(maintopt.MaintoptError, match=r"Draw evaluate"):
        copy.plot()
