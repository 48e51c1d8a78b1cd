"""A matrix of chances, written out or in a file."""

import datetime
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies as st
from openpyxl import Workbook

from maintopt import Notice
from maintopt.config import Chances, Config, validate

WEAR = [[0.75, 0.2, 0.05], [0, 0.5, 0.5], [0, 0, 1]]
PLAIN = "0.75,0.2,0.05\n0,0.5,0.5\n0,0,1\n"
NAMED = "from,new,worn,failed\nnew,0.75,0.2,0.05\nworn,0,0.5,0.5\nfailed,0,0,1\n"
FRAME = pd.DataFrame(WEAR)


class Part(Config):
    transitions: Chances


def chances(given):
    return validate(Part, {"transitions": given}).transitions


@pytest.fixture
def read(tmp_path):
    """Saves a text or the rows of a workbook, and reads the matrix in it."""

    def save_and_read(content, **keys):
        path = tmp_path / "wear"
        if isinstance(content, str):
            path.write_text(content, keys.get("encoding", "utf-8"))
        else:
            book = Workbook()
            book.active.append(["Made-up data"])
            sheet = book.create_sheet("wear")
            for row in content:
                sheet.append(row)
            book.save(path)
        return chances({"file": str(path), **keys} if keys else path)

    return save_and_read


FILES = {
    "plain": PLAIN,
    "Windows": "\ufeff" + PLAIN.replace("\n", "\r\n"),
    "French": PLAIN.replace(",", ";").replace(".", ","),
    "tabs and decimal commas": PLAIN.replace(",", "\t").replace(".", ","),
    "bars": PLAIN.replace(",", " | "),
    "numpy": "# wear\n" + "\n".join(" ".join(f"{x:.18e}" for x in row) for row in WEAR),
    "quoted decimal commas": '"0,75", "0,2", "0,05"\n0, "0,5", "0,5"\n0, 0, 1\n',
    "fractions": "3/4,1/5,1 / 20\n0,1/2,1/2\n0,0,1\n",
    "percentages": "75 %;20%;5,0 %\n0;50 %;50 %\n0;0;100 %\n",
    "blanks for 0": "0.75,0.2,0.05\n,0.5,0.5\n,,1\n",
    "names": NAMED,
    "titles and margins": "Pump\n,,\n" + "".join(f",{line},,\n" for line in NAMED.split()),
    "R": '"new" "worn" "failed"\n"new" 0.75 0.2 0.05\n"worn" 0 0.5 0.5\n"failed" 0 0 1\n',
    "pandas": FRAME.to_csv(),
    "pandas, with no index": FRAME.to_csv(index=False),
    "numbered from 1": "level,1,2,3\n1,0.75,0.2,0.05\n2,0,0.5,0.5\n3,0,0,1\n",
    "sorted columns": ",Failed,New,Worn\nnew,0.05,0.75,0.2\nworn,0.5,0,0.5\nfailed,1,0,0\n",
    "names last": "failed,worn,new,from\n0.05,0.2,0.75,new\n0.5,0.5,0,worn\n1,0,0,failed\n",
}


@pytest.mark.parametrize("form", FILES)
def test_each_way_of_saving_gives_the_same_matrix(read, form):
    with warnings.catch_warnings(action="error"):
        assert read(FILES[form]) == WEAR


def test_a_workbook_gives_the_same(read):
    rows = [["Pump", datetime.date(2024, 1, 31)], [], [None, "new", "worn", "failed"]]
    rows += [["new", 0.75, "1/5", 0.05], ["worn", None, 0.5, 0.5], ["failed", 0, None, 1]]
    assert read(rows) == read(rows, sheet="Wear") == read(WEAR) == WEAR


def test_the_keys_of_its_block_are_heeded(read, refused):
    assert read(NAMED.replace("worn", "zużyty"), encoding="cp1250", delimiter="comma") == WEAR
    refused(lambda: read(PLAIN, delimiter="tab"), "no chances here")
    refused(lambda: read(NAMED, ignore=["new"]), "takes no `columns` or `ignore`")


def test_remarks_are_left_out_with_a_notice(read):
    with pytest.warns(Notice, match="'guessed'"):
        assert read(NAMED.replace("0.5,0.5", "0.5,0.5,guessed")) == WEAR


@pytest.mark.parametrize(
    ("text", "matrix"),
    [
        ("0,1\n0.5,0.5\n1,0\n", [[0, 1], [0.5, 0.5], [1, 0]]),
        (",0,1\n0.5,0.5,0\n1,0,0\n", [[0, 0, 1], [0.5, 0.5, 0], [1, 0, 0]]),
        ("0,1\n1,0\n", [[0, 1], [1, 0]]),
        ("a,0,1\nb,1,0\nc,1,0\n", [[0, 1], [1, 0], [1, 0]]),
        (",0,1\n0,0.5,0.5\n1,0,1\n", [[0.5, 0.5], [0, 1]]),
        ("from,0,1\n0,0.5,0.5\n1,0,1\n", [[0.5, 0.5], [0, 1]]),
        ("1,2\n0.5,0.5\n0,1\n", [[0.5, 0.5], [0, 1]]),
        (",quiet,loud\nnew,1,0\nworn,0.5,0.5\nfailed,0,1\n", [[1, 0], [0.5, 0.5], [0, 1]]),
    ],
)
def test_zeros_and_ones_are_labels_only_where_they_cannot_be_chances(read, text, matrix):
    assert read(text) == matrix


@st.composite
def matrices(draw):
    """With many chances of 0 and 1, and some that are tiny."""
    weights = st.sampled_from([0, 0, 0, 1, 1, 3, 1e-9])
    width = draw(st.integers(2, 4))
    row = st.lists(weights, min_size=width, max_size=width).filter(any)
    rows = np.array(draw(st.lists(row, min_size=2, max_size=4)), dtype=float)
    return rows / rows.sum(axis=1, keepdims=True)


@given(matrices(), st.sampled_from([",.", ";,", ";.", "\t.", "\t,", " ."]), st.booleans())
def test_what_pandas_writes_is_read_back(tmp_path_factory, matrix, marks, is_named):
    frame = pd.DataFrame(matrix).rename(index="level_{}".format, columns="level_{}".format)
    path = tmp_path_factory.getbasetemp() / "matrix.csv"
    layout = {"index": is_named, "header": is_named, "float_format": "%.17g"}
    frame.to_csv(path, sep=marks[0], decimal=marks[1], **layout)
    assert chances(path) == matrix.tolist()


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", ["no chances here"]),
        ("from,new,worn\n", ["no chances here"]),
        (NAMED.replace("0.2", "0.3"), ["row 2", "add up to 1.1"]),
        (NAMED.replace("0,0.5", "n/a,0.5"), ["row 3", "'n/a' is no chance"]),
        ("75,25\n0,100\n", ["row 1", "'75' is no chance", "25 %"]),
        ("1/0,1\n0,1\n", ["row 1", "'1/0' is no chance"]),
        ("1e999,1\n0,1\n", ["row 1", "'1e999' is no chance"]),
        ("1,0\n-0.5,1.5\n", ["row 2", "'-0.5' is no chance"]),
        (",worn,new,failed\nnew,0.2,0.8,0\nworn,0.5,0,0.5\n", ["two orders"]),
        ([["=1/3", "=2/3"], [0, 1], [0, 1]], ["row 1", "never computed"]),
        ([[0.5, datetime.date(2024, 1, 2)], [0, 1]], ["row 1", "holds a date"]),
    ],
)
def test_a_fault_is_named_with_its_row(read, refused, content, words):
    refused(lambda: read(content), "wear", *words)


def test_a_matrix_may_be_written_out(refused):
    assert chances([["3/4", "20 %", 0.05], (0, "0,5", 0.5), [0, 0, 1]]) == WEAR
    assert chances(np.array(WEAR)) == WEAR
    refused(lambda: chances(0.5), "a list of rows or the path of a file")
    refused(lambda: chances([[0.5, "half"]]), "transitions[1][2]", "'half'")
    refused(lambda: chances([[True, False]]), "must be a number")
    refused(lambda: chances([["4/3", 0]]), "less than or equal to 1")
    refused(lambda: chances("absent.csv"), "no such file")
