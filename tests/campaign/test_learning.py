"""Learners, and instances whose plans are functions, from a campaign's file to its archive."""

import io
import json
import shutil

import pandas
import pytest

import maintopt
from maintopt.campaign import import_runs, merge
from maintopt.campaign._design.campaign import Campaign
from maintopt.campaign._identity.digests import digest
from maintopt.campaign._messages import outcome_of
from maintopt.report import write_archive
from maintopt.report._files import as_text
from oracles import CONFIGS

SMALL, LARGE = ({"generate": "condition", "size": size} for size in (2, 20))
PLUGIN = """
import time
import maintopt
from maintopt.markov import Simulator

class Idle(maintopt.Solver):
    name, needs = "idle", (Simulator,)

    class Options(maintopt.config.Config):
        step: float = 0
        score: float = 0

    def solve(self, problem, evaluator, rng):
        env, level = evaluator.environment(10), rng.integers(2, 5)

        def policy(seen):
            time.sleep(self.options.score)
            return seen[:, : env.action_space.shape[1]] >= level

        evaluator.submit(policy)
        env.reset()
        while True:
            env.step(0 * env.action_space.high)
            time.sleep(self.options.step)

@maintopt.hookimpl
def maintopt_solvers():
    return [Idle]
"""


def pairs(instances, solvers, **budget):
    keys = {"instances": instances, "solvers": solvers, "budget": budget}
    return Campaign.read({"campaign": keys}).pairs()


def test_samples_change_a_key_only_where_they_are_set_and_never_a_seed():
    budgets = {}, {"samples": 10}, {"samples": 20}
    plain, *others = (pairs([SMALL], ["ga"], evaluations=5, **x)[0] for x in budgets)
    parts = plain.instance.key, plain.instance.seed_key, plain.solver_config.key
    assert plain.key == digest(*parts, (5, None), None)
    assert len({pair.key for pair in (plain, *others)}) == 3
    assert {pair.task(0).rng_seed for pair in others} == {plain.task(0).rng_seed}


@pytest.mark.parametrize("instance", [SMALL, CONFIGS / "strategy/memoryless.yaml"])
def test_samples_alone_leave_the_others_their_default_budget(instance):
    (usual,), (given,) = pairs([instance], ["ga"]), pairs([instance], ["ga"], samples=7)
    assert given.budget.model_dump() == usual.budget.model_dump() | {"samples": 7}


def test_loaded_problems_with_no_rows_are_told_apart_by_their_simulators():
    config = maintopt.generate("condition", 20)
    one, same, other = (maintopt.load(config) for _ in range(3))
    other.simulator.discount /= 2
    first, second, third = (pairs([x], ["thresholds"])[0].key for x in (one, same, other))
    assert first == second != third


def test_a_metric_that_is_called_interval_is_no_estimate():
    result = maintopt.Result(status="feasible", objective=1.0, metrics={"interval": 30})
    problem = maintopt.load(maintopt.generate("odds", 2))
    assert "interval" not in json.loads(outcome_of(problem, result).details)


def learnt(results):
    """All that must not depend on how a campaign was run."""
    return [
        (
            x.instance,
            x.solver,
            x.objective,
            x.samples,
            [point[::2] for point in x.curve],
            x.interval,
        )
        for x in results.runs
    ]


@pytest.mark.slow
def test_learners_resume_shard_merge_and_repeat_from_an_archive(lab):
    lab.add("idle.py", PLUGIN)
    plugin, budget = ("--plugin", "idle.py"), {"samples": 400, "evaluations": 5}
    solvers = ["idle", "q-learning", "thresholds", "policy-iteration"]
    lab.write(instances=[SMALL, LARGE], solvers=solvers, seeds=2, budget=budget)
    for shard in (1, 2):
        lab.run(*plugin, "--shard", f"{shard}/2", out=f"shard-{shard}")
    results = merge(lab.folder.glob("shard-*"), lab.folder / "out")
    assert "0 made now, 2 skipped, 0 failed" in lab.run(*plugin).out
    for run in results.runs:
        if run.status == "skipped":
            assert run.size == 20 and "table" in run.message
            continue
        is_learner = run.solver in solvers[:2]
        assert (run.samples, len(run.curve)) == ((400, 20) if is_learner else (0, 0))
        assert not is_learner or run.curve[-1].objective == run.objective
        assert (run.standard_error is not None) == (run.size == 20)
        assert run.size != 20 or run.interval[0] < run.objective < run.interval[1]
    first = next(run for run in results.runs if run.solver == "q-learning")
    alone = maintopt.solve(
        maintopt.generate("condition", 2), "q-learning", samples=400, seed=first.rng_seed
    )
    assert [point[::2] for point in alone.curve] == [point[::2] for point in first.curve]

    write_archive(lab.folder / "out", lab.folder / "a.zip")
    shutil.unpack_archive(lab.folder / "a.zip", lab.folder / "a")
    again = "run", "campaign.yaml", "--out", "again", "--plugin", "plugins/idle.py"
    lab.finish(lab.spawn("-m", "maintopt", *again, cwd=lab.folder / "a"))
    assert learnt(lab.results("a/again")) == learnt(lab.results("a/results")) == learnt(results)

    rows = pandas.read_json(io.StringIO(as_text(results, "jsonl")), lines=True, precise_float=True)
    rows = rows[["instance", "solver", "seed", "status", "objective", "samples", "plan"]]
    rows = rows.assign(solver="their-" + rows.solver, plan=rows.plan.map(json.dumps))
    imported = [run for run in import_runs(rows, lab.folder / "out").runs if run.imported]
    made = [run for run in results.runs if run.status != "skipped"]
    for ours, theirs in zip(made, imported, strict=True):
        is_unwritten = (ours.solver, ours.size) == ("idle", 20)
        assert (theirs.imported == "reported", theirs.samples) == (is_unwritten, ours.samples)
        noise = 6 * (theirs.standard_error or 0)
        assert theirs.objective == pytest.approx(ours.objective, abs=noise + 1e-9)


@pytest.mark.slow
def test_slow_checkpoints_and_steady_samples_are_no_hang_but_a_hang_in_either_ends(lab):
    lab.add("idle.py", PLUGIN)
    cases = {
        "slow-score": {"score": 0.4},
        "steady": {"step": 0.15},
        "stuck-score": {"score": 1000},
        "stuck-step": {"step": 1000},
    }
    solvers = [{"type": "idle", "label": label, **options} for label, options in cases.items()]
    maintopt.solve(maintopt.generate("condition", 2), "q-learning", samples=20)  # it compiles
    keys = {"hang_seconds": 1.5, "prepare_seconds": 6, "budget": {"samples": 200}}
    lab.write(instances=[SMALL], solvers=solvers, **keys)
    lab.run("--plugin", "idle.py", "--jobs", 2, code=1)
    slow, steady, stuck_score, stuck_step = lab.results().runs
    assert (slow.status, steady.status) == ("feasible", "feasible") and slow.seconds < 1
    assert stuck_score.status == stuck_step.status == "timeout"
    assert "scoring its policy" in stuck_score.message and "no sample" in stuck_step.message
    assert stuck_step.samples == 10


@pytest.mark.slow
def test_a_learner_is_tuned_under_a_budget_of_samples(tmp_path):
    solver = {"type": "q-learning", "tune": {"exploration": [0.05, 0.5]}}
    keys = {"instances": [SMALL | {"seed": [1, 2]}], "solvers": [solver]}
    maintopt.tune({"campaign": keys | {"budget": {"samples": 300}}}, tmp_path, trials=2)
    assert [run.samples for run in maintopt.campaign.read_results(tmp_path).runs] == [300, 300]
