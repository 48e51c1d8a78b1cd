"""xlsx workbooks."""

import datetime
import io
import zipfile

import pytest
from openpyxl import Workbook

HEADER = ["Name", "Shape", "Scale", "Age"]
ROW = {"name": "a", "shape": 2.5, "scale": 90, "age": 4}


def book(*rows, **sheets):
    made = Workbook()
    made.remove(made.active)
    for title, content in (sheets or {"Parts": [HEADER, *rows]}).items():
        sheet = made.create_sheet(title)
        for row in content:
            sheet.append(row)
    return made


def rewritten(made, old, new):
    """The workbook as another program would have stored it."""
    made.save(saved := io.BytesIO())
    with zipfile.ZipFile(saved) as source, zipfile.ZipFile(out := io.BytesIO(), "w") as target:
        parts = {
            name: source.read(name).replace(b"<v></v>", b"<v />") for name in source.namelist()
        }
        parts = {name: part.replace(b"<v/>", b"<v />") for name, part in parts.items()}
        assert any(old in part for part in parts.values())
        for name, part in parts.items():
            target.writestr(name, part.replace(old, new))
    return out.getvalue()


def test_a_table_below_a_title_on_a_later_sheet(components, refused):
    table = [["Plant"], [], [None, *HEADER], [], [None, "a", "2,5", 90, 4]]
    assert components(book(Notes=[["Name", "me"]], Parts=table)) == [ROW]
    table.append([None, "b", -1, 90])
    refused(lambda: components(book(Parts=table)), "parts.xlsx, sheet 'Parts', row 6", "shape")


def test_two_likely_sheets_need_a_choice(components, refused):
    old, new = [HEADER, ["old", 1, 1]], [HEADER, ["a", 2.5, 90, 4]]
    refused(lambda: components(book(A=old, B=new)), "'A' and 'B'", "`sheet`")
    refused(lambda: components(book(Old=old, New=new), sheet="Neww"), "Did you mean 'New'")
    assert components(book(A=old, B=new), sheet="b") == [ROW]
    assert components(book(A=old, Components=new)) == [ROW]


def test_numbers_as_names_read_as_they_are_shown(components):
    made = book(*([name, 2, 9] for name in (7, 1.1, 12.0, 2.5, "1e3")))
    made.active["A2"].number_format, made.active["A3"].number_format = "000", "0.00"
    assert [row["name"] for row in components(made)] == ["007", "1.10", "12", "2.5", "1e3"]


def test_a_format_does_not_round_a_number(components):
    made = book(["a", 2.5, 90, 4])
    made.active["B2"].number_format = "0"
    assert components(made) == [ROW]


@pytest.mark.parametrize(
    ("cell", "words"),
    [
        (datetime.date(2024, 5, 2), "a date"),
        (datetime.timedelta(hours=30), "a date"),
        ("=2*2", "never computed"),
        ("#DIV/0!", "#DIV/0!"),
        (True, "not true"),
        ("1,234", "`decimal`"),
    ],
)
def test_cells_without_a_number_matter_only_where_one_is_read(components, refused, cell, words):
    refused(lambda: components(book(["a", 2.5, 90, cell])), "row 2", "age", words)
    assert components(book(Parts=[[*HEADER, "Note"], ["a", 2.5, 90, 4, cell]])) == [ROW]


def test_a_formula_gives_its_stored_value_unless_that_is_a_placeholder(components, refused):
    made = book(["a", 2.5, 90, "=2*2"])
    assert components(rewritten(made, b"<v />", b"<v>4</v>"), "parts.xlsx") == [ROW]
    refused(lambda: components(rewritten(made, b"<v />", b"<v>0</v>"), "a.xlsx"), "never computed")


def test_wrong_stored_dimensions_lose_no_rows(components):
    made = book(["a", 2.5, 90, 4], ["b", 2.5, 90, 4])
    assert components(rewritten(made, b'"A1:D3"', b'"A1:B2"'), "a.xlsx")[1] == ROW | {"name": "b"}


def test_merged_cells_share_their_value(components):
    made = book(["a", 2.5, 90, 4], ["b", 2.5, 90])
    made.active.merge_cells("D2:D3")
    assert components(made) == [ROW, ROW | {"name": "b"}]


def test_damaged_and_immense_workbooks(components, refused, monkeypatch):
    refused(lambda: components(b"PK\3\4 cut short", "a.xlsx"), "not a readable xlsx")
    monkeypatch.setattr("maintopt.config._tables.workbook.MOST_UNPACKED_BYTES", 1000)
    refused(lambda: components(book(["a", 2, 9])), "unpacks to more than")
