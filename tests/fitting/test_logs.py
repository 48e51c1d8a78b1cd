"""Logs of maintenance systems, and interval tables. All the data are made up."""

import re
import shlex
import warnings
from datetime import date, timedelta

import numpy as np
import pytest
from click.testing import CliRunner
from hypothesis import given, settings, strategies as st
from scipy import optimize, stats

import maintopt
from maintopt import ConfigError, Notice
from maintopt.cli._fit import command
from maintopt.config._documents.document import Document
from maintopt.fitting._reading.reader import read_records
from maintopt.fitting._reading.sheet import Sheet
from maintopt.fitting._records import FitOptions

pytestmark = pytest.mark.filterwarnings("ignore::maintopt.errors.Notice")


def csv(header, rows, gap=","):
    return "\n".join([header, *(gap.join(map(str, row)) for row in rows)])


def read(text, columns=None, **options):
    class Carried(Document):
        def read_bytes(self, name):
            return text.encode()

    sheet = Sheet.of({"file": "r.csv", "columns": columns or {}}, Carried({}))
    return read_records(sheet, FitOptions(**options))


def spells(text, columns=None, **options):
    """Each unit's (entry, last seen working, failed by), where infinity is no failure."""
    x = read(text, columns, **options).records
    rows = np.column_stack([x.entry, x.last_good, np.where(x.failed, x.time, np.inf)])
    return sorted(map(tuple, rows.repeat(x.count.astype(int), axis=0).tolist()))


def by_scipy(spans):
    entry, left, right = np.array(spans, float).T

    def loss(logs):
        law = stats.weibull_min(np.exp(logs[0]), scale=np.exp(logs[1]))
        chance = law.sf(left) - law.sf(right)
        chance[left == right] = law.pdf(left[left == right])
        return -np.log(chance / law.sf(entry)).sum()

    best = optimize.minimize(loss, [0, np.log(left.mean())], method="Nelder-Mead", tol=1e-7)
    return pytest.approx(np.exp(best.x), rel=1e-4)


@pytest.fixture
def run(tmp_path):
    """`maintopt fit` in this process. An error is raised."""

    def fit(text, words=""):
        (path := tmp_path / "r.csv").write_text(text, encoding="utf-8")
        words = [str(path), "--law", "weibull", *shlex.split(words)]
        return CliRunner().invoke(command, words, catch_exceptions=False).stdout

    return fit


def law_in(printed):
    return [float(x) for x in re.search(r"shape: (.*), scale: (.*)}", printed).groups()]


UNTIL = date(2024, 1, 1)
NEVER = np.inf
# A machine's age at UNTIL and its ages at its failures, in days.
MACHINES = st.tuples(st.integers(400, 900), st.sets(st.integers(1, 399), max_size=4).map(sorted))


def serial(day):
    return (day - date(1899, 12, 30)).days


@settings(max_examples=20)
@given(st.lists(MACHINES, min_size=1, max_size=4), st.sampled_from(["minimal", "renewal"]))
def test_a_history_gives_the_same_records_in_every_form(fleet, repairs):
    fleet = [(500, [20, 45]), *fleet]
    expected, log = [], []
    for number, (end, ages) in enumerate(fleet):
        new = UNTIL - timedelta(end)
        for before, age in zip([0, *ages], [*ages, end], strict=True):
            origin = before if repairs == "renewal" else 0
            expected.append((before - origin, age - origin, age - origin if age < end else NEVER))
            log.append((f"M{number}", age, age < end, new, new + timedelta(age)))
    expected.sort()

    def dated(header, write, no_end, gap=",", order=1):
        rows = [(m, write(new), write(day) if f else no_end) for m, _, f, new, day in log]
        return spells(csv(header, rows[::order], gap), repairs=repairs, until=UNTIL)

    ticks = csv("Tag,time,Breakdown", [(m, age, "X" * f) for m, age, f, *_ in log])
    ends = csv("unit,installed,removed,status", [(m, n, d, "SF"[f]) for m, _, f, n, d in log])
    forms = [
        spells(csv("machine,time,event", [row[:3] for row in log]), repairs=repairs),
        spells(ticks, repairs=repairs, failure="X"),
        spells(ends, repairs=repairs),
        dated("Asset ID,installed,failed", str, ""),
        dated("Serial Number,Install Date,Failure Date", serial, 2958465, order=-1),
        dated("Equipment No.;Start-up date;Malf. start", "{:%d.%m.%Y}".format, "31.12.9999", ";"),
        spells(csv("entry,time,event", [(e, t, t == by) for e, t, by in expected])),
        spells(csv("entry,left,right", expected)),
    ]
    assert forms == [expected] * len(forms)


INSPECTED = st.tuples(st.integers(2, 50), st.integers(1, 50)).flatmap(
    lambda x: st.sampled_from([(x[0], x[0]), (0, x[0]), (x[0], NEVER), (x[0], sum(x))])
)


@settings(max_examples=20)
@given(st.lists(INSPECTED, max_size=8))
def test_inspections_give_the_same_records_in_every_form(spans):
    spans = [(5, 9), *spans]
    codes = [0 if b == NEVER else 1 if a == b else 3 if a else 2 for a, b in spans]
    names = [("Right", "Exact", "Left", "Interval")[code] for code in codes]
    rows = list(zip(*zip(*spans, strict=True), codes, names, strict=True))

    def ends(no_left, no_right):
        return [(a or no_left, no_right if b == NEVER else b, name) for a, b, _, name in rows]

    words = [(a if code == 3 else "", b if code else a, name) for a, b, code, name in rows]
    surv = [(a or b, b if code == 3 else 1, code) for a, b, code, _ in rows]
    forms = [
        spells(
            csv("Start,End", [x[:2] for x in ends("*", "*")]), {"Start": "left", "End": "right"}
        ),
        spells(csv("lower,upper", [x[:2] for x in ends("NA", "Inf")])),
        spells(csv("left,right", [x[:2] for x in ends("", -1)])),
        spells(csv("L,R,Censoring", ends("-Inf", ""))),
        spells(csv("last_good,time,Type", words)),
        spells(csv("time1,time2,status", surv), {"time1": "left", "time2": "right"}),
    ]
    assert forms == [sorted((0, a, b) for a, b in spans)] * len(forms)


SAP = """Notification list;;;;;;;
Notification;Equipment;Functional Location;Start-up date;Malfunct. start;Malfunct.end;Breakdown;Text
10001;200017;A-1;01.01.2020;20.02.2020;21.02.2020;X;Seal leak
10002;200017;A-1;01.01.2020;10.04.2020;00.00.0000;;Greasing
10003;200017;A-1;01.01.2020;30.05.2020;30.05.2020;X;Bearing
10004;200018;A-2;01.01.2020;31.03.2020;01.04.2020;X;Seal leak
10005;200018;A-2;01.01.2020;09.06.2020;10.06.2020;X;Coupling
10006;200018;A-2;01.01.2020;29.06.2020;29.06.2020;;Greasing
"""
MAXIMO = """WONUM,ASSETNUM,WORKTYPE,STATUS,INSTALLDATE,FAILDATE,ACTFINISH
1001,P-17,CM,CLOSE,2020-01-01-00.00.00.000000,2020-02-20 00:00:00.0,2020-02-21 09:00:00.0
1002,P-17,PM,COMP,,2020-04-10 00:00:00.0,2020-04-10 09:00:00.0
1003,P-17,EM,CLOSE,,2020-05-30 00:00:00.0,2020-05-30 09:00:00.0
1004,P-18,CM,CLOSE,2020-01-01-00.00.00.000000,2020-03-31 00:00:00.0,2020-04-01 09:00:00.0
1005,P-18,CM,COMP,,2020-06-09 00:00:00.0,2020-06-10 09:00:00.0
1006,P-18,PM,CLOSE,,2020-06-29 00:00:00.0,2020-06-29 09:00:00.0
"""
# In both, one machine fails at 50 and 150 and is served at 100; the other at 90, 160 and 180.
LIVES = {
    ("minimal", "minimal"): [(50, 150, 200), (90, 160, 200)],
    ("minimal", "renewal"): [(50, 100), (50, 100), (90, 160, 180), (20,)],
    ("renewal", "minimal"): [(50, 50), (100, 100), (50,), (90, 90), (70, 70), (40,)],
    ("renewal", "renewal"): [(50, 50), (50,), (50, 50), (50,), (90, 90), (70, 70), (20,), (20,)],
}


@pytest.mark.parametrize(("repairs", "preventive"), LIVES)
def test_exports_with_other_work_match_scipy(run, repairs, preventive):
    spans = []
    for *failures, end in LIVES[repairs, preventive]:
        spans += [(0, end, NEVER), *((age, age, age) for age in failures)]
    words = f"--until 2020-07-19 --repairs {repairs} --preventive {preventive}"
    expected = by_scipy(spans)
    assert law_in(run(SAP, f"{words} --failure X")) == expected
    assert law_in(run(MAXIMO, f"{words} --failure CM --failure EM")) == expected


def test_minitabs_table_matches_scipy_and_says_how_it_was_read(run):
    text = "Start,End,Frequency\n*,100,12\n100,200,5\n250,250,1\n300,*,9"
    printed = run(text, "--column Start=left --column End=right --column Frequency=count")
    spans = [(0, 0, 100)] * 12 + [(0, 100, 200)] * 5 + [(0, 250, 250)] + [(0, 300, NEVER)] * 9
    assert law_in(printed) == by_scipy(spans)
    assert printed.splitlines()[0] == (
        "Read as separate lives: 27 machines, 18 failures, 9 survivors, 17 intervals among the "
        "failures."
    )


def test_an_entry_date_is_when_watching_began():
    text = (
        "asset,installed,Entry date,failed\nA,2019-12-22,2020-01-01,2020-01-11\n"
        "A,2019-12-22,,2020-01-06\nB,2020-01-21,2020-01-01,"
    )
    found = spells(text, repairs="minimal", until="2020-01-31")
    assert found == [(0, 10, NEVER), (10, 15, 15), (15, 20, 20), (20, 40, NEVER)]
    with pytest.warns(Notice, match="left out 1 record up to"):
        found = spells(text, repairs="renewal", until="2020-01-31")
    assert found == [(0, 5, 5), (0, 10, NEVER), (0, 20, NEVER)]
    assert spells("installed,entry,failed\n43820,43830,43840.5") == [(10, 20.5, 20.5)]
    assert spells("installed,entry,failed\n43820,3,43840") == [(3, 20, 20)]


def test_with_no_installation_the_gaps_begin_at_the_first_failure():
    text = "id,failed\nA,1995-01-10\nA,1995-01-15\nB,1995-01-30"
    reading = read(text, repairs="renewal", until="1995-01-31")
    assert str(reading).startswith("Read as a log of renewals by 'id': 2 machines, 1 failure, 2 s")
    found = spells(text, repairs="renewal", until="1995-01-31")
    assert found == [(0, 1, NEVER), (0, 5, 5), (0, 16, NEVER)]


def test_a_removal_on_any_row_ends_the_machines_watch():
    text = "tag,installed,failed,removed\nA,43800,43810,43830\nA,43800,43820,"
    assert spells(text, repairs="minimal", until="2024-01-01")[-1] == (20, 30, NEVER)


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("time,event\n5,Left\n6,Failed\n7,Right", {}, [(0, 5), (6, 6), (7, NEVER)]),
        ("time,event\n5,L\n6,E\n7,R", {}, [(0, 5), (6, 6), (7, NEVER)]),
        ("time,event\n5,Left\n6,Failed", {"failure": "Failed"}, [(5, NEVER), (6, 6)]),
        ("time,event\n5,Left\n6,Right", {"failure": "Left"}, [(0, 5), (6, NEVER)]),
        ("time,event\n5,Left\n6,Right", {"failure": "Right"}, [(5, NEVER), (6, 6)]),
        ("time,event,side\n5,1,Left\n6,0,Right", {}, [(5, 5), (6, NEVER)]),
        ("time,event,censored\n5,1,Left\n6,0,Right", {}, [(0, 5), (6, NEVER)]),
        ("last_good,time,event\n2,5,Exact", {}, [(5, 5)]),
        ("time,Suspended\n5,X\n6,", {}, [(5, NEVER), (6, 6)]),
        ("time,Broke\n5,✓\n6,", {"failure": "✓"}, [(5, 5), (6, NEVER)]),
        ("left,right,status\n5,NA,0\n6,8,1", {}, [(5, NEVER), (6, 8)]),
        ("left,right,treatment\n5,7,1\n6,8,2", {}, [(5, 7), (6, 8)]),
        ("time,side,what\n5,Left,Failed", {"columns": {"what": "event"}}, [(5, 5)]),
        ("installed,removed,failed\n43800,43805,yes\n43800,43806,no", {}, [(5, 5), (6, NEVER)]),
        ("installed,failed,Time\n2020-01-01,2020-01-06,08:30", {}, [(5, 5)]),
        (
            "installed,failed,Fail date\n43800,1,43805\n43800,0,",
            {"until": 43806},
            [(5, 5), (6, NEVER)],
        ),
        ("installed,time\n43800,43900\n43800,20000", {}, [(20000, 20000), (43900, 43900)]),
        ("time,Note\n5,seal\n6,", {}, [(5, 5), (6, 6)]),
        (
            "installed,failed\n13.01.2020,18.01.2020\n13.01.2020,12/31/9999",
            {"until": "2020-01-19"},
            [(5, 5), (6, NEVER)],
        ),
        ("installed,failed\n43800,NULL\n43800,99991231", {"until": 43806}, [(6, NEVER)] * 2),
        ("installed,failed\n01/02/21,03/02/21", {"dates": "day-first"}, [(2, 2)]),
        ("installed,failed\n01/02/21,03/02/21", {"dates": "month-first"}, [(59, 59)]),
        ("time,event\n5,1.0\n6,0.0", {}, [(5, 5), (6, NEVER)]),
    ],
)
def test_what_a_table_means(text, options, expected):
    assert [span[1:] for span in spells(text, **options)] == expected


@pytest.mark.parametrize(
    "header",
    ["ID", "Asset #", "ASSETNUM", "Equipment No.", "S/N", "Unit", "tag_number", "N° de série"],
)
def test_a_repeated_id_is_the_machine(header):
    text = f"{header},time\nA,5\nA,9\nB,4"
    assert spells(text, repairs="minimal") == [(0, 4, 4), (0, 5, 5), (5, 9, 9)]
    with pytest.warns(Notice, match="separate life.*repairs='minimal'"):
        assert read(text).machines == 2


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("Winder,time,event\nA,5,1\nA,9,0\nB,4,1\nB,9,0", "If 'Winder' names machines"),
        ("Winder,installed,failed\nA,43800,43820\nA,43800,43810\nB,43700,43750", "If 'Winder'"),
        ("tag,installed,entry,failed\nA,43800,43805,43820\nA,43800,43805,43810", "separate life"),
        ("last_good,time\n,5\n5,9", "`left` and `right`"),
        ("installed,failed\n43525,43900", "43525 is 2019-03-01"),
        ("installed,failed\n2019-03-01,2020-01-01\n2019-03-01,43900", "under 'failed' are read"),
        ("Plant item,time,event\nA,5,1\nA,9,0\nB,4,1\nB,9,0", "If 'Plant item' names"),
        ("Asset,time,event\nA,5,1\n,9,0\nB,4,1\n,9,0", "fill in its empty cells, pass the"),
        ("machine,time,event\nA,5,1\n,9,0\nB,4,1\n,9,0", "fill in its empty cells, and pass"),
        ("Plant,time,event\nA,5,1\nA,9,0\nB,4,1\nB,9,0", None),
        ("left,right,treatment\n0,5,1\n2,7,1\n4,6,2\n8,,2", None),
        ("machine,entry,time\nA,0,5\nA,5,9", None),
        ("asset,installed,failed\nA,43800,43810\nA,43810,43830", None),
        ("time,unit\n5,hours\n9,hours", None),
        ("Maker,time,event\nA,5,0\nA,9,1\nB,4,1\nB,9,0", None),
    ],
)
def test_notices(text, said):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        read(text)
    told = " ".join(str(notice.message) for notice in caught)
    assert said in told if said else "separate life" not in told


def test_ids_that_differ_only_in_case_get_a_notice():
    with pytest.warns(Notice, match="'P1' and 'p1' are taken as two machines"):
        assert read("machine,time\nP1,5\np1,9", repairs="minimal").machines == 2


LOG = "--until 2020-07-19 --repairs"


@pytest.mark.parametrize(
    ("text", "words", "said"),
    [
        (SAP, f"{LOG} minimal", "'Breakdown' may say.*--failure X.*Breakdown=censored"),
        (SAP, f"{LOG} renewal --failure X", "row 4.*--preventive minimal.*--preventive renewal"),
        (SAP.replace("A-2", "A-1"), f"{LOG} minimal", "Equipment=machine.*Location=machine"),
        (MAXIMO, f"{LOG} minimal", "'WORKTYPE' may say which units failed"),
        (MAXIMO.replace("COMP", "CAN"), f"{LOG} minimal --failure CM", "as cancelled"),
        ("Pumps\nStart,End\n*,5", "", "Start=left --column End=right.*Start=entry --column End=t"),
        ("time,time2,event\n5,9,1", "", "time=left --column time2=right.*time=entry"),
        ("left,right,event\n2,5,1\n3,9,0", "", "--ignore event.*left=last_good.*left=entry"),
        ("left,right,status\n2,5,F\n3,9,F", "", "--ignore status.*left=entry"),
        ("left,right,status\n2,5,Right\n3,9,Interval", "", "does not just repeat"),
        ("last_good,time\n*,5", "", "row 2.*last_good=left --column time=right"),
        ("last_good,time\n5,", "", "row 2.*`left` and `right`"),
        ("left,right,count\n*,*,3", "", "row 2.*has no end"),
        ("left,right\n9,5", "", "row 2.*after the interval's end"),
        ("time,event\n5,Interval", "", "row 2.*at which the interval begins"),
        ("last_good,time,event\n2,5,Left", "", "row 2.*never seen working"),
        ("time,event\n5,Left\n6,Failed\n7,Right", "--failure Failed", "--failure left"),
        ("time,event,Censoring\n5,1,Left\n6,0,Right", "", "Censoring=censored"),
        ("time,event\n5,1\n6,", "", "row 3.*--failure 1"),
        ("time,event\n5,F\n6,\n7,S", "--failure F", "row 3.*this is empty"),
        ("time,Failure code\n5,SEAL\n6,\n7,WEAR", "", "may say which units failed"),
        ("asset,failed\nA,43800\nA,43900", "", "ages are not known.*--repairs renewal"),
        ("asset,failed\nA,43800\nA,43900", "--repairs minimal", "ages are not known"),
        ("asset,Date\nA,2020-01-01", "", "holds dates.*Date=installed.*Date=failed"),
        ("asset,time\nA,2020-01-01", "", "not ages.*time=failed"),
        ("installed,time\n43800,43900", "", "spreadsheet's dates.*time=failed.*--ignore installed"),
        ("installed,left,right\n43800,*,43900", "", "right: these may be a spreadsheet's dates"),
        ("left,right\n2020-01-01,2020-06-01", "", "left: this holds dates, not ages"),
        ("time,Note\n5,X\n6,", "", "'Note' may say which units failed"),
        ("time,entry\n5,2020-01-01", "", "this holds dates, but 'time' gives ages"),
        ("installed,failed,retired\n43800,,43900", "", "retired=removed"),
        ("installed,failed,removed,Observed from\n43800,43900,,43850", "", "from=entry"),
        ("installed,entry,failed\n43800,43801,45800", "--unit hours", "a date or an age"),
        ("installed,failed\n2020-01-01,2999-12-31", "", "row 2.*stand for no date"),
        ("installed,failed\n1900-01-01,2020-01-01", "", "row 2.*stand for no date"),
        ("ID,Winder,time\n1,A,5\n2,A,9", "--repairs minimal", "repeat under 'Winder'"),
        ("machine,installed,removed,event\nA,43800,43900,1", f"{LOG} minimal", "removed=failed"),
        ("time\n5", "--preventive renewal", "for a log of repairs"),
        ("time\n5", "--shape 2 --law normal", "has no shape"),
        ("time\n5", "--failure F", "no column is known to hold the status"),
        ("count,remark\n5,x", "", "no column 'time' for the ages"),
        ("installed,removed\n2020-01-01,2020-02-01", "", "no column has the dates of the fail"),
        ("installed,failed\n2020-01-01,2020-02-01", "--until soon", "until: 'soon' is no date"),
        ("installed,failed\n2020-01-01,13/02/202", "--dates day-first", "'13/02/202' is no date"),
        ("installed,failed,start\n2020-01-01,2020-02-01,3", "", "age at which watching began"),
        ("installed,failed,status\n2020-01-01,2020-02-01,1\n2020-01-01,2020-03-01,0", "", "which"),
        ("left,right,last_good\n1,2,1", "", "`left` and `last_good` say the same"),
        ("left,right\n1,2", "--failure F", "`left` and `right` say who failed"),
    ],
)
def test_a_doubt_is_named_with_its_flags(run, text, words, said):
    with pytest.raises(ConfigError, match=said):
        run(text, words)


def test_what_is_taken_on_trust_is_told():
    with pytest.warns(Notice, match="still working: moved, sold, a blank"):
        lives = spells("time,event\n5,burst\n6,sold\n7,moved\n8,", failure="burst")
    assert [end for *_, end in lives] == [5, NEVER, NEVER, NEVER]
    with pytest.warns(Notice, match="1 failure came at the same age"):
        assert read("machine,time\nA,5\nA,5\nA,9", repairs="minimal").records.failures == 3


def test_a_remedy_is_worded_for_python_and_for_a_config(tmp_path):
    (path := tmp_path / "r.csv").write_text("time,Breakdown\n5,X\n6,")
    with pytest.raises(ConfigError, match=r"'columns': {'Breakdown': 'event'}.*pass failure='X'"):
        maintopt.fit(path)
    keys = {"type": "age_replacement", "preventive_cost": 1, "corrective_cost": 5}
    with pytest.raises(ConfigError, match=r'columns: {"Breakdown": "event"}.*`failure: "X"`'):
        maintopt.load({"problem": keys | {"lifetime": {"fit": str(path)}}})
    rows = [{"right": 4}, {"left": 3, "right": 6}, {"left": 5, "right": 9}, {"left": 8}]
    rows.append({"left": 7, "right": float("inf")})
    with pytest.warns(Notice, match="5 machines, 3 failures, 2 survivors, 3 intervals"):
        maintopt.load({"problem": keys | {"lifetime": {"fit": rows}}})
