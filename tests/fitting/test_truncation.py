"""Records that leave units or times out, and columns that may say so. All the data are made up."""

import json
from datetime import date, datetime, timedelta

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st
from scipy import optimize, stats

import maintopt
from maintopt import ConfigError, Notice
from maintopt.config._documents.document import Document
from maintopt.fitting._plot import inspected_hazard
from maintopt.fitting._reading.reader import read_records
from maintopt.fitting._reading.sheet import Sheet
from maintopt.fitting._records import FitOptions, Records

pytestmark = pytest.mark.filterwarnings("ignore::maintopt.errors.Notice")


def csv(header, rows):
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)])


def read(text, **options):
    class Carried(Document):
        def read_bytes(self, name):
            return text.encode()

    return read_records(Sheet.of("r.csv", Carried({})), FitOptions(**options)).records


def watched(records):
    """The failures' ages, and how many units were in sight in each unit of age."""
    failures = np.repeat(records.time, records.count.astype(int) * records.failed)
    middles = np.arange(200)[:, None] + 0.5
    return sorted(failures), (
        ((records.entry < middles) & (middles < records.time)) @ records.count
    ).tolist()


# A window: the pause before it, and the steps from its start to each failure and to its end.
WINDOWS = st.tuples(st.integers(0, 9), st.lists(st.integers(0, 6), min_size=1, max_size=4))


@settings(max_examples=30)
@given(st.lists(st.lists(WINDOWS, min_size=1, max_size=3), min_size=1, max_size=3))
def test_a_machine_is_at_risk_only_in_its_windows(fleet):
    rows, failures, in_sight = [], [], np.zeros(200)
    for machine, windows in enumerate(fleet):
        end = 1
        for pause, steps in windows:
            start = end + pause
            *ages, end = (start + np.cumsum([*steps[:-1], steps[-1] + 1])).tolist()
            rows += [(machine, start, "Start", 0), (machine, end, "End", "")]
            rows += [(machine, age, "Failure", ages.count(age)) for age in set(ages)]
            failures += ages
            in_sight[start:end] += 1
    rows.sort(key=lambda row: row[:2])
    expected = sorted(failures), in_sight.tolist()
    assert watched(read(csv("machine,time,event,count", rows), repairs="minimal")) == expected
    if failures:
        named = csv("machine,time,status,count", rows).replace("Failure", "Leak")
        assert watched(read(named, repairs="minimal", failure="Leak")) == expected
    days = [(m, "2020-01-01", date(2020, 1, 1) + timedelta(t), *rest) for m, t, *rest in rows]
    dated = csv("machine,installed,removed,event,count", days)
    assert watched(read(dated, repairs="minimal", until="2021-01-01")) == expected


def test_a_log_with_windows_and_counts_has_the_poisson_likelihood(printed):
    rows = [
        ("A", 100, "Begin", 1),
        ("A", 420, "F", 2),
        ("A", 900, "Stop", 1),
        ("A", 2000, "Begin", 1),
    ]
    rows += [("A", 2350, "F", 3), ("A", 2600, "Stop", 1), ("B", 610, "F", 1), ("B", 700, "Stop", 1)]
    ages, starts, ends = (
        np.array([420, 420, 2350, 2350, 2350, 610]),
        [100, 2000, 0],
        [900, 2600, 700],
    )

    def loss(logs):
        law = stats.weibull_min(np.exp(logs[0]), scale=np.exp(logs[1]))
        exposure = (law.logsf(starts) - law.logsf(ends)).sum()
        return exposure - (law.logpdf(ages) - law.logsf(ages)).sum()

    best = np.exp(optimize.minimize(loss, [0, 6], method="Nelder-Mead", tol=1e-8).x)
    text = csv("machine,time,event,count", rows)
    summary = json.loads(printed(text, "--repairs minimal --law weibull --json"))
    assert [summary["lifetime"][key] for key in ("shape", "scale")] == pytest.approx(best, rel=1e-5)
    assert (summary["machines"], summary["failures"], summary["censored"]) == (2, 6, 3)


def test_after_a_pause_a_renewed_machines_age_is_unknown_until_it_fails():
    log = [(0, "Start"), (5, "F"), (8, "End"), (20, "Start"), (24, "F"), (31, "F"), (33, "End")]
    records = read(csv("machine,time,event", [("A", *row) for row in log]), repairs="renewal")
    assert sorted(zip(records.time, records.failed, strict=True)) == [
        (2, 0),
        (3, 0),
        (5, 1),
        (7, 1),
    ]
    assert not records.entry.any()


def test_preventive_work_renews_though_it_counts_no_failure():
    text = "machine,time,event,count\nA,4,1,2\nA,10,0,0\nA,13,1,1"
    records = read(text, repairs="minimal", preventive="renewal")
    assert watched(records)[0] == [3, 4, 4]


def truncated(size):
    """Of Weibull lives, those that ended between an entry and a limit."""
    rng = np.random.default_rng(0)
    time, limit = 100 * rng.weibull(2, size), rng.uniform(40, 160, size)
    table = pd.DataFrame(
        {"time": time, "entry": rng.choice([0, 20], size), "right_truncation": limit}
    )
    return table[(table.entry < time) & (time < limit)]


@pytest.mark.parametrize("law", ["weibull", "exponential"])
def test_right_truncation_matches_direct_maximisation(law):
    table = truncated(400)
    table.loc[table.index[::4], "right_truncation"] = np.nan

    def loss(logs):
        of = stats.weibull_min(np.exp(logs[1]) if law == "weibull" else 1, scale=np.exp(logs[0]))
        window = of.sf(table.entry) - of.sf(table.right_truncation.fillna(np.inf))
        return -(of.logpdf(table.time) - np.log(window)).sum()

    best = optimize.minimize(loss, [4.5, 0.5], method="Nelder-Mead", tol=1e-6)
    (own,) = (x for x in maintopt.fit(table, law).to_dict()["fits"] if x["law"] == law)
    assert own["log_likelihood"] == pytest.approx(-best.fun, abs=1e-5)


@pytest.mark.slow
def test_right_truncated_records_give_back_their_law_and_their_plot():
    table = truncated(30_000)
    fitted = maintopt.fit(table, "weibull")
    assert [fitted.lifetime["shape"], fitted.lifetime["scale"]] == pytest.approx([2, 100], rel=0.05)
    ages, heights = fitted.plot().axes[0].lines[0].get_data()
    assert np.interp(100, ages, heights) == pytest.approx(0, abs=0.1)  # log H at the scale
    time, entry, limit = table.to_numpy().T
    records = Records(time, time > 0, entry, right_truncation=limit)
    ages, hazard = inspected_hazard(records, share=1 - np.exp(-(1.6**2)))
    assert np.interp([40, 80, 120], ages, hazard) == pytest.approx([0.16, 0.64, 1.44], rel=0.12)


def test_a_right_truncation_may_be_a_date():
    text = "installed,failed,Right truncation\n2020-01-01,2020-01-11,2020-01-31"
    assert read(text).right_truncation.tolist() == [30]


LIVES = [(410, 1), (520, 1), (600, 0), (150, 1), (330, 1)]


def with_column(header, cells):
    return csv(f"time,event,{header}", [(*row, x) for row, x in zip(LIVES, cells, strict=True)])


@pytest.mark.parametrize(
    ("header", "cells", "said"),
    [
        ("trunctime", [300, 300, 300, 0, 0], "trunctime=entry.*trunctime=right_truncation"),
        ("Truncation age", [700] * 5, "right_truncation"),
        ("TrunType", ["Left", "", "Left", "", "Right"], "which units are missing"),
        ("burn_in", [100] * 5, "not understood.*burn_in=entry.*--ignore burn_in"),
        ("cutoff", [900, 800, 700, 800, 900], "cutoff=right_truncation"),
        ("w", [3, 900, 4, 1, 5], "w=count"),
        ("batch size", [3, 9, 4, 1, 5], "=count"),
        ("volts", ["2.5 kV", "NA", "3 kV", "3 kV", ""], "fit each group"),
        ("note", ["Start", "x", "End", "x", "x"], "may mark windows"),
    ],
)
def test_a_column_that_could_move_the_fit_stops_it_until_it_is_ignored(
    printed, header, cells, said
):
    with pytest.raises(ConfigError, match=said):
        printed(with_column(header, cells))
    ignoring = printed(with_column(header, cells), f"--law exponential --ignore '{header}'")
    assert ignoring == printed(csv("time,event", LIVES), "--law exponential")


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("ID", [17, 4, 92, 8, 55]),
        ("Serial No.", [17, 4, 92, 8, 55]),
        ("Unnamed: 0", [0, 3, 4, 8, 9]),
        ("#", [2, 5, 6, 8, 9]),
        ("i", [11, 12, 13, 14, 15]),
        ("rank", [3, 4, 5, 1, 2]),
        ("Repair cost", [120.5, 80, 0, 33, 900]),
        ("Downtime (h)", [2, 8, 0, 3, 9]),
        ("days", [round(age / 24, 2) for age, _ in LIVES]),
        ("Year installed", [2001, 1999, 2004, 2001, 2010]),
        ("trunctime", [0] * 5),
        ("maker", ["3M", "ABB", "SKF", "ABB", "SKF"]),
    ],
)
def test_a_plainly_harmless_column_gets_a_notice(header, cells):
    with pytest.warns(Notice, match="ignored the column"):
        assert read(with_column(header, cells)).time.tolist() == [age for age, _ in LIVES]


def test_several_unknown_columns_are_settled_at_once(printed):
    text = with_column("volts,ID,temp", [f"{900 + n % 2},{7 * n},{20 + n / 2}" for n in range(5)])
    with pytest.raises(ConfigError, match=r"same holds for 'temp'.*--ignore volts --ignore temp\."):
        printed(text)


def log(*rows):
    return csv("machine,time,event,count", [("A", *row, 1)[:4] for row in rows])


@pytest.mark.parametrize(
    ("text", "words", "said"),
    [
        (log((1, "Start"), (5, "F"), (9, "End")), "", "marks windows.*--repairs minimal"),
        (log((1, "Start"), (5, "F"), (9, "End")), "--failure F", "marks windows"),
        (log((1, "Start"), (5, "End"), (9, "F")), "--repairs minimal", "row 4.*not watched"),
        (log((1, "Start"), (5, "F"), (9, "Start")), "--repairs minimal", "row 4.*have no End"),
        (log((5, "F", 2), (9, "End")), "--repairs renewal", "row 2.*twice at one age"),
        (log((5, "F"), (9, "End", 3)), "--repairs minimal", "row 3.*counts failures"),
        (log((5, "F"), (9, "Stop")), "--repairs minimal", "'Stop' is neither"),
        ("time,event,right_truncation\n5,1,9\n9,0,9", "", "row 3.*did not fail"),
        ("time,right_truncation\n5,4", "", "row 2.*before the failure"),
        ("machine,time,right_truncation\nA,5,9", "--repairs minimal", "takes none"),
        ("time,tr\n5,9\n6,9", "", "tr=right_truncation"),
        ("installed,failed\n1990,2001\n1995,", "--until 2010", "give the day too"),
        ("installed,failed\n1990,1989", "", "before the unit was installed"),
        ("laid,failed\n1990,2001", "", "holds dates.*laid=installed"),
    ],
)
def test_a_doubt_stops_the_fit(printed, text, words, said):
    with pytest.raises(ConfigError, match=said):
        printed(text, words)


@pytest.mark.parametrize(
    "failed",
    [
        "2020/01/11 12:00:00+00",
        "2020/01/11 14:00:00+02",
        "2020/01/11 06:30:00-05:30",
        "11.01.2020 13:00 +0100",
        "2020-01-11 13:00:00+01",
        "11 Jan 2020 13:00 GMT+1",
        "2020/01/11 12:00:00Z",
    ],
)
def test_a_zone_is_heeded(failed):
    assert read(f"installed,failed\n2020-01-01,{failed}", dates="day-first").time.tolist() == [10.5]


@pytest.mark.parametrize(
    ("row", "days"),
    [
        ("1951,2001-03-26", (datetime(2001, 3, 26) - datetime(1951, 7, 2, 12)) / timedelta(1)),
        ("2001.0,2003", 730),
        ("2001,2001-01-21", 10),
        ("2001-12-22,2001", 5),
        ("2001,2001", 365 / 4),
        ("2009-01-01,2010", 365 + 15),
    ],
)
def test_a_bare_year_is_the_middle_of_what_it_can_be(row, days):
    with pytest.warns(Notice, match="bare year.*middle of that year"):
        records = read(f"Year installed,failed\n{row}", until="2010-01-31")
    assert records.time.tolist() == [days]
