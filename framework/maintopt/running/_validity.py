"""Whether a run's plan is one at all. A space may hold rows that only `encode` knows to refuse."""

import copy
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from maintopt.choices import OptionModel
from maintopt.errors import ConfigError, PluginError
from maintopt.problem import Problem
from maintopt.spaces import Discrete
from maintopt.support import plain

_SAMPLES = 16


def check_encodes(problem: Problem, plan: dict[str, Any], solver: str) -> None:
    """Raise a PluginError if the problem's own `encode` refuses this plan.

    An `encode` that gives another row, or that was never really written, refuses nothing.
    """
    if problem.offers(OptionModel):  # which says that every row is a plan
        return
    try:
        problem.encode(copy.deepcopy(plan))
    except ConfigError as refusal:
        if not _is_a_stub(problem):
            raise _invalid(problem, solver, str(refusal)) from None
    except (ValueError, AssertionError) as refusal:
        if any(_accepts(problem, row) for row in _likely_plans(problem)):
            raise _invalid(problem, solver, repr(refusal)) from None
    except Exception:
        return


def _invalid(problem: Problem, solver: str, refusal: str) -> PluginError:
    return PluginError(
        f"The best row that {solver} found is no plan: encode() of {problem.name!r} refuses it "
        f"({refusal}). Most likely the space holds rows that are no plans, and evaluate() scores "
        "them all the same. For a sequence, use maintopt.spaces.Permutation. For another rule, "
        "make it a Limit, or keep it in your own maintopt.capabilities.Moves and choose a search "
        "that uses them. Otherwise encode() is not the inverse of decode()."
    )


def _likely_plans(problem: Problem) -> Iterator[Any]:
    space = problem.space
    yield from space.sample(np.random.default_rng(0), _SAMPLES)
    if isinstance(space, Discrete):
        yield np.minimum(np.arange(space.dimension), space.sizes - 1)


def _accepts(problem: Problem, row: Any) -> bool:
    with suppress(Exception):
        problem.encode(plain(problem.decode(row)))
        return True
    return False


def _is_a_stub(problem: Problem) -> bool:
    """Whether `encode` refuses without a look at what it is given."""
    try:
        problem.encode(_Untouchable())
    except ConfigError:
        return True
    except Exception:
        return False
    return False


class _Untouchable(dict[str, Any]):
    """Passes for a plan until it is read."""

    def _raise(self, *arguments: Any) -> Any:
        raise LookupError

    __getitem__ = __iter__ = __len__ = __contains__ = get = keys = values = items = _raise
