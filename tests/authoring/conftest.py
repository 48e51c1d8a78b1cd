import re
from pathlib import Path

import pytest

from maintopt.testing import ConformanceError, _entry
from maintopt.testing._log import Log

DOCS = Path(__file__).parents[2] / "docs"


@pytest.fixture
def in_process(monkeypatch):
    """Runs the suite without its child process, which spares each test a start-up."""

    def watch(suite, tally, patience):
        suite(Log(tally.take, patience))
        tally.take(("done",))

    monkeypatch.setattr(_entry, "watch", watch)


@pytest.fixture
def faults():
    """Runs a check that must fail, and gives each failed check's faults as one text."""

    def run(check, *arguments, **options):
        with pytest.raises(ConformanceError) as caught:
            check(*arguments, **options)
        return {name: "\n".join(texts) for name, texts in caught.value.report.failures.items()}

    return run


@pytest.fixture
def blocks():
    """A page's code blocks, each as its language, its file name if it has one, and its text."""

    def read(page):
        pattern = r'^```(\w+)(?: title="(.+?)")?\n(.*?)^```'
        return re.findall(pattern, (DOCS / page).read_text(encoding="utf-8"), re.S | re.M)

    return read


@pytest.fixture
def tutorial_files(blocks, tmp_path):
    """The files that the tutorials have the reader save."""
    for page in ("tutorial-solver.md", "tutorial-problem.md"):
        for _, name, text in blocks(page):
            if name:
                (tmp_path / name).write_text(text, encoding="utf-8")
