"""CSV files as people save them."""

import csv
import io
import math
import unicodedata
from typing import Annotated

import pytest
from hypothesis import given, strategies as st

import maintopt
from maintopt.config import Config, Probability, Row, Table, validate
from oracles import CONFIGS

pytestmark = pytest.mark.filterwarnings("ignore::maintopt.errors.Notice")

CLEAN = (
    "name,shape,scale,age,working,repair_time\n"
    "pompe à eau,2.5,1200.5,30,true,1\n"
    "007,3,900,0.5,false,2.25\n"
)
FRENCH = CLEAN.replace(",", ";").replace(".", ",").replace("true", "OUI").replace("false", "non")
ROWS = [
    {"name": "pompe à eau", "shape": 2.5, "scale": 1200.5, "age": 30, "repair_time": 1},
    {"name": "007", "shape": 3, "scale": 900, "age": 0.5, "working": False, "repair_time": 2.25},
]
HEADER, FIRST, SECOND = CLEAN.splitlines()
SAME = {
    "clean": CLEAN,
    "mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "french excel": FRENCH.replace("\n", "\r\n").encode("cp1252"),
    "old mac": CLEAN.replace("\n", "\r"),
    "decomposed": unicodedata.normalize("NFD", CLEAN),
    "hard spaces": CLEAN.replace(" ", "\u00a0"),
    "sep line": "sep=;\n" + FRENCH,
    "title": "Plant A, north; 2024\n# exported\n\n" + CLEAN,
    "title that is a column's name": "Name;;\n" + FRENCH,
    "empty rows": f"{HEADER}\n\n{FIRST}\n,,,,,\n  \n{SECOND}\n\n",
    "comment": f"{HEADER}\n# spare, for now\n{FIRST}\n{SECOND}",
    "headers": CLEAN.replace(HEADER, " NAME ,Shape,Scale (h),Âge,Working?,RepairTime"),
    "spaces": CLEAN.replace(",", ", "),
    "trailing commas": CLEAN.replace("\n", ",\n"),
    "trailing commas in the body": f"{HEADER}\n{FIRST},\n{SECOND},\n",
    "index column": f",{HEADER}\n0,{FIRST}\n1,{SECOND}\n",
    "thousands commas": CLEAN.replace("1200.5", '"1,200.5"'),
    "thousands points": FRENCH.replace("1200,5", "1.200,5"),
    "thousands spaces": FRENCH.replace("1200,5", "1\u202f200,5"),
    "currency": FRENCH.replace("2,25", "2,25 €"),
    "percent": CLEAN.replace(",0.5,", ",50 %,"),
    "exponent": FRENCH.replace("900", "9,0E+02"),
    "ones and zeros": CLEAN.replace("true", "1").replace("false", "0.0"),
    "units row": f"{HEADER}\n-,-,h,h,-,(h)\n{FIRST}\n{SECOND}\n",
    "totals": CLEAN + "Total,5.5,2100.5,30.5,,3.25\n",
    "header again": f"{HEADER}\n{FIRST}\n{HEADER}\n{SECOND}\n",
    "code fence": f"```csv\n{CLEAN}```\n",
}


@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
def test_each_way_of_saving_gives_the_same_rows(components, content):
    assert components(content) == ROWS


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (CLEAN.replace("900", "n/a"), ["parts.csv, row 3", "scale", "not 'n/a'"]),
        ("Title\n\n" + CLEAN.replace("\n007", "\n\n007").replace("900", "-9"), ["row 6", "scale"]),
        (CLEAN.replace("pompe à eau", '"a\nb"').replace("900", "-9"), ["row 3 (line 4)"]),
        (CLEAN.replace("900", "true"), ["row 3", "must be a number"]),
        (CLEAN.replace("900", "NaN"), ["row 3", "must be a number"]),
        (CLEAN.replace("900", "inf"), ["row 3", "must be a number"]),
        (CLEAN.replace("900", "1e999"), ["row 3", "finite"]),
        (CLEAN.replace("900", "10²"), ["row 3", "must be a number"]),
        (CLEAN.replace("900", "9 00"), ["row 3", "must be a number"]),
        (CLEAN.replace("900", "900 h"), ["row 3", "the number alone"]),
        (CLEAN.replace(",1\n", ",$1\n").replace("2.25", "2€"), ["row 3", "mixes"]),
        (CLEAN.replace("false", "2"), ["row 3", "working", "yes or no"]),
        (CLEAN.replace("0.5,false", "0,5,false"), ["row 3", "7 cells", "decimal comma"]),
        (CLEAN.replace("2.25", "2,25").replace("\n", ",\n"), ["row 3", "decimal comma"]),
        ("name,shape,scale,age\na,2,9,\nb,2,5,9,\n", ["row 3", "5 cells"]),
        (CLEAN.replace("0.5,false", "false"), ["row 3", "5 cells"]),
        (CLEAN.replace("pompe", '"pompe').replace("007", '"007'), ["line 2", "quote"]),
        (CLEAN.replace("007", '"007'), ["line 3", "quote"]),
        (CLEAN.replace("007", "pompe à eau"), ["row 3", "also in row 2"]),
        (CLEAN.replace("age", "Scale"), ["row 1", "given twice", "3 and 4"]),
        (CLEAN.replace("name", "Nom"), ["no column 'name'", "columns"]),
        (CLEAN.encode().replace(b"007", b"\xe9"), ["encoding"]),
        (CLEAN.replace("007", ""), ["row 3", "name", "empty"]),
        (HEADER, ["no rows"]),
        ("", ["empty"]),
        (b"\xd0\xcf\x11\xe0 and so on", ["Save it as"]),
    ],
)
def test_faults_name_the_true_row_and_the_cause(components, refused, content, words):
    refused(lambda: components(content), "parts.csv", *words)


@pytest.mark.parametrize(
    ("delimiter", "other", "cell", "value"),
    [
        (";", "2", "1,234", None),
        (";", "2", "1.234", None),
        (",", "2", '"1,234"', None),
        (";", "2,5", "1.234", None),
        (";", "2.5", "1,234", None),
        (";", "2,5", "1,234", 1.234),
        (";", "2.5", "1.234", 1.234),
        (";", "1.000,5", "1.234", 1234),
        (",", "2.5", '"1,234"', 1234),
        (",", "2", "1.234", 1.234),
        (";", "2", "0,234", 0.234),
        (";", "2", "1,234,567", 1234567),
    ],
)
def test_a_mark_before_three_digits_needs_proof(components, refused, delimiter, other, cell, value):
    text = "\n".join(map(delimiter.join, [["name", "shape", "scale"], ["a", other, cell]]))
    if value:
        assert components(text)[0]["scale"] == value
        return
    refused(lambda: components(text), "row 2", "ambiguous", "`decimal`")
    text = text.replace(f"{delimiter}{other}{delimiter}", f"{delimiter}2{delimiter}")
    both = [components(text, decimal=mark)[0]["scale"] for mark in (",", "point")]
    assert both == ([1.234, 1234] if "," in cell else [1234, 1.234])


@pytest.mark.parametrize(
    ("name", "page"),
    [
        ("насос", "cp1251"),
        ("慈喝婚", "gbk"),
        ("딜댓렉", "cp949"),
        ("łożysko wału", "cp1250"),
        ("échangeur", "cp850"),
        ("été", "mac-roman"),
    ],
)
def test_another_code_page_must_be_named(components, refused, name, page):
    content = f"name,shape,scale\n{name},2,9".encode(page)
    refused(lambda: components(content), "line 2", "`encoding`")
    assert components(content, encoding=page)[0]["name"] == name


@pytest.mark.parametrize("name", ["CHAUDIÈRE n°2", "Kühlgebläse", "cœur d’été", "válvula ação"])
def test_western_names_are_read_with_a_notice(components, name):
    assert components(f"name,shape,scale\n{name},2,9".encode("cp1252"))[0]["name"] == name
    assert "Windows-1252" in components.notices


@pytest.mark.parametrize(
    ("header", "meant"),
    [
        ("aeg", "age"),
        ("Ages", "age"),
        ("age_days", "age"),
        ("age (1000 h)", "age"),
        ("age %", "age"),
        ("is working", "working"),
        ("workng", "working"),
        ("repair_tme", "repair_time"),
    ],
)
def test_a_near_miss_is_an_error(components, refused, header, meant):
    text = f"name,shape,scale,{header}\na,2,9,1"
    refused(lambda: components(text), f"Did you mean {meant!r}", "`ignore`")
    assert components(text, ignore=[header]) == [{"name": "a", "shape": 2, "scale": 9}]
    assert not components.notices
    assert components(text, columns={header: meant}) == components(text.replace(header, meant))


@pytest.mark.parametrize(
    "header",
    ["Remarks", "date", "page", "usage", "share", "Location", "low", "repair_crew", "scale (old)"],
)
def test_other_columns_are_ignored_with_a_notice(components, header):
    rows = components(f"name,shape,scale,{header}\na,2,9,hall 1")
    assert rows == [{"name": "a", "shape": 2, "scale": 9}]
    assert repr(header) in components.notices


def test_laws_and_lists_in_a_flat_table(components, refused):
    gamma = {"law": "gamma", "shape": 2, "scale": 9}
    lognormal = {"law": "lognormal", "mu": 1.5, "sigma": 1}
    bare = "name;law;shape;scale;mu;sigma\na;Gamma;2;9;;\nb;lognormal;;;1,5;1\nc;;2;9;;"
    assert components(bare) == [
        {"name": "a", "lifetime": gamma},
        {"name": "b", "lifetime": lognormal},
        {"name": "c", "shape": 2, "scale": 9},
    ]
    dotted = "name,lifetime.law,Lifetime mu,lifetime_sigma\nb,lognormal,1.5,1"
    assert components(dotted)[0]["lifetime"] == lognormal
    flow = "name;lifetime;actions\na;{law: gamma, shape: 2, scale: 9};[{name: x, age_factor: 0.5}]"
    assert components(flow) == [
        {"name": "a", "lifetime": gamma, "actions": [{"name": "x", "age_factor": 0.5}]}
    ]
    refused(lambda: components(flow.replace("2", "true")), "row 2", "not true")
    refused(lambda: components(flow.replace("2", "2,5")), "row 2", "write a point")
    refused(lambda: components(bare.replace("1,5;1", "1,5;-1")), "row 3", "lifetime.sigma")


@given(
    st.lists(
        st.text('ab1.,;"é e', min_size=1).map(str.strip).filter(bool), min_size=1, unique=True
    ),
    st.floats(1e-9, 1e12),
    st.sampled_from([(",", "."), (";", ","), ("\t", ","), ("\t", ".")]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_what_the_csv_module_writes_is_read_back(components, names, scale, marks, encoding):
    file = io.StringIO()
    rows = [[name, f"2{marks[1]}5", repr(scale).replace(".", marks[1])] for name in names]
    csv.writer(file, delimiter=marks[0]).writerows([["name", "shape", "scale"], *rows])
    read = components(file.getvalue().encode(encoding))
    assert read == [{"name": name, "shape": 2.5, "scale": scale} for name in names]


def test_limits_on_rows_and_columns(components, refused):
    refused(lambda: components("name\n" + "a\n" * 1_000_200), "1,000,000 rows")
    refused(lambda: components("name" + ",x" * 1000), "1,000 columns")


@pytest.mark.parametrize("other", ["Étage 1", "etage  1", "étage_1", "étage 1.", "étage 1.0"])
def test_two_spellings_of_a_stage_do_not_make_two_stages(refused, other):
    def load(*stages):
        parts = [{"name": i, "stage": x, "shape": 1, "scale": 1} for i, x in enumerate(stages)]
        return maintopt.load({"problem": {"type": "selective", "mission": 1, "components": parts}})

    refused(lambda: load("étage 1", other), "look the same", other)
    assert maintopt.solve(load("1.1", "1.10", "11")).objective == pytest.approx(math.exp(-3))


class Chances(Row):
    values: list[Probability]


class Listed(Config):
    rows: Annotated[list[Chances], Table()]


@pytest.mark.parametrize(
    "cell", ["[0.1, 0.1]", "0,1 0,1", "0,1 ; 0,1", "0.1,0.1", "0.1, 0.1", "10 % 10 %", "[0,1, 0,1]"]
)
def test_a_list_in_a_cell(tmp_path, refused, cell):
    (path := tmp_path / "a.csv").write_text(f'values\n"{cell}"')
    if cell == "[0,1, 0,1]":
        refused(lambda: validate(Listed, {"rows": path}), "ambiguous")
    else:
        assert validate(Listed, {"rows": path}).rows[0].values == [0.1, 0.1]


def test_the_two_spreadsheet_examples_agree():
    book, text = (
        maintopt.solve(CONFIGS / f"selective/{name}.yaml")
        for name in ("spreadsheet", "spreadsheet-french")
    )
    assert book.plan == text.plan
    assert {"007", "pompe à eau 1"} < book.plan.keys()
    assert book.objective == pytest.approx(text.objective, rel=1e-12)
