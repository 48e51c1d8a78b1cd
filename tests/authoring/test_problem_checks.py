"""Every built-in problem type passes the suite, and each check catches one made to fail it."""

import time
from pathlib import Path

import numpy as np
import pytest
from pydantic import BaseModel

import maintopt
from maintopt import registry
from maintopt.capabilities import LastSuccess
from maintopt.choices import ChoiceProblem, Kernel, Option, OptionModel, OptionTable, System
from maintopt.config import Config
from maintopt.problem import Listing, Scores
from maintopt.reliability import Structure
from maintopt.spaces import Continuous, Discrete
from maintopt.testing import check_problem

CONFIGS = Path(__file__).parents[2] / "configs"


@pytest.mark.parametrize("name", registry.problem_names())
@pytest.mark.slow
def test_every_built_in_passes(name, in_process):
    examples = sorted(CONFIGS.glob(f"{name}/*.yaml"))[:3]
    # Each plan of a strategy's examples is a long simulation, so its generator must do.
    report = check_problem(name, configs=examples if name != "strategy" else [])
    skipped = {check.name for check in report.checks if check.status != "passed"}
    # A strategy has no proofs, and the plans of hidden wear are functions and no rows.
    needless = {"strategy": {"bounds"}, "inspection": {"bounds", "batch", "round-trip"}}
    assert skipped <= {"capabilities", *needless.get(name, ())}


class Keys(Config):
    values: list[float]


class Bowl(maintopt.Problem):
    name, Config, sense = "bowl", Keys, "min"

    def __init__(self, config):
        super().__init__(config)
        self.space = Continuous([0, 0], [1, 1])

    def evaluate(self, rows):
        return Scores(((rows - self.config.values[0]) ** 2).sum(axis=1))

    def decode(self, row):
        return {"x": row[0], "y": row[1]}

    def encode(self, plan):
        if set(plan) != {"x", "y"}:
            raise maintopt.ConfigError("give x and y.")
        return np.array([plan["x"], plan["y"]])

    @classmethod
    def generate(cls, size, rng, options):
        return {"values": rng.uniform(0.3, 0.8, size).tolist()}


class Series(System):
    multilinear = True

    def __init__(self, names):
        self.names = tuple(names)

    def log_value(self, log_up):
        return log_up.sum(axis=0)


class Chain(ChoiceProblem):
    name, Config, generate, system = "chain", Keys, Bowl.generate, Series

    def build(self):
        slots = {
            f"s{slot}": [Option("keep", value), Option("renew", 0.9, {"cost": 1})]
            for slot, value in enumerate(self.config.values)
        }
        return OptionModel(OptionTable.of(slots), self.system(list(slots)), {"cost": 2})


def like(base, **changes):
    return type("Faulty", (base,), changes)


def chain(**changes):
    return like(Chain, system=like(Series, **changes))


def with_space(space):
    return like(Bowl, __init__=lambda self, config: vars(self).update(config=config, space=space))


def spoils_rows(self, rows):
    rows -= 0.5
    return Scores(rows.sum(axis=1))


def reuses_its_array(self, rows):
    out = vars(self).setdefault("_out", np.zeros(10_000))[: len(rows)]
    out[:] = rows.sum(axis=1)
    return Scores(out)


def adds_a_penalty(self, rows):
    scores = ChoiceProblem.evaluate(self, rows)
    return Scores(scores.objective * 0.99 ** rows.sum(axis=1), scores.usage)


def doubles_the_cost(self, rows):
    scores = ChoiceProblem.evaluate(self, rows)
    return scores._replace(usage=2 * scores.usage)


def stale_update(ints, reals, state, slot):
    if slot < 0:
        state[ints[0]] = state[: ints[0]].sum()
    return state[ints[0]]


def stale_kernel(self):
    return Kernel(stale_update, np.array([len(self.names)]), np.zeros(0), len(self.names) + 1)


class Derated(Structure):
    def log_value(self, log_up):
        return super().log_value(log_up) - 0.1


class FalseTrials(Bowl):
    """It says that the odds theorem applies, and it does not."""

    sense = "max"

    def __init__(self, config):
        self.space = Discrete([3])

    def evaluate(self, rows):
        return Scores(rows[:, 0] * 1.0)

    def decode(self, row):
        return {"s": row[0]}

    def encode(self, plan):
        if "s" not in plan:
            raise maintopt.ConfigError("give s.")
        return np.array([plan["s"]])

    def capabilities(self):
        return [LastSuccess([np.full(3, 0.1)])]


class Lax(BaseModel):
    values: list[float]


def generating(make):
    return like(Bowl, generate=classmethod(lambda cls, size, rng, options: {"values": make(rng)}))


def scoring(evaluate):
    return like(Bowl, evaluate=lambda self, rows: Scores(*evaluate(rows)))


FAULTY = {
    "no space": ("interface", "self.space", with_space(None)),
    "endless space": ("interface", "finite range", with_space(Continuous(0, np.inf))),
    "odd sense": ("interface", '"max" or "min"', like(Bowl, sense="minimise")),
    "lax config": ("interface", "misspelt key", like(Bowl, Config=Lax)),
    "unseeded": ("generator", "from `rng`", generating(lambda rng: [np.random.random()])),
    "numpy data": ("generator", "plain JSON", generating(lambda rng: rng.random(2))),
    "wrong axis": ("batch", "rest of its batch", scoring(lambda x: [x[:, 0] / (1 + x.max())])),
    "noisy": ("batch", "second time", scoring(lambda x: [np.random.random(len(x))])),
    "NaN": ("batch", "NaN", scoring(lambda x: [np.where(x[:, 0] > 0, 1, np.nan)])),
    "wrong shape": ("batch", "one objective for each", scoring(lambda x: [x])),
    "score's sign": ("batch", "`score` orders", scoring(lambda x: [x[:, 0], None, x[:, 0]])),
    "spoils rows": ("batch", "changes the rows", like(Bowl, evaluate=spoils_rows)),
    "one array": ("batch", "overwrote", like(Bowl, evaluate=reuses_its_array)),
    "rounds": (
        "round-trip",
        "round nothing",
        like(Bowl, decode=lambda self, row: Bowl.decode(self, row.round(3))),
    ),
    "swaps": (
        "round-trip",
        "inverse",
        like(Bowl, encode=lambda self, plan: Bowl.encode(self, plan)[::-1]),
    ),
    "KeyError": (
        "round-trip",
        "Raise maintopt.ConfigError",
        like(Bowl, encode=lambda self, plan: np.array([plan["x"], plan["y"]])),
    ),
    "hidden penalty": (
        "capabilities",
        "different objectives",
        like(Chain, evaluate=adds_a_penalty),
    ),
    "hidden limit": ("capabilities", "what is feasible", like(Chain, evaluate=doubles_the_cost)),
    "falls": (
        "capabilities",
        "falls when",
        chain(multilinear=False, log_value=lambda self, x: -np.exp(x).sum(axis=0)),
    ),
    "not linear": (
        "capabilities",
        "multilinear = False",
        chain(log_value=lambda self, x: x.min(axis=0)),
    ),
    "wrong slopes": ("capabilities", "log_slopes()", chain(log_slopes=lambda self, x: x)),
    "low overlaps": (
        "capabilities",
        "overlaps()",
        chain(overlaps=lambda self: np.eye(len(self.names))),
    ),
    "stale kernel": ("capabilities", "kernel differs", chain(kernel=stale_kernel)),
    "false gates": (
        "capabilities",
        "its gates",
        like(Chain, system=staticmethod(lambda names: Derated.from_stages(names, names))),
    ),
    "false capability": ("bounds", "'bruss' proved 0 optimal", FalseTrials),
    "odd metrics": ("output", "metrics()", like(Bowl, metrics=lambda self, row: {"x": {1}})),
    "notes need a plan": (
        "output",
        "TypeError",
        like(Bowl, notes=lambda self, result: [str(result.plan["x"])]),
    ),
    "ragged": (
        "output",
        "ragged",
        like(Bowl, describe=lambda self, result: [Listing("Plan", ["a"], [[1, 2]])]),
    ),
    "no model file": ("output", "write_model()", like(Bowl, model_formats=(".lp",))),
}


@pytest.mark.parametrize("kind", [Bowl, Chain])
def test_the_sound_originals_pass(kind, in_process):
    assert check_problem(kind).passed


@pytest.mark.parametrize("fault", FAULTY)
def test_a_fault_fails_its_own_check(fault, in_process, faults):
    check, words, kind = FAULTY[fault]
    found = faults(check_problem, kind)
    assert words in found[check]
    assert set(found) <= {check, "bounds" if check == "capabilities" else check}


@pytest.mark.slow
def test_a_problem_that_hangs_fails(faults):
    found = faults(check_problem, scoring(lambda rows: time.sleep(3600)), patience=0.5)
    assert "did not return" in found["batch"]


def test_without_a_generator_it_asks_for_a_config(in_process):
    kind = like(Bowl, generate=vars(maintopt.Problem)["generate"])
    with pytest.raises(maintopt.ConfigError, match="--config FILE"):
        check_problem(kind)
    with pytest.raises(maintopt.ConfigError, match="Give a 'bowl' config"):
        check_problem(kind, configs=[CONFIGS / "selective/bridge.yaml"])
    assert check_problem(kind, configs=[{"problem": {"type": "bowl", "values": [0.5]}}]).passed
