"""Plans, budgets, the searches and the command line, for both replacement problems."""

from pathlib import Path

import numpy as np
import pytest

import maintopt
from maintopt import ConfigError, plotting

CONFIGS = Path(__file__).parents[3] / "configs"
WEIBULL = CONFIGS / "age_replacement" / "weibull.yaml"
FLEET = CONFIGS / "age_replacement" / "fleet.yaml"
EXAMPLES = [
    WEIBULL,
    FLEET,
    CONFIGS / "age_replacement" / "malki-utility.yaml",
    CONFIGS / "age_replacement" / "pump-station.yaml",
    CONFIGS / "periodic" / "block.yaml",
    CONFIGS / "periodic" / "minimal-repair.yaml",
]


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_plans_round_trip_and_every_point_has_a_score(path):
    problem = maintopt.load(path)
    space = problem.space
    rows = np.vstack([space.low, space.high, space.sample(np.random.default_rng(0), 200)])
    again = np.array([problem.encode(problem.decode(row)) for row in rows])
    assert again == pytest.approx(rows, abs=1e-10)
    assert problem.evaluate(again).objective == pytest.approx(problem.evaluate(rows).objective)


@pytest.mark.parametrize("age", [None, 1e-9, 0.1, 493, 1234.56789, 1e12])
def test_a_given_plan_comes_back_as_it_was_written(age):
    assert maintopt.evaluate(WEIBULL, {"age": age}).plan == {"age": age}


def test_age_zero_costs_infinitely_much():
    result = maintopt.evaluate(WEIBULL, {"age": 0})
    assert (result.objective, result.notes) == (None, ("The cost rate of this plan is infinite.",))


@pytest.mark.parametrize(
    ("path", "plan", "message"),
    [
        (WEIBULL, {"age": -1}, "not a time"),
        (WEIBULL, {"age": "soon"}, "not a time"),
        (WEIBULL, {"agee": 1}, "Did you mean 'age'"),
        (WEIBULL, {}, "leaves out 'age'"),
        (FLEET, {"bearing": {"age": 1}}, "leaves out 'belt'"),
    ],
)
def test_a_bad_plan_is_named(path, plan, message):
    with pytest.raises(ConfigError, match=message):
        maintopt.evaluate(path, plan)


@pytest.mark.parametrize("solver", ["annealing", "ga"])
@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_the_searches_come_close(path, solver):
    problem = maintopt.load(path)
    found = maintopt.solve(problem, solver, evaluations=4000)
    assert found.status == "feasible"
    assert found.objective == pytest.approx(maintopt.solve(problem).objective, rel=1e-4)


@pytest.mark.parametrize("path", [WEIBULL, *EXAMPLES[3:]], ids=lambda path: path.stem)
def test_scalar_does_what_it_can_with_a_small_budget(path):
    problem = maintopt.load(path)
    best = maintopt.solve(problem)
    for budget, slack in [(1, 20), (2, 20), (3, 20), (5, 2), (10, 0.1), (20, 1e-3)]:
        result = maintopt.solve(problem, evaluations=budget)
        assert result.evaluations <= budget
        assert result.status == ("feasible" if budget < best.evaluations else "optimal")
        assert result.objective <= best.objective * (1 + slack)
    assert maintopt.solve(problem, evaluations=best.evaluations + 10).status == "optimal"
    assert maintopt.solve(problem, seconds=1e-9).status == "feasible"


@pytest.mark.slow
def test_the_command_line_solves_scores_and_draws(cli, tmp_path):
    solved = cli("solve", FLEET, "--json", "--plot", "fleet.svg")
    assert solved.json["plan"]["controller"] == {"age": None}
    assert "availability" in (tmp_path / "fleet.svg").read_text()
    (tmp_path / "plan.json").write_text(solved.stdout)
    scored = cli("evaluate", FLEET, "--plan", "plan.json")
    assert f"cost rate: {solved.json['objective']:.10g}" in scored.stdout
    assert "Run to failure for 1 of 5 assets" in scored.stdout


@pytest.mark.parametrize(
    "source",
    [
        EXAMPLES[2],
        EXAMPLES[5],
        CONFIGS / "age_replacement" / "no-wear.yaml",
        maintopt.generate("age_replacement", 30),
        maintopt.generate("periodic", 30),
    ],
)
def test_pictures_have_labelled_axes(source, tmp_path):
    problem, figures = maintopt.load(source), []

    def draw(figure):
        problem.plot(figure, maintopt.solve(problem))
        figures.append(figure)

    plotting.save(tmp_path / "picture.png", draw)
    assert all(axes.get_ylabel() and axes.has_data() for axes in figures[0].axes)
    assert figures[0].axes[-1].get_xlabel()
