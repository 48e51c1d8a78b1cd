"""What `help()` and the reference show: readable signatures, every argument, examples that run."""

import ast
import dataclasses
import doctest
import inspect
import pkgutil
import pydoc
import re
import shutil
import textwrap
from functools import cached_property
from importlib import import_module
from itertools import pairwise

import numpy as np
import pytest
from pydantic import BaseModel

import maintopt
from maintopt import hookspecs
from maintopt.fitting._fit import Fit
from maintopt.tuning._gain import Comparison
from maintopt.tuning._tuned import Tuned
from oracles import CONFIGS

MODULES = ["maintopt", *(m.name for m in pkgutil.walk_packages(maintopt.__path__, "maintopt."))]
EXPORTED = [
    (name, thing)
    for module in (import_module(path) for path in MODULES if "._" not in path)
    for name in getattr(module, "__all__", ())
    if inspect.isclass(thing := getattr(module, name)) or inspect.isfunction(thing)
]
PUBLIC = dict(EXPORTED)
WITH_EXAMPLES = [name for name, thing in PUBLIC.items() if ">>>" in (thing.__doc__ or "")]
HOOKS = [hook for name, hook in vars(hookspecs).items() if name.startswith("maintopt_")]
RETURNED = [Fit, Tuned, Comparison]  # users hold these, though no module exports them
EXPLAINED = [*(thing for _, thing in EXPORTED), *HOOKS, *RETURNED]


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


def own_classes(kind):
    return [base for base in kind.__mro__ if base.__module__.startswith("maintopt")]


def section(doc, title):
    """The text under a heading of a Google docstring, or "" if there is none."""
    found = re.search(rf"^{title}:\n((?: {{4}}.*\n?)+)", doc, re.MULTILINE)
    return textwrap.dedent(found[1]) if found else ""


def call_faults(name, function, doc):
    signature = inspect.signature(function)
    parameters = [key for key in signature.parameters if key not in ("self", "cls")]
    entries = dict(re.findall(r"^\*{0,2}(\w+):(.*)", section(doc, "Args"), re.MULTILINE))
    for key in parameters:
        words = set(re.findall(r"[^\W_]+", entries.get(key, "").lower()))
        if words <= {"the", "a", "an", *key.split("_")}:
            yield f"{name}: Args does not explain `{key}`"
    for key in entries.keys() - set(parameters):
        yield f"{name}: Args has `{key}`, which is no parameter"
    returns = signature.return_annotation not in (None, "None", signature.empty)
    if parameters and returns and not (section(doc, "Returns") or section(doc, "Yields")):
        yield f"{name}: no Returns"


def field_names(kind):
    """The fields from which its constructor is generated. None if that is written out."""
    if dataclasses.is_dataclass(kind):
        return [field.name for field in dataclasses.fields(kind)]
    return (
        list(kind.model_fields) if issubclass(kind, BaseModel) else getattr(kind, "_fields", None)
    )


def with_attribute_docstrings(kind):
    for base in own_classes(kind):
        (definition,) = ast.parse(textwrap.dedent(inspect.getsource(base))).body
        for pair in pairwise(definition.body):
            match pair:
                case ast.AnnAssign(target=ast.Name(name)), ast.Expr(ast.Constant(str())):
                    yield name


def constructor_faults(kind):
    if (fields := field_names(kind)) is not None:
        explained = set(with_attribute_docstrings(kind))
        for field in fields:
            if field not in explained and not field.startswith("_"):
                yield f"{kind.__name__}.{field}: no attribute docstring"
    elif "__init__" in vars(kind):  # the reference shows the two docstrings as one
        doc = "\n\n".join(inspect.cleandoc(x.__doc__ or "") for x in (kind, kind.__init__))
        yield from call_faults(kind.__name__, kind.__init__, doc)


def faults(thing):
    if inspect.isfunction(thing):
        yield from call_faults(thing.__name__, thing, inspect.getdoc(thing) or "")
        return
    yield from constructor_faults(thing)
    for name in {name for base in own_classes(thing) for name in vars(base)}:
        method = getattr(thing, name, None)
        public = name == "__call__" or not name.startswith("_")
        if (
            public
            and inspect.isroutine(method)
            and not isinstance(method, cached_property)
            and (method.__module__ or "").startswith("maintopt")
        ):
            inherited = (getattr(base, name, None) for base in thing.__mro__)
            doc = next((x.__doc__ for x in inherited if x and x.__doc__), "")
            yield from call_faults(method.__qualname__, method, inspect.cleandoc(doc))


@pytest.mark.parametrize(
    "module", sorted({x.__module__ for x in EXPLAINED if x.__module__.startswith("maintopt")})
)
def test_every_argument_and_result_is_explained(module):
    found = {fault for thing in EXPLAINED if thing.__module__ == module for fault in faults(thing)}
    assert not found, "\n".join(["", *sorted(found)])


def test_a_docstring_that_has_drifted_is_found():
    def wear(age: float, rate: float, shape: float) -> float:
        """How worn a part is.

        Args:
            age: The age.
            shape: Above 1 if wear speeds up.
            scale: The characteristic life.
        """

    assert list(faults(wear)) == [
        "wear: Args does not explain `age`",
        "wear: Args does not explain `rate`",
        "wear: Args has `scale`, which is no parameter",
        "wear: no Returns",
    ]
