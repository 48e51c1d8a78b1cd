"""The tables and figures fit the pages of the usual classes, as pdflatex sets them."""

import re
import subprocess

import numpy as np
import pytest
from hypothesis import given, strategies as st

import maintopt
from maintopt import report
from maintopt.campaign import Summary
from maintopt.campaign._records import InstanceFacts, SolverFacts
from maintopt.limits import Limit
from maintopt.report._files import as_text
from maintopt.report._formats.layout import cell_width, parts
from maintopt.report._tables.table import Cell, Table

ARTICLE = r"\documentclass{article}"
TWO_COLUMNS = [
    r"\documentclass[twocolumn]{article}",
    r"\documentclass[5p]{elsarticle}",
    r"\documentclass[3p,twocolumn]{elsarticle}",
]


def awkward(campaign, solvers, labels):
    rng = np.random.default_rng(solvers)
    names = [labels.format(k) for k in range(solvers)]
    values = {
        "max-near-1": lambda: 1 - 1e-10 * (1 + rng.random()),
        "max-tiny": lambda: 1e-200 * rng.random(),
        "max_usual": lambda: 0.99995 + 1e-5 * rng.random(),
        "large": lambda: 8e8 * (1 + rng.random()),
        "negative": lambda: -1e-7 * rng.random(),
        labels.format("instance"): rng.random,
    } | {f"i{k}": rng.random for k in range(60 // solvers)}
    plan = {f"part_{k}": {"units": k, "reliability": 1 / 3} for k in range(200)}
    usage = {f"limit {k}": k for k in range(20)}

    def outcome(value):
        if rng.random() < 0.1:
            return {"status": rng.choice(["unknown", "error"]), "message": "/a/long_path" * 40}
        return {"objective": value(), "plan": plan, "usage": usage, "seconds": rng.random() * 1e-4}

    data = {x: {s: [outcome(values[x]) for _ in range(4)] for s in names} for x in values}
    data["large"][names[-1]] = "skipped"
    data["large"][names[0]] = {"objective": 9e8, "bound": 1234.5678, "budget": {"seconds": 9}}
    data["negative"][names[0]] = {
        "objective": -1e-9,
        "bound": -1.23456e-6,
        "budget": {"seconds": 1},
    }
    rival = labels.format("rival")
    summaries = [
        Summary(instance=x, solver=rival, best=values[x](), mean=values[x](), sd=1e-9, runs=30)
        for x in values
    ]
    summaries.append(Summary(instance="large", solver=labels.format("terse"), best=1.0))
    note = "A remark on the data, which goes on. " * 4
    known = {x: {"value": 0.1, "source": "Someone (2000) " * 9, "note": note + x} for x in data}
    limits = [Limit(name, 100) for name in usage]
    return names[0], campaign(
        data,
        known={name: known[name] for name in list(data)[3:12]},
        solvers={x: {"type": x, "options": {"w": [0.123456789] * 60}} for x in names},
        environments=({"git commit": "f" * 40, "processor": labels},),
        summaries=tuple(summaries),
        _instance_facts={x: InstanceFacts("reliability", limits, has_start=True) for x in data},
        _solver_facts={names[-1]: SolverFacts(is_learner=True)},
    )


def compiled(folder, *files, kind=ARTICLE):
    """The faults in the log."""
    body = "".join(rf"\input{{{name}}}" for name in files)
    document = rf"{kind}\usepackage{{booktabs,graphicx}}\begin{{document}}{body}\end{{document}}"
    (folder / "paper.tex").write_text(document)
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-draftmode", "paper.tex"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout[-1500:]
    for name in files:  # these would hide a fault from the log
        assert not re.search(
            r"\\(makebox|resizebox|scalebox|rlap|hfuzz)", (folder / name).read_text()
        )
    return re.findall(r"Overfull.*|.*too large.*|.*multiply.defined.*", done.stdout)


LABELS = [
    "s{}",
    "annealing(cooling=0.99, first_acceptance=0.5, schedule=thesis, moves={})",
    "WMWM" * 12 + "{}",
    'α_{} <b> & 100% $x^2$ #1 \\ ~ [a] "q" --',
]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("solvers", "digits", "labels"),
    [(2, 16, x) for x in LABELS] + [(7, None, x) for x in LABELS] + [(20, 3, LABELS[1])],
)
def test_every_table_fits_every_class(campaign, tmp_path, solvers, digits, labels):
    first, results = awkward(campaign, solvers, labels)
    report.export(results, "latex", tmp_path / "one.tex", focus=first, label_prefix="focus")
    report.export(results, "latex", tmp_path / "plans.tex", table="plans", label_prefix="long")
    report.export(results, "latex", tmp_path / "two.tex", two_column=True, digits=digits)
    assert len(re.findall(r"\\label\{focus:", (tmp_path / "one.tex").read_text())) == 17
    assert compiled(tmp_path, "one.tex", "plans.tex") == []
    # The classes take turns, since all are given the same widths.
    kind = TWO_COLUMNS[(solvers + LABELS.index(labels)) % len(TWO_COLUMNS)]
    assert compiled(tmp_path, "two.tex", kind=kind) == []


@pytest.mark.slow
@pytest.mark.parametrize("kind", TWO_COLUMNS)
def test_a_plain_export_spans_two_columns_and_leaves_the_papers_tables_alone(
    campaign, tmp_path, kind
):
    _, results = awkward(campaign, 7, LABELS[1])
    report.export(results, "latex", tmp_path / "ours.tex", table="comparison")
    too_wide = r"\begin{table}\noindent\rule{300pt}{1pt}\end{table}"
    (tmp_path / "theirs.tex").write_text(too_wide)
    assert compiled(tmp_path, "ours.tex", kind=kind) == []
    assert len(compiled(tmp_path, "ours.tex", "theirs.tex", kind=kind)) == 1


@pytest.mark.slow
def test_the_figures_fit(campaign, tmp_path):
    names = [LABELS[3].format(1), LABELS[2].format(2)]
    rows = {name: {names[0]: [1, 2], names[1]: [2, 3]} for name in ("a_1.5=x", "A_1.5=x")}
    report.export(campaign(rows), "pdf", tmp_path, two_column=True)
    text = (tmp_path / "figures.tex").read_text()
    assert text.count(r"\begin{figure*}") == len(list(tmp_path.glob("*.pdf"))) > 5
    for kind in (ARTICLE, *TWO_COLUMNS):
        assert compiled(tmp_path, "figures.tex", kind=kind) == []


def test_a_narrow_table_takes_one_column_and_a_wide_one_both(campaign):
    results = campaign([{solver: [1000.123, 1000.456] for solver in "abc"}] * 3)
    assert "table*" not in as_text(results, "latex", "standings", two_column=True)
    wide = as_text(results, "latex", "comparison", two_column=True)
    assert wide.count(r"\begin{table*}") == wide.count(r"\begin{tabular*}") == 1


@pytest.mark.slow
def test_the_tables_of_fronts_fit_and_two_campaigns_share_a_paper(tmp_path):
    solvers = [{"type": "nsga2", "label": LABELS[1].format(1)}, "dp"]
    keys = {"instances": [{"generate": "rap", "size": [3, 4]}], "solvers": solvers, "seeds": 4}
    keys |= {"over": ["cost"], "budget": {"evaluations": 200}}
    results = maintopt.run_campaign({"campaign": keys}, tmp_path / "out")
    for prefix in ("one:", "two:"):
        report.export(
            results, "latex", tmp_path / f"{prefix[:3]}.tex", focus="dp", label_prefix=prefix
        )
    assert r"\label{one:fronts}" in (tmp_path / "one.tex").read_text()
    compiled(tmp_path, "one.tex", "two.tex")  # labels clash only in the second pass
    assert compiled(tmp_path, "one.tex", "two.tex") == []
    report.export(results, "latex", tmp_path / "columns.tex", two_column=True)
    assert compiled(tmp_path, "columns.tex", kind=TWO_COLUMNS[-1]) == []
    assert compiled(tmp_path, "one.tex", "one.tex") + compiled(tmp_path, "one.tex", "one.tex")


@given(st.text("abcdefghijklmnopqrstuvwxyz", min_size=1, max_size=12), st.sampled_from("lr"))
def test_a_column_is_as_wide_as_its_head_whatever_the_rounding(name, align):
    head = Cell(name, footnotes=("A note.",))
    made = Table("t", "", "", ["Key", head], "l" + align, [[Cell("k"), Cell("1")]])
    (part,) = parts(made, 344, 5)
    assert part.widths[1] >= cell_width(head, False, made.marks) - 1e-9
