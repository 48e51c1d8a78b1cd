"""Fronts over several limits, and campaigns that compare them."""

import csv
import io
import itertools
import json
from fractions import Fraction

import numpy as np
import pytest

import maintopt
from maintopt.report._figures.attainment import median_surface
from maintopt.report._files import as_text
from maintopt.testing import check_solver
from oracles import CONFIGS, random_rap

OVER = ["cost", "weight"]


def unbeaten(points):
    """Less is better in each place."""
    points = set(points)
    return sorted(
        p for p in points if not any(q != p and all(map(lambda a, b: a <= b, q, p)) for q in points)
    )


def tied(seed):
    """Stages that share their technologies, so that many designs tie exactly."""
    rng = np.random.default_rng(seed)
    kinds = [
        (Fraction(int(r), 10), *(Fraction(int(x), 10) for x in rng.integers(1, 5, 2)))
        for r in rng.integers(5, 10, 3)
    ]
    stages = [[kinds[i] for i in rng.permutation(3)[:2]] for _ in range(3)]
    rows = [
        {"stage": s, "name": t} | dict(zip(("reliability", *OVER), map(float, kind), strict=True))
        for s, own in enumerate(stages)
        for t, kind in enumerate(own)
    ]
    options = [
        [(1 - (1 - r) ** n, n * cost, n * weight) for r, cost, weight in own for n in (1, 2, 3)]
        for own in stages
    ]
    designs = [list(zip(*design, strict=True)) for design in itertools.product(*options)]
    exact = unbeaten((sum(c), sum(w), -np.prod(r)) for r, c, w in designs)
    keys = {"type": "rap", "max_units": 3, "limits": dict.fromkeys(OVER, 99), "technologies": rows}
    return {"problem": keys}, np.array(exact, dtype=float)


def figures(curve):
    return np.array(
        sorted((*(round(p.usage[x], 9) for x in OVER), -p.objective) for p in curve.points)
    )


@pytest.mark.parametrize("solver", ["auto", "dp", "enumerate"])
@pytest.mark.parametrize("seed", range(25))
@pytest.mark.seeds
def test_exact_fronts_match_brute_force_in_fractions(seed, solver, every_path):
    config, exact = tied(seed)
    curve = maintopt.front(config, OVER, solver)
    assert curve.exact and curve.over == tuple(OVER)
    assert figures(curve) == pytest.approx(exact, rel=1e-12)


@pytest.mark.parametrize("seed", range(120))
@pytest.mark.seeds
def test_any_structure_and_either_goal(seed):
    config, plans = random_rap(seed)
    keys = config["problem"]
    cheapest = "min_reliability" in keys
    over = [x for x in keys["limits"] if not (cheapest and x == "cost")][:2]
    if not over or not plans or (cheapest and "cost" in keys["limits"]):
        assert maintopt.solve(config).feasible == bool(plans)
        return
    curve = maintopt.front(config, over, "dp", up_to=[keys["limits"][x] for x in over])

    def point(objective, uses):
        return round(objective * (1 if cheapest else -1), 11), *(
            round(float(uses[x]), 9) for x in over
        )

    exact = unbeaten(
        point(float(uses["cost"]) if cheapest else up, uses) for _, up, _, uses in plans
    )
    assert unbeaten(point(p.objective, p.usage) for p in curve.points) == pytest.approx(
        np.array(exact)
    )


def test_the_floor_is_traded_together_with_a_ceiling():
    config, exact = tied(3)
    config["problem"] |= {"min_reliability": 0.7, "limits": {"weight": 99}}
    curve = maintopt.front(config, ["reliability", "weight"])
    wanted = unbeaten((c, w, round(max(r, -0.7), 12)) for c, w, r in exact.tolist())
    found = [
        (
            round(p.objective, 9),
            round(p.usage["weight"], 9),
            round(max(-p.usage["reliability"], -0.7), 12),
        )
        for p in curve.points
    ]
    assert (curve.exact, sorted(found)) == (True, wanted)


@pytest.mark.parametrize(
    "solver", ["nsga2", {"type": "pymoo", "algorithm": "NSGA-II"}, "bnb-dfs", "ga"]
)
def test_any_solver_gives_true_points_marked_as_not_exact(solver):
    config, exact = tied(1)
    curve = maintopt.front(config, OVER, solver, evaluations=30 if solver == "ga" else 600)
    assert not curve.exact and "Not exact" in curve.notes[0]
    hits = sum(np.isclose(exact, point).all(axis=1).any() for point in figures(curve))
    assert hits > 0.6 * len(exact)
    assert maintopt.evaluate(config, curve.points[-1]).objective == curve.points[-1].objective


@pytest.mark.parametrize("cells", [400_000, 700], ids=["one brood", "several"])
def test_nsga2_follows_a_known_curve_in_a_mixed_space(cells, monkeypatch):
    monkeypatch.setattr("maintopt_plugins.solvers.search.nsga2._CELLS_AT_ONCE", cells)
    path = CONFIGS / "rrap/series.yaml"
    curve = maintopt.front(path, "cost", "nsga2", up_to=175, evaluations=20_000)
    for cost in (60, 110, 175):
        best = maintopt.solve(maintopt.load(path, {"limits.cost": cost})).objective
        assert (
            0.96 * best < max(p.objective for p in curve.points if p.usage["cost"] <= cost) <= best
        )


@pytest.mark.slow
def test_the_command_exports_draws_and_hands_a_point_to_evaluate(cli, tmp_path):
    (tmp_path / "c.json").write_text(json.dumps(tied(2)[0]))
    words = "front", "c.json", "--over", "cost", "--over", "weight"
    done = cli(*words, "--json", "--csv", "f.csv", "--plot", "f.svg")
    (tmp_path / "f.json").write_text(done.stdout)
    knee, rows = (
        done.json["knee"],
        list(csv.DictReader(io.StringIO((tmp_path / "f.csv").read_text()))),
    )
    values = np.array(
        [[-float(r["reliability"]), float(r["cost"]), float(r["weight"])] for r in rows]
    )
    assert knee == (values / np.ptp(values, axis=0)).sum(axis=1).argmin()
    assert (done.json["over"], rows[knee]["knee"]) == (OVER, "True")
    assert "weight allowed" in (tmp_path / "f.svg").read_text()
    assert f"{knee + 1} (knee)" in cli(*words).stdout
    for point, index in (("knee", knee), ("1", 0)):
        scored = cli("evaluate", "c.json", "--plan", "f.json", "--point", point, "--json").json
        assert scored["plan"] == json.loads(rows[index]["plan"])
    assert "--point" in cli("evaluate", "c.json", "--plan", "f.json").stderr
    assert "from 1 to" in cli("evaluate", "c.json", "--plan", "f.json", "--point", "0").stderr
    assert "one for each" in cli(*words, "--up-to", "3").stderr


def volume_by_cells(points):
    """Of what these points dominate below 1.1, as a share of that box."""
    edges = [np.unique([*np.minimum(column, 1.1), 1.1]) for column in points.T]
    corners = np.array(list(itertools.product(*(edge[:-1] for edge in edges))))
    sizes = np.prod(list(itertools.product(*map(np.diff, edges))), axis=1)
    return sizes[(points[:, None] <= corners).all(axis=2).any(axis=0)].sum() / 1.1 ** len(edges)


@pytest.mark.slow
def test_a_campaign_of_fronts(tmp_path):
    config, exact = tied(4)
    keys = {"instances": [config], "over": OVER, "seeds": 2, "budget": {"evaluations": 60}}
    few = maintopt.run_campaign({"campaign": keys | {"solvers": ["annealing"]}}, tmp_path)
    keys |= {"solvers": ["annealing", "nsga2", "bnb-dfs"], "reference": "dp"}
    results = maintopt.run_campaign({"campaign": keys}, tmp_path)
    assert results.runs[:2] == few.runs and not results.failures
    rows = list(csv.DictReader(io.StringIO(as_text(results, "csv"))))
    for run, row in zip(results.runs, rows, strict=True):
        best, worst = (np.array(results.runs[0].front[end]) for end in ("best", "worst"))
        ours = (run.front["points"] - best) / (worst - best)
        wanted = (exact[:, [2, 0, 1]] * [-1, 1, 1] - best) / (worst - best)
        distances = np.linalg.norm(np.maximum(ours[:, None] - wanted, 0), axis=2).min(axis=0)
        expected = [volume_by_cells(ours), distances.mean(), (distances < 1e-12).mean()]
        found = [float(row[key]) for key in ("hypervolume", "igd_plus", "share_found")]
        assert found == pytest.approx(expected, abs=1e-12)
        assert (run.status == "optimal") == (run.solver == "dp")
        volumes = [step[2] for step in run.front["trace"]]
        assert volumes == sorted(volumes) and volumes[-1] == pytest.approx(run.hypervolume)
        scored = maintopt.evaluate(config, run.front["plans"][0])
        assert scored.objective == pytest.approx(run.front["points"][0][0])
    order = [row[0] for row in maintopt.report.summary(results).rows]
    means = results.to_pandas().query("solver != 'dp'").groupby("solver").hypervolume.mean()
    assert order == list(means.sort_values(ascending=False).index)
    maintopt.report.write_report(results, tmp_path / "r.html")
    assert all(f'id="{x}"' in (tmp_path / "r.html").read_text() for x in ("attainment", "scales"))
    with pytest.raises(maintopt.ConfigError, match=r"campaign.over.*cannot be traded"):
        maintopt.run_campaign({"campaign": keys | {"over": "time"}}, tmp_path)


@pytest.mark.parametrize(("sets", "runs"), [(1, 1), (4, 4), (5, 5), (3, 5), (2, 5)])
def test_median_attainment_is_what_half_of_the_runs_reach(sets, runs):
    rng = np.random.default_rng(sets)
    found, probes = list(rng.random((sets, 6, 2))), rng.random((500, 1, 2))
    counts = sum((own <= probes).all(axis=2).any(axis=1) for own in found)
    assert (
        (median_surface(found, runs) <= probes).all(axis=2).any(axis=1) == (counts >= runs / 2)
    ).all()


def test_check_catches_a_proof_that_covers_one_limit_of_several():
    class OneEyed(maintopt.registry.solver_class("enumerate")):
        name = "one-eyed"

        def trade_off(self, problem, limit, evaluator):
            if len(evaluator.over) < 2:
                return None
            rows = super().trade_off(problem, limit, evaluator)
            return rows if rows is None else rows[:1]

    with pytest.raises(AssertionError, match=r"every limit in evaluator.over"):
        check_solver(OneEyed, problem_types=[])
