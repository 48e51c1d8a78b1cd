"""The readers' rarer paths: each fault gets its own message, and each oddity its right value."""

from typing import Annotated, Literal

import pytest
from hypothesis import given, strategies as st
from openpyxl import Workbook
from pydantic import Field

from maintopt import Notice
from maintopt.config import Config, Name, Row, Table, TextFile, validate
from maintopt.config._documents.document import Document, read_document
from maintopt.config._documents.yaml_reader import parse_yaml
from maintopt.config._documents.yaml_writer import as_yaml

HEADER = "name,stage,shape,scale,age\n"
PARTS = HEADER + "a,s,2,100,5\nb,s,2,100,7\n"


@pytest.mark.parametrize(
    ("name", "text", "said"),
    [
        ("a.yml2", "a: 1", "unknown extension '.yml2'. Did you mean '.yml'"),
        ("a.yaml", " \n", "the file is empty"),
        ("a.yaml", "- 1", "must hold keys and values"),
        ("a.json", "3", "must hold keys and values"),
        ("a.yaml", "a: 1\n[b]: 2", "line 2: a key must be plain text"),
        ("a.yaml", "a: 1\n---\na: 2", "several documents"),
        ("a.json", '{\n"a": 1,\n"b" 2}', "line 3: not valid JSON"),
        ("a.json", '{"a": 1, "\\u0061": 2}', "'a' is given twice"),
        pytest.param("a.json", f'{{"a": {"9" * 5000}}}', "thousands of digits", id="digits"),
        ("a.toml", "a = 1\nb = yes", "line 2: not valid TOML"),
        pytest.param("a.toml", "a." * 200 + "a = 1", "more than 100 deep", id="deep"),
    ],
)
def test_a_faulty_config_file(tmp_path, refused, name, text, said):
    (tmp_path / name).write_text(text)
    refused(lambda: read_document(tmp_path / name), name, said)


def test_a_file_that_cannot_be_read(tmp_path, refused):
    refused(lambda: read_document(tmp_path), "cannot be read")
    refused(lambda: read_document("a\0.yaml"), "no such file name")
    (tmp_path / "a.yaml").write_bytes(b"\xef\xbb\xbfa: 1\nb: \xff")
    refused(lambda: read_document(tmp_path / "a.yaml"), "line 2", "again as UTF-8")


def test_set_reaches_rows_by_number_and_a_solver_by_its_name(refused):
    rows = [{"name": "a", "age": 1}, {"name": "a", "age": 2}]
    document = Document({"problem": {"parts": rows, "more": "more.csv"}, "solver": "tabu"})
    document.set("solver.tenure", 3)
    assert document.changed("solver") and not document.changed("problem")
    document.set("parts.2.age", 9)
    assert document.data["solver"] == {"type": "tabu", "tenure": 3}
    assert [row["age"] for row in document.data["problem"]["parts"]] == [1, 9]
    refused(lambda: document.set("parts.a.age", 0), "picks no single row", "from 1 to 2")
    refused(lambda: document.set("more.1.age", 0), "edit the file that it names")


WORDS = st.text(st.characters(codec="ascii", min_codepoint=32, max_codepoint=126), max_size=5)
KEYS = st.sampled_from(["a", "no", "two words", "7", "a: b"])
VALUES = st.recursive(
    st.none() | st.booleans() | st.integers(-9, 10**20) | st.floats(-1e300, 1e300) | WORDS | KEYS,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(KEYS, inner, max_size=3),
    max_leaves=6,
)


@given(st.dictionaries(KEYS, VALUES, min_size=1))
def test_written_yaml_reads_back(block):
    assert parse_yaml(as_yaml({"problem": block}), "") == {"problem": block}


class Part(Row):
    name: Name
    available: bool = True


class Plant(Config):
    layout: Literal["series", "parallel"] = "series"
    limits: dict[str, float] = Field(default_factory=dict)
    levels: Annotated[list[int], Field(min_length=2)] | None = None
    parts: Annotated[list[Part], Table(spare=".*")] | None = None
    drawing: TextFile | None = None


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"layout": "serie"}, "Did you mean 'series'"),
        ({"limits": 3}, "must be a block of keys and values"),
        ({"levels": [1]}, "at least 2 items"),
        ({"parts": []}, "the table has no rows"),
        ({"parts": 3}, "must be a list of rows"),
        ({"parts": [{"name": " "}]}, "must not be empty"),
        ({"parts": [{"name": "a", "unavailable": "yes"}]}, "Give its opposite, 'available'"),
        ({"drawing": 3}, "must be the path of a file"),
    ],
)
def test_a_faulty_value(refused, keys, said):
    refused(lambda: validate(Plant, keys), said)


def test_a_spare_key_of_an_inline_row_is_left_out_with_a_notice():
    with pytest.warns(Notice, match="ignored the column 'weight'"):
        assert validate(Plant, {"parts": [{"name": "a", "weight": 3}]}).parts == [Part(name="a")]


@pytest.mark.parametrize(
    ("text", "keys", "said"),
    [
        (PARTS, {"encoding": "klingon"}, "unknown encoding"),
        (PARTS.replace("b,", "é,"), {"encoding": "ascii"}, "line 3"),
        (PARTS, {"columns": {"age": "aeg"}}, "unknown column 'aeg'"),
        (PARTS, {"columns": {"running": "working"}}, "names 'running', which is not here"),
        (PARTS.replace(",7", ",7.5"), {"decimal": "comma"}, "not a number when `decimal` is ','"),
        ('name,lifetime,lifetime.rate\na,"{law: exponential, rate: 1}",2', {}, "gives this too"),
    ],
)
def test_a_faulty_table(components, refused, text, keys, said):
    refused(lambda: components(text, **keys), said)


def test_a_named_delimiter_is_heeded(components, refused):
    assert components(PARTS.replace(",", "\t"), delimiter="tab") == components(PARTS)
    refused(lambda: components(PARTS, delimiter="tab"), "there is no column 'name'")


def test_rows_of_remarks_are_left_out_but_a_total_that_does_not_add_up_is_kept(components):
    expected = components(PARTS)
    remarks = HEADER.replace("\n", ",remark\n") + "a,s,2,100,5,\n,,,,,x\n,,,,,y\nb,s,2,100,7,\n"
    assert components(remarks) == expected
    assert "row 3: ignored this row, and 1 more like it" in components.notices
    assert components(PARTS + "Total,s,3,50,1\n")[-1]["name"] == "Total"
    assert "row 4: this row is read as data" in components.notices


def test_a_workbook_with_a_truth_for_a_name_and_one_that_is_too_wide(components, refused):
    book = Workbook()
    book.active.append(HEADER.strip().split(","))
    book.active.append([True, "s", 2, 100, 5, " "])
    assert components(book)[0]["name"] == "TRUE"
    book.active.cell(2, 1001, "far")
    refused(lambda: components(book), "row 2", "more than 1,000 columns")
