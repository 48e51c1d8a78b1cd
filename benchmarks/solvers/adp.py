"""`adp` beside the optimum, `belief-grid`, the rules and PPO, and its growth to 100 parts.

The instances are made up, from seeds that its defaults were not tuned on. PPO needs
Stable-Baselines3, from the extra `deep`.
"""

import statistics
from collections.abc import Callable
from importlib.util import find_spec
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

import maintopt
from benchmarks._harness import duration, measure, or_quick, show
from benchmarks.solvers.learners import add_ppo
from maintopt.markov import SimpleRule, Simulator
from maintopt_plugins.suites import imprl

LAYOUTS = or_quick(("series", "pairs", "majority"), ("pairs",))
FIRST_SEED = 500
COMMON_RUNS, COMMON_PERIODS = or_quick(1000, 4), 200  # a later period counts for under 4e-5


def _made_up(kind: str, parts: int, layout: str, **options: Any) -> maintopt.Problem:
    seed = FIRST_SEED + parts
    return maintopt.load(maintopt.generate(kind, parts, seed, layout=layout, **options))


def _summary(gaps: list[float]) -> str:
    return f"a median of {statistics.median(gaps):.2%}, and at worst {max(gaps):.2%}"


def beside_the_optimum() -> None:
    gaps = []
    for parts, layout, has_crews in product(or_quick((6, 7, 8), (3,)), LAYOUTS, (False, True)):
        options = {"repairs": True, "crews": 2} if has_crews else {}
        problem = _made_up("condition", parts, layout, **options)
        best = maintopt.solve(problem, "policy-iteration", seconds=900)
        if best.status != "optimal":
            raise SystemExit(f"The optimum of {parts} parts in {layout} was not proved.")
        found = maintopt.solve(problem, "adp", seconds=or_quick(10, 0.2))
        gaps.append(found.objective / best.objective - 1)
        print(f"    {parts} parts, {layout} {options or ''}: {gaps[-1]:.2%}", flush=True)
    show("6 to 8 parts in 10 s, above the optimum", _summary(gaps))


def on_imprl() -> None:
    """`belief-grid`'s bound lies below its policy, so the gap to that policy is smaller still."""
    gaps, entries = [], list(imprl.instances())
    for entry in or_quick(entries, entries[4:5]):
        found = maintopt.solve({"problem": entry["problem"]}, "adp", seconds=or_quick(30, 0.2))
        gaps.append(found.objective / entry["known"]["bound"] - 1)
        print(f"    {entry['label']}: {gaps[-1]:.2%} in {duration(found.seconds)}", flush=True)
    show("imprl in 30 s, above the bounds of belief-grid", _summary(gaps))


def _on_common_numbers(problem: maintopt.Problem, policy: Callable[..., Any]) -> np.ndarray:
    """Stepped here, so that each policy meets the same draws in the same periods."""
    simulator, rng = problem.get(Simulator), np.random.default_rng(FIRST_SEED)
    states, totals = simulator.reset(rng, COMMON_RUNS), np.zeros(COMMON_RUNS)
    for period in range(COMMON_PERIODS):
        costs, states = simulator.step(states, simulator.actions_of(policy, states, period), rng)
        totals += simulator.discount**period * costs
    return totals


def beside_the_rules() -> None:
    kinds = ("condition", {}), ("inspection", {"levels": 8})
    for (kind, options), layout in product(kinds, LAYOUTS):
        problem, seconds = _made_up(kind, or_quick(50, 12), layout, **options), or_quick(60, 0.2)
        rule = problem.get(SimpleRule)
        tuned = maintopt.solve(problem, rule.name, seconds=seconds)
        found = maintopt.solve(problem, "adp", seconds=seconds)
        theirs = _on_common_numbers(problem, rule.policy(rule.problem().encode(tuned.plan)))
        ours = _on_common_numbers(problem, problem.including(found.plan).policy)
        saving = (theirs - ours) / theirs.mean()
        half_width = 1.96 * saving.std(ddof=1) / np.sqrt(len(saving))
        show(
            f"{kind}, 50 parts, {layout}, in 60 s",
            f"{saving.mean():.1%} ± {half_width:.1%} cheaper than {rule.name} "
            f"({ours.mean():.1f} and {theirs.mean():.1f}; the bound is {found.bound})",
        )


def beside_ppo() -> None:
    if or_quick(not find_spec("stable_baselines3"), True):
        print("PPO is left out. It needs a full run, and Stable-Baselines3.")
        return
    problem = _made_up("condition", 20, "pairs")
    with TemporaryDirectory() as folder:
        add_ppo(Path(folder))
        peer = maintopt.solve(problem, "ppo", samples=1_000_000)
    found = maintopt.solve(problem, "adp", seconds=peer.seconds / 10)
    for result in (peer, found):
        cost = f"{result.objective:.1f} ± {1.96 * result.metrics['standard_error']:.1f}"
        show(f"{result.solver} on 20 parts in pairs", f"{cost} after {duration(result.seconds)}")


def _rounds(problem: maintopt.Problem, count: int) -> Callable[[], float]:
    """Only the rounds, with no bound, race or estimate. It gives the periods that they took."""
    from maintopt_plugins.solvers.policies.adp._policy import plant_of
    from maintopt_plugins.solvers.policies.adp._rounds import Rounds

    def learn() -> float:
        rounds = Rounds(plant_of(problem), np.random.default_rng(0), lambda: None)
        for _ in range(count):
            rounds.learn(0.04)
        return count * rounds.periods

    return learn


def growth() -> None:
    count = or_quick(8, 1)
    for layout in LAYOUTS:
        sides = [
            _rounds(_made_up("condition", x, layout), count) for x in or_quick((10, 100), (2, 4))
        ]
        sides[0]()  # compiles
        small, large = measure(*sides, repeats=2)
        ratio = (large.median / large.answer) / (small.median / small.answer)
        show(f"A round from 10 to 100 parts, {layout}", f"{ratio:.0f} × the time of a period")
        print(
            f"    {duration(small.median / count)} and {duration(large.median / count)} a round; "
            f"+{large.megabytes:.0f} MiB"
        )


def main(data: Path | None) -> None:
    for comparison in (beside_the_optimum, on_imprl, beside_the_rules, beside_ppo, growth):
        comparison()
