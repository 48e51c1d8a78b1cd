"""Counts, articles and lists in messages."""

import pytest

import maintopt
from maintopt.config import Config, validate
from maintopt.wording import counted, listed, with_article


def test_a_noun_agrees_with_its_count():
    assert [counted(n, "run") for n in (0, 1, 2000)] == ["0 runs", "1 run", "2,000 runs"]
    assert [counted(n, "entry", "entries") for n in (1, 2)] == ["1 entry", "2 entries"]


@pytest.mark.parametrize(
    "phrase",
    ["an integer", "a number", "a uniform law", "an hour", "an `inspection_time`", "an 'odds'"],
)
def test_an_article_follows_the_first_sound(phrase):
    assert with_article(phrase.partition(" ")[2]) == phrase


def test_a_long_list_ends_with_a_count():
    assert [listed("abcd"[:n], 3) for n in range(5)] == [
        "",
        "a",
        "a and b",
        "a, b and c",
        "a, b and 2 others",
    ]


@pytest.mark.parametrize(("key", "said"), [("units", "an integer"), ("cost", "a number")])
def test_a_wrong_type_is_named_with_its_article(key, said):
    class Keys(Config):
        units: int = 1
        cost: float = 1

    with pytest.raises(maintopt.ConfigError, match=f"must be {said}, not 'many'"):
        validate(Keys, {key: "many"})


@pytest.mark.parametrize(
    ("headers", "said"),
    [
        ("site", "the column 'site'"),
        ("site,maker", "the columns 'site' and 'maker'"),
        ("", "the cells with no header"),
        ("site,", "the column 'site', and the cells with no header"),
    ],
)
def test_ignored_columns_are_named(tmp_path, headers, said):
    cells = ",".join("north" for _ in headers.split(","))
    path = tmp_path / "made-up.csv"
    path.write_text(f"time,event,{headers}\n" + "".join(f"{t},1,{cells}\n" for t in range(1, 13)))
    with pytest.warns(maintopt.Notice) as notices:
        maintopt.fit(path, "exponential")
    assert [str(notice.message) for notice in notices] == [f"{path}: ignored {said}."]
