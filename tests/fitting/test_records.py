"""Records in the forms in which they come. All the data are made up."""

import warnings
from datetime import date, datetime

import numpy as np
import pytest
from openpyxl import Workbook
from scipy import optimize, stats

import maintopt
from maintopt import ConfigError, Notice
from maintopt.fitting._estimation.estimate import estimate
from maintopt.fitting._plot import inspected_hazard
from maintopt.fitting._records import Records

pytestmark = pytest.mark.filterwarnings("ignore::maintopt.errors.Notice")

AGES = [(300, 1), (500, 1), (500, 1), (700, 1), (900, 1), (1000, 0), (1000, 0), (1000, 0)]
LAWS = {
    "weibull": lambda a, b: stats.weibull_min(a, scale=b),
    "gamma": lambda a, b: stats.gamma(a, scale=b),
    "lognormal": lambda a, b: stats.lognorm(b, scale=np.exp(a)),
    "exponential": lambda rate: stats.expon(scale=1 / rate),
}


@pytest.fixture
def fit(tmp_path):
    def fitted(text, law="weibull", table=None, **options):
        (path := tmp_path / "r.csv").write_text(text, encoding="utf-8")
        return maintopt.fit({"file": str(path)} | (table or {}), law, **options)

    return fitted


def table(header, failed="1", survived="0"):
    return "\n".join([header, *(f"{age},{failed if event else survived}" for age, event in AGES)])


def by_scipy(ages):
    data = stats.CensoredData([a for a, e in ages if e], right=[a for a, e in ages if not e])
    shape, _, scale = stats.weibull_min.fit(data, floc=0)
    return {
        "law": "weibull",
        "shape": pytest.approx(shape, rel=1e-4),
        "scale": pytest.approx(scale, rel=1e-4),
    }


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (table("time,censored", "0", "1"), {}),
        (table("time,Suspended", "no", "yes"), {}),
        (table("time,failed"), {}),
        (table("time,status", "F", "S"), {}),
        (table("time,Category", "failure", "Censored"), {}),
        (table("time,F/S", "f", "s"), {}),
        (table("time,État", "panne", "en service"), {}),
        (table("time,status", "0", "1"), {"failure": 0}),
        (table("time,status", "2", "1"), {"failure": "2"}),
        (table("time,c", "0", "1"), {"failure": 0, "table": {"columns": {"c": "event"}}}),
        (table("time,event,status", "1,scrapped", "0,failed"), {}),
        (table("time,event,installed,county", "1,2020-01-01,Kent", "0,2019-01-01,Fife"), {}),
        ("time,event,Qty\n300,1,1\n500,1,2\n700,1,\n900,1,1\n1000,0,3\n5,1,0", {}),
        ("Number in State,State,time\n1,F,300\n2,F,500\n1,F,700\n1,F,900\n3,S,1000", {}),
    ],
)
def test_each_form_gives_the_same_law(fit, text, options):
    assert fit(text, **options).lifetime == by_scipy(AGES)


@pytest.mark.parametrize(
    ("text", "options", "said"),
    [
        (table("time,status"), {}, "in some tools only.*failure"),
        (table("time,status", "yes", "no"), {}, "in some tools only"),
        (table("time,c"), {}, "may say which units failed"),
        (table("time,Verdict", "ko", "ok"), {}, "may say which units failed"),
        (table("time,flag"), {}, "may say which units failed"),
        (table("time,censored", "F", "T"), {}, "Say which value is a failure"),
        (table("time,censored"), {"table": {"columns": {"censored": "event"}}}, "some tools only"),
        (table("time,status"), {"failure": "F"}, "never holds 'f'"),
        (table("time,event,censored", "1,0", "0,0"), {}, "row 7.*contradicts"),
        (table("time,event,Nombre de pièces", "1,1", "0,20"), {}, "may be a count"),
        (table("time,event,freq", "1,1", "0,20"), {}, "may be a count"),
        ("n,time,event\n1,5,1\n2,7,1\n3,9,1", {}, "may be a count"),
        (table("time,event,count", "1,1.5", "0,2"), {}, "row 2.*whole number"),
        (table("time,event,start", "1,5", "0,9"), {}, "entry.*last_good"),
        (table("time,event"), {"unit": "years"}, "is for dates"),
        ("last_good,time\n9,5", {}, "row 2.*after the record's end"),
        ("installed,failed\n2020-01-01,", {}, "row 2.*until when"),
        ("installed,failed\n2020-01-01,2019-01-01", {}, "before the unit was installed"),
        ("installed,failed\n2020-01-01,2025-01-01", {"until": "2024-01-01"}, "after `until`"),
        ("installed,failed\n01/02/2020,03/04/2021", {}, "day may be first.*dates"),
        ("installed,failed\n13/02/2020,03/14/2021", {}, "all alike"),
        ("installed,failed\n13/02/20,03/04/21", {}, "any part may be the year"),
        ("installed,failed\n2005,219", {}, "is no date"),
        ("installed,failed\n2020-02-30,2021-01-01", {}, "is no date"),
        ("installed,failed,retired\n2020-01-01,,2021-01-01", {}, "holds dates"),
        ("machine,time\nA,5\nA,9\nA,3", {"repairs": "minimal"}, "row 4.*time between"),
        (table("time,event"), {"repairs": "minimal"}, "needs a column `machine`"),
    ],
)
def test_doubt_stops_the_fit(fit, text, options, said):
    with pytest.raises(ConfigError, match=said):
        fit(text, **options)


def test_columns_that_are_plainly_something_else_are_passed_over(fit):
    text = "time,serial number,site,category,notes\n" + "\n".join(
        f"{age},{100 + i},{1 + i % 2},pump,seal leak" for i, (age, _) in enumerate(AGES)
    )
    with pytest.warns(Notice, match="ignored the columns 'serial number', 'site', 'category' and"):
        assert fit(text).lifetime == by_scipy([(age, 1) for age, _ in AGES])


LIVES = [
    (date(2019, 3, 1), date(2021, 6, 11), None),
    (date(2019, 5, 20), date(2022, 1, 30), date(2022, 2, 3)),
    (date(2020, 1, 15), date(2021, 2, 2), None),
    (date(2020, 7, 1), None, date(2023, 9, 19)),
    (date(2021, 2, 10), None, None),
]
DAYS = [(((f or r or date(2024, 1, 1)) - i).days, int(bool(f))) for i, f, r in LIVES]


@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%d",
        "%Y-%m-%dT00:00:00Z",
        "%d/%m/%Y",
        "%m/%d/%Y 12:00 AM",
        "%d.%m.%Y",
        "%d-%b-%y",
        "%B %d, %Y",
        "%Y/%m/%d",
    ],
)
def test_dates_become_ages(fit, form):
    rows = (";".join(day.strftime(form) if day else "" for day in row) for row in LIVES)
    text = "\n".join(["installed;failed;removed", *rows])
    assert fit(text, until="2024-01-01").lifetime == by_scipy(DAYS)
    in_years = fit(text, until=date(2024, 1, 1), unit="years").lifetime
    assert in_years == by_scipy([(days / 365.25, event) for days, event in DAYS])


def test_a_workbooks_dates_in_a_config(tmp_path):
    book = Workbook()
    for row in [("installed", "failed", "removed"), *LIVES]:
        book.active.append(
            [datetime(x.year, x.month, x.day) if isinstance(x, date) else x for x in row]
        )
    book.save(tmp_path / "r.xlsx")
    law = {"fit": str(tmp_path / "r.xlsx"), "law": "weibull", "until": "2024-01-01"}
    keys = {"type": "age_replacement", "lifetime": law, "preventive_cost": 1, "corrective_cost": 5}
    made = maintopt.load({"problem": keys}).config.lifetime
    assert made.model_dump(exclude_none=True) == by_scipy(DAYS)


def inspected(seed, size=300):
    """Seen, between inspections, before the first, still working, and entered late."""
    rng = np.random.default_rng(seed)
    entry = 30.0 * (rng.random(size) < 0.3)
    life = 100 * ((entry / 100) ** 1.7 + rng.exponential(size=size)) ** (1 / 1.7)
    seen, failed = rng.random(size) < 0.3, life < 150
    time = np.where(failed, np.where(seen, life, 30 * np.ceil(life / 30)), 150)
    last_good = np.where(failed & ~seen, time - 30, time)
    return Records(time, failed, entry, rng.integers(1, 4, size), last_good)


@pytest.mark.parametrize("name", LAWS)
@pytest.mark.parametrize("seed", range(3))
def test_every_kind_of_censoring_matches_direct_maximisation(fit, name, seed):
    x = inspected(seed)

    def loss(logs):
        law = LAWS[name](*np.exp(logs))
        chance = np.where(x.between, law.sf(x.last_good) - law.sf(x.time), law.pdf(x.time))
        return -x.count @ np.log(np.where(x.failed, chance, law.sf(x.time)) / law.sf(x.entry))

    start = {"exponential": [0.01], "lognormal": [4, 1]}.get(name, [1, 90])
    best = optimize.minimize(loss, np.log(start), method="Nelder-Mead", tol=1e-8)
    rows = (
        ",".join(map(str, row)) for row in zip(*(c.tolist() for c in vars(x).values()), strict=True)
    )
    found = fit("\n".join(["time,event,entry,count,last_good,right_truncation", *rows]), name)
    (own,) = (each for each in found.to_dict()["fits"] if each["law"] == name)
    assert list(own["parameters"].values()) == pytest.approx(np.exp(best.x), rel=1e-5)
    assert own["log_likelihood"] == pytest.approx(-best.fun, abs=1e-6)
    assert found.plot().axes


def test_turnbulls_estimate_follows_the_true_law():
    ages, hazard = inspected_hazard(inspected(0, 20_000))
    at = np.isin(ages, [30, 60, 90, 120, 150])
    assert hazard[at] == pytest.approx((ages[at] / 100) ** 1.7, rel=0.05)


@pytest.mark.parametrize("name", ["weibull", "lognormal"])
def test_binning_many_ages_changes_no_digit_that_is_shown(name, monkeypatch):
    life = 100 * np.random.default_rng(0).weibull(0.7, 60_000)
    records = Records(np.minimum(life, life[::-1]), life < life[::-1], 0 * life)
    binned = estimate(name, records)
    monkeypatch.setattr("maintopt.fitting._estimation.likelihood._MANY", np.inf)
    whole = estimate(name, records)
    assert binned.parameters == pytest.approx(whole.parameters, rel=1e-7)
    assert binned.log_likelihood == pytest.approx(whole.log_likelihood, abs=1e-5)


LOG = {"A": [410, 690, 820, 930], "B": [260, 640, 880]}
LOG_TEXT = "machine,time,event\n" + "\n".join(
    f"{name},{age},{int(age < 1000)}" for name, ages in LOG.items() for age in [*ages, 1000]
)


def test_a_log_of_repairs(fit):
    ages = np.concatenate(list(LOG.values()))
    shape = len(ages) / np.log(1000 / ages).sum()  # Crow's closed form
    scale = 1000 * (2 / len(ages)) ** (1 / shape)
    closed = {"law": "weibull", "shape": pytest.approx(shape), "scale": pytest.approx(scale)}
    assert fit(LOG_TEXT, repairs="minimal").lifetime == closed
    gaps = [
        (b - a, int(b < 1000))
        for x in LOG.values()
        for a, b in zip([0, *x], [*x, 1000], strict=True)
    ]
    assert fit(LOG_TEXT, repairs="renewal").lifetime == by_scipy(gaps)
    with pytest.warns(Notice, match="separate life.*repairs"):
        fit(LOG_TEXT)
    day = date(2020, 1, 1).toordinal()
    dated = "machine,installed,failed\n" + "\n".join(
        f"{name},2020-01-01,{date.fromordinal(day + age)}" for name in LOG for age in LOG[name]
    )
    found = fit(dated, repairs="minimal", until=date.fromordinal(day + 1000))
    assert found.lifetime == closed


def test_a_known_shape_needs_one_failure(fit):
    found = fit("time,event,count\n400,1,1\n900,0,5", None, shape=2)
    assert found.lifetime == {
        "law": "weibull",
        "shape": 2,
        "scale": pytest.approx((400**2 + 5 * 900**2) ** 0.5),
    }


def test_early_failures_are_fitted_with_a_warning(fit):
    with pytest.warns(Notice, match="median life.*far beyond the oldest age"):
        found = fit("time,event,n\n5,1,1\n90,1,1\n150,1,1\n200,1,1\n60000,0,100")
    times = np.array([5, 90, 150, 200, *[60000] * 100])

    def equation(b):
        return 1 / b + np.log(times[:4]).mean() - (times**b @ np.log(times)) / (times**b).sum()

    assert found.lifetime["shape"] == pytest.approx(optimize.brentq(equation, 0.01, 1), rel=1e-5)


def replacement(ages, end, **keys):
    rows = [{"time": min(age, end), "event": age < end} for age in ages.tolist()]
    law = {"fit": rows, "law": "weibull"}
    keys = {"type": "age_replacement", "preventive_cost": 1, "corrective_cost": 5} | keys
    return maintopt.solve({"problem": keys | {"lifetime": law}})


def test_the_interval_of_the_best_age_covers_it_as_often_as_it_says():
    rng = np.random.default_rng(0)
    found = [replacement(1000 * rng.weibull(2.5, 60), 1200) for _ in range(100)]
    low, high = np.array([result.metrics["best_age_interval"] for result in found], float).T
    assert ((low < 493.047) & ~(high < 493.047)).mean() == pytest.approx(0.95, abs=0.05)
    assert "between" in found[0].notes[0]


def test_a_plan_far_beyond_the_records_says_so():
    ages = 1000 * np.random.default_rng(1).weibull(2.5, 3000)
    assert "far beyond" in replacement(ages, 200, corrective_cost=1.5).notes[-1]
    assert "far beyond" not in replacement(ages, 900).notes[-1]
    part = {"name": "a", "lifetime": {"fit": [{"time": t} for t in (3, 5, 9)]}}
    keys = {"type": "selective", "mission": 40, "components": [part]}
    assert "far beyond" in maintopt.solve({"problem": keys}).notes[-1]


ASSETS = {"type": "age_replacement", "preventive_cost": 1, "corrective_cost": 5}
PARTS = {"type": "selective", "mission": 1}


@pytest.mark.parametrize(
    ("keys", "column", "said"),
    [
        (ASSETS, "Quantité\n3", "looks like a count"),
        (ASSETS, "Interest rate\n0.1", "Did you mean 'discount_rate'"),
        (ASSETS, "discount_rate (%)\n4", "scales the numbers"),
        (ASSETS, "objective\ncost", "cannot be a column"),
        (PARTS, "qty\n2", "looks like a count"),
        (PARTS, "failed\nyes", "opposite of 'working'"),
        (PARTS, "not working\nyes", "opposite of 'working'"),
        (PARTS, "status\n1", "does 1 or yes there mean working"),
        (PARTS, "Running hours\n700", "Did you mean 'age'"),
        (PARTS, "group\nA", "Did you mean 'stage'"),
        (PARTS, "mission\n9", "cannot be a column"),
        (PARTS | {"structure": "a"}, "group\nA", None),
        (PARTS, "quantity\n1", None),
        (PARTS, "serial number\n77", None),
    ],
)
def test_other_tables_drop_no_column_that_could_change_the_answer(tmp_path, keys, column, said):
    (tmp_path / "t.csv").write_text("name,shape,scale,{}\na,2,9,{}".format(*column.split("\n")))
    config = {
        "problem": keys | {"assets" if keys is ASSETS else "components": str(tmp_path / "t.csv")}
    }
    with pytest.raises(ConfigError, match=said) if said else warnings.catch_warnings():
        assert maintopt.solve(config).feasible


def test_a_count_in_an_inline_row_is_refused():
    rows = [{"stage": "s", "name": "u", "reliability": 0.9, "cost": 1, "quantity": 3}]
    with pytest.raises(ConfigError, match="looks like a count"):
        maintopt.load({"problem": {"type": "rap", "max_units": 2, "technologies": rows}})
