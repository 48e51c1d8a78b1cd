"""Each search follows the rules that it is named for, as seen from the plans that it scores.

Good results do not show this: on small problems, a search with a broken rule finds the optimum too.
"""

import math
from itertools import pairwise

import numpy as np
import pytest

import maintopt
from maintopt.choices import ChoiceProblem, Option, OptionModel, OptionTable, System
from maintopt.reliability import Structure
from maintopt.spaces import Continuous, Discrete
from search_toys import Logged, scored


@pytest.fixture(autouse=True)
def every_neighbour_is_scored(monkeypatch):
    """A search's memory would hide some of its steps."""
    monkeypatch.setattr("maintopt.search._batched._FREE_FOR_EACH_PAID", 0)
    monkeypatch.setattr("maintopt.search._learning_moves._RETRY", 1)


class Series(System):
    """With no kernel and no slopes, every plan is scored in full. It counts them."""

    def __init__(self, names):
        self.names, self.cases = names, 0

    def log_value(self, log_up):
        self.cases += log_up.shape[1]
        return log_up.sum(axis=0)


class Upgrades(ChoiceProblem):
    """Parts in series. Each stays as it is for nothing, or is upgraded at a cost."""

    name = "upgrades"

    def __init__(self, old, new, costs, limits, compiled=False, **goal):
        self.old, self.new, self.costs, self.batches = old, new, np.array(costs), []
        table = OptionTable.of(
            {
                f"p{part}": [Option("old", low), Option("new", high, {"cost": cost})]
                for part, (low, high, cost) in enumerate(zip(old, new, costs, strict=True))
            }
        )
        names = table.slots
        system = Structure.parse(" * ".join(names), names) if compiled else Series(names)
        self.built = OptionModel(table, system, limits, **goal)
        super().__init__(None)

    def build(self):
        return self.built

    def evaluate(self, rows):
        self.batches.append(rows.copy())
        return super().evaluate(rows)

    def reliability(self, rows):
        return np.where(rows, self.new, self.old).prod(axis=-1)


def eight_parts(limits, **goal):
    rng = np.random.default_rng(0)
    old, new, costs = rng.uniform([0.6, 0.9, 1], [0.9, 0.99, 4], (8, 3)).T
    return Upgrades(old, new, costs, limits, **goal)


def rugged(slots):
    """Slots of two options, where every plan has a random value of its own."""
    values = np.random.default_rng(0).random(2**slots)
    return Logged(Discrete([2] * slots), lambda rows: values[rows @ 2 ** np.arange(slots)], "max")


def total(rows):
    return rows.sum(axis=1)


def centre(neighbours):
    """The plan of which these are the neighbours."""
    return np.array([np.bincount(column).argmax() for column in neighbours.T])


def at_one_temperature(temperature, moves, accepted):
    keys = {"temperature": temperature, "moves": moves, "accepted": accepted}
    return {"type": "annealing", "final_temperature": 1e9} | keys


@pytest.mark.parametrize("compiled", [True, False], ids=["compiled", "in batches"])
@pytest.mark.parametrize("temperature", [1.0, 3.0])
def test_annealing_accepts_a_worse_move_with_the_chance_of_metropolis(compiled, temperature):
    # There are two plans, so the accepted moves go up and down in turn. Up takes one try.
    problem = Upgrades([0.5], [0.9], [1], {"cost": 1}, compiled)
    chance = math.exp(-math.log(9) / temperature)  # the search score is the log of the odds
    result = maintopt.solve(
        problem, at_one_temperature(temperature, 40_000, 3000), evaluations=10**6
    )
    assert result.evaluations == pytest.approx(1500 * (1 + 1 / chance), rel=0.1)
    assert (sum(map(len, problem.batches)) < 100) == compiled


@pytest.mark.parametrize("temperature", [0.04, 1.0])
def test_annealing_among_real_numbers_with_limits_spreads_as_boltzmann_says(temperature):
    problem = Logged(Continuous([-20], [20]), lambda x: x[:, 0] ** 2 / 2, use=lambda x: 0 * x[:, 0])
    batches = scored(problem, at_one_temperature(temperature, 10**6, 10**6), 6000)
    # The walks are normal with this deviation, and their trials lie a little further out.
    spread = np.median(np.abs(np.concatenate(batches[100:]))) / 0.6745
    assert 0.9 < spread / math.sqrt(temperature) < 1.8


def annealed(**options):
    """The plans that it scores, on a problem whose acceptances adapt."""
    problem = Logged(Discrete([5] * 12), total, "max")
    return np.concatenate(scored(problem, {"type": "annealing"} | options, 1500)).tolist()


@pytest.mark.parametrize(
    "option", [{"moves": 300}, {"accepted": 100}, {"final_temperature": 1e-4}, {"cooling": 0.99}]
)
def test_an_option_of_the_geometric_schedule_selects_it_at_any_value(option):
    assert annealed(**option) == annealed(schedule="thesis") != annealed()
    assert annealed(**dict.fromkeys(option)) == annealed()
    with pytest.warns(maintopt.Notice, match="no effect on annealing: the schedule is `fitted`"):
        assert annealed(schedule="fitted", **option) == annealed()


@pytest.mark.parametrize(("name", "value"), [("first_acceptance", 0.4), ("last_acceptance", 0.001)])
def test_an_acceptance_that_is_set_never_adapts(name, value):
    assert annealed(**{name: value}) == annealed(**{name: value * (1 + 1e-12)}) != annealed()


def test_annealing_lowers_the_share_of_accepted_moves_from_the_first_to_the_last():
    block = {"type": "annealing", "first_acceptance": 0.8, "last_acceptance": 0.1}
    problem = Logged(Discrete([2]), total, "max")
    batches = scored(problem, block, 3000)[1:]
    trials, alone = np.array([(rows[0, 0], len(rows) == 1) for rows in batches]).T
    # A walk that tries the worse plan and then the better has accepted the worse.
    tried, accepted = (trials[:-1] == 0) & (alone[:-1] == 1), trials[1:] == 1
    for progress in (0.2, 0.5, 0.8):
        near = np.abs(np.linspace(0, 1, len(tried)) - progress) < 0.1
        share = accepted[near][tried[near]].mean()
        assert share == pytest.approx(0.8 ** (1 - progress) * 0.1**progress, abs=0.07)


def tabu_walks(problem, **options):
    """The batches of each whole walk. A walk begins by scoring one plan."""
    batches = scored(problem, {"type": "tabu", "neighbours": 100} | options, 40_000)
    starts = [index for index, rows in enumerate(batches) if len(rows) == 1]
    assert len(starts) > 5
    return [batches[start + 1 : end] for start, end in pairwise(starts)]


def test_tabu_takes_the_best_move_that_is_not_barred_or_that_gives_a_new_best():
    def value(rows):  # smooth enough for a step back to give a new best now and then
        return (((2 * rows - 1) @ couplings) * (2 * rows - 1)).sum(axis=-1) + rows @ couplings[0]

    couplings = np.random.default_rng(0).integers(-(10**6), 10**6, (20, 20))
    problem, worse, aspired = Logged(Discrete([2] * 20), value, "max"), 0, 0
    for walk in tabu_walks(problem, tenure=10, patience=1):
        path = np.array([centre(rows) for rows in walk])
        changed = np.full(20, -99)
        for step, trials in enumerate(walk[:-1]):
            here, there, best = path[step], path[step + 1], value(path[: step + 1]).max()
            # A tenure is drawn from 5 to 15 steps.
            surely, perhaps = step - changed <= 5, step - changed <= 15
            free = ~((trials != here) & perhaps).any(axis=1) & (trials != here).any(axis=1)
            assert value(there) >= value(trials[free | (value(trials) > best)]).max(
                initial=-(10**9)
            )
            if (surely & (there != here)).any():
                assert value(there) > best
                aspired += 1
            worse += value(there) < value(here)
            changed[there != here] = step
    assert worse and aspired


def test_tabu_starts_afresh_when_its_patience_is_spent():
    problem = rugged(10)
    for walk in tabu_walks(problem, patience=5):
        last_gain = problem.objective(np.array([centre(rows) for rows in walk])).argmax()
        assert len(walk) - last_gain == 5 + 10**2 // 10


def first_generations(solver, **options):
    problem = Logged(Discrete([1000] * 8), total)
    return scored(problem, {"type": solver, "population": 200} | options, 400)[:2]


def shares_of_one_parent(parents, children):
    """For each child, the most of its columns that any one parent has."""
    return (children[:, None] == parents).mean(axis=2).max(axis=1)


@pytest.mark.parametrize("chance", [0.0, 0.5, 1.0])
def test_ga_crosses_two_parents_with_the_chance_that_it_is_given(chance):
    parents, children = first_generations("ga", crossover=chance, mutation=0)
    assert (children[:, None] == parents).any(axis=1).all()
    assert (shares_of_one_parent(parents, children) < 1).mean() == pytest.approx(chance, abs=0.1)


def test_ga_mutates_with_the_chance_that_it_is_given():
    parents, children = first_generations("ga", crossover=0, mutation=0.4)
    assert (shares_of_one_parent(parents, children) < 1).mean() == pytest.approx(0.4, abs=0.1)


@pytest.mark.parametrize("rivals", [1, 2, 5])
def test_ga_takes_the_winners_of_tournaments_as_parents(rivals):
    parents, children = first_generations("ga", crossover=0, mutation=0, tournament=rivals)
    beaten_by = (total(parents) < total(children)[:, None]).mean()
    assert beaten_by == pytest.approx(1 / (rivals + 1), abs=0.05)


def test_ga_keeps_its_best_plan_until_its_patience_is_spent():
    problem = rugged(16)
    options = {"population": 40, "crossover": 0, "mutation": 1, "tournament": 500, "patience": 2}
    first, *later = scored(problem, {"type": "ga"} | options, 1200)
    best, idle = first[problem.objective(first).argmax()], 0
    while idle < 2 + 16 // 4:
        children = later.pop(0)
        assert (centre(children) == best).all()
        winner = children[problem.objective(children).argmax()]
        best, idle = (
            (winner, 0) if problem.objective(winner) > problem.objective(best) else (best, idle + 1)
        )
    assert (later[0] != best).mean() > 0.4


@pytest.mark.parametrize("greediness", [0.6, 1.0])
def test_grasp_builds_from_the_actions_whose_ratio_is_near_the_best(greediness):
    def log_odds(rows):
        return -np.log(1 / problem.reliability(rows) - 1)

    problem, shares = eight_parts({"cost": 100}), []
    for seed in range(6):
        batches = scored(problem, {"type": "grasp", "greediness": greediness}, 40, seed)
        for trials, following in pairwise(batches[1:8]):
            here, there = trials.min(axis=0), following.min(axis=0)
            ratios = (log_odds(trials) - log_odds(here)) / ((trials - here) @ problem.costs)
            shares.append(ratios[(trials == there).all(axis=1)][0] / ratios.max())
    assert greediness <= min(shares) < greediness + 0.15


def test_grasp_walks_from_a_local_optimum_towards_an_earlier_one():
    problem = rugged(16)
    batches = scored(problem, {"type": "grasp"}, 3000)
    # A descent begins by scoring one plan, and a step of a path scores at most four.
    second = next(index for index, rows in enumerate(batches) if index and len(rows) == 1)
    path = next(index for index, rows in enumerate(batches) if 1 < len(rows) <= 4)
    guide, plan = (
        max(np.concatenate(descent), key=problem.objective)
        for descent in (batches[:second], batches[second:path])
    )
    assert (centre(batches[path - 1]) == plan).all()
    assert (total(batches[path] != plan) == 1).all()
    assert (total(batches[path] != guide) == (plan != guide).sum() - 1).all()


def test_nsga2_crosses_the_better_parents():
    parents, children = first_generations("nsga2", crossover=1, mutation=1e-9)
    assert (children[:, None] == parents).any(axis=1).all()
    assert (shares_of_one_parent(parents, children) < 1).mean() > 0.9
    assert total(children).mean() < total(parents).mean() - 0.3 * total(parents).std()


def test_nsga2_scores_no_plan_twice_while_it_finds_new_ones():
    block = {"type": "nsga2", "population": 40}
    rows = np.concatenate(scored(Logged(Discrete([10] * 12), total, "max"), block, 600))
    assert len(np.unique(rows, axis=0)) == 600


def test_nsga2_prefers_plans_within_the_limits():
    problem = Logged(Continuous([0] * 4, [1] * 4), total, "max", use=total)
    last = scored(problem, {"type": "nsga2", "population": 20}, 1000)[-1]
    assert np.median(total(last)) == pytest.approx(1, abs=0.05)


def test_nsga2_spreads_along_a_front_on_which_no_plan_beats_another():
    problem = Logged(Continuous([0] * 6, [1] * 6), total, "max", use=lambda x: total(x) / 8)
    batches = scored(problem, {"type": "nsga2", "population": 20}, 2000, over=problem.limits)
    assert np.ptp(total(batches[0])) < 3.5 and np.ptp(total(np.concatenate(batches[-5:]))) > 5


def test_heuristic_counts_every_plan_that_it_scores():
    problem = eight_parts({"cost": 9})
    evaluator = maintopt.Evaluator(problem, maintopt.Budget())
    maintopt.registry.solver_class("heuristic")().solve(problem, evaluator, None)
    assert evaluator.evaluations == problem.model.system.cases > 20


def test_heuristic_stops_at_the_first_plan_that_reaches_the_floor():
    problem = eight_parts({}, minimise="cost", floor=0.3)
    steps = problem.reliability(np.concatenate(scored(problem, {"type": "heuristic"}, 1000)))
    assert steps[-2] < 0.3 <= steps[-1]
