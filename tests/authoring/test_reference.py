"""What `help()` and the reference show: readable signatures, and examples that run."""

import doctest
import inspect
import pkgutil
import pydoc
import shutil
from importlib import import_module

import numpy as np
import pytest

import maintopt
from oracles import CONFIGS

MODULES = ["maintopt", *(m.name for m in pkgutil.walk_packages(maintopt.__path__, "maintopt."))]
PUBLIC = {
    name: thing
    for module in (import_module(path) for path in MODULES if "._" not in path)
    for name in getattr(module, "__all__", ())
    if inspect.isclass(thing := getattr(module, name)) or inspect.isfunction(thing)
}
WITH_EXAMPLES = [name for name, thing in PUBLIC.items() if ">>>" in (thing.__doc__ or "")]


def test_help_shows_no_expanded_union_of_numpy():
    texts = {name: pydoc.render_doc(x, renderer=pydoc.plaintext) for name, x in PUBLIC.items()}
    assert not [name for name, text in texts.items() if "numpy._" in text or "numpy.dtype" in text]
    assert all(thing.__doc__ for thing in PUBLIC.values())


def test_the_main_names_have_examples():
    calls = {"solve", "evaluate", "load", "generate", "front", "fit", "run_campaign", "tune"}
    assert {*calls, "Problem", "Solver", "Evaluator", "Result"} <= set(WITH_EXAMPLES)


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_the_example_runs(name, tmp_path, monkeypatch):
    shutil.copytree(CONFIGS, tmp_path / "configs")
    monkeypatch.chdir(tmp_path)
    names = {"maintopt": maintopt, "np": np, "__name__": "__main__"}
    test = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__, names, name, None, None)
    outcome = doctest.DocTestRunner().run(test)
    assert outcome.attempted and not outcome.failed
