"""From measured wear to a gamma process. All the data are made up."""

import json
import warnings
from datetime import date, datetime, timedelta

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st
from openpyxl import Workbook
from scipy import integrate, optimize, stats

import maintopt
from maintopt import ConfigError, Notice
from maintopt.fitting._degradation.gamma_process import mean_life
from maintopt.fitting._degradation.rounded_readings import _likelihood
from maintopt.markov import Plant
from maintopt.reliability import Gamma, RoundedLaw

pytestmark = pytest.mark.filterwarnings("ignore::maintopt.errors.Notice")

TIMES = [30, 70, 100, 160]
PATHS = {"A": [0.52, 1.61, 1.93, 3.4], "B": [0.81, 1.2, 2.25, 2.97], "C": [0.33, 1.45, 2.6, 3.88]}
ROWS = [(unit, t, x) for unit, path in PATHS.items() for t, x in zip(TIMES, path, strict=True)]
NEW = date(2020, 1, 14)


def csv(header, rows, gap=","):
    return "\n".join([header, *(gap.join(map(str, row)) for row in rows)])


CLEAN = csv("unit,time,wear", ROWS)


def by_scipy(gaps, added, period=1.0):
    gaps, added = np.ravel(gaps), np.ravel(added)

    def loss(logs):
        return -stats.gamma.logpdf(added, np.exp(logs[0]) * gaps, scale=np.exp(logs[1])).sum()

    start = np.log([1 / gaps.mean(), added.mean()])
    shape, scale = np.exp(optimize.minimize(loss, start, method="Nelder-Mead", tol=1e-9).x)
    close = {"shape": shape * period, "scale": scale}
    return {"law": "gamma"} | {key: pytest.approx(x, rel=1e-5) for key, x in close.items()}


GAPS, ADDED = np.tile(np.diff(TIMES, prepend=0), (3, 1)), np.diff([*PATHS.values()], prepend=0)
FROM_NEW, FROM_FIRST = by_scipy(GAPS, ADDED, 30), by_scipy(GAPS[:, 1:], ADDED[:, 1:], 30)


def dated(form, more=()):
    return [(unit, f"{NEW + timedelta(t):{form}}", x, *more) for unit, t, x in ROWS]


BY_UNIT = list(zip(TIMES, *PATHS.values(), strict=True))
BY_TIME = [(unit, *path) for unit, path in PATHS.items()]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (CLEAN, ""),
        (csv("unit,time,wear", ROWS[::-1]), "--law gamma"),
        (csv("unit,time,wear", [*ROWS, ROWS[2], ("A", 0, 0), ("B", 50, "NA"), ("C", 9, "")]), ""),
        (csv("Specimen ID,Hours,Wear depth (mm)", ROWS), ""),
        (csv("Liner,Days,Loss", ROWS), ""),
        (csv("a,b,c", ROWS), "--column a=unit --column b=time --column c=wear"),
        (csv("row,unit,time,wear,cost", [(i, *row, 7 * i) for i, row in enumerate(ROWS)]), ""),
        (csv("unit,time,wear,rpm", [(*row, 9) for row in ROWS]), "--ignore rpm"),
        (csv("unit;time;wear", ROWS, ";").replace(".", ","), ""),
        (
            csv(
                "unit,time,wear",
                [(u, t + 2000, x) for u, t, x in ROWS] + [(u, 2000, 0) for u in PATHS],
            ),
            "--origin first",
        ),
        (
            csv(
                "unit,time,wear",
                [(u, t, round(9 + x, 2)) for u, t, x in ROWS] + [(u, 0, 9) for u in PATHS],
            ),
            "",
        ),
        (
            csv(
                "unit,time,wear",
                [(u, t, round(9 - x, 2)) for u, t, x in ROWS] + [(u, 0, 9) for u in PATHS],
            ),
            "--direction down",
        ),
        (csv("unit,date,wear,installed", dated("%Y-%m-%d", [NEW])), ""),
        (csv("unit,date,wear,Install date", dated("%d/%m/%Y", ["14/01/2020"])), ""),
        (csv("time,A,B,C", BY_UNIT), ""),
        (csv("Wear\nhours,101,102,103", BY_UNIT), ""),
        (
            csv("time;Line 1;Line 2;Line 3;notes", [(*r, "ok") for r in BY_UNIT], ";").replace(
                ".", ","
            ),
            "",
        ),
        (csv("unit,30,70,100,160", BY_TIME), ""),
        (csv("Wear, by liner\nLiner,30 d,70 d,100 d,160 d", BY_TIME), ""),
        (csv(",X30,X70,X100,X160", BY_TIME), ""),
        (csv("30,70,100,160", PATHS.values()), ""),
    ],
)
def test_each_form_gives_the_clean_tables_law(printed, text, words):
    assert json.loads(printed(text, f"--wear --period 30 --json {words}"))["wear"] == FROM_NEW


def test_with_dates_wear_counts_from_the_first_reading(saved, tmp_path):
    book = Workbook()
    book.active.append(["unit", *(datetime(2020, 1, 1) + timedelta(t) for t in TIMES)])
    for row in BY_TIME:
        book.active.append(row)
    book.save(tmp_path / "wide.xlsx")
    serial = [(unit, 43_000 + t, x) for unit, t, x in ROWS]
    frame = pd.DataFrame(dated("%Y-%m-%d"), columns=["unit", "time", "wear"])
    tables = [
        tmp_path / "wide.xlsx",
        saved(csv("unit,date,wear", serial)),
        frame.assign(time=pd.to_datetime(frame.time)),
        frame.to_dict("records"),
        frame.pivot(index="time", columns="unit", values="wear"),
    ]
    for table in tables:
        assert maintopt.fit(table, wear=True, period=30).wear == FROM_FIRST
    assert maintopt.fit(frame, wear=True, period=30 / 7, unit="weeks").wear == FROM_FIRST


@settings(max_examples=15)
@given(st.integers(-8, 8), st.integers(-8, 8), st.floats(0.7, 500), st.sampled_from([1, 1e4]))
def test_the_maximum_is_scipys_at_any_scale(time_power, wear_power, shape, longest):
    rng = np.random.default_rng(0)
    gaps = np.append(rng.uniform(1, 3, 14), longest)
    added = rng.gamma(shape * gaps)
    time, wear = gaps.cumsum() * 10.0**time_power, added.cumsum() * 10.0**wear_power
    table = pd.DataFrame({"time": time, "wear": wear})
    summary = maintopt.fit(table, wear=True, period=10.0**time_power).to_dict()
    a, scale = summary["wear"]["shape"], summary["wear"]["scale"] / 10.0**wear_power

    def height(a, scale):
        return stats.gamma.logpdf(added, a * gaps, scale=scale).sum()

    for more, wider in [(1.01, 1 / 1.01), (0.99, 1 / 0.99), (1, 1.0001), (1, 0.9999)]:
        assert height(a * more, scale * wider) < height(a, scale)
    expected = height(a, scale) - 15 * wear_power * np.log(10)
    assert summary["log_likelihood"] == pytest.approx(expected, abs=1e-4)


def simulated(rng, units, each, shape, step=None, noise=0.0):
    """A table of a process with this shape in a unit of time, and the scale 0.2."""
    gaps = rng.uniform(0.3, 1.7, (units, each))
    wear = rng.gamma(shape * gaps, 0.2).cumsum(axis=1) + rng.normal(0, noise, gaps.shape)
    wear = (wear / step).round() * step if step else wear
    columns = {"time": gaps.cumsum(axis=1).ravel(), "wear": wear.ravel()}
    return pd.DataFrame({"unit": np.repeat(range(units), each), **columns})


PROCESSES = {
    "exact": {"shape": 3},
    "rounded to half an increment": {"shape": 3, "step": 0.25},
    "rounded to three increments": {"shape": 3, "step": 2},
    "in rare jumps": {"shape": 0.2, "step": 0.01},
    "noisy": {"shape": 3, "noise": 0.3},
}


def fit_of(table, process, **options):
    falls = "noise" if "noise" in process else None
    return maintopt.fit(table, wear=True, falls=falls, **options).to_dict()


@pytest.mark.seeds("name")
@pytest.mark.parametrize("name", PROCESSES)
def test_the_parameters_come_back_with_no_notice(name):
    process = PROCESSES[name]
    table = simulated(np.random.default_rng(0), 600, 30, **process)
    with warnings.catch_warnings(action="error"):
        summary = fit_of(table, process, period=2)
    assert summary["wear"]["shape"] == pytest.approx(2 * process["shape"], rel=0.07)
    assert summary["mean"] == pytest.approx(0.4 * process["shape"], rel=0.04)
    assert summary["resolution"] == process.get("step")
    assert (summary["noise"] or 0) == pytest.approx(process.get("noise", 0), rel=0.05)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "units", "each", "runs"),
    [("exact", 2, 3, 300), *((name, 12, 15, 120) for name in PROCESSES)],
)
def test_the_intervals_cover(name, units, each, runs):
    rng, process = np.random.default_rng(1), PROCESSES[name]
    shape = process["shape"]
    truth = [shape, 0.2, 0.2 * shape, mean_life(shape, 0.2 * shape, shape)]
    covered = []
    for _ in range(runs):
        table = simulated(rng, units, each, **process)
        summary = fit_of(table, process, failure_wear=shape, confidence=0.9)
        low, high = np.transpose([*summary["intervals"].values(), summary["mean_life_interval"]])
        covered.append((low < truth) & (truth < high))
    shares = np.mean(covered, axis=0)
    assert shares.min() > 0.9 - 2.5 * (0.09 / runs) ** 0.5
    assert shares[0] < 0.97  # so they are not merely wide


@pytest.mark.parametrize(("shape", "mean"), [(0.3, 0.7), (4, 3), (9, 90), (900, 60)])
@pytest.mark.parametrize("from_new", [False, True])
def test_the_chance_of_a_rounded_increment_is_its_integral(shape, mean, from_new):
    law = stats.gamma(shape, scale=mean / shape)
    for steps in np.unique(law.ppf([0.01, 0.5, 1 - 1e-9]).round()):
        of_law = _likelihood(np.ones(1), np.array([steps]), np.array([from_new]), law.var())

        # The wear stands anywhere in its step alike or, from new, at the middle.
        def chance(offset, steps=steps):
            return law.sf(steps - offset - 0.5) - law.sf(steps - offset + 0.5)

        expected = chance(0) if from_new else integrate.quad(chance, -0.5, 0.5, epsabs=0)[0]
        assert of_law(np.log([shape, mean])) == pytest.approx(np.log(expected), abs=1e-6)


@pytest.mark.seeds("limit")
@pytest.mark.parametrize("limit", [0.1, 3, 12])
def test_the_mean_life_is_that_of_simulated_paths(limit):
    paths = np.random.default_rng(0).gamma(0.05, 0.25, (1500, 2000)).cumsum(axis=1)
    lives = ((paths < limit).sum(axis=1) + 0.5) * 0.025
    assert mean_life(2, 0.5, limit) == pytest.approx(lives.mean(), abs=3 * stats.sem(lives))


@pytest.mark.slow
def test_what_is_printed_is_a_part_whose_levels_are_enough(printed, saved):
    text = printed(CLEAN, "--wear --period 10 --failure-wear 9")
    block = ", ".join(text.partition("`period: 10`:")[2].strip().splitlines())
    part = f"{{name: a, preventive_cost: 1, corrective_cost: 5, {block}}}"
    config = saved(f"problem: {{type: condition, down_cost: 9, components: [{part}]}}", "c.yaml")
    (row,) = maintopt.load(config).config.components
    assert row.wear.model_dump(exclude_none=True) == by_scipy(GAPS, ADDED, 10)
    for levels in range(row.levels - 1, row.levels + 6):
        notes = maintopt.solve(maintopt.load(config, {"components.1.levels": levels})).notes
        assert any("mean life" in note for note in notes) == (levels < row.levels)


def test_levels_that_keep_the_life_by_luck_are_not_enough():
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"time": range(1, 201), "wear": rng.gamma(200, 0.005, 200).cumsum()})
    fitted = maintopt.fit(table, wear=True, failure_wear=10)
    block, needed = fitted.wear, fitted.to_dict()["levels"]
    law = RoundedLaw.of_wear(Gamma(shape=block["shape"], scale=block["scale"]), 10)
    assert law.levels_needed() < needed
    assert all(law.life(n) == pytest.approx(law.life(), rel=0.1) for n in range(needed, 150))


REPAIRED = [*ROWS, ("A", 200, 0.4), ("A", 230, 1.3)]


def test_the_gap_with_a_repair_is_left_out(saved):
    expected = by_scipy([*GAPS.flat, 30], [*ADDED.flat, 0.9])
    found = maintopt.fit(saved(csv("unit,time,wear", REPAIRED)), wear=True, falls="repair")
    assert (found.wear, found.to_dict()["repairs"]) == (expected, 1)
    marked = [(*row, "yes" * (row[1] == 200)) for row in REPAIRED]
    own_row = [*((*row, "") for row in REPAIRED), ("A", 180, "", "X")]
    for rows in (marked, own_row):
        assert maintopt.fit(saved(csv("unit,time,wear,repaired", rows)), wear=True).wear == expected


@pytest.mark.parametrize(
    ("text", "words", "said"),
    [
        (CLEAN, "", "readings of wear, and no failures.*add --wear.*--ignore wear"),
        (CLEAN, "--repairs minimal", "add --wear"),
        (csv("unit,time,wear", ROWS[::5]), "", "add --wear"),
        (csv("unit,time,wear", [*ROWS, ("A", 200, 1e300)]), "--wear", "row 14.*so large"),
        (csv("time,A,B,C", BY_UNIT), "", "add --wear"),
        (csv("unit,30,70,100,160", BY_TIME), "", "add --wear"),
        (csv("machine,Days,Loss", ROWS), "", "add --wear"),
        (csv("time,wear", [row[1:] for row in ROWS[:4]]), "", "add --wear"),
        (CLEAN, "--period 30", "--period.*goes with --wear or --levels"),
        (CLEAN, "--wear --max-jump 1", "--max-jump.*goes with --levels"),
        (CLEAN, "--wear --repairs minimal", "is for failure records"),
        (CLEAN, "--wear --levels", "one of the two"),
        (CLEAN, "--wear --law weibull", "gamma process alone"),
        (CLEAN, "--wear --period 0", "period.*greater than 0"),
        (CLEAN, "--wear --unit years", "is for dates"),
        (CLEAN, "--levels", "add --wear instead"),
        (
            csv("unit,time,wear", REPAIRED),
            "--wear",
            "row 14.*'A' at 200 goes back from 3.4 to 0.4.*--falls noise.*--falls repair",
        ),
        (
            csv("time,A,B,C", [*BY_UNIT, (200, 4, 2, 3)]),
            "--wear",
            "row 6, column 'B'.*1 other: of 'C' at 200",
        ),
        (csv("unit,time,wear", [(u, t, 9 - x) for u, t, x in ROWS]), "--wear", "--direction down"),
        (
            csv("unit,time,wear", [(u, 2000 + t // 10, x) for u, t, x in ROWS]),
            "--wear",
            "may be years.*--origin first",
        ),
        (csv("unit,date,wear", dated("%Y-%m-%d")), "--wear --origin zero", "cannot be zero"),
        (
            csv("unit,time,wear", [*ROWS, ("A", 30, 0.6)]),
            "--wear",
            "row 14.*another reading.*row 2",
        ),
        (csv("unit,time,wear", [*ROWS, ("", 200, 5)]), "--wear", "row 14: unit.*empty"),
        (csv("unit,time,wear", [*ROWS, ("A", "", 5)]), "--wear", "row 14: time.*empty"),
        (csv("unit,time,wear", ROWS[:2]), "--wear", "too few readings"),
        (csv("time,wear", [row[1:] for row in ROWS]), "--wear", "no column 'unit'"),
        (csv("unit,time,wear,rpm", [(*row, 9) for row in ROWS]), "--wear", "'rpm'.*--ignore rpm"),
        (csv("time,wear", [(t, t / 10) for t in range(9)]), "--wear", "same rate"),
        (csv("time,wear", [(t, 0) for t in range(9)]), "--wear", "no wear in all"),
        (csv("time,A,B,Mean", BY_UNIT), "--wear", "'Mean' seems to be none"),
        (csv("unit,1,2,3,4", [*BY_TIME, ("Mean", 1, 2, 3, 4)]), "--wear", "row 5.*no unit"),
        (csv("time,A,B,A", BY_UNIT), "--wear", "two columns are headed 'A'"),
        (csv("Passes,101,102,103", BY_UNIT), "--wear", "Passes=unit.*Passes=time"),
        (csv("unit,30,70,100,final", BY_TIME), "--wear", "'final' is none"),
    ],
)
def test_a_doubt_stops_the_fit(printed, text, words, said):
    with pytest.raises(ConfigError, match=said):
        printed(text, words)


@pytest.mark.parametrize(
    ("change", "options", "said"),
    [
        (lambda x: x.wear + 5, {}, "up to their first readings.*origin='first'"),
        (lambda x: x.wear**2, {"origin": "first"}, "at first the units wear by"),
        (lambda x: x.wear * (1 + x.unit % 2), {}, "rates differ"),
        (lambda x: x.wear.mask(x.index == 5).ffill().round(8), {}, "1 reading did not change"),
        (lambda x: x.wear - 6 * x.index.isin(range(17, 20)), {"falls": "noise"}, "more than the"),
    ],
)
def test_a_notice_says_where_the_process_does_not_hold(change, options, said):
    table = simulated(np.random.default_rng(0), 30, 20, 3)
    with pytest.warns(Notice, match=said):
        maintopt.fit(table.assign(wear=change(table)), wear=True, **options)


def test_the_plot_has_each_path_and_the_processs_band(saved):
    fitted = maintopt.fit(saved(CLEAN), wear=True, confidence=0.8, failure_wear=5)
    (axes,) = fitted.plot().axes
    for line, path in zip(axes.lines, PATHS.values(), strict=False):
        assert line.get_ydata() == pytest.approx([0, *path])
    time, wear = axes.collections[0].get_paths()[0].vertices.T
    law = stats.gamma(fitted.wear["shape"] * time.max(), scale=fitted.wear["scale"])
    assert wear.max() == pytest.approx(law.ppf(0.9))
    assert "<table" in fitted._repr_html_() and "gamma" in repr(fitted)


def plant(kind="condition", **part):
    row = {"name": "a", "failure_wear": 10, "levels": 21, "preventive_cost": 1} | part
    keys = {"type": kind, "period": 30, "discount_factor": 0.9, "down_cost": 9}
    return {"problem": keys | {"components": [row | {"corrective_cost": 5}]}}


def law_of(config):
    return maintopt.load(config).config.components[0].wear.model_dump(exclude_none=True)


@pytest.mark.parametrize("kind", ["condition", "inspection"])
def test_a_config_fits_for_its_own_period(saved, kind):
    inline = [dict(zip(("unit", "time", "wear"), row, strict=True)) for row in ROWS]
    for table in (saved(CLEAN), saved(csv("time,A,B,C", BY_UNIT), "wide.csv"), inline):
        with pytest.warns(Notice, match="for a period of 30"):
            assert law_of(plant(kind, wear={"fit": table})) == FROM_NEW
    assert law_of(plant(kind, wear={"fit": inline, "origin": "first"})) == FROM_FIRST


def test_a_table_of_parts_names_its_readings(saved):
    header = "name,wear.fit,failure_wear,levels,last_reading,preventive_cost,corrective_cost"
    config = plant()
    config["problem"]["components"] = saved(f"{header}\na,{saved(CLEAN)},10,21,3.1,1,5", "p.csv")
    assert law_of(config) == FROM_NEW
    assert maintopt.load(config).get(Plant).parts[0].level == 6


@pytest.mark.parametrize("header", ["time", "unit,time", "unit,time,cost", "time,event,site"])
def test_a_sample_of_amounts_keeps_its_meaning(saved, header):
    cells = {"unit": "AB" * 6, "time": ADDED.ravel().round(2), "cost": range(0, 36, 3)}
    cells |= {"event": [1] * 12, "site": [5, 7] * 6}
    path = saved(csv(header, zip(*(cells[name] for name in header.split(",")), strict=True)))
    assert law_of(plant(wear={"fit": path, "law": "gamma"})) == by_scipy(np.ones(12), ADDED)


@pytest.mark.parametrize(("reading", "level"), [(0, 0), (0.24, 0), (0.26, 1), (9.9, 19), (12, 20)])
def test_the_last_reading_gives_todays_level(reading, level):
    config = plant(wear={"law": "gamma", "shape": 2, "scale": 1}, last_reading=reading)
    assert maintopt.load(config).get(Plant).parts[0].level == level


@pytest.mark.parametrize(
    ("part", "said"),
    [
        ({"wear": {"period": 5}}, "the problem's own `period`"),
        ({"wear": {"law": "weibull"}}, "gamma process alone"),
        ({"wear": {"fals": "noise"}}, "Did you mean 'falls'"),
        ({"wear": {}, "last_reading": 1, "level": 2}, "last_reading.*not both"),
        ({"wear": {}, "last_reading": "much"}, "last_reading.*0 or more"),
        ({"lifetime": {}, "failure_wear": None}, "give it as a part's `wear`"),
    ],
)
def test_a_wrong_block_is_refused(saved, part, said):
    part = {k: v | {"fit": saved(CLEAN)} if isinstance(v, dict) else v for k, v in part.items()}
    with pytest.raises(ConfigError, match=said):
        maintopt.load(plant(**part))
