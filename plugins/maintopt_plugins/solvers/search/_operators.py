"""DEAP's operators by name, or a researcher's own in their form, on batches of rows."""

import dis
import hashlib
import inspect
import random
import re
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np

from maintopt import ConfigError, PluginError
from maintopt.errors import suggest
from maintopt.spaces import Array, Continuous, Discrete, Permutation
from maintopt.wording import listed

AnySpace = Discrete | Continuous | Permutation

# The operators that suit each kind of space. "Alike" columns have one range, so can trade values.
_SELECTIONS = (
    "selTournament selRoulette selStochasticUniversalSampling selRandom selBest selWorst "
    "selDoubleTournament selLexicase selEpsilonLexicase selAutomaticEpsilonLexicase "
    "selNSGA2 selSPEA2"
)
_BY_COLUMN = "cxOnePoint cxTwoPoint cxUniform"
_REORDERING = "mutShuffleIndexes mutInversion"
_OPERATORS = {
    "select": {"any": _SELECTIONS},
    "mate": {
        "whole": _BY_COLUMN,
        "real": f"{_BY_COLUMN} cxBlend cxSimulatedBinary cxSimulatedBinaryBounded",
        "order": "cxOrdered cxPartialyMatched cxUniformPartialyMatched",
    },
    "mutate": {
        "whole": "mutUniformInt",
        "binary": "mutFlipBit",
        "alike": _REORDERING,
        "real": "mutGaussian mutPolynomialBounded",
        "order": _REORDERING,
    },
}
_NEED_TWO_COLUMNS = ("cxOnePoint", "cxTwoPoint", "mutShuffleIndexes")  # to cut between, or swap
TOURNAMENT_ARGUMENTS = {"selTournament": "tournsize", "selDoubleTournament": "fitness_size"}
"""DEAP's selections that hold tournaments, and the argument that gives their size."""
_SHARED_GENERATORS = threading.RLock()


def _traits(space: AnySpace) -> set[str]:
    if isinstance(space, Permutation):
        return {"any", "order"}
    if isinstance(space, Continuous):
        return {"any", "real"}
    traits = {"alike": np.ptp(space.sizes) == 0, "binary": (space.sizes == 2).all()}
    return {"any", "whole", *(trait for trait, holds in traits.items() if holds)}


def _names(role: str, traits: set[str] | None = None) -> list[str]:
    groups = (x for trait, x in _OPERATORS[role].items() if traits is None or trait in traits)
    return list(dict.fromkeys(" ".join(groups).split()))


class Operator:
    """One of `select`, `mate` and `mutate`, as the option gives it."""

    def __init__(self, role: str, given: Any) -> None:
        keys = dict(given) if isinstance(given, Mapping) else {"name": given}
        self._role, self._name, self._keys = role, keys.pop("name", None), keys
        self._is_own = callable(self._name)
        self._function = self._name if self._is_own else self._from_deap()
        for key, value in keys.items() if not self._is_own else ():
            if key not in self._parameters:
                remedy = suggest(key, self._parameters)
                raise ConfigError(f"{self._name} has no argument {key!r}. {remedy}", [role, key])
            if isinstance(value, str) or (key == "indpb" and not _is_a_chance(value)):
                wanted = "a chance from 0 to 1" if key == "indpb" else "a number"
                raise ConfigError(f"must be {wanted}, not {value!r}. Correct it.", [role, key])

    def _from_deap(self) -> Callable[..., Any]:
        from deap import tools

        known = _names(self._role)
        if self._name not in known:
            fault = "`name` is missing" if self._name is None else f"{self._name!r} is not on offer"
            close = suggest(self._name, known)
            hint = close if close.startswith("Did") else ""
            text = f"{fault}. {hint} DEAP's operators for this are {listed(known, len(known))}."
            raise ConfigError(" ".join(text.split()), [self._role])
        return getattr(tools, self._name)

    @property
    def _parameters(self) -> list[str]:
        """Those after the individuals."""
        names = list(inspect.signature(self._function).parameters)
        return [x for x in names[1 if self._role == "mutate" else 2 :] if x != "fit_attr"]

    def unfit(self, space: AnySpace) -> str | None:
        suited = _names(self._role, _traits(space))
        if self._is_own or self._name in suited:
            return None
        return (
            f"{self._name} does not suit its {type(space).__name__} space. For `{self._role}`, "
            f"these do: {listed(suited, len(suited))}"
        )

    def bound(self, space: AnySpace, rivals: int, rng: np.random.Generator) -> Callable[..., Array]:
        """The operator as a function of whole batches, which draws from the run's generator."""
        keys = self._keys
        if space.dimension < 2 and self._name in _NEED_TWO_COLUMNS:
            return lambda rows, *mates: rows.copy()
        if not self._is_own:
            defaults = _defaults(self._role, space, rivals)
            keys = {key: defaults[key] for key in self._parameters if key in defaults} | keys
        on_batch = {"select": _select, "mate": _mate, "mutate": _mutate}[self._role]

        def call(*arguments: Any) -> Any:
            try:
                return self._function(*arguments, **keys)
            except Exception as error:
                if self._is_own:
                    raise
                text = f"DEAP's {self._name} failed ({error!r}). Check its arguments."
                raise ConfigError(text, [self._role]) from error

        def operator(*batches: Any) -> Array:
            with _seeded(rng):
                return on_batch(call, space, *batches)  # type: ignore[operator]

        return operator


def described(given: Any) -> Any:
    """An option as JSON. A function is known by its name and its code, so that an edit shows."""
    if isinstance(given, Mapping):
        return {key: described(value) for key, value in given.items()}
    if isinstance(given, partial):
        return {
            "name": described(given.func),
            "args": repr(given.args),
            **described(given.keywords),
        }
    if not callable(given):
        return given
    function = given if inspect.isfunction(given) else type(given).__call__
    code = getattr(function, "__code__", None)
    cells = [cell.cell_contents for cell in getattr(function, "__closure__", None) or ()]
    steps = code and [(step.opname, step.argval) for step in dis.get_instructions(code)]
    facts = code and (steps, function.__defaults__, cells)  # no step loads a docstring
    text = re.sub(
        r" at 0x[0-9a-f]+|, file .*?, line \d+", "", repr([facts, getattr(given, "__dict__", 0)])
    )
    name = getattr(given, "__name__", type(given).__name__)
    return f"{name} {hashlib.sha256(text.encode()).hexdigest()[:8]}"


def _is_a_chance(value: Any) -> bool:
    return isinstance(value, int | float) and 0 <= value <= 1


def _defaults(role: str, space: AnySpace, rivals: int) -> dict[str, Any]:
    """For the arguments that DEAP requires and the option leaves out."""
    if isinstance(space, Continuous):
        low, high = space.low, np.maximum(space.high, np.nextafter(space.low, np.inf))
    else:
        high = getattr(space, "sizes", np.ones(space.dimension, dtype=int)) - 1
        low = 0 * high
    return {
        **dict.fromkeys(TOURNAMENT_ARGUMENTS.values(), rivals),
        "parsimony_size": 1,
        "fitness_first": True,
        "epsilon": 0.01,
        "indpb": 0.5 if role == "mate" else 1 / space.dimension,
        "alpha": 0.5,
        "eta": 15.0,
        "mu": 0.0,
        "sigma": ((high - low) / 10).tolist(),
        "low": low.tolist(),
        "up": high.tolist(),
    }


@contextmanager
def _seeded(rng: np.random.Generator) -> Iterator[None]:
    """DEAP draws from the global generators. They are lent to one run at a time, and put back."""
    seed = int(rng.integers(2**32))
    with _SHARED_GENERATORS:
        python_state, numpy_state = random.getstate(), np.random.get_state()
        random.seed(seed)
        np.random.seed(seed)
        try:
            yield
        finally:
            random.setstate(python_state)
            np.random.set_state(numpy_state)


class _Individual(list[Any]):
    """A row as DEAP's operators take it."""

    fitness: Any
    place: int


def _select(
    call: Callable[..., Any], space: AnySpace, rows: Array, merit: Array, count: int
) -> Array:
    """The chosen plans' positions. The fitness is the rank, so that a roulette can use it too."""
    from deap.base import Fitness

    higher_is_better = type("Fitness", (Fitness,), {"weights": (1.0,)})
    population = list(map(_Individual, rows.tolist()))
    ranks = 1 + np.unique(merit, return_inverse=True)[1]
    for place, individual in enumerate(population):
        individual.place, individual.fitness = place, higher_is_better((float(ranks[place]),))
    # Some choose without replacement, so none is asked for more than there are.
    chosen: list[_Individual] = []
    while len(chosen) < count:
        some = list(call(population, min(max(len(rows) // 2, 1), count - len(chosen))))
        if not some or not all(hasattr(individual, "place") for individual in some):
            raise PluginError("`select` must return some of the individuals that it is given.")
        chosen += some
    places = [individual.place for individual in chosen[:count]]
    random.shuffle(places)  # or an operator that keeps their order would pair each with itself
    return np.array(places)


def _mate(call: Callable[..., Any], space: AnySpace, mothers: Array, fathers: Array) -> Array:
    if space.dimension < 2 and not isinstance(space, Continuous):
        return mothers.copy()
    pairs = zip(map(_Individual, mothers.tolist()), map(_Individual, fathers.tolist()), strict=True)
    return _children("mate", space, [(call(*pair), pair[0]) for pair in pairs], mothers)


def _mutate(call: Callable[..., Any], space: AnySpace, rows: Array) -> Array:
    if space.dimension < 2 and isinstance(space, Permutation):
        return rows.copy()
    individuals = map(_Individual, rows.tolist())
    return _children("mutate", space, [(call(each), each) for each in individuals], rows)


def _children(role: str, space: AnySpace, outcomes: list[tuple[Any, Any]], like: Array) -> Array:
    """The first child of each call. An operator may return it, or change it in place."""
    children = [
        given if returned is None else returned[0] if np.ndim(returned[0]) else returned
        for returned, given in outcomes
    ]
    try:
        batch = np.array(children, dtype=float).reshape(like.shape)
        if isinstance(space, Continuous):
            batch = np.clip(batch, space.low, space.high)
        return space.check(batch)
    except (PluginError, ValueError) as error:
        raise PluginError(
            f"The operator `{role}` made a child outside the space. {error}"
        ) from None
