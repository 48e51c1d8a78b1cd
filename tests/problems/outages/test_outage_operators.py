"""What `outages` offers to a solver's own operators, against the challenge's layout."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

import maintopt
from maintopt.capabilities import UNPLACED, Interventions
from maintopt.search import Landscape
from outage_oracle import figures, random_layout

SCALES = [1.0, 1e-9, 1e7]


def load(layout):
    return maintopt.load({"problem": {"type": "outages", "roadef": layout}})


@settings(max_examples=30)
@given(st.integers(0, 10**6), st.integers(1, 4), st.integers(1, 5), st.sampled_from(SCALES))
def test_the_interventions_are_those_of_the_layout(seed, lines, periods, scale):
    layout = random_layout(seed, lines, periods, scale=scale)
    layout["Seasons"]["wet"] += layout["Seasons"]["wet"][:1]
    jobs, resources = load(layout).get(Interventions), layout["Resources"]
    assert (list(jobs.names), list(jobs.resources)) == ([*layout["Interventions"]], [*resources])
    assert jobs.least.tolist() == [each["min"] for each in resources.values()]
    assert jobs.most.tolist() == [each["max"] for each in resources.values()]
    assert jobs.scenarios.tolist() == layout["Scenarios_number"]
    assert (jobs.quantile, jobs.alpha) == (layout["Quantile"], layout["Alpha"])
    wet = sorted({int(period) - 1 for period in layout["Seasons"]["wet"]})
    assert [(jobs.names[a], jobs.names[b], when.tolist()) for a, b, when in jobs.exclusions] == [
        (one, other, wet) for one, other, _ in layout["Exclusions"].values()
    ]
    for job, line in enumerate(layout["Interventions"].values()):
        assert len(jobs.durations[job]) == len(jobs.mean_risks[job]) == int(line["tmax"])
        for start in range(int(line["tmax"])):
            key, end = str(start + 1), min(start + int(line["Delta"][start]), periods)
            lasts = [str(period + 1) for period in range(start, end)]
            risks = [line["risk"][period][key] for period in lasts]
            needs = [line.get("workload", {}).get(name, {}) for name in resources]
            assert jobs.durations[job][start] == len(lasts)
            assert [each.tolist() for each in jobs.risks(job, start)] == risks
            mean = sum(map(np.mean, risks)) / periods
            assert jobs.mean_risks[job][start] == pytest.approx(mean, abs=1e-14 * scale)
            assert jobs.workload(job, start).tolist() == [
                [need.get(period, {}).get(key, 0) for period in lasts] for need in needs
            ]


def test_the_interventions_copy_nothing_large_and_cannot_be_written_to():
    problem = maintopt.load(maintopt.generate("outages", 8))
    jobs, tables = problem.get(Interventions), problem._instance.tables
    assert np.shares_memory(jobs.mean_risks[-1], tables.mean_costs)
    assert np.shares_memory(jobs.most, tables.most)
    assert np.concatenate(jobs.mean_risks).tolist() == tables.mean_costs.tolist()
    assert [len(each) for each in jobs.durations[1:3]] == problem.space.sizes[1:3].tolist()
    arrays = [jobs.least, jobs.most, jobs.scenarios, jobs.exclusions[0][2], jobs.workload(0, 0)]
    arrays += [*jobs.durations, *jobs.mean_risks, *jobs.risks(0, 0)]
    assert not any(array.flags.writeable for array in arrays)
    assert pickle.loads(pickle.dumps(problem)).get(Interventions).names == jobs.names


@pytest.mark.parametrize("function", ["workload", "risks"])
@pytest.mark.parametrize(("job", "start"), [(-1, 0), (3, 0), (1, UNPLACED), (1, 99), (1, 0.5)])
def test_a_job_or_a_start_that_there_is_not_is_refused(function, job, start):
    jobs = maintopt.load(maintopt.generate("outages", 3)).get(Interventions)
    with pytest.raises(maintopt.PluginError, match=rf"{function}\(\) was given the (job|start)"):
        getattr(jobs, function)(job, start)


@pytest.mark.slow
@settings(max_examples=40)
@given(
    st.integers(0, 10**6), st.integers(1, 7), st.sampled_from([1, 7, 60]), st.sampled_from(SCALES)
)
def test_a_partial_plan_scores_as_if_the_other_jobs_were_not_there(seed, lines, scenarios, scale):
    layout, rng = random_layout(seed, lines, 6, scenarios, scale), np.random.default_rng(seed)
    problem, names = load(layout), list(layout["Interventions"])
    landscape = Landscape(problem, maintopt.Evaluator(problem, maintopt.Budget()), rng)
    plan, sizes = landscape.hold(problem.space.sample(rng, 1)), problem.space.sizes

    def require(verdict, rows):
        plans = ({names[job]: s + 1 for job, s in enumerate(row) if s >= 0} for row in rows)
        expected = np.array([figures(layout, each) for each in plans])
        assert verdict.objective == pytest.approx(expected[:, 0], rel=1e-9, abs=1e-11 * scale)
        assert verdict.usage == pytest.approx(expected[:, 1:], abs=1e-11)
        assert verdict.feasible.tolist() == (~expected[:, 1:].any(axis=1)).tolist()

    for _ in range(15):
        columns = rng.permutation(lines)[: rng.integers(1, 5)]
        plan.move(np.column_stack([columns, rng.integers(UNPLACED, sizes[columns])]))
        require(plan.verdict, [plan.row])
        starts = np.arange(UNPLACED, sizes[job := rng.integers(lines)])
        rows = [np.where(np.arange(lines) == job, start, plan.row) for start in starts]
        require(plan.try_values(job, starts), rows)


@pytest.mark.slow
@pytest.mark.parametrize("alpha", [0.0, 0.001, 0.01, 0.5])
@pytest.mark.parametrize("giant", [1e8, 1e15])
def test_a_giant_risk_leaves_no_trace_once_its_job_has_moved_on(alpha, giant):
    for seed in (19, 26, 95):
        layout = random_layout(seed, 6, 6, 9) | {"Alpha": alpha}
        layout["Interventions"]["line 0"]["risk"]["1"]["1"][0] = giant
        problem, rng = load(layout), np.random.default_rng(0)
        landscape = Landscape(problem, maintopt.Evaluator(problem, maintopt.Budget()), rng)
        rows = problem.space.sample(rng, 40)
        plan = landscape.hold(rows[0])
        for row in rows:
            plan.move(list(enumerate(row)))
            expected, *_ = figures(layout, problem.decode(row))
            assert plan.verdict.objective[0] == pytest.approx(expected, rel=1e-9, abs=1e-11)
