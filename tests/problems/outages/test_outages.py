"""`outages` against every plan of small instances, and its increments against `evaluate`."""

import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, strategies as st

import maintopt
from maintopt.capabilities import Moves
from maintopt.programs import IntegerProgram
from maintopt.search import Landscape
from maintopt.testing._integer_program import check_integer_program
from maintopt_plugins.problems.outages import _loops
from maintopt_plugins.problems.outages._risk_store import RiskStore
from maintopt_plugins.solvers.highs.session import Highs
from oracles import CONFIGS
from outage_oracle import every_plan, figures, least, random_layout

SCALES = [1.0, 1e-9, 1e7]


def load(layout):
    return maintopt.load({"problem": {"type": "outages", "roadef": layout}})


@given(st.integers(0, 10**6), st.integers(1, 4), st.integers(1, 5), st.sampled_from(SCALES))
def test_plans_score_as_the_challenge_says(seed, lines, periods, scale):
    layout = random_layout(seed, lines, periods, scale=scale)
    problem, plans = load(layout), every_plan(layout)[::7]
    scores = problem.evaluate(np.array(list(map(problem.encode, plans))))
    expected = np.array([figures(layout, plan) for plan in plans])
    assert scores.objective == pytest.approx(expected[:, 0], rel=1e-12, abs=1e-14 * scale)
    assert scores.usage == pytest.approx(expected[:, 1:], abs=1e-12)


@pytest.mark.parametrize("seed", range(60))
@pytest.mark.seeds
def test_milp_proves_the_best_of_all_plans(seed):
    scale = SCALES[seed // 5 % 3]
    layout = random_layout(seed, scale=scale)
    problem, best = load(layout), least(layout)
    assert check_integer_program(problem)
    result = maintopt.solve(problem, "milp")
    assert result.status == ("infeasible" if best is None else "optimal")
    assert (result.objective or 0) == pytest.approx(best or 0, rel=1e-9, abs=1e-13 * scale)


@pytest.mark.parametrize("seed", range(1, 7))
def test_a_part_holds_the_best_plan_that_keeps_the_others_in_place(seed):
    layout = random_layout(seed, lines=5)
    problem = load(layout)
    kept = (x for x in every_plan(layout)[::-1] if not any(figures(layout, x)[1:]))
    row = problem.encode(next(kept))
    free = np.arange(5) % 2 == 0
    near = [x for x in every_plan(layout) if (problem.encode(x) == row)[~free].all()]
    best = min(risk for risk, *broken in (figures(layout, x) for x in near) if not any(broken))
    part = problem.get(IntegerProgram).part(row, free)
    with Highs(maintopt.Evaluator(problem, maintopt.Budget())) as highs:
        answer = highs.minimise(part)
    assert answer.bound + part.constant == pytest.approx(best, rel=1e-6)
    assert figures(layout, problem.decode(part.to_row(answer.values)))[0] == pytest.approx(best)


@given(st.lists(st.lists(st.integers(-(10**12), 10**12) | st.integers(0, 999))), st.data())
def test_stored_risks_keep_every_digit(lists, data):
    store = RiskStore()
    given = [np.array(each) / data.draw(st.sampled_from([1, 100, 1000, 3])) for each in lists]
    for risks in given:
        store.add(risks)
    divisors = np.repeat(store.divisors, list(map(len, given))) if given else 1
    assert (store.array() / divisors).tolist() == [risk for risks in given for risk in risks]


# The risks of the last are kept as floats, for which the loop is compiled again.
@pytest.mark.parametrize("seed", [*range(1, 7), pytest.param(14, marks=pytest.mark.slow)])
def test_incremental_scores_are_those_of_evaluate_along_a_walk(seed):
    layout = random_layout(seed, lines=9, periods=7, scenarios=(3, 90)[seed % 2])
    problem, rng = load(layout), np.random.default_rng(seed)
    landscape = Landscape(problem, maintopt.Evaluator(problem, maintopt.Budget()), rng)
    walk = landscape.incremental()
    walk.go_to(landscape.start(1)[0])
    walk.drift, walk.prices[:] = 0.0, [10, 100, 1000]
    sizes = set()
    for _ in range(60):
        near = walk.explore(5)
        scores = problem.evaluate(np.vstack([walk.row, near.rows]))
        penalty = scores.usage @ [10, 100, 1000]
        assert near.penalty == pytest.approx(penalty[1:] - penalty[0], abs=1e-4)
        gain = scores.objective[1:] - scores.objective[0]
        assert near.loss - near.penalty == pytest.approx(gain, abs=1e-9)
        sizes |= set((near.rows != walk.row).sum(axis=1))
        walk.move(int(rng.integers(5)))
    assert {1, 2} <= sizes


@given(st.lists(st.integers(-5, 40), min_size=1, max_size=80), st.data())
def test_the_excess_is_right_whatever_the_guess(values, data):
    totals = np.array(values, dtype=float)
    rank, guess = data.draw(st.integers(0, len(values) - 1)), data.draw(st.floats(0, 50))
    found = _loops._excess(totals, rank, guess, np.zeros(2 * len(values)))
    assert found == pytest.approx(max(sorted(values)[rank] - totals.mean(), 0), abs=1e-12)


@pytest.mark.parametrize("solver", ["annealing", "lns", "auto", "ga"])
@pytest.mark.slow
def test_a_search_finds_the_optimum_of_a_generated_instance(solver):
    problem = maintopt.load(maintopt.generate("outages", 7, 2, scenarios=4))
    best = maintopt.solve(problem, "milp")
    result = maintopt.solve(problem, solver, evaluations=5000)
    assert best.status == "optimal"
    assert result.objective == pytest.approx(best.objective, rel=1e-9)
    assert (result.status == "optimal") == (solver in ("lns", "auto"))


def test_repair_takes_away_most_of_what_a_random_plan_breaks():
    problem, rng = maintopt.load(maintopt.generate("outages", 60, 1)), np.random.default_rng(0)
    rows = problem.space.sample(rng, 10)
    mended = problem.get(Moves).repair(rows.copy(), rng)
    before, after = (problem.evaluate(each).usage[:, [0, 2]].sum() for each in (rows, mended))
    assert after < before / 10


@pytest.mark.parametrize("options", [{}, {"resources": 0}, {"periods": 1}, {"slack": 0}])
@pytest.mark.parametrize("size", [1, 9])
def test_a_generated_instance_has_a_plan(size, options):
    config = maintopt.generate("outages", size, 3, scenarios=1, **options)
    assert maintopt.solve(config, "milp").status == "optimal"


def test_a_large_instance_is_generated_as_its_recipe():
    keys = maintopt.generate("outages", 500, periods=300, scenarios=100)["problem"]
    assert (keys["made_up"]["size"], "roadef" in keys) == (500, False)
    with pytest.raises(maintopt.ConfigError, match="Make it smaller"):
        maintopt.generate("outages", 10_000, periods=10**5, scenarios=10**5)
    with pytest.raises(maintopt.ConfigError, match="Make it smaller"):
        maintopt.load({"problem": keys}, {"made_up.size": 10**9})


def tiny(most=1.0, fewest=0.0, apart=False):
    """Two lines, each of which takes half a crew for one of two periods."""
    line = {
        "tmax": 2,
        "Delta": [1, 1],
        "workload": {"crew": {1: {1: 0.5}, 2: {2: 0.5}}},
        "risk": {1: {1: [1, 3]}, 2: {2: [4, 8]}},
    }
    return {
        "T": 2,
        "Scenarios_number": [2, 2],
        "Quantile": 0.9,
        "Alpha": 0.25,
        "Resources": {"crew": {"min": [0, fewest], "max": [most, most]}},
        "Seasons": {"all": [1, 2]},
        "Exclusions": {"E7": ["a", "b", "all"]} if apart else {},
        "Interventions": {"a": line, "b": line},
    }


def test_a_broken_plan_says_where():
    result = maintopt.evaluate(load(tiny(0.75, 0.5, apart=True)), {"a": 1, "b": 1})
    assert result.usage == {"overload": 0.25, "underload": 0.5, "clashes": 1}
    assert result.metrics == {"mean_risk": 2, "excess": 1}
    assert (result.status, result.objective) == ("infeasible", 0.25 * 2 + 0.75 * 1)
    assert result.notes[3:] == (
        "Overloaded: crew by up to 0.25 in period 1.",
        "Underloaded: crew by up to 0.5 in period 2.",
        "Out together, though they may not be: a and b in period 1 (E7).",
    )


@pytest.mark.parametrize(("short", "starts"), [(0.7e-5, [1, 1]), (1.3e-5, [1, 2])])
def test_a_resource_may_be_passed_by_the_challenges_tolerance(short, starts):
    for solver in ("milp", "enumerate", "annealing"):
        result = maintopt.solve(load(tiny(1 - short)), solver, evaluations=200)
        assert sorted(result.plan.values()) == starts


def test_with_no_plan_the_nearest_miss_says_where():
    result = maintopt.solve(load(tiny(0.25)), "annealing", evaluations=200)
    assert result.status == "unknown"
    assert "In the nearest miss: overloaded: crew by up to 0.25 in periods 1 and 2." in result.notes
    assert maintopt.solve(load(tiny(0.25))).status == "infeasible"


@pytest.mark.parametrize("start", [0, 3, 1.5, "x", None, True, [1], 10**400])
def test_a_start_that_is_no_period_is_refused(start):
    with pytest.raises(maintopt.ConfigError, match=r"b: it cannot start at .* from 1 to 2"):
        maintopt.evaluate(load(tiny()), {"a": 1, "b": start})


def test_the_picture_shows_each_line_and_resource_and_marks_what_is_broken():
    from maintopt.plotting import drawn

    problem = load(tiny(0.75, 0.0, apart=True))
    result = maintopt.evaluate(problem, {"a": 2, "b": 2})
    gantt, crew, risk = drawn(lambda figure: problem.plot(figure, result)).axes
    assert [(bar.get_x(), bar.get_width()) for bar in gantt.patches] == [(1.5, 1)] * 2
    assert "clash" in gantt.get_title("left")
    assert crew.lines[0].get_xydata().tolist() == [[2, 1]]
    assert [steps.get_data().values.tolist() for steps in risk.patches] == [[0, 12], [0, 16]]


def test_the_example_has_its_known_optimum():
    result = maintopt.solve(CONFIGS / "outages/small.yaml")
    assert result.status == "optimal"
    assert result.objective == pytest.approx(2.5139708333333335, rel=1e-12)


def awkward_layout(seed, kind):
    """With risks that nearly tie, that span twelve digits, or of which a few are huge."""
    rng, layout = np.random.default_rng(seed), random_layout(seed, 4, 4, 6)
    layout |= {"Quantile": float(rng.choice([0.5, 0.8, 0.95])), "Alpha": 0.5}
    if seed % 3:
        layout["Exclusions"] = {}
        layout["Resources"] = {x: {"min": [0] * 4, "max": [9] * 4} for x in layout["Resources"]}
    for line in layout["Interventions"].values():
        for by_start in line["risk"].values():
            for start, given_risks in by_start.items():
                count = len(given_risks)
                risks = rng.uniform(0, 200, count).round(2)
                if kind == "ties" and rng.random() < 0.6:
                    risks = 100 + 1e-6 * rng.integers(3, size=count)
                elif kind == "wide":
                    risks = 10 ** rng.uniform(-6, 6, count)
                elif kind == "huge" and rng.random() < 0.12:
                    risks[rng.integers(count)] = 10.0 ** (9 + 4 * (seed % 5))
                by_start[start] = risks.tolist()
    return layout


@pytest.mark.parametrize("kind", ["ties", "wide", "huge"])
@pytest.mark.parametrize(
    "seeds", [range(12), pytest.param(range(12, 150), marks=pytest.mark.slow)], ids=["few", "many"]
)
def test_awkward_risks_leave_the_optimum_proved(kind, seeds):
    for seed in seeds:
        layout = awkward_layout(seed, kind)
        result, best = maintopt.solve(load(layout), "milp"), least(layout)
        assert result.status == ("infeasible" if best is None else "optimal"), seed
        assert (result.objective or 0) == pytest.approx(best or 0, rel=1e-7), seed


def test_risks_that_differ_by_a_millionth_give_no_false_optimum():
    """Made-up data, on which HiGHS 1.16 has proved a worse plan with its presolve."""
    layout = json.loads(Path(__file__).with_name("near-ties.json").read_text())
    result = maintopt.solve(load(layout), "milp")
    assert (result.status, result.objective) == ("optimal", pytest.approx(least(layout), rel=1e-9))


@pytest.mark.parametrize("seed", range(1, 15))
def test_the_bound_and_the_relaxation_beat_no_plan(seed):
    layout = random_layout(seed)
    best, problem = least(layout), load(layout)
    result = maintopt.solve(problem, {"type": "lns", "free": 1}, evaluations=3)
    if best is not None:
        assert max(problem.get(IntegerProgram).bound, result.bound) <= best + 1e-12


@pytest.mark.parametrize(("short", "starts"), [(0.7e-5, [1, 2]), (1.3e-5, [2, 2])])
def test_a_resources_least_use_has_the_same_tolerance(short, starts):
    for solver in ("milp", "enumerate", "annealing"):
        result = maintopt.solve(load(tiny(2, 0.5 + short)), solver, evaluations=200)
        assert sorted(result.plan.values()) == starts


def test_a_part_keeps_a_start_for_which_another_makes_room():
    layout = tiny(0.25)
    giver = layout["Interventions"]["a"] | {"workload": {"crew": {1: {1: -0.5}, 2: {2: -0.5}}}}
    layout["Interventions"]["a"] = giver
    problem = load(layout)
    part = problem.get(IntegerProgram).part(np.array([1, 1]), np.array([True, True]))
    assert part.to_row(part.to_values(np.array([0, 0]))).tolist() == [0, 0]


def test_a_part_keeps_a_start_that_passes_a_resource_within_the_tolerance():
    problem = load(tiny(1 - 0.7e-5))
    part = problem.get(IntegerProgram).part(np.array([0, 1]), np.array([False, True]))
    assert part.to_values(np.array([0, 0]))[:2].tolist() == [1, 0]


def one_line(*risks, **keys):
    """It lasts one period, and has these risks in each."""
    steps = range(1, len(risks) + 1)
    by_period = {t: {t: list(each)} for t, each in zip(steps, risks, strict=True)}
    line = {"tmax": len(risks), "Delta": [1] * len(risks), "risk": by_period}
    header = {"T": len(risks), "Scenarios_number": list(map(len, risks)), "Resources": {}}
    return tiny() | header | {"Interventions": {"a": line}} | keys


@pytest.mark.parametrize(
    "risks",
    [([0, 20], [19, 19]), ([1e5 - 1, 1e5 + 1], [1e5 + 0.5, 1e5 + 0.5])],
    ids=["a far higher mean", "a slight spread"],
)
def test_a_part_holds_a_start_with_a_higher_mean_and_no_excess(risks):
    problem = load(one_line(*risks, Alpha=0.5))
    part = problem.get(IntegerProgram).part(np.array([0]), np.array([True]))
    with Highs(maintopt.Evaluator(problem, maintopt.Budget())) as highs:
        assert part.to_row(highs.minimise(part).values).tolist() == [1]


def test_the_quantiles_rank_is_rounded_as_the_challenges_checker_does():
    result = maintopt.evaluate(load(one_line(range(1, 101), Quantile=0.55)), {"a": 1})
    assert result.metrics["excess"] == pytest.approx(56 - 50.5)


def test_an_entry_between_two_periods_counts_for_nothing():
    layout = one_line([1, 3])
    layout["Interventions"]["a"]["risk"][1.5] = {1: [100, 100]}
    assert maintopt.evaluate(load(layout), {"a": 1}).metrics["mean_risk"] == 2
