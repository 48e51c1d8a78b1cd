"""Options that are set to a default's value, and those that a run does not use."""

import json
import sqlite3
from contextlib import closing

import pytest

import maintopt
from maintopt import Notice
from maintopt.campaign import merge, read_results
from maintopt.campaign._design.campaign import Campaign
from maintopt.report._analysis.analysis import Analysis
from maintopt.report._tables.all_tables import tables

INSTANCE = {"generate": "outages", "size": 5, "seed": 1}
BLOCKS = {
    "plain": {},
    "moves": {"moves": 300},
    "first": {"first_acceptance": 0.4},
    "thesis": {"schedule": "thesis", "moves": 300},
    "heat": {"temperature": 2.0},
}


SEEDS = [524297230510237, 524297230510237, 524297230510237, 3986295636896791, 3036782320174556]
"""As release 0.3.0 gave them."""


def campaign(solvers=None):
    solvers = solvers or [{"type": "annealing", "label": x} | keys for x, keys in BLOCKS.items()]
    keys = {"instances": [INSTANCE], "solvers": solvers, "budget": {"evaluations": 200}}
    return {"campaign": keys}


def settings(results):
    return {row[0].text: row[1].text for row in tables(Analysis(results))["settings"].rows}


def as_stored_by_0_3(folder):
    """With a block alone for each solver, and other keys, as other code gives them."""
    with closing(sqlite3.connect(folder / "campaign.sqlite")) as database, database:
        database.executescript("""
            UPDATE configs SET config = json_remove(config, '$."in use"'), key = 'old' || key
                WHERE key IN (SELECT solver_key FROM pairs);
            UPDATE configs SET key = 'old' || key,
                config = json_set(config, '$.solver', 'old' || json_extract(config, '$.solver'))
                WHERE key IN (SELECT key FROM pairs);
            UPDATE pairs SET key = 'old' || key, solver_key = 'old' || solver_key;
            UPDATE runs SET key = 'old' || key, message = 'stored';
        """)


def test_the_seeds_are_those_of_0_3_and_the_runs_are_kept_apart():
    pairs = Campaign.read(campaign()).pairs()
    assert [pair.task(0).rng_seed for pair in pairs] == SEEDS
    assert len({pair.key for pair in pairs}) == len(BLOCKS)


@pytest.mark.parametrize(
    ("select", "is_used"),
    [
        (None, True),
        ("selTournament", True),
        ("selDoubleTournament", True),
        ({"name": "selTournament", "tournsize": 3}, False),
        ("selBest", False),
        (lambda individuals, count: (individuals * count)[:count], False),
    ],
)
def test_ga_shows_its_tournament_only_if_that_changes_the_run(select, is_used):
    blocks = [{"type": "ga", "select": select, "tournament": size} for size in (2, 9)]
    (pair,) = Campaign.read(campaign(blocks[:1])).pairs()
    shown = pair.solver_config.stored.as_used["tournament"]
    assert shown == (2 if is_used else None)

    problem = maintopt.load(maintopt.generate("rrap", 4, seed=1))
    small, large, as_shown = (
        maintopt.solve(problem, block, evaluations=400, seed=1).plan
        for block in (*blocks, blocks[0] | {"tournament": shown})
    )
    assert small == as_shown and (small != large) == is_used


def test_any_solver_may_say_what_it_uses():
    class Mine(maintopt.Solver):
        name = "mine"

        class Options(maintopt.config.Config):
            tabu: bool = False
            tenure: int = 7

            def in_use(self):
                return {} if self.tabu else {"tenure": None}

        def solve(self, problem, evaluator, rng):
            pass

    pairs = Campaign.read(campaign([{"type": Mine, "grid": {"tabu": [False, True]}}])).pairs()
    assert [pair.solver_config.stored.as_used["tenure"] for pair in pairs] == [None, 7]


@pytest.mark.slow
def test_settings_has_what_ran_and_its_blocks_repeat_the_runs(tmp_path):
    results = maintopt.run_campaign(campaign(), tmp_path)
    thesis = "cooling: 0.99, {}final_temperature: 0.0001, moves: 300, accepted: 100"
    assert {x: text.removeprefix("type: annealing, ") for x, text in settings(results).items()} == {
        "plain": "schedule: fitted",
        "moves": "schedule: thesis, first_acceptance: 0.4, " + thesis.format(""),
        "first": "schedule: fitted, first_acceptance: 0.4",
        "thesis": "schedule: thesis, first_acceptance: 0.4, " + thesis.format(""),
        "heat": "schedule: thesis, " + thesis.format("temperature: 2.0, "),
    }
    problem = maintopt.generate("outages", 5, seed=1)
    for run in results.runs:
        block = json.loads(json.dumps(results.solvers[run.solver]))
        again = maintopt.solve(problem, block, evaluations=200, seed=run.rng_seed)
        assert [step.objective for step in again.trace] == [step.objective for step in run.trace]


@pytest.mark.slow
def test_a_store_of_0_3_shows_what_it_ran_and_keeps_only_what_is_the_same(tmp_path):
    maintopt.run_campaign(campaign(), tmp_path)
    as_stored_by_0_3(tmp_path)
    shown = settings(read_results(tmp_path))
    assert {shown[x] for x in ("plain", "moves", "first")} == {"type: annealing, schedule: fitted"}
    assert "last_acceptance" not in shown["thesis"] and "moves: 300" in shown["thesis"]
    results = maintopt.run_campaign(campaign(), tmp_path, keep_stored=True)
    assert [run.solver for run in results.runs if run.message] == ["plain", "thesis", "heat"]


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, {"moves": 300}])
def test_a_shard_of_0_3_merges_only_if_it_ran_the_same_schedule(tmp_path, options):
    folders = [tmp_path / "old", tmp_path / "new"]
    for folder in folders:
        maintopt.run_campaign(campaign([{"type": "annealing"} | options]), folder)
    as_stored_by_0_3(folders[0])
    if options:
        with pytest.raises(maintopt.ConfigError, match="options of annealing are not the same"):
            merge(folders, tmp_path / "all")
    else:
        with pytest.warns(Notice, match="Different versions"):
            assert len(merge(folders, tmp_path / "all").runs) == 1
