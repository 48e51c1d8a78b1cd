"""Learners: the environment's speed beside CartPole's, `q-learning`, and PPO in a campaign.

The instances are made up. The campaign needs Stable-Baselines3, from the extra `deep`.
"""

import re
import statistics
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from gymnasium.envs.classic_control import CartPoleEnv

import maintopt
from benchmarks._harness import duration, measure, or_quick, show

ROOT = Path(__file__).parents[2]
TWO_OF_THREE = ROOT / "configs/condition/two-of-three.yaml"
STEPS, COPIES = or_quick(2000, 20), 1024
SEEDS = or_quick(5, 1)
NEAR = 0.02


def stepping(env: Any, actions: Any) -> Callable[[], None]:
    """A learner's loop, with actions that are drawn beforehand. Resets are inside the time."""
    env.reset(seed=0)
    is_single = not hasattr(env, "num_envs")  # a vector resets itself

    def loop() -> None:
        for action in actions:
            _, _, terminated, truncated, _ = env.step(action)
            if is_single and (terminated or truncated):
                env.reset()

    return loop


def ours(parts: int, count: int | None, steps: int) -> Callable[[], None]:
    """Each part is replaced in one period of ten, so that all levels occur."""
    env = maintopt.environment(maintopt.generate("condition", parts, 1), count)
    drawn = np.random.default_rng(0).random((steps, *env.action_space.shape)) < 0.1
    return stepping(env, list(drawn.astype(np.int64)))


def cart_pole() -> Callable[[], None]:
    """At its best: with no wrapper, with plain integers, and balanced so that it never resets."""
    env, actions = CartPoleEnv(), []
    seen, _ = env.reset(seed=0)
    for _ in range(STEPS):
        actions.append(int(seen @ [0.1, 0.5, 10, 2] > 0))
        seen, _, has_fallen, _, _ = env.step(actions[-1])
        if has_fallen:
            raise SystemExit("CartPole fell, so its time would include resets.")
    loop = stepping(env, actions)

    def replay() -> None:
        env.reset(seed=0)
        loop()

    return replay


def speed() -> None:
    batches = max(STEPS // 10, 1)
    peer, single, vector = measure(cart_pole(), ours(5, None, STEPS), ours(5, COPIES, batches))
    peers, singles = peer.median / STEPS, single.median / STEPS
    vectors = vector.median / batches / COPIES
    show("One step of five parts", f"{singles / peers:.2f} × CartPole's time (at most 2 is wanted)")
    print(f"    ours {duration(singles)}; CartPole {duration(peers)}")
    show(f"With count={COPIES}", f"{peers / vectors:.0f} × CartPole's steps a second (at least 20)")
    print(f"    {1 / vectors:,.0f} steps a second; CartPole {1 / peers:,.0f}")
    for count, steps in ((None, STEPS), (COPIES, batches)):
        small, large = measure(ours(10, count, steps), ours(100, count, steps))
        growth = f"{large.median / small.median:.1f} × the time (at most 10)"
        show(f"From 10 to 100 parts, with count={count}", growth)
        print(f"    {duration(small.median / steps)} and {duration(large.median / steps)} a step")


def q_learning() -> None:
    """Each budget has runs of its own, since a result is the policy at the end."""
    problem = maintopt.load(TWO_OF_THREE)
    optimum = maintopt.solve(problem, "policy-iteration").objective
    for samples in or_quick([k * 10**power for power in (5, 6, 7) for k in (1, 2, 5)], [2000]):
        runs = [
            maintopt.solve(problem, "q-learning", samples=samples, seed=seed)
            for seed in range(SEEDS)
        ]
        gaps = [run.objective / optimum - 1 for run in runs]
        seconds = duration(statistics.median(run.seconds for run in runs))
        print(f"    {samples:,} samples: {_spread(gaps)} above the optimum, in {seconds}")
        if max(gaps) <= NEAR:
            show(
                f"q-learning is within 2 % on two-of-three, on {SEEDS} seeds",
                f"{samples:,} samples",
            )
            return
    show("q-learning is within 2 % on two-of-three", "not with these samples")


def _spread(gaps: list[float]) -> str:
    return f"{statistics.median(gaps):.2%} ({min(gaps):.2%} to {max(gaps):.2%})"


def add_ppo(out: Path) -> None:
    """The plugin is the guide's, to the letter."""
    guide = (ROOT / "docs/guide-learner.md").read_text(encoding="utf-8")
    (source,) = re.findall(r'```python title="ppo.py"\n(.*?)```', guide, re.S)
    (plugin := out / "ppo.py").write_text(source, encoding="utf-8")
    maintopt.registry.add_plugin(plugin)


def ppo(out: Path) -> None:
    add_ppo(out)
    keys = {
        "name": "ppo",
        "instances": [TWO_OF_THREE],
        "solvers": ["ppo", "q-learning", "thresholds"],
        "reference": ["policy-iteration"],
        "seeds": 5,
        "budget": {"samples": 60_000},
    }
    results = maintopt.run_campaign({"campaign": keys}, out / "results", jobs=1)
    if results.failures:
        raise SystemExit(f"A run failed: {results.failures[0].message}")
    (optimum,) = (run.objective for run in results.runs if run.status == "optimal")
    for solver in keys["solvers"]:
        gaps = [run.objective / optimum - 1 for run in results.runs if run.solver == solver]
        show(f"{solver} on two-of-three, above the optimum of {optimum:.2f}", _spread(gaps))
    figure = ROOT / "results/learning-on-two-of-three.png"
    figure.parent.mkdir(exist_ok=True)
    results.plot().savefig(figure, dpi=150)
    print(f"    The learning curves are in {figure}.")


def main(data: Path | None) -> None:
    speed()
    q_learning()
    if or_quick(False, True):
        print("PPO is left out of a quick run.")
    elif not find_spec("stable_baselines3"):
        print(
            "PPO is left out, since Stable-Baselines3 is not installed. It is in the extra `deep`."
        )
    else:
        with TemporaryDirectory() as folder:
            ppo(Path(folder))
