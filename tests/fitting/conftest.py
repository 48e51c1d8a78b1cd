import shlex

import pytest
from click.testing import CliRunner

from maintopt.cli._fit import command


@pytest.fixture
def saved(tmp_path):
    """Writes a text to a file, and gives its path."""

    def save(text, name="t.csv"):
        (path := tmp_path / name).write_text(text, encoding="utf-8")
        return str(path)

    return save


@pytest.fixture
def printed(saved):
    """What `maintopt fit` prints for a table, in this process. An error is raised."""

    def run(text, words=""):
        arguments = [saved(text), *shlex.split(words)]
        return CliRunner().invoke(command, arguments, catch_exceptions=False).stdout

    return run
