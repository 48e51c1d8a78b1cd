"""From ratings to a transition matrix. All the data are made up."""

import json
import sqlite3
from contextlib import closing
from datetime import date

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st
from numpy.linalg import matrix_power
from scipy import optimize, special, stats

import maintopt
from maintopt import ConfigError, Notice
from maintopt.fitting._degradation import chain
from maintopt.fitting._degradation.chain import Moves, fit_chain, log_likelihood
from maintopt.markov import HiddenPlant, Plant

pytestmark = pytest.mark.filterwarnings("ignore::maintopt.errors.Notice")

TRUE = np.array([[0.7, 0.2, 0.08, 0.02], [0, 0.75, 0.2, 0.05], [0, 0, 0.8, 0.2], [0, 0, 0, 1]])


def simulated(rng, units, gaps, matrix=TRUE):
    """A row for each rating. Each unit is rated after these gaps, in an order of its own."""
    gaps = rng.permuted(np.tile(gaps, (units, 1)), axis=1)
    below = np.array([matrix_power(matrix, gap) for gap in range(gaps.max() + 1)]).cumsum(axis=2)
    levels = [rng.integers(0, 2, units)]
    for gap in gaps.T:
        levels.append((below[gap, levels[-1], :-1] < rng.random((units, 1))).sum(axis=1))
    time = np.column_stack([np.zeros(units, int), gaps.cumsum(axis=1)])
    unit = np.repeat(range(units), time.shape[1])
    return pd.DataFrame({"unit": unit, "time": time.ravel(), "level": np.ravel(levels, "F")})


def height(matrix, table):
    steps = table.assign(gap=table.time.diff(), start=table.level.shift())[table.unit.diff() == 0]
    moves = steps.groupby(["gap", "start", "level"]).size()
    return sum(
        n * np.log(matrix_power(matrix, int(g))[int(i), j]) for (g, i, j), n in moves.items()
    )


TABLE = simulated(np.random.default_rng(0), 40, [1, 2, 3, 2])


def fit(table=TABLE, **options):
    return maintopt.fit(table, levels=True, **options)


@pytest.fixture(scope="module")
def clean():
    return pytest.approx(np.array(fit().transitions), abs=1e-6)


@pytest.mark.parametrize("max_jump", [None, 2])
def test_the_maximum_is_that_of_a_plain_search(max_jump):
    rise = np.arange(4) - np.arange(4)[:, None]
    free = (rise > 0) & (rise <= (max_jump or 3))
    table = simulated(np.random.default_rng(1), 300, [2, 3, 5] if max_jump else [1, 2, 3])
    pairs = table.assign(gap=table.time.diff(), start=table.level.shift())[table.unit.diff() == 0]
    moves = pairs.groupby(["gap", "start", "level"]).size()
    gap, start, end = np.array(moves.index.tolist(), int).T

    def matrix(logits):
        full = np.where(rise == 0, 0.0, -np.inf)
        full[free] = logits
        return special.softmax(full, axis=1)

    def loss(logits):
        powers = np.array([matrix_power(matrix(logits), n) for n in range(6)])
        return -moves.to_numpy() @ np.log(powers[gap, start, end])

    best = optimize.minimize(loss, np.full(free.sum(), -2.0), jac="3-point")
    summary = fit(table, max_jump=max_jump).to_dict()
    assert summary["transitions"] == pytest.approx(matrix(best.x), abs=1e-5)
    assert summary["log_likelihood"] == pytest.approx(-best.fun, abs=1e-6)


def test_with_gaps_of_one_period_it_is_the_shares_with_wilsons_intervals():
    table = simulated(np.random.default_rng(0), 60, [1] * 8)
    counts = pd.crosstab(
        table.level.shift()[table.time > 0], table.level[table.time > 0]
    ).to_numpy()
    summary = fit(table).to_dict()
    assert summary["transitions"] == pytest.approx(counts / counts.sum(axis=1, keepdims=True))
    assert summary["periods_watched"] == pytest.approx(counts.sum(axis=1))
    for end in range(4):
        wilson = stats.binomtest(counts[0, end], counts[0].sum()).proportion_ci(method="wilson")
        assert summary["intervals"][0][end] == pytest.approx(wilson, abs=1e-6)
    staying = np.array(summary["transitions"])[:3, :3]
    alive = sum(matrix_power(staying, n)[0].sum() for n in range(300))
    assert summary["mean_life"] == pytest.approx(alive)


@settings(max_examples=15)
@given(st.lists(st.integers(1, 40), min_size=1, max_size=5), st.sampled_from([1, 5000]))
def test_the_likelihood_and_its_slopes_are_those_of_plain_powers(quarters, longest):
    rng = np.random.default_rng(0)
    periods, matrix = np.array([*quarters, longest]) / 4, rng.dirichlet(np.ones(3), 3)
    start, end = rng.integers(3, size=(2, len(periods)))

    def plain(of):
        shorter = np.array([matrix_power(of, int(n)) for n in periods])
        mixed = shorter + (periods % 1)[:, None, None] * (shorter @ of - shorter)
        return np.log(mixed[range(len(periods)), start, end]).sum()

    value, slopes = log_likelihood(matrix, Moves.counted(periods, start, end))
    nudge = rng.normal(size=(3, 3))
    assert value == pytest.approx(plain(matrix))
    assert (slopes * nudge).sum() == pytest.approx(plain(matrix + 1e-20j * nudge).imag * 1e20)


def test_the_higher_of_two_peaks_is_found_and_the_other_is_told(monkeypatch):
    swinging = np.array([[0.1, 0.9], [0.8, 0.2]])
    table = simulated(np.random.default_rng(0), 300, [2, 2, 4, 7], swinging)
    found = fit(table, direction="up", falls="keep")
    assert found.transitions == pytest.approx(swinging, abs=0.03)
    monkeypatch.setattr(chain, "_STARTS", 1)
    alone = fit_chain(found._ratings.moves, np.ones((2, 2), bool))
    assert alone.log_likelihood < height(np.array(found.transitions), table) - 1
    monkeypatch.undo()
    # Over even gaps alone, a chain that swings cannot be told from one that stays.
    table = simulated(np.random.default_rng(0), 300, [2, 2, 4], swinging)
    with pytest.warns(Notice, match="quite another matrix"):
        low, high = fit(table, direction="up", falls="keep").to_dict()["intervals"][0][1]
    assert low < 0.2 and high > 0.85


def test_the_matrix_comes_back_though_no_gap_is_one_period():
    with pytest.warns(Notice, match="less than 3 periods apart"):
        found = fit(simulated(np.random.default_rng(0), 8000, [3, 4]))
    assert found.transitions == pytest.approx(TRUE, abs=0.025)


@pytest.mark.slow
@pytest.mark.parametrize("gaps", [[1, 2, 3, 2], [3, 4, 3]])
def test_the_intervals_cover(gaps):
    rng = np.random.default_rng(1)
    ends = np.array([fit(simulated(rng, 50, gaps)).to_dict()["intervals"] for _ in range(120)])
    covered = ((ends[..., 0] <= TRUE) & (ends[..., 1] >= TRUE)).mean(axis=0)[TRUE % 1 > 0]
    assert covered.min() > 0.89 and 0.93 < covered.mean() < 0.98


WORDS = ["Very good", "good", "fair", "poor"]
WIDE = TABLE.pivot(index="unit", columns="time", values="level")


@pytest.mark.parametrize(
    ("table", "options", "ratings"),
    [
        (TABLE.assign(level=TABLE.level + 1), {}, [1, 2, 3, 4]),
        (TABLE.assign(level=8 - TABLE.level), {}, [8, 7, 6, 5]),
        (TABLE.assign(level=100 - 25 * TABLE.level), {}, [100, 75, 50, 25]),
        (TABLE.assign(level=1.5 + TABLE.level / 2), {}, [1.5, 2, 2.5, 3]),
        (TABLE.assign(level=-TABLE.level), {"direction": "down"}, [0, -1, -2, -3]),
        (
            TABLE.assign(level=np.take(WORDS, TABLE.level)),
            {"ratings": "very good,good,fair,poor"},
            None,
        ),
        (
            TABLE.assign(level=9 - TABLE.level - (TABLE.level == 3) * (TABLE.unit % 3)),
            {"ratings": [9, 8, 7, 6]},
            None,
        ),
        (TABLE.assign(time=TABLE.time * 6), {"period": 6}, None),
        (
            TABLE.assign(time=[date(2000 + t, 3, 1 + t * 2) for t in TABLE.time]),
            {"unit": "years"},
            None,
        ),
        (
            TABLE.assign(time=TABLE.time + 2005).set_axis(
                ["Bridge", "Year", "Deck rating"], axis=1
            ),
            {},
            None,
        ),
        (TABLE.sample(frac=1, random_state=0).to_dict("records"), {}, None),
        (WIDE, {}, None),
        (WIDE.T.add_prefix("B"), {}, None),
        (WIDE.T.add_prefix("B").replace(dict(enumerate(WORDS))), {"ratings": WORDS}, WORDS),
    ],
)
def test_each_form_gives_the_clean_tables_matrix(clean, table, options, ratings):
    found = fit(table, **options)
    assert found.transitions == clean
    assert found.ratings == (ratings or found.ratings)


def test_gaps_of_any_length_give_back_the_matrix():
    rng = np.random.default_rng(0)
    # The chain steps at whole times, and units are rated at any.
    time = rng.uniform(0, 1, (6000, 1)) + np.array([0, 1]) * rng.uniform(0.3, 2.5, (6000, 1))
    start = rng.integers(0, 3, 6000)
    below = np.array([matrix_power(TRUE, n) for n in range(4)]).cumsum(axis=2)
    end = (below[time[:, 1].astype(int), start, :-1] < rng.random((6000, 1))).sum(axis=1)
    columns = {"time": time.ravel(), "level": np.column_stack([start, end]).ravel()}
    table = pd.DataFrame({"unit": np.repeat(range(6000), 2), **columns})
    assert fit(table, gaps="any").transitions == pytest.approx(TRUE, abs=0.025)


def series(*paths):
    rows = (f"u{unit},{t},{x}" for unit, path in enumerate(paths) for t, x in enumerate(path))
    return "\n".join(["unit,time,level", *rows])


@pytest.mark.parametrize(
    ("falls", "expected"),
    [
        ("repair", [[1 / 3, 2 / 3, 0], [0, 1 / 2, 1 / 2], [0, 0, 1]]),
        ("noise", [[1 / 2, 1 / 2, 0], [0, 3 / 4, 1 / 4], [0, 0, 1]]),
        ("keep", [[1 / 3, 2 / 3, 0], [1 / 3, 1 / 3, 1 / 3], [0, 0, 1]]),
    ],
)
def test_a_rating_that_gets_better_means_what_the_user_says(saved, falls, expected):
    found = fit(saved(series("00101122")), direction="up", falls=falls)
    assert found.transitions == pytest.approx(np.array(expected))


def test_ratings_beyond_the_scale_are_told(saved):
    with pytest.warns(Notice, match="count as 2, the last one: 3 and 9"):
        assert fit(saved(series("0013", "129")), ratings=[0, 1, 2]).transitions[1] == [0, 0, 1]


def test_rows_on_little_data_or_none_are_named(saved):
    path = saved(series(*["998"] * 30, "887", "85"))
    with pytest.warns(Notice) as notices:
        summary = fit(path).to_dict()
    told = " ".join(str(notice.message) for notice in notices)
    assert summary["little_data"] == [1, 2, 3]
    assert "level 1 (rated 8) rests on little data" in told and "ever rated 6" in told
    assert "goes on from levels 2 (rated 7) and 3 (rated 6)" in told
    assert summary["intervals"][2][3] == pytest.approx([0, 1])
    with pytest.warns(Notice, match="may never reach the last level"):
        assert fit(saved(series("0111", "02"))).to_dict()["mean_life"] is None


@pytest.mark.parametrize(
    ("text", "words", "said"),
    [
        (series("0012", "0112"), "", "ratings, and no failures.*add --levels"),
        (series("AABC", "ABBC"), "", "add --levels"),
        (series("0012"), "--wear", "add --levels instead"),
        (series("AABC"), "--levels", "order is not known.*--ratings A,B,C"),
        (series("AABD"), "--levels --ratings A,B,C", "row 5.*'D' is not on the scale"),
        (series("8979"), "--levels --ratings 8,7", "row 3.*not on the scale"),
        (series("0012"), "--levels --ratings 0,1,1", "given twice"),
        (series("0012"), "--levels --ratings 0,1 --direction up", "Leave out --direction"),
        (series("3453", "554"), "--levels", "up 2 times and down 2.*--direction up.*down"),
        (series("3453"), "--levels --direction up", "row 5.*from 5 to 3.*repair.*noise.*keep"),
        (series(*["9876"] * 9, "49"), "--levels", "from 4 to 9.*--falls repair"),
        (series("0013"), "--levels --max-jump 1", "row 5.*2 levels worse"),
        (series("0012"), "--levels --period 0.4", "row 3.*2.5 periods.*--gaps any"),
        (series("0012"), "--levels --period 2", "no whole number"),
        (series("0012"), "--levels --period 1e-7", "longer period"),
        (series("111", "222"), "--levels", "no rating ever changes"),
        (series("1", "2"), "--levels", "no unit has two ratings"),
        (series([1, 2, 99]), "--levels", "99 levels.*add --wear"),
    ],
)
def test_a_doubt_stops_the_fit(printed, text, words, said):
    with pytest.raises(ConfigError, match=said):
        printed(text, words)


def plant(kind, **part):
    row = {"name": "a", "preventive_cost": 1, "corrective_cost": 5} | part
    keys = {"type": kind, "period": 2, "discount_factor": 0.9, "down_cost": 9}
    return {"problem": keys | {"components": [row]}}


BRIDGES = TABLE.assign(level=8 - TABLE.level, time=2 * TABLE.time).to_csv(index=False)


@pytest.mark.parametrize("kind", ["condition", "inspection"])
def test_a_config_has_the_matrix_that_is_printed(saved, printed, clean, kind):
    rows = printed(BRIDGES, "--levels --period 2").partition("transitions:\n")[2].splitlines()
    with pytest.warns(Notice, match="levels 0 to 3 are the ratings 8, 7, 6, 5"):
        problem = maintopt.load(plant(kind, transitions={"fit": saved(BRIDGES)}, last_reading=7))
    (row,) = problem.config.components
    assert row.transitions == [json.loads(line[2:]) for line in rows] == clean
    assert problem.get(Plant if kind == "condition" else HiddenPlant).parts[0].level == 1


def test_a_config_refuses_what_is_not_meant_for_ratings(saved):
    block = {"fit": saved(BRIDGES)}
    for part, said in [
        ({"transitions": block, "last_reading": 9}, "last_reading.*not on the scale"),
        ({"transitions": TRUE, "last_reading": 1}, "has no ratings"),
        ({"transitions": block | {"law": "gamma"}}, "cannot stand beside"),
        ({"wear": block, "failure_wear": 1, "levels": 4}, "as the part's `transitions`"),
    ]:
        with pytest.raises(ConfigError, match=said):
            maintopt.load(plant("condition", **part))


def test_the_plot_sets_what_was_seen_beside_the_matrix():
    fitted = fit()
    (axes,) = fitted.plot().axes
    two_later = (matrix_power(np.array(fitted.transitions), 2) @ range(4))[0]
    assert axes.lines[0].get_ydata()[2] == pytest.approx(two_later)
    from_best = (TABLE.level.shift() == 0) & (TABLE.time.diff() == 1)
    assert axes.collections[0].get_offsets()[0, 1] == pytest.approx(TABLE.level[from_best].mean())


@pytest.mark.slow
def test_a_campaign_carries_the_tables_and_runs_again_when_one_changes(saved, tmp_path):
    wear = "unit,time,wear\nA,2,0.4\nA,5,1.9\nB,3,1.1\nB,4,1.25\n"
    parts = [
        {"transitions": {"fit": "r.csv"}},
        {"wear": {"fit": "w.csv"}, "failure_wear": 3, "levels": 5},
    ]
    problem = plant("condition")["problem"]
    (row,) = problem["components"]
    problem["components"] = [
        row | part | {"name": f"p{i}", "stage": i} for i, part in enumerate(parts)
    ]
    saved(json.dumps({"problem": problem}), "p.json")
    saved("campaign: {instances: [p.json], solvers: [policy-iteration]}", "c.yaml")
    objectives = []
    for ratings, readings in [
        (BRIDGES, wear),
        (BRIDGES + "0,40,5\n99,0,8\n99,2,5\n", wear),
        (BRIDGES, wear + "B,6,4\n"),
    ]:
        saved(ratings, "r.csv"), saved(readings, "w.csv")
        (run,) = maintopt.run_campaign(tmp_path / "c.yaml", out=tmp_path / "out", jobs=1).runs
        assert run.objective == pytest.approx(maintopt.solve(tmp_path / "p.json").objective)
        objectives.append(run.objective)
    assert len(set(objectives)) == 3
    with closing(sqlite3.connect(tmp_path / "out" / "campaign.sqlite")) as store:
        dump = "".join(store.iterdump())
    assert "B,6,4" in dump and BRIDGES.splitlines()[5] in dump
