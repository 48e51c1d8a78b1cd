"""The exact solvers on amounts of every size, on floors met exactly, and with no `max_units`."""

import numpy as np
import pytest

import maintopt
from oracles import EXACT, random_prices


def rap(rows, **keys):
    columns = ("stage", "reliability", "cost", "weight")
    rows = [dict(zip(columns, row, strict=False), name=f"t{i}") for i, row in enumerate(rows)]
    return {"problem": {"type": "rap", "technologies": rows, **keys}}


@pytest.mark.parametrize("seed", range(250))
@pytest.mark.seeds
def test_brute_force_agrees(seed):
    config, designs = random_prices(seed)
    problem = maintopt.load(config)
    for solver in EXACT[:6]:
        try:
            result = maintopt.solve(problem, solver)
        except maintopt.Unfit:
            assert solver == "milp"
            continue
        assert result.status == ("optimal" if designs else "infeasible"), solver
        if designs and problem.sense == "min":
            least = float(min(uses["cost"] for *_, uses in designs))
            assert result.objective == pytest.approx(least, rel=1e-10, abs=0), solver
        elif designs:
            risk = -np.expm1(result.metrics["log_reliability"])
            least = min(down for _, _, down, _ in designs)
            assert risk == pytest.approx(least, rel=1e-9, abs=1e-20), solver


def cheapest_in_series(rows, floor, weight):
    """The least cost of whole-number designs of one technology a stage, by a plain recursion."""
    best = {(0, 0): 1.0}
    for stage in dict.fromkeys(row[0] for row in rows):
        grown = {}
        for (spent, carried), up in best.items():
            for _, r, cost, mass in (row for row in rows if row[0] == stage):
                for n in range(1, (weight - carried) // mass + 1):
                    key = spent + n * cost, carried + n * mass
                    grown[key] = max(grown.get(key, 0), up * (1 - (1 - r) ** n))
        best = grown
    return min(
        (spent for (spent, _), up in best.items() if up >= floor * (1 - 2e-15)), default=None
    )


@pytest.mark.parametrize("seed", range(250))
@pytest.mark.seeds
def test_plain_least_cost_problems_with_a_loose_limit(seed):
    rng = np.random.default_rng(seed)
    rows = [
        (
            f"s{s}",
            float(rng.choice([0.9, 0.95, 0.98, 0.99, 0.999])),
            *rng.integers(1, 8, 2).tolist(),
        )
        for s in range(rng.integers(1, 6))
        for _ in range(rng.integers(1, 4))
    ]
    floor, weight = float(rng.choice([0.9, 0.95, 0.99, 0.999])), int(rng.choice([30, 50]))
    problem = maintopt.load(rap(rows, min_reliability=floor, limits={"weight": weight}))
    least = cheapest_in_series(rows, floor, weight)
    for solver in ("milp", "dp", "bnb-dfs"):
        result = maintopt.solve(problem, solver)
        assert (result.status, result.objective) == ("optimal" if least else "infeasible", least)


@pytest.mark.parametrize("solver", EXACT)
def test_one_unit_that_meets_the_floor_exactly(solver):
    config = rap([("a", 0.99, 1, 1)], min_reliability=0.99, limits={"weight": 100})
    result = maintopt.solve(config, solver)
    assert (result.status, result.objective) == ("optimal", 1)


def test_milp_claims_nothing_when_highs_refuses_the_model(monkeypatch):
    import highspy

    monkeypatch.setattr(highspy.Highs, "passModel", lambda *_: highspy.HighsStatus.kError)
    result = maintopt.solve(rap([("a", 0.9, 1, 1)], min_reliability=0.99), "milp")
    assert (result.status, result.objective) == ("feasible", 2)
    assert "refused the model" in result.notes[0]


def test_milp_proves_a_large_model_in_a_process_of_its_own(monkeypatch):
    monkeypatch.setattr("maintopt_plugins.solvers.exact.milp._FEW_BINARIES", 0)
    monkeypatch.setattr("maintopt_plugins.solvers.highs.session._FEW_NONZEROS", 0)
    problem = maintopt.load(maintopt.generate("rap", 8, 1))
    result = maintopt.solve(problem, "milp")
    assert result.status == "optimal"
    assert result.objective == pytest.approx(maintopt.solve(problem, "dp").objective, rel=1e-12)
