"""The plan that all the runs on an instance set out from."""

import json
import os
import warnings
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from maintopt.campaign._design.instance_specs import InstanceSpec
from maintopt.campaign._identity.digests import digest
from maintopt.config import under
from maintopt.errors import ConfigError, Notice
from maintopt.evaluator import score_afresh
from maintopt.problem import Problem
from maintopt.running import read_plan, starting_from
from maintopt.simulation import Simulation
from maintopt.spaces import Array, Functions
from maintopt.support import plain

_LABEL = "{label}"  # in a path, so that one entry can name a file for each of its instances


class Start(NamedTuple):
    """A checked start plan."""

    plan: str
    """As JSON."""
    key: str
    """A digest of the plan alone, so that its file may be moved."""
    dimension: int
    """The length of a row, in a space that holds the plan."""


def read_start(spec: InstanceSpec, problem: Problem, folder: Path) -> tuple[Start, Problem]:
    """An instance's start, and its problem with a space that holds it. Paths are from `folder`."""
    assert spec.start is not None
    if isinstance(problem.space, Functions):
        fault = f"the plans of {spec.label} are functions, from which no solver sets out"
        raise ConfigError(f"{fault}. Remove the key.", (*spec.at, "start"))
    if isinstance(spec.start, str):
        path = folder / os.path.expanduser(spec.start.replace(_LABEL, spec.label))
        try:
            document = read_plan(problem, path)
            with document.placing_errors():
                plan, (holder, row) = document.data, starting_from(problem, document.data)
        except ConfigError as error:
            raise ConfigError(f"on {spec.label}: {error}", (*spec.at, "start")) from None
    else:
        with under(*spec.at, "start"):
            try:
                plan, (holder, row) = spec.start, starting_from(problem, spec.start)
            except ConfigError as error:
                raise ConfigError(f"on {spec.label}: {error.message}", error.at) from None
    if not isinstance(holder, Simulation) and not score_afresh(holder, row[None]).feasible[0]:
        text = f"The start plan of {spec.label} breaks a limit. Runs still set out from it."
        warnings.warn(text, Notice, stacklevel=2)
    written = _as_json(plan, holder, row)
    key = digest("start", json.dumps(json.loads(written), sort_keys=True))
    return Start(written, key, int(holder.space.dimension)), holder


def _as_json(given: Mapping[str, Any], problem: Problem, row: Array) -> str:
    """The plan as it was given, since to decode a row may move a real number's last digit."""
    with suppress(ConfigError, TypeError):
        text = json.dumps(plain(given["plan"] if {"status", "plan"} <= given.keys() else given))
        if np.array_equal(problem.encode(json.loads(text)), row):
            return text
    return json.dumps(plain(problem.decode(row)))  # JSON has lost something, such as 1.10 as a name


def started(problem: Problem, plan: str | None) -> tuple[Problem, Array | None]:
    """In a worker: the problem with a space that holds a `Start`'s plan, and the plan's row."""
    return (problem, None) if plan is None else starting_from(problem, json.loads(plan))
