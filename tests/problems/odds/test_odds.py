"""The odds problem, against the paper, exact fractions, brute force and simulation."""

import math
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, strategies as st

import maintopt
from maintopt import ConfigError, Notice, plotting

CONFIGS = Path(__file__).parents[3] / "configs" / "odds"
PAPER = CONFIGS / "eighteen-stoppages.yaml"
PUMP = {"name": "pump", "shape": 2, "scale": 100, "repair": {"law": "exponential", "rate": 1}}


def direct(*lists, **keys):
    components = [{"name": f"c{i}", "probabilities": list(p)} for i, p in enumerate(lists)]
    return {"problem": {"type": "odds", "components": components, **keys}}


def planned(*stoppages, components=(PUMP,), **keys):
    rows = [dict(zip(("start", "duration", "weight"), row, strict=False)) for row in stoppages]
    return {"problem": {"type": "odds", "stoppages": rows, "components": components, **keys}}


def exactly_one(p):
    return sum(x * math.prod(1 - y for y in p[:i] + p[i + 1 :]) for i, x in enumerate(p))


def ranked_by_definition(p):
    """(stoppage, reward, degraded) for each rank, in exact fractions."""
    left, ranks = list(range(len(p))), []
    while left:
        odds = [p[i] / (1 - p[i]) if p[i] < 1 else 1 for i in left]
        s = max((k for k in range(len(left)) if sum(odds[k:]) >= 1), default=0)
        best = max(left[s:], key=lambda i: p[i])
        ranks.append((best + 1, exactly_one([p[i] for i in left[s:]]), sum(odds) < 1))
        left.remove(best)
    return ranks


def test_the_papers_tables():
    result = maintopt.solve(PAPER)
    a, b = result.metrics["components"].values()
    assert (result.status, result.solver, result.plan) == ("optimal", "bruss", {"A": 6, "B": 4})
    assert (a["reward"], b["reward"]) == pytest.approx((0.3969, 0.4424), abs=5e-5)
    assert a["ranking"] == [6, 4, 3, 2, 1, 7, 5, 10, 8, 12, 11, 13, 9, 14, 15, 16, 18, 17]
    assert b["ranking"] == [4, 3, 2, 1, *range(5, 19)]
    assert b["ranking_rewards"][:7] == pytest.approx(
        [0.44, 0.5, 0.49, 0.52, 0.36, 0.27, 0.18], abs=0.006
    )
    assert a["ranking_marks"] == ["optimal"] + 4 * ["sub-optimal"] + 13 * ["degraded"]
    assert (a["degraded_from"], b["degraded_from"], result.metrics["shared_stoppage"]) == (6, 5, 4)
    assert a["ranking_probabilities"][4] == pytest.approx(0.5566, abs=5e-5)


def test_the_calendar_clock():
    result = maintopt.solve(maintopt.load(PAPER, {"clock": "calendar"}))
    assert result.plan["A"] == 5
    assert result.metrics["components"]["A"]["reward"] == pytest.approx(0.3950463594, abs=1e-10)


def test_the_secretary_and_the_die():
    secretary = maintopt.solve(CONFIGS / "secretary.yaml")
    assert (secretary.plan["best"], secretary.objective) == (4, pytest.approx(0.398690, abs=1e-6))
    die = maintopt.solve(direct([1 / 6] * 12))
    assert (die.plan["c0"], die.objective) == (8, pytest.approx(3125 / 7776, rel=1e-14))


chance = st.integers(0, 20).map(lambda k: Fraction(k, 20)) | st.integers(0, 9).map(
    lambda k: Fraction(k, 40)
)


@given(
    st.integers(1, 14).flatmap(
        lambda n: st.lists(st.lists(chance, min_size=n, max_size=n), min_size=1, max_size=3)
    ),
    st.sampled_from([1, 3, 100]),
)
def test_everything_matches_the_definitions(lists, length):
    problem = maintopt.load(direct(*(map(float, p) for p in lists), ranking_length=length))
    result, size = maintopt.solve(problem), len(lists[0])
    assert result.objective == pytest.approx(maintopt.solve(problem, "enumerate").objective)
    places = []
    for p, (name, own) in zip(lists, result.metrics["components"].items(), strict=True):
        gains = [float(exactly_one(p[s:])) for s in range(size)]
        assert own["reward"] == pytest.approx(max(gains))
        for s in range(size):
            other = maintopt.evaluate(problem, result.plan | {name: s + 1})
            assert other.metrics["components"][name]["reward"] == pytest.approx(gains[s])
        order, rewards, degraded = zip(*ranked_by_definition(p), strict=True)
        assert own["ranking"] == list(order[:length])
        assert own["ranking_rewards"] == pytest.approx(list(map(float, rewards[:length])))
        assert [mark == "degraded" for mark in own["ranking_marks"]] == list(degraded[:length])
        assert own["degraded_from"] == (degraded.index(True) + 1 if any(degraded) else None)
        places.append([order.index(s + 1) for s in range(size)])
    best = min((max(r), sum(r), s + 1) for s, r in enumerate(zip(*places, strict=True)))
    assert result.metrics["shared_stoppage"] == best[2]


def test_simulating_the_rule_gives_its_reward():
    result = maintopt.solve(PAPER)
    rng, count = np.random.default_rng(0), 200_000
    for name, own in result.metrics["components"].items():
        p = np.array(own["ranking_probabilities"])[np.argsort(own["ranking"])]
        success, s = rng.random((count, 18)) < p, result.plan[name] - 1
        taken, last = s + success[:, s:].argmax(axis=1), 17 - success[:, ::-1].argmax(axis=1)
        won = success[:, s:].any(axis=1) & (taken == last)
        assert won.mean() == pytest.approx(own["reward"], abs=4 * won.std() / count**0.5)


def test_a_million_candidates():
    result = maintopt.solve(direct((1 / np.arange(1, 1_000_001)).tolist()))
    assert result.plan == {"c0": 367_880}
    assert result.objective == pytest.approx(1 / math.e, abs=1e-6)
    assert len(result.metrics["components"]["c0"]["ranking"]) == 10_000
    assert "cut at 10,000" in result.notes[0]


@pytest.mark.parametrize("solver", ["enumerate", "tabu", "grasp", "annealing", "ga"])
def test_the_general_solvers_find_it_too(solver):
    assert maintopt.solve(PAPER, solver, evaluations=3000).plan == {"A": 6, "B": 4}


def test_order_horizon_and_weights():
    with pytest.warns(Notice) as notices:
        result = maintopt.solve(planned((50, 2, 0.5), (900, 1), (10, 3), horizon=100))
    assert ["order of start" in str(notices[0].message), len(notices)] == [True, 2]
    assert "left out 1 " in str(notices[1].message)
    assert result.metrics["components"]["pump"]["ranking_probabilities"] == pytest.approx(
        [math.exp(-0.01) * -math.expm1(-3), math.exp(-(0.47**2)) * -math.expm1(-2) / 2]
    )


def test_stoppages_that_only_touch_are_fine():
    assert maintopt.load(planned((0.1, 0.2), (0.3, 1))).space.sizes.tolist() == [2]


def test_tables_from_files(tmp_path):
    (tmp_path / "stops.csv").write_text("start,duration\n10,3\n50,2\n")
    (tmp_path / "parts.csv").write_text(
        "name,shape,scale,repair.law,repair.rate\npump,2,100,exponential,1\n"
    )
    (path := tmp_path / "odds.yaml").write_text(
        "problem: {type: odds, stoppages: stops.csv, components: parts.csv}"
    )
    assert maintopt.solve(path).metrics == maintopt.solve(planned((10, 3), (50, 2))).metrics
    (tmp_path / "stops.csv").write_text("start,duration\n10,3\n12,2\n")
    with pytest.raises(ConfigError, match=r"stops.csv, (row|line) 3"):
        maintopt.load(path)


@pytest.mark.parametrize(
    ("config", "message"),
    [
        (planned((30, 1), (12, 1), (10, 3)), r"stoppages\[2\].start: .* overlaps .* entry 3"),
        (planned((10, 3), (20, 3, 1.5)), r"stoppages\[2\].weight: .*'pump'.* above 1"),
        (planned((10, 3), horizon=5), "horizon: every stoppage"),
        (direct([0.2, 1.2]), r"components\[1\].probabilities\[2\]: must be less"),
        (direct([-0.1]), r"probabilities\[1\]: must be greater"),
        (
            direct([0.1], stoppages=planned((1, 1), (3, 1))["problem"]["stoppages"]),
            "1 value for 2 stoppages",
        ),
        ({"problem": {"type": "odds", "components": [PUMP]}}, "laws need `stoppages`"),
        (planned((1, 1), components=[PUMP | {"repair": None}]), "no repair law"),
        (planned((1, 1), components=[PUMP | {"probabilities": [0.5]}]), "not both"),
    ],
)
def test_bad_input_names_the_row(config, message):
    with pytest.raises(ConfigError, match=message):
        maintopt.load(config)


@pytest.mark.parametrize(
    "plan", [{"A": 6}, {"A": 0, "B": 1}, {"A": 19, "B": 1}, {"A": 1.5, "B": 1}, {"C": 1}]
)
def test_a_bad_plan_is_refused(plan):
    with pytest.raises(ConfigError, match=r"from 1 to 18|unknown name"):
        maintopt.evaluate(PAPER, plan)


def test_the_command_line_prints_the_ranking(cli):
    printed = cli("solve", PAPER).stdout
    assert "stoppage 4" in printed
    assert (printed.count("called off\n"), printed.count(", degraded")) == (7, 27)


@pytest.mark.parametrize(("size", "components"), [(1, 1), (18, 2), (3000, 1), (50, 20)])
def test_pictures_have_labelled_axes(size, components, tmp_path):
    problem = maintopt.load(maintopt.generate("odds", size, components=components))
    plotting.save(path := tmp_path / "odds.svg", lambda f: problem.plot(f, maintopt.solve(problem)))
    assert "start of the stoppage" in path.read_text()
    assert "threshold" in path.read_text()


def test_the_printed_ranking_says_why_a_fallback_may_have_the_higher_reward(cli):
    done = cli("solve", maintopt.hookspecs.examples_folder() / "odds/eighteen-stoppages.yaml")
    assert "0.518529  if ranks 1 to 3 are called off" in done.stdout
    assert "sub-optimal" not in done.stdout and "without being a better choice" in done.stdout
