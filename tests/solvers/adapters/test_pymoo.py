"""The solver `pymoo` runs pymoo's algorithms, as its options say and as pymoo itself would."""

import random
import warnings
from pkgutil import resolve_name

import numpy as np
import pytest
from pymoo.core.problem import Problem
from pymoo.core.repair import Repair
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.crossover.ux import UniformCrossover
from pymoo.operators.mutation.pm import PM
from pymoo.optimize import minimize
from pymoo.util.ref_dirs import get_reference_directions

import maintopt
from maintopt.spaces import Continuous, Discrete
from oracles import CONFIGS
from search_toys import Logged, scored

CLASSES = {
    "ga": "soo.nonconvex.ga:GA",
    "de": "soo.nonconvex.de:DE",
    "pso": "soo.nonconvex.pso:PSO",
    "cmaes": "soo.nonconvex.cmaes:CMAES",
    "es": "soo.nonconvex.es:ES",
    "brkga": "soo.nonconvex.brkga:BRKGA",
    "g3pcx": "soo.nonconvex.g3pcx:G3PCX",
    "nelder-mead": "soo.nonconvex.nelder:NelderMead",
    "nsga2": "moo.nsga2:NSGA2",
    "nsga3": "moo.nsga3:NSGA3",
    "smsemoa": "moo.sms:SMSEMOA",
    "spea2": "moo.spea2:SPEA2",
    "moead": "moo.moead:MOEAD",
}
FOR_FRONTS = [name for name, path in CLASSES.items() if path.startswith("moo.")]
each_algorithm = pytest.mark.parametrize("algorithm", CLASSES)
CUBE = Continuous([0] * 4, [1] * 4)


def bowl(rows):
    return ((rows - 0.6) ** 2).sum(axis=1)


def cost(rows):
    return rows.sum(axis=1) / 2


def solver(algorithm, population=None, **arguments):
    sized = {"population": population} if population and algorithm != "nelder-mead" else {}
    return {"type": "pymoo", "algorithm": algorithm, "arguments": arguments} | sized


def ours(problem, block, evaluations, seed=1):
    """Every plan of a run. An algorithm for fronts trades all of the limits."""
    over = problem.limits if block["algorithm"] in FOR_FRONTS else ()
    return np.concatenate(scored(problem, block, evaluations, seed, over))


def theirs(problem, algorithm, termination, seed=1, **keywords):
    """Every plan that `minimize` scores, with the problem written for pymoo directly."""
    seen, uses, space = [], list(problem.uses.values()), problem.space
    traded = uses if algorithm in FOR_FRONTS else []
    limited = [] if algorithm in ("cmaes", "moead") else uses

    class Direct(Problem):
        def _evaluate(self, x, out, *args, **kwargs):
            x = np.rint(x) if whole else x.copy()
            seen.append(x)
            out["F"] = np.column_stack([part(x) for part in (problem.objective, *traded)])
            if limited:
                out["G"] = np.column_stack([use(x) - problem.limits[0].edge for use in limited])

    whole = isinstance(space, Discrete)
    low, high = (-0.4999, space.sizes - 1 + 0.4999) if whole else (space.low, space.high)
    direct = Direct(space.dimension, 1 + len(traded), len(limited), xl=low, xu=high)
    made = resolve_name(f"pymoo.algorithms.{CLASSES[algorithm]}")(**keywords)
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        minimize(direct, made, termination, seed=seed)
    return np.concatenate(seen)


def test_every_algorithm_on_offer_is_tested():
    schema = maintopt.registry.solver_class("pymoo").Options.model_json_schema()
    assert schema["properties"]["algorithm"]["enum"] == list(CLASSES)


@each_algorithm
@pytest.mark.parametrize("population", [20, pytest.param(None, marks=pytest.mark.slow)])
def test_it_scores_the_plans_that_minimize_scores_for_that_seed(algorithm, population):
    # These two take no constraints, so their limit never binds.
    use = (lambda rows: cost(rows) / 4) if algorithm in ("cmaes", "moead") else cost
    problem, seed, keywords = Logged(CUBE, bowl, cost=use), 5, {}
    budget = 150 if algorithm == "nelder-mead" else 200 if population else 400
    if algorithm in ("nsga3", "moead"):
        parts = (population or 100) - 1
        keywords = {"ref_dirs": get_reference_directions("das-dennis", 2, n_partitions=parts)}
    elif algorithm == "brkga":
        keywords = {"n_elites": 4, "n_offsprings": 14, "n_mutants": 2} if population else {}
        budget = 200 if population else 2000
    elif population and algorithm != "nelder-mead":
        keywords = {"pop_size": population}
    found = ours(problem, solver(algorithm, population), budget, seed)
    if algorithm == "cmaes":  # the docs name this difference
        seed = rng = np.random.default_rng(seed)
        keywords["randn"] = lambda *shape: rng.standard_normal(shape)
    wanted = theirs(problem, algorithm, ("n_eval", budget), seed, **keywords)
    assert found == pytest.approx(wanted[:budget], abs=1e-12)


@pytest.mark.parametrize("algorithm", ["ga", "nsga2"])
def test_among_whole_numbers_it_is_minimize_with_the_operators_that_the_docs_name(algorithm):
    class Rounding(Repair):
        def _do(self, problem, x, **kwargs):
            return np.rint(x)

    problem = Logged(Discrete([9] * 6), lambda x: bowl(x / 8), cost=lambda x: cost(x / 12))
    parts = {"crossover": SBX(prob=1.0, eta=3.0), "mutation": PM(prob=1.0, eta=3.0)}
    wanted = theirs(problem, algorithm, ("n_eval", 200), pop_size=20, repair=Rounding(), **parts)
    assert (ours(problem, solver(algorithm, 20), 200) == wanted[:200]).all()


def test_plans_that_round_to_the_same_cost_one_evaluation_each():
    problem = Logged(Discrete([3] * 3), bowl, cost=cost)
    wanted = theirs(problem, "de", ("n_eval", 200), pop_size=20)
    assert (ours(problem, solver("de", 20), 200) == wanted).all()


@each_algorithm
def test_a_run_repeats_after_another_and_leaves_the_process_as_it_was(algorithm):
    def state():
        return random.getstate(), np.random.get_state()[1].tolist(), list(warnings.filters)

    # Few plans keep the limit, and many break it by the same amount.
    problem = Logged(CUBE, bowl, cost=lambda rows: np.ceil(6 * cost(rows)) / 3)
    other = Logged(CUBE, lambda rows: -50 * bowl(rows), cost=cost, mass=bowl)
    block = solver(algorithm, 21)
    first = ours(problem, block, 170, seed=0)
    before = state()
    ours(other, block, 60)
    assert state() == before
    assert (ours(problem, block, 170, seed=0) == first).all()
    assert (ours(problem, block, 10, seed=2) != first[:10]).any()


def test_draws_by_others_do_not_change_cma_es():
    def disturbed(rows):
        np.random.seed()
        return bowl(rows)

    runs = [ours(Logged(CUBE, objective), solver("cmaes"), 80) for objective in (bowl, disturbed)]
    assert (runs[0] == runs[1]).all()


@pytest.mark.parametrize("config", ["rrap/overspeed", "selective/lust-08-series"])
@each_algorithm
@pytest.mark.slow
def test_each_algorithm_spends_the_budget_on_a_real_problem_and_repeats(algorithm, config):
    path = CONFIGS / f"{config}.yaml"
    one, two = (maintopt.solve(path, solver(algorithm), evaluations=333, seed=2) for _ in range(2))
    assert (one.evaluations, one.plan) == (333, two.plan)


@pytest.mark.parametrize(
    ("algorithm", "keywords"), [("nelder-mead", {}), ("ga", {"pop_size": 6}), ("cmaes", {})]
)
def test_it_starts_afresh_where_minimize_would_stop(algorithm, keywords):
    problem = Logged(Continuous([0, 0], [1, 1]), lambda rows: bowl(rows).round(4))
    rng = np.random.default_rng(1)
    own = {"randn": lambda *shape: rng.standard_normal(shape)} if algorithm == "cmaes" else {}
    wanted = np.concatenate(
        [theirs(problem, algorithm, None, rng, **keywords | own) for _ in range(2)]
    )
    found = ours(problem, solver(algorithm, **keywords), len(wanted))
    assert found == pytest.approx(wanted, abs=1e-12)


@pytest.mark.parametrize("algorithm", [name for name in CLASSES if name != "nelder-mead"])
def test_population_is_the_population(algorithm):
    sizes = []
    watch = {} if algorithm == "cmaes" else {"callback": lambda run: sizes.append(len(run.pop))}
    problem = Logged(CUBE, bowl, cost=cost, mass=bowl)
    over = problem.limits if algorithm in FOR_FRONTS else ()
    size = 10 if algorithm == "moead" else 12
    batches = scored(problem, solver(algorithm, size, **watch), 100, over=over)
    # CMA-ES keeps no population. It sets out from a sample, and then draws each generation anew.
    assert set(sizes or map(len, batches[1:-1])) == {size}


def test_moead_names_its_population_if_no_grid_of_directions_has_the_one_asked_for():
    with pytest.warns(maintopt.Notice, match=r"is 91 and not 100.* 91 or 105"):
        ours(Logged(CUBE, bowl, cost=cost, mass=bowl), solver("moead", 100), 50)


@pytest.mark.parametrize(
    ("algorithm", "arguments", "more"),
    [
        ("pso", {"w": 0.3}, {"adaptive": False}),
        ("pso", {"c1": 1.0, "adaptive": True}, {}),
        ("de", {"variant": "DE/rand/1/exp", "F": 0.8, "CR": 0.7, "pop_size": 10}, {}),
        ("de", {"variant": None, "selection": "rand", "pop_size": 10}, {}),
        ("ga", {"crossover": UniformCrossover(), "pop_size": 10, "n_offsprings": 4}, {}),
        ("nelder-mead", {"x0": [0.1, 0.2, 0.3, 0.4]}, {"x0": np.array([0.1, 0.2, 0.3, 0.4])}),
    ],
)
def test_arguments_take_effect(algorithm, arguments, more):
    problem = Logged(CUBE, bowl)
    wanted = theirs(problem, algorithm, ("n_eval", 100), **arguments | more)
    assert (ours(problem, solver(algorithm, **arguments), 100) == wanted[:100]).all()


def test_cma_es_takes_the_options_of_the_library_cma():
    batches = scored(Logged(CUBE, bowl), solver("cmaes", maxiter=2, eval_final_mean=False), 72)
    assert list(map(len, batches)) == [20, 8, 8] * 2


@each_algorithm
def test_a_misspelt_argument_is_refused_with_the_right_one(algorithm):
    right = "sigma" if algorithm == "cmaes" else "sampling"
    with pytest.raises(maintopt.ConfigError, match=f"arguments.{right}s: .* mean '{right}'"):
        maintopt.registry.solver_class("pymoo")(algorithm=algorithm, arguments={f"{right}s": 1})


@pytest.mark.parametrize(
    ("algorithm", "population", "arguments", "said"),
    [
        ("ga", None, {"crossover": "ux"}, "arguments.crossover: .*operators"),
        ("de", None, {"dither": "vector"}, "no argument 'dither'"),
        ("de", None, {"crossover": "exp"}, "`variant` decides"),
        ("de", None, {"variant": "rand1bin"}, "arguments: .*valid variant"),
        ("de", None, {"variant": "DE/worst/1/bin"}, "arguments: .*Unknown selection"),
        ("pso", None, {"adaptive": "no"}, "true or false"),
        ("pso", None, {"w": "high"}, "arguments.w: must be a number"),
        ("nsga3", None, {"ref_dirs": [[1, 0], [1]]}, "rows of one length"),
    ],
)
def test_a_wrong_argument_is_refused(algorithm, population, arguments, said):
    block = solver(algorithm, **arguments) | {"population": population}
    with pytest.raises(maintopt.ConfigError, match=said):
        maintopt.solve(Logged(CUBE, bowl), block, evaluations=250)


@pytest.mark.parametrize(
    ("algorithm", "population", "arguments", "said"),
    [
        ("ga", None, {"seed": 3}, "arguments.seed` .*the run's seed"),
        ("ga", None, {"verbose": True}, "arguments.verbose` .*prints nothing"),
        ("ga", None, {"termination": ["n_gen", 5]}, "arguments.termination` .*budget"),
        ("ga", 30, {"pop_size": 40}, "`population` .*yields to `arguments.pop_size`"),
        ("de", None, {"mutation": 0.5}, "arguments.mutation` .*ignores"),
        ("es", 10, {"n_offsprings": 50, "rule": 0.2}, "rule` .*`population` and `n_offsprings`"),
        ("cmaes", None, {"bounds": [0, 1]}, "arguments.bounds"),
        ("cmaes", 10, {"popsize_factor": 2}, "popsize_factor` .*`population`"),
        ("brkga", None, {"pop_size": 50}, "Set `population`"),
        ("brkga", 50, {"n_offsprings": 50}, "`population` .*add up to 50"),
        ("brkga", 50, {"n_elites": 50}, "`population` .*add up to 50"),
        ("nelder-mead", 30, {}, "`population` has no effect"),
        ("nelder-mead", None, {"init_simplex_scale": 0.2}, "ignores"),
        ("nsga3", 4, {"ref_dirs": [[x / 4, 1 - x / 4] for x in range(5)]}, "is 5 and not 4"),
        ("moead", None, {"n_offsprings": 5}, "ignores"),
    ],
)
def test_what_has_no_effect_is_named_and_the_run_goes_on(algorithm, population, arguments, said):
    block = solver(algorithm, **arguments) | {"population": population}
    with pytest.warns(maintopt.Notice, match=said):
        assert maintopt.solve(Logged(CUBE, bowl), block, evaluations=250).evaluations == 250


def test_a_campaign_is_refused_before_it_runs_with_the_place_of_the_fault(tmp_path):
    keys = {"instances": [{"generate": "odds", "size": 4}], "solvers": [solver("pso", c_1=1)]}
    with pytest.raises(maintopt.ConfigError, match=r"solvers\[1\].arguments.c_1: .* 'c1'"):
        maintopt.run_campaign({"campaign": keys}, tmp_path / "out")
    assert not (tmp_path / "out").exists()


@each_algorithm
def test_a_problems_own_exception_passes_unchanged(algorithm):
    fault = ValueError("the problem's own")

    def objective(rows):
        if sum(map(len, problem.batches)) > 30:
            raise fault
        return bowl(rows)

    problem = Logged(CUBE, objective)
    with pytest.raises(ValueError, match="problem's own") as caught:
        maintopt.solve(problem, solver(algorithm, 10, output=None), evaluations=200)
    assert caught.value is fault and fault.__context__ is None


@pytest.mark.parametrize("algorithm", ["PSO", "DE", "CMA-ES", "ga"])
@pytest.mark.slow
def test_the_usual_rivals_come_near_the_optimum(algorithm):
    path, block = CONFIGS / "rrap/series.yaml", solver(algorithm, 30)
    found = [maintopt.solve(path, block, evaluations=6000, seed=x).objective for x in range(2)]
    assert 0.9 < max(found) <= 0.931682388
