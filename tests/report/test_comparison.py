"""The table `comparison`, the digits of all tables, and the order and length of an export."""

import re
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

from maintopt import report
from maintopt.errors import ConfigError
from maintopt.report._analysis.analysis import Analysis
from maintopt.report._files import as_text
from maintopt.report._tables.all_tables import tables
from maintopt.report._tables.notation import column, p_value
from maintopt.report._tables.table import HIDDEN


def decimals(text):
    return len(text.partition(".")[2])


def half_a_unit(text):
    mantissa, _, power = text.partition("e")
    return Fraction(10) ** (int(power or 0) - decimals(mantissa)) / 2


def test_the_figures_are_those_of_numpy(campaign, comparison):
    seeds = {"a": [1767.8156, 1769.25, 1771.5], "b": [1780.0, 1767.9, 1790.125]}
    runs = {
        solver: [{"objective": x, "seconds": t} for x, t in zip(values, (1.5, 9, 2.5), strict=True)]
        for solver, values in seeds.items()
    }
    runs["milp"] = {"objective": 1800.0, "bound": 1700.0009, "seconds": 60.0}
    (line,) = comparison(campaign({"i": runs}, known={"i": {"value": 1760.5}}))
    assert line[None, "Known"].text == "1760.500"
    for solver, values in seeds.items():
        expected = [min(values), np.mean(values), 100 * (np.mean(values) / 1760.5 - 1), 2.5]
        for name, value in zip(("Best", "Mean", "Gap %", "Time"), expected, strict=True):
            text = line[solver, name].text
            assert abs(float(text) - value) <= half_a_unit(text) <= 0.05
    assert [key for key, cell in line.items() if cell.bold] == [("a", "Best"), ("a", "Mean")]
    # 99.9991 / 1800 is 5.556 %.
    assert [line["milp", name].text for name in ("Bound", "Open %")] == ["1700.000", "5.6"]
    assert not {("milp", "Mean"), ("a", "Bound")} & line.keys()


def test_the_gap_to_a_bound_is_rounded_up(campaign, comparison):
    (line,) = comparison(campaign([{"milp": {"objective": 100.0, "bound": 94.49}}]))
    assert line["milp", "Open %"].text == "5.6"


def test_a_proof_is_a_bound_and_a_refuted_one_is_not_shown(campaign, comparison):
    rows = [
        {"exact": {"objective": 34.86, "status": "optimal"}, "a": 40},
        {"exact": {"objective": 50.0, "bound": 45.0}, "a": 40},
        {"exact": {"status": "unknown", "bound": 12.5}, "a": 40},
        {"exact": {"objective": 50.0, "bound": -np.inf}, "a": 40},
        {"exact": {"objective": 50.0, "bound": 30.0, "seconds": 9.0, "time_limit": 1}, "a": 40},
    ]
    shown = [
        (x["exact", "Bound"].text, x["exact", "Open %"].text) for x in comparison(campaign(rows))
    ]
    assert shown == [("34.86", "0.0"), ("–", "–"), ("12.50", "–"), ("–", "–"), ("–", "–")]


@settings(max_examples=60)
@given(
    value=st.floats(1, 9.999),
    power=st.sampled_from([-200, -7, -3, -1, 0, 3, 7, 12]),
    sign=st.sampled_from([1, -1]),
    slack=st.sampled_from([1e-13, 1e-8, 1e-3, 0.7]),
    sense=st.sampled_from(["min", "max"]),
    digits=st.sampled_from([None, 1, 3, 5, 12, 16]),
)
def test_a_bound_is_rounded_outwards(
    campaign, comparison, value, power, sign, slack, sense, digits
):
    value *= sign * 10.0**power
    outwards = 1 if sense == "max" else -1
    bound = value + outwards * slack * abs(value)
    rows = {sense: {"a": {"objective": value, "bound": bound}}, "other": {"a": 123.456}}
    line, _ = comparison(campaign(rows), digits)
    written = Fraction(line["a", "Bound"].text)
    assert outwards * (written - Fraction(repr(bound))) >= 0
    assert abs(written - Fraction(bound)) <= 1.001 * abs(value) * 10.0 ** (1 - min(digits or 5, 15))
    gap = line["a", "Open %"].text.removeprefix("<")
    assert float(gap) >= 100 * abs(bound - value) / abs(value) * (1 - 1e-2 * (slack < 1e-9) - 1e-7)


@settings(max_examples=25)
@given(
    seed=st.integers(0, 10**6),
    power=st.integers(-2, 4),
    digits=st.sampled_from([None, 4, 6]),
    has_outlier=st.booleans(),
)
def test_a_column_has_one_number_of_decimals(campaign, seed, power, digits, has_outlier):
    rng = np.random.default_rng(seed)
    sizes = 10.0 ** (power + rng.uniform(0, 1.5, 3))
    rows = [
        {
            solver: [
                {"objective": size * (1 + 0.2 * rng.random() ** 4), "seconds": 9 * rng.random()}
                for _ in range(4)
            ]
            for solver in "abc"
        }
        for size in sizes
    ]
    rows[0]["a"] = [float(round(sizes[0]) + 1)] * 4
    if has_outlier:
        rows[1]["b"][0] = 1e30
    for table in tables(Analysis(campaign(rows), "a"), digits).values():
        for place in (place for place, align in enumerate(table.aligns) if align == "r"):
            texts = [row[place].text.lstrip("<") for row in table.rows if len(row) > 1]
            assert len({decimals(x) for x in texts if re.fullmatch(r"-?[\d.]+", x)}) <= 1, texts
            assert not [text for text in texts if re.search(r"e(-?[0-2])$", text)]


@pytest.mark.parametrize(
    ("digits", "written"),
    [
        (None, ["1767.816", "590.624"]),
        (5, ["1767.82", "590.62"]),
        (3, ["1768", "591"]),
        (2, ["1770", "590"]),
        (10, ["1767.8156110", "590.6235989"]),
    ],
)
def test_every_value_has_the_digits_asked_for(campaign, comparison, digits, written):
    lines = comparison(campaign([{"a": 1767.815611}, {"a": 590.6235989}]), digits)
    assert [line["a", "Best"].text for line in lines] == written


def test_scales_too_far_apart_keep_their_own_decimals(campaign, comparison):
    rows = {"max": {"a": 1 - 1.23456e-9}, "large": {"a": 812345678.9}, "tiny": {"a": 1.5e-30}}
    written = [line["a", "Best"].text for line in comparison(campaign(rows))]
    assert written == ["0.9999999987654", "812345679", "1.5e-30"]


def test_a_value_that_the_decimals_would_hide_keeps_its_digits(campaign, comparison):
    (line,) = comparison(campaign({"max": {"a": 17678.0, "b": 1.6, "c": 0.0016}}), 3)
    assert [line[solver, "Best"].text for solver in "abc"] == ["17700", "1.6", "1.6e-3"]


def test_a_reliability_is_never_rounded_to_one(campaign, comparison):
    rows = {"max1": {"a": 0.93168}, "max2": {"a": 0.9999766}, "max3": {"a": 1.0}}
    written = [line["a", "Best"].text for line in comparison(campaign(rows), 3)]
    assert written == ["0.932", ">0.999", "1.000"]


def test_digits_cut_an_estimate_but_add_nothing_to_it(campaign, comparison):
    results = campaign([{"a": {"objective": 12.345678, "standard_error": 0.002}}])
    written = [comparison(results, digits)[0]["a", "Best"].text for digits in (3, None, 9)]
    assert written == ["12.3", "12.346", "12.346"]


def test_an_sd_of_ordinary_size_has_no_power_of_ten(campaign):
    results = campaign([{"a": [10, 11.6, 13.2], "b": [20, 50, 80]}])
    made = tables(Analysis(results, "a"))
    assert [row[-1].text for row in made["summary"].rows[1:]] == ["1.6", "30.0"]
    assert [cell.aside for cell in made["versus"].rows[0][1:]] == ["(1.6)", "(30.0)"]


@pytest.mark.parametrize(
    ("values", "keys", "written"),
    [
        ([1.6, 0.023, 0, None], {}, ["1.600", "0.023", "0.000", "–"]),
        ([312.5, 1.2e-7, 4e9], {}, ["312", "1.2e-7", "4.0e9"]),
        ([2e-3, 1.2e-7], {}, ["2.0e-3", "1.2e-7"]),
        ([60.0, 1e-4, 0], {"is_narrow": True}, ["60.00", "<0.01", "0.00"]),
    ],
)
def test_no_figure_but_zero_looks_like_it(values, keys, written):
    assert list(map(column(values, **keys), values)) == written


def test_a_p_value_stays_on_its_side_of_the_level():
    assert list(map(p_value, (0.049996, 0.05, 1, 3e-7))) == ["0.0499", "0.0500", "1.0000", "3.0e-7"]


@pytest.mark.parametrize(("sense", "sign"), [("min", 1), ("max", -1)])
@pytest.mark.parametrize("name", ["comparison", "versus", "summary", "values"])
def test_a_worse_value_that_reads_like_the_best_is_marked(campaign, sense, sign, name):
    row = {"best": [100.0] * 2, "tie": [100 + 1e-11] * 2, "worse": [100 + sign * 1e-5] * 2}
    table = tables(Analysis(campaign({sense: row}), "best"), 4)[name]
    cells = [x for row in table.rows for x in row if re.fullmatch(r"100(\.0)?", x.text)]
    marked = [cell for cell in cells if cell.footnotes == (HIDDEN,)]
    assert marked and not any(cell.bold for cell in marked)
    assert sum(cell.bold for cell in cells) == 2 * len(marked) == len(cells) - len(marked)
    assert "digits that are not shown" in as_text(campaign({sense: row}), "latex", name, "best")


def test_a_source_is_given_once(campaign, tmp_path):
    note = "The values were read at second hand, in a repository that is made up."
    known = {"value": 1, "source": "Nobody (2000)", "note": note}
    rows = {f"i{k}": {"a": [1, 2, 3, 4], "b": [2, 3, 4, 5]} for k in range(60)}
    results = campaign(rows, known=dict.fromkeys(rows, known))
    text = as_text(results, "latex", focus="a")
    assert text.count(note) == text.count("Nobody (2000)") == 1
    assert r"Table~\ref{tab:comparison}" in text
    alone = as_text(results, "latex", "summary")
    assert alone.count(note) == 1 and r"\ref" not in alone


def test_the_papers_tables_come_first_and_long_plans_only_when_asked_for(campaign):
    long, short = {f"job {k}": k for k in range(100)}, {"pump": 3}
    rows = {
        name: {"a": [{"objective": 1.0, "plan": plan}] * 4, "b": [2, 3, 4, 5]}
        for name, plan in (("long", long), ("short", short))
    }
    text = as_text(campaign(rows), "latex", focus="a")
    labels = re.findall(r"\\label\{tab:(.*)\}", text)
    assert labels[:4] == ["comparison", "versus", "standings", "pairs-by-gap"]
    assert {"summary", "distances", "gaps", "values", "seeds", "plans"} < set(labels)
    assert "pump: 3" in text and "job 7" not in text
    assert "job 99: 99" in as_text(campaign(rows), "latex", "plans")


@pytest.mark.parametrize(
    ("format", "keys", "said"),
    [
        ("latex", {"digits": 0}, "from 1 to 16"),
        ("latex", {"digits": 17}, "from 1 to 16"),
        ("latex", {"digits": 2.5}, "a whole number"),
        ("csv", {"digits": 4}, "rounds the tables of the format latex"),
        ("csv", {"two_column": True}, "no page to fit"),
    ],
)
def test_options_that_do_not_suit(campaign, tmp_path, format, keys, said):
    with pytest.raises(ConfigError, match=said):
        report.export(campaign([{"a": 1}]), format, tmp_path / "out", **keys)
