"""The page, for ordinary and awkward campaigns."""

from html.parser import HTMLParser

import pytest

from maintopt.report import write_report
from maintopt.report._analysis.analysis import Analysis
from maintopt.report._figures.all_figures import pictures
from maintopt.report._figures.drawing import line, styled
from maintopt.report._tables.all_tables import tables

NAMES = ["<b>x", "=1+1", "a_b%", "$x", "$x$ & {{7*7}}", "_first", "</svg><script>", '泵 id="a']


class Page(HTMLParser):
    def __init__(self, results, folder):
        super().__init__()
        self.tags, self.attributes, self.texts, self.drawn = set(), [], [], []
        write_report(results, folder / "report.html")
        self.feed((folder / "report.html").read_text(encoding="utf-8"))
        self.ids = [value for key, value in self.attributes if key == "id"]
        self.text = " ".join(self.texts)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.attributes += attributes

    def handle_data(self, data):
        if self.lasttag != "style" and data.strip():
            (self.drawn if self.lasttag == "text" else self.texts).append(data.strip())


@pytest.fixture(scope="module")
def named(campaign, tmp_path_factory):
    table = {
        name: {
            solver: {"objective": 10.0 + k * size, "size": size, "problem": "<i>$y"}
            for k, solver in enumerate(NAMES)
        }
        for size, name in enumerate(NAMES, 1)
    }
    table["$x"] |= {"<b>x": "error", "a_b%": "skipped"}
    results = campaign(
        table, name="<b>x", solvers={"<b>x": {"<b>": "<b>"}}, environments=({"<b>": "<b>"},)
    )
    return Page(results, tmp_path_factory.mktemp("page"))


def test_names_stay_text(named):
    assert not named.tags & {"b", "i", "script"}
    for name in NAMES:
        assert name in named.texts
        assert named.drawn.count(name) >= 8  # once in each figure


def test_the_page_is_whole_and_fetches_nothing(named):
    assert {
        *(
            "verdict",
            "standings",
            "ranks-by-gap",
            "gaps",
            "values",
            "success",
            "time-to-target",
            "profiles",
        ),
        *("convergence-by-evaluations", "convergence-by-time", "scaling", "pairs-by-gap"),
        *("failures", "skipped"),
    } <= set(named.ids)
    assert len(named.ids) == len(set(named.ids))
    for key, value in named.attributes:
        assert key != "src" and "//" not in value
        if key.endswith("href") or value.startswith("url("):
            assert value.removeprefix("url(").rstrip(")").removeprefix("#") in named.ids
    assert "because of <b>x" in named.texts


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        ([], "Nothing to compare"),
        ([{"a": "skipped"}], "because of a"),
        ([{"a": "error", "b": "timeout"}], "2 runs failed"),
        ([{"a": "infeasible", "b": "unknown"}], "1 proved infeasible"),
        ([{"a": {"objective": 0.0, "seconds": 0.0, "evaluations": 0, "size": 0}}], "Only a ran"),
        ([{"a": 1, "b": 1, "c": 1}] * 7, "the solvers tie on all 7 instances"),
        ([{"a": 1e-300, "b": 1e300, "c": "unknown"}], "too few instances"),
        ([{"a": 1, "b": "skipped"}, {"a": "skipped", "b": 1}], "No overall winner"),
        ([{"a": {"status": "optimal", "objective": 2.0}, "b": 1}], "wrong claim"),
        ([{"a": {"status": "error", "objective": 0.5}, "b": 1}], "That plan was not checked"),
        ([{f"s{k}": k for k in range(25)}], "The first 12 of 25 solvers are drawn"),
        (
            {"max": {"a\x1b\n": 1 - 1e-13, "b": 1 - 1e-12}},
            "0.9999999999999 max, best found 0.0 9.0e-11",
        ),
    ],
)
@pytest.mark.slow
def test_awkward_campaigns(campaign, tmp_path, rows, said):
    page = Page(campaign(rows), tmp_path)
    assert said in page.text
    assert not {"nan", "inf", "None"} & {*page.text.split(), *page.drawn}


def test_the_tables_for_each_instance(campaign):
    rows = {"max": {"a": [10, 9, "error", "unknown", 10], "b": [10, "timeout"], "c": "skipped"}}
    made = tables(Analysis(campaign(rows)))
    shown = {
        name: [f"{cell.text} {cell.aside}".strip() for cell in made[name].rows[0]]
        for name in ("gaps", "values")
    }
    assert shown["gaps"][2:] == ["10", "max, best found", "42.0 (2/5, 1F, 1N)", "50.0 (1/2, 1F)"]
    assert shown["values"] == ["max", "9 (1)", "– (–)"]


def test_exact_solvers_are_drawn_by_time_only(campaign):
    results = campaign([{"exact": {"status": "optimal", "objective": 1.0}, "search": 2}])
    with styled():
        legends = {
            name: [text.get_text() for legend in figure.legends for text in legend.get_texts()]
            for name, _, figure in pictures(Analysis(results))
        }
    assert legends["convergence-by-evaluations"] == ["search"]
    assert legends["convergence-by-time"] == ["exact", "search"]


def test_lines_differ_when_the_colours_run_out():
    assert len({(line(k)["color"], line(k)["linestyle"]) for k in range(12)}) == 12
