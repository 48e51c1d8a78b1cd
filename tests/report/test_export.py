"""Each export, read back by what users read it with; and the two commands."""

import csv
import io
import json
import math
import re
import zipfile
from xml.etree import ElementTree

import iohinspector
import pandas
import pytest
from hypothesis import given, strategies as st

from maintopt.errors import ConfigError, Notice
from maintopt.report import export
from maintopt.report._formats.latex_text import escape
from maintopt.support import csv_text, without_guard

NAMES = ["<b>x", "=1+1", "a_b%", "$x", "../up.dat", "A_B%", "-2", '@a,"b"\nc']


@pytest.fixture(scope="module")
def named(campaign):
    return campaign(
        {name: {solver: -1 / 3 + k / 100 for k, solver in enumerate(NAMES)} for name in NAMES[:5]}
    )


def test_csv_keeps_names_as_text_and_numbers_as_numbers(named, tmp_path):
    export(named, "csv", tmp_path / "runs.csv")
    with open(tmp_path / "runs.csv", newline="") as file:
        header, *rows = csv.reader(file)
    assert ",".join(header).startswith("instance,solver,seed,status,objective,evaluations,seconds")
    assert [row[1] for row in rows[:8]] == [
        f"'{name}" if name[0] in "=-@" else name for name in NAMES
    ]
    frame = pandas.read_csv(tmp_path / "runs.csv")
    assert [float(row[4]) for row in rows] == [run.objective for run in named.runs]
    assert frame.objective.dtype == float
    assert frame.gap[1] == pytest.approx(0.03)


def test_jsonl_is_strict_and_exact(campaign, tmp_path):
    good = {"objective": 1 - 1e-15, "plan": {"a": 1}, "trace": [(3, 0.5, 1 - 1e-15)]}
    crash = {"status": "error", "objective": 0.5, "message": "=boom"}
    export(campaign({"=1+1": {"a": [good, crash], "b": "skipped"}}), "jsonl", tmp_path / "x")
    lines = (tmp_path / "x").read_text().splitlines()
    one, two, three = (json.loads(line, parse_constant=pytest.fail) for line in lines)
    assert one.items() >= {"instance": "=1+1", "format": 1, "gap": 0, "plan": {"a": 1}}.items()
    assert one["trace"] == [[3, 0.5, 1 - 1e-15]]
    assert (two["objective"], two["gap"], two["message"]) == (0.5, None, "=boom")
    assert three["status"] == "skipped"


@pytest.mark.parametrize(
    ("name", "written"),
    [
        ("<b>x", r"\textless{}b\textgreater{}x"),
        ("a_b%", r"a\_b\%"),
        ("$x", r"\$x"),
        ("=1+1", "=1+1"),
        (r"\input{x}", r"\textbackslash{}input\{x\}"),
        ("[1]*", "{[}1{]}{*}"),
        ("a--b&#", r"a-{}-b\&\#"),
    ],
)
def test_latex_escapes(name, written):
    assert escape(name) == written


def test_latex_tables_are_well_formed_and_split_to_fit(campaign, tmp_path):
    rows = [{f"{name} & co": 1 + k * 1e-8 for k, name in enumerate(NAMES)}] * 45
    export(campaign(rows), "latex", tmp_path / "tables.tex")
    text = (tmp_path / "tables.tex").read_text()
    text = re.sub(r"(?m)^%.*", "", text[text.index(r"\begin{table}") :])
    assert not re.search(r"(?<!\\)[%_#]|[<>]", text.replace("{%\n", ""))
    assert r"$7.0{\times}10^{-6}$" in text
    found = re.findall(r"fill\}\}(\w+)@\{\}\}\n\\toprule\n(.*?)\\bottomrule", text, re.S)
    for columns, body in found:
        lines = [line for line in body.splitlines() if line.endswith(r"\\")]
        lines = [
            re.sub(r"\\multicolumn\{(\d+)", lambda x: " &" * (int(x[1]) - 1), y) for y in lines
        ]
        assert len(lines) <= 52
        assert {len(re.split(r"(?<!\\)&", line)) for line in lines} == {len(columns)}
    assert len([columns for columns, body in found if "\ni44 & " in body]) > 2


@pytest.mark.slow
def test_figures(named, tmp_path):
    export(named, "svg", tmp_path)
    texts = ElementTree.parse(tmp_path / "profiles.svg").findall(".//{*}text")
    assert set(NAMES[:7]) <= {element.text for element in texts}
    export(named, "pdf", tmp_path / "all.pdf")
    pages = re.findall(rb"/Type /Page\b", (tmp_path / "all.pdf").read_bytes())
    assert len(pages) == len(list(tmp_path.glob("*.svg"))) == 7 + 5


@pytest.mark.slow
def test_letters_that_a_pdf_lacks_get_a_notice(campaign, tmp_path):
    with pytest.warns(Notice, match="lacks letters"):
        export(campaign([{"泵": 1}]), "pdf", tmp_path)
    assert (tmp_path / "success.pdf").read_bytes().startswith(b"%PDF")


def load(folder):
    manager = iohinspector.DataManager()
    manager.add_folder(str(folder))
    return manager


@pytest.mark.parametrize("monotonic", [True, False])
@pytest.mark.parametrize(("name", "sign"), [("min", 1), ("max", -1)])
def test_iohinspector_reads_every_run(campaign, tmp_path, name, sign, monotonic):
    def run(*steps, **more):
        trace = [(at, at / 100, sign * value) for at, value in steps]
        return {"objective": trace[-1][2], "trace": trace} | more

    seeds = [
        run((7, 5.5), (30, 1e-20)),  # its first plans broke a limit
        run((1, 9.0), (100, 2.0)),
        run((1, 2.0)),  # it starts where the last one ended
        run((1, 2.0), evaluations=1),
        {"status": "unknown", "evaluations": 0},
        run((1, 0.0), status="timeout"),
        run((2, 1 - 1e-15)),
    ]
    export(campaign({name: {"a": seeds, "b": "skipped"}}), "iohprofiler", tmp_path)
    manager = load(tmp_path)
    assert manager.functions[0].maximization == (name == "max")
    data = manager.load(monotonic=monotonic, include_meta_data=True)
    runs = [data.filter(data_id=key) for key in manager.overview["data_id"]]
    assert [run["evaluations"][0] for run in runs] == [1] * 7
    finals = [sign * run["raw_y"][-1] for run in runs]
    assert finals == [1e-20, 2, 2, 2, math.inf, math.inf, 1 - 1e-15]
    assert runs[0]["evaluations"].to_list()[:3] == [1, 7, 30]


def test_iohprofiler_names(named, tmp_path):
    export(named, "iohprofiler", tmp_path / "out")
    assert all(re.fullmatch(r"\w[\w.-]*", p.name) for p in (tmp_path / "out").rglob("[!.]*"))
    data = load(tmp_path / "out").load(include_meta_data=True)
    found = data.select("function_name", "algorithm_name", "best_y").unique().rows()
    assert set(found) == {(run.instance, run.solver, run.objective) for run in named.runs}
    export(named, "iohprofiler", tmp_path / "all.zip")
    assert len(zipfile.ZipFile(tmp_path / "all.zip").namelist()) == 2 * len(named.runs)


def test_a_size_beyond_what_iohinspector_holds(campaign, tmp_path):
    with pytest.warns(Notice, match="65,535"):
        export(campaign([{"a": {"objective": 1.0, "size": 100_000}}]), "iohprofiler", tmp_path)
    assert load(tmp_path).n_runs == 1


def test_exporting_again_removes_our_old_files_and_no_others(campaign, tmp_path):
    export(campaign([{"old": 1, "kept": 2}]), "iohprofiler", tmp_path)
    (tmp_path / "1_old" / "notes.txt").write_text("mine")
    export(campaign([{"kept": 2}]), "iohprofiler", tmp_path)
    assert load(tmp_path).overview["algorithm_name"].to_list() == ["kept"]
    assert [path.name for path in (tmp_path / "1_old").iterdir()] == ["notes.txt"]


@pytest.mark.parametrize(
    ("format", "out", "said"),
    [
        ("cvs", "x", "Did you mean 'csv'"),
        ("csv", "x.tex", "suggests latex"),
        ("svg", "x.svg", "Name a folder"),
        ("csv", ".", "cannot be written"),
        ("pdf", "x.pdf", "no run has a result"),
        ("iohprofiler", "x", "no run has a result"),
    ],
)
def test_bad_requests(campaign, tmp_path, format, out, said):
    with pytest.raises(ConfigError, match=said):
        export(campaign([{"a": "skipped"}]), format, tmp_path / out)
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_the_commands_on_a_real_campaign(cli, tmp_path):
    config = {
        "instances": [{"generate": "selective", "size": [6, 12], "seed": [1]}],
        "solvers": [{"type": "dp", "label": "[red]<b>x"}, {"type": "ga", "label": "=1+1"}],
        "seeds": 2,
        "budget": {"evaluations": 300},
    }
    (tmp_path / "c.json").write_text(json.dumps({"campaign": config}))
    assert cli("run", "c.json", "--out", "out", "--jobs", 1).returncode == 0

    done = cli("report", "out")
    assert (done.returncode, done.stderr) == (0, "")
    assert "[red]<b>x" in done.stdout and done.stdout.endswith("out/report.html\n")
    assert "max, proved" in (tmp_path / "out/report.html").read_text()

    rows = list(csv.DictReader(cli("export", "out", "--format", "csv").stdout.splitlines()))
    assert [row["status"] for row in rows] == ["optimal", "feasible", "feasible"] * 2
    assert cli("export", "out", "--format", "iohprofiler").returncode == 0
    finals = load(tmp_path / "out/iohprofiler").load().group_by("data_id").max()["raw_y"]
    assert sorted(finals) == pytest.approx(sorted(float(row["objective"]) for row in rows))

    text = cli("export", "out", "--table", "comparison", "--two-column", "--digits", 2).stdout
    assert "two columns" in text and "Bound" in text and not re.search(r"0\.\d{5}", text)

    for arguments in (("report", "nowhere"), ("export", "out", "--out", "out/campaign.sqlite")):
        done = cli(*arguments)
        assert done.returncode == 2 and done.stderr.startswith("Error: ")
    assert cli("export", "out", "--out", "rows.jsonl").returncode == 0
    assert json.loads((tmp_path / "rows.jsonl").read_text().splitlines()[0])["plan"]


@given(st.text("'=+-@ \tx", min_size=1, max_size=5))
def test_no_cell_is_a_formula_and_each_can_be_read_back(text):
    header, row = csv.reader(io.StringIO(csv_text([text, "n"], [[text, -1]])))
    assert header[0] == row[0] and row[1] == "-1"
    assert not row[0].lstrip().startswith(tuple("=+-@"))
    assert without_guard(row[0]) == text
