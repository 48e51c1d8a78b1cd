"""An instance's own budget and start, and stopping at its known value."""

import json
import shutil
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, strategies as st

import maintopt
from maintopt import ConfigError, Notice, registry
from maintopt.campaign import merge, read_results
from maintopt.campaign._design.campaign import Campaign
from maintopt.campaign._identity.code import Sources
from maintopt.campaign._identity.digests import digest
from maintopt.config import Config
from maintopt.errors import BudgetSpent
from maintopt.report import write_archive
from maintopt.running import Known
from maintopt.spaces import Discrete
from oracles import CONFIGS

ROW = {"stage": "s", "name": "t", "reliability": 0.5, "cost": 1}
RAP = {"type": "rap", "max_units": 5, "limits": {"cost": 3}, "technologies": [ROW]}
SOURCES = Sources()  # shared, since it reads all our code
SMALL = CONFIGS / "selective/lust-04-series.yaml"


def pairs(*entries, **keys):
    keys = {"instances": list(entries), "solvers": ["de"], "budget": {"evaluations": 9}} | keys
    return replace(Campaign.read({"campaign": keys}), sources=SOURCES).pairs()


def pair(entry=(), **keys):
    (only,) = pairs({"problem": RAP, "known": {"value": 0.875}} | dict(entry), **keys)
    return only


def test_each_part_of_a_protocol_changes_the_key_and_none_the_seeds():
    plain = pair()
    instance, solver = plain.instance, plain.solver_config
    assert plain.key == digest(instance.key, instance.seed_key, solver.key, [9, None], None)
    others = [
        pair({"budget": {"evaluations": 10}}),
        pair({"start": {"s": {"t": 1}}}),
        pair({"start": {"s": {"t": 2}}}),
        pair(stop_at_known=True),
        pair({"known": {"value": 0.75}}, stop_at_known=True),
        pair({"known": {"value": 0.75, "tolerance": 0.1}}, stop_at_known=True),
    ]
    assert len({plain.key, *(other.key for other in others)}) == 7
    assert {other.task(0).rng_seed for other in others} == {plain.task(0).rng_seed}
    assert pair({"budget": {"evaluations": 9}, "known": {"value": 0.1}}).key == plain.key
    assert pair({"known": {"value": 0.875, "source": "x"}}, stop_at_known=True).key == others[3].key


def test_an_entrys_budget_replaces_the_campaigns_whole():
    assert pair({"budget": {"seconds": 2}}).budget == maintopt.Budget(seconds=2)
    own = {"budget": {"evaluations": 5}}
    generated = {"generate": "odds", "size": [3, 4]}
    found = pairs(
        SMALL, {"file": SMALL} | own, generated | own, {"suite": "rrap"} | own, {"problem": RAP}
    )
    assert [x.budget.evaluations for x in found] == [5] * 7 + [9]


def test_a_start_is_the_same_from_a_file_a_result_or_in_place(tmp_path):
    result = maintopt.evaluate({"problem": RAP}, plan := {"s": {"t": 2}})
    (tmp_path / "one.yaml").write_text("s: {t: 2}  # a comment")
    (tmp_path / "result.json").write_text(json.dumps(result.to_dict()))
    starts = plan, result, tmp_path / "result.json", str(tmp_path / "{label}.yaml")
    assert len({pair({"label": "one", "start": start}).key for start in starts}) == 1


@pytest.mark.parametrize(
    ("entries", "said"),
    [
        ([{"problem": RAP, "start": "gone.json"}], r"instances\[1\].start: on rap-1: gone.json"),
        ([{"problem": RAP, "start": {"x": 1}}], r"start.x: on rap-1: unknown name 'x'"),
        ([{"problem": RAP, "start": [1]}], "give a plan, or the path"),
        ([{"problem": RAP, "budget": {"evaluation": 1}}], "Did you mean 'evaluations'"),
        ([{"generate": "inspection", "size": 2, "start": {}}], "are functions"),
        ([{"file": SMALL, "budget": {"seconds": x}} for x in (1, 2)], "another budget"),
    ],
)
def test_bad_entries(entries, said):
    with pytest.raises(ConfigError, match=said):
        pairs(*entries)


def test_a_start_that_breaks_a_limit_gets_a_notice():
    with pytest.warns(Notice, match="start plan of rap-1 breaks a limit"):
        pair({"start": {"s": {"t": 5}}})


def test_a_generator_keeps_its_own_option_called_budget(monkeypatch):
    class Options(Config):
        budget: float = 1
        spare: int = 0

    def made(size, rng, options):
        return RAP | {"limits": {"cost": options.budget}}

    kind = registry.problem_class("rap")
    monkeypatch.setattr(kind, "GeneratorOptions", Options)
    monkeypatch.setattr(kind, "generate", made)
    found = pairs({"generate": "rap", "size": 1, "budget": [2, 3], "spare": 1})
    assert [x.instance.label for x in found] == [f"rap-1-s0-budget={n}-spare=1" for n in (2, 3)]
    assert [x.instance.facts["limits"][0][1] for x in found] == [2, 3]
    assert {x.budget.evaluations for x in found} == {9}


def test_no_run_stops_on_an_estimate_a_learners_policy_or_a_front():
    known = {"known": {"value": 0.5}}
    entries = {"generate": "strategy", "size": 2} | known, {"generate": "odds", "size": 3}
    with pytest.warns(Notice) as notices:
        assert [x.target for x in pairs(*entries, stop_at_known=True)] == [None, None]
    assert "by luck" in str(notices[0].message) and "no `known`" in str(notices[1].message)
    entry = {"generate": "condition", "size": 2} | known
    found = pairs(entry, solvers=["de", "q-learning"], stop_at_known=True)
    assert [bool(x.target) for x in found] == [True, False]
    with pytest.raises(ConfigError, match=r"stop_at_known.*asks for fronts"):
        pair(stop_at_known=True, over="cost")


class Listed(maintopt.Problem):
    """Plan n has the n-th of the given values, and breaks the limit if n is a multiple of 5."""

    name, limits = "listed", (maintopt.Limit("fifth", 0.5),)

    def __init__(self, values, sense):
        self.values, self.sense, self.space = np.array(values), sense, Discrete([len(values)])

    def evaluate(self, rows):
        return maintopt.Scores(self.values[rows[:, 0]], 1.0 * (rows % 5 == 0))

    def decode(self, row):
        return {"n": int(row[0])}

    def encode(self, plan):
        return np.array([plan["n"]])


@given(
    steps=st.lists(st.integers(-30, 30), min_size=1, max_size=30),
    target=st.integers(-30, 30),
    tolerance=st.sampled_from([0, 0.5, 2.5]),
    scale=st.sampled_from([1e-200, 1e-3, 1, 1e12]),
    sense=st.sampled_from(["max", "min"]),
    batch=st.integers(1, 9),
    is_own_loop=st.booleans(),
)
def test_a_run_ends_at_the_first_plan_that_reaches_whatever_the_batches(
    steps, target, tolerance, scale, sense, batch, is_own_loop
):
    sign = 1 if sense == "max" else -1
    reaching = [n for n, x in enumerate(steps) if n % 5 and sign * (x - target) >= -tolerance]
    known = Known(value=scale * target, tolerance=scale * tolerance)
    problem = Listed([scale * x for x in steps], sense)
    evaluator = maintopt.Evaluator(
        problem, maintopt.Budget(), stop_at=lambda objective: known.lead(objective, sense) >= 0
    )
    for first in range(0, len(steps), batch):
        rows = np.arange(len(steps))[first : first + batch, None]
        with evaluator.within():  # a solver that goes on, and then claims a proof
            if is_own_loop:
                evaluator.report(len(rows), rows)
            else:
                evaluator.evaluate(rows)
    evaluator.prove()
    account = evaluator.finish()
    assert bool(reaching) != account.proved
    assert account.evaluations == (reaching[0] + 1 if reaching else len(steps))
    if reaching:
        assert (account.best[0], account.trace[-1].evaluations) == (reaching[0], reaching[0] + 1)
        with pytest.raises(BudgetSpent):
            evaluator.check_time()


def test_a_run_on_a_simulation_is_not_stopped_by_luck():
    problem = maintopt.load(maintopt.generate("strategy", 2))
    evaluator = maintopt.Evaluator(problem, maintopt.Budget(), stop_at=lambda objective: True)
    evaluator.evaluate(problem.space.sample(np.random.default_rng(0), 3))
    assert evaluator.evaluations == 3


def with_protocols(lab, **keys):
    known = {"known": {"value": 9000, "tolerance": 0, "bound": 9999}}
    own, begun, stopped = lab.digits(0, 1, 2)
    own["budget"], begun["start"] = {"evaluations": 7}, "plans/{label}.yaml"
    keys = {"solvers": ["draw"], "seeds": 2, "stop_at_known": True} | keys
    lab.write(instances=[own, begun, stopped | known], budget={"evaluations": 200}, **keys)


@pytest.mark.slow
def test_protocols_through_resume_shards_merge_and_the_archive(lab):
    (lab.folder / "plans").mkdir()
    lab.add("plans/d1.yaml", "digits: [0, 0, 4, 2]")
    with_protocols(lab)
    assert "2 runs stopped at the known value" in lab.run().out
    own, _, begun, _, stopped, _ = runs = lab.results().runs
    assert (own.evaluations, own.budget, begun.budget) == (
        7,
        *({"evaluations": n} for n in (7, 200)),
    )
    assert (begun.trace[0].evaluations, begun.trace[0].objective) == (1, 43)
    assert [run.stopped_at_known for run in runs] == [False] * 4 + [True] * 2
    # The same draws, by hand. The run ends at the first that reaches 9000, and not at the bound.
    rng, space = np.random.default_rng(stopped.rng_seed), Discrete([10] * 4)
    values = np.concatenate([space.sample(rng, 4) for _ in range(50)]) @ [1000, 100, 10, 1] + 2
    first = int(np.argmax(values >= 9000))
    assert (stopped.evaluations, stopped.objective) == (first + 1, values[first])
    assert (stopped.status, stopped.bound) == ("feasible", None)

    for shard in (1, 2):
        lab.run("--shard", f"{shard}/2", out=f"shard{shard}")
    merge([lab.folder / "shard1", lab.folder / "shard2"], lab.folder / "merged")
    assert lab.answers("merged") == lab.answers()
    shutil.rmtree(lab.folder / "plans")
    write_archive(lab.folder / "merged", lab.folder / "a.zip")
    shutil.unpack_archive(lab.folder / "a.zip", home := lab.folder / "a")
    again = "run", "campaign.yaml", "--out", "again", "--plugin", "plugins/toys.py"
    lab.finish(lab.spawn("-m", "maintopt", *again, cwd=home))
    assert lab.answers("a/again") == lab.answers()
    assert read_results(home / "again").runs[2].trace[0].objective == 43

    (lab.folder / "plans").mkdir()
    lab.add("plans/d1.yaml", "digits: [0, 0, 4, 3]")
    changed = lab.run("--keep-stored")
    assert "2 made now" in changed.out and "came from maintopt" not in changed.err
    with pytest.raises(ConfigError, match="start plan of d1 is not the same"):
        merge([lab.folder / "merged", lab.folder / "out"], lab.folder / "mixed")
    shutil.copytree(lab.folder / "out", lab.folder / "stopping")
    with_protocols(lab, stop_at_known=False)
    assert "2 made now" in lab.run("--keep-stored").out
    assert lab.results().runs[-1].evaluations == 200
    with pytest.raises(ConfigError, match="value at which runs stop on d2"):
        merge([lab.folder / "stopping", lab.folder / "out"], lab.folder / "mixed")


@pytest.mark.slow
def test_a_start_outside_the_usual_space_is_kept_by_a_failed_run_and_by_a_front(tmp_path):
    """The dearer technology is dominated, so that only the start brings it into the space."""

    class Fails(maintopt.Solver):
        name = "fails"

        def solve(self, problem, evaluator, rng):
            raise ValueError("boom")

    problem = RAP | {"technologies": [ROW, ROW | {"name": "dear", "reliability": 0.4, "cost": 2}]}
    entry = {"problem": problem, "start": {"s": {"dear": 1}}, "budget": {"evaluations": 1}}
    keys = {"instances": [entry], "solvers": [Fails]}
    (run,) = maintopt.run_campaign({"campaign": keys}, tmp_path).runs
    assert (run.status, run.objective) == ("error", pytest.approx(0.4))
    keys |= {"solvers": ["de"], "over": "cost"}
    (run,) = maintopt.run_campaign({"campaign": keys}, tmp_path).runs
    assert run.front["points"] == [[pytest.approx(0.4), 2]]


@pytest.mark.slow
def test_tuning_keeps_each_instances_protocol(lab):
    entries = [
        x | {"start": {"digits": [5, 0, 0, 0]}, "budget": {"evaluations": 1}}
        for x in lab.digits(0, 1)
    ]
    lab.write(instances=entries, solvers=[{"type": "dial", "tune": {"level": [7]}}])
    found = json.loads(lab.run("--json", "--trials", 1, command="tune").out)
    assert found["training_gain"] == 0 and found["held_out"][0]["tuned"][0] in (5000, 5001)


@pytest.mark.parametrize(("suite", "valued"), [("b", 15), ("c", 12)])
def test_the_challenges_later_sets_are_marked_for_what_they_are(suite, valued, tmp_path):
    entries = list(registry.suite(f"roadef-2020-{suite}").instances())
    assert [x["label"] for x in entries] == [f"{suite.upper()}_{n:02}" for n in range(1, 16)]
    values = [Known(**x["known"]) for x in entries if "known" in x]
    assert [(x.called, x.bound) for x in values] == [("best known", None)] * valued
    assert all("15 minutes" in x.source and "second hand" in x.note for x in values)
    made = maintopt.load(maintopt.generate("outages", 2))
    (tmp_path / f"{suite.upper()}_01.json").write_text("".join(made.write_model(".json", None)))
    with pytest.warns(Notice, match="runs without"):
        (found,) = pairs({"suite": f"roadef-2020-{suite}", "data": tmp_path})
    assert found.instance.known.value == {"b": 3986.20283, "c": 8515.903773}[suite]
