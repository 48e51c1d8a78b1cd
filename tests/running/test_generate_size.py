"""A size that could not be held or loaded is refused before the instance is made."""

import pytest

import maintopt
from maintopt import ConfigError, registry


@pytest.mark.parametrize("kind", registry.problem_names())
def test_every_generator_refuses_a_thousand_million(kind):
    with pytest.raises(ConfigError, match=r"size: 1,000,000,000 is too large.*at most"):
        maintopt.generate(kind, 10**9)


def test_the_limit_follows_the_rows_that_the_options_make():
    with pytest.raises(ConfigError, match="a size of at most 50,000"):
        maintopt.generate("rap", 50_001, technologies=20)
    assert len(maintopt.generate("selective", 10_001)["problem"]["components"]) == 10_001


def test_a_table_that_was_not_foretold_is_refused_too(monkeypatch):
    monkeypatch.setattr("maintopt.running._load.MOST_ROWS", 50)
    with pytest.raises(ConfigError, match="51 rows"):
        maintopt.generate("odds", 5, components=51)


def test_a_campaign_names_the_entry(tmp_path):
    keys = {"instances": [{"generate": "selective", "size": 10**9}], "solvers": ["dp"]}
    with pytest.raises(ConfigError, match=r"instances\[1\]\.size: 1,000,000,000 is too large"):
        maintopt.run_campaign({"campaign": keys}, tmp_path)


@pytest.mark.parametrize("size", [10**9, 900_000])
def test_the_command_refuses_a_file_that_could_not_be_loaded(cli, tmp_path, size):
    done = cli("generate", "selective", "--size", size, "--out", "a.json")
    assert done.returncode == 2
    assert "--size" in done.stderr and "Choose a size of at most" in done.stderr
    assert not list(tmp_path.iterdir())


def test_the_command_advises_a_size_that_keeps_both_limits(cli):
    assert "a size of at most 250,000" in cli("generate", "rap", "--size", 10**9).stderr


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ("opportunistic --size 501 --set horizon=10000 --out a.yaml", "at most 5,000,000"),
        ("outages --set periods=100000 --set scenarios=100000 --size 9000 --out a.yaml", "GiB"),
        ("rap --out .json", "ends in .yaml"),
    ],
)
def test_the_command_writes_nothing_that_solve_would_refuse(cli, tmp_path, arguments, said):
    done = cli("generate", *arguments.split())
    assert (done.returncode, said in done.stderr) == (2, True)
    assert not list(tmp_path.iterdir())
