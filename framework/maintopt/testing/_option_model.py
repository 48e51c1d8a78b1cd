"""Holds a problem's option model to what it declares. Exact solvers take all of it on trust."""

from itertools import combinations, product

import numpy as np
from numpy.typing import ArrayLike

from maintopt.choices import Kernel, OptionModel, System
from maintopt.compiled import compile_loop
from maintopt.evaluator import score_afresh
from maintopt.logspace import to_log
from maintopt.problem import Problem
from maintopt.reliability import Structure
from maintopt.search import KERNEL_SIGNATURE
from maintopt.spaces import Array, Discrete
from maintopt.testing._instances import probes
from maintopt.testing._log import Fault

_CASES = 32
_MOST_SLOTS = 12


def close(one: ArrayLike, other: ArrayLike, slack: float = 1e-300) -> bool:
    """Whether the two agree but for rounding."""
    return bool(np.allclose(one, other, rtol=1e-9, atol=slack))


def check_option_model(problem: Problem) -> bool:
    """Raises a Fault if something is untrue. Returns whether there was anything to check."""
    if not problem.offers(OptionModel):
        return False
    model = problem.get(OptionModel)
    _check_agreement(problem, model)
    system, table, rng = model.system, model.table, np.random.default_rng(0)
    # Half of the cases are plans, and half are the values in between, which bounds use.
    plans = table.log_values[table.picks(probes(problem, _CASES)).T, 0]
    cases = np.hstack([plans, np.log(rng.uniform(0.05, 1, plans.shape))])
    slots = rng.permutation(len(cases))[:_MOST_SLOTS].tolist()
    _check_system(system, cases, slots)
    if system.multilinear and (overlaps := system.overlaps()) is not None:
        _check_overlaps(overlaps, system, cases, slots)
    if kernel := system.kernel():
        _check_kernel(kernel, system, cases, slots)
    return True


def _check_agreement(problem: Problem, model: OptionModel) -> None:
    table, space = model.table, problem.space
    if not isinstance(space, Discrete) or not np.array_equal(space.sizes, table.sizes):
        raise Fault("the space is not that of the option table. Use Discrete(table.sizes).")
    if (table.weights < 0).any() or not close(table.weights.sum(), 1, 1e-6):
        raise Fault("the scenarios' weights are not probabilities. Make them add up to 1.")
    rows = probes(problem, 8 * _CASES)
    picks, verdict = table.picks(rows), score_afresh(problem, rows)
    log_value, used = model.log_value(picks), model.usage(picks)
    objective = np.exp(log_value) if model.minimised is None else used[:, model.minimised]
    remedy = "Exact solvers trust the model: put the difference into it, or do not offer it."
    if problem.sense != ("max" if model.minimised is None else "min"):
        raise Fault(f"its sense is not that of its option model. {remedy}")
    if not close(verdict.objective, objective):
        raise Fault(f"evaluate() and the option model give different objectives. {remedy}")
    within = (used <= model.capacity).all(axis=1) & (log_value >= model.log_floor)
    if (verdict.feasible != within).any():
        raise Fault(f"evaluate() and the option model disagree on what is feasible. {remedy}")


def _value(system: System, cases: Array) -> Array:
    log_value = system.log_value(given := cases.copy())
    if np.shape(log_value) != cases.shape[1:] or not (log_value <= 1e-9).all():
        raise Fault("the system's log_value() must give the log of a probability for each column.")
    if (given != cases).any():
        raise Fault("the system's log_value() changes its argument. Work on a copy.")
    return np.exp(log_value)


def _check_system(system: System, cases: Array, slots: list[int]) -> None:
    value = _value(system, cases)
    if isinstance(system, Structure) and not close(
        value, _value(Structure(system.names, system.gates), cases)
    ):
        raise Fault("the Structure's value is not that of its gates. Derive from System instead.")
    slopes = np.exp(system.log_slopes(cases.copy())) if system.multilinear else None
    for slot in slots:
        own, ladder = np.exp(cases[slot]), []
        for level in (0 * own, own / 2, own, (own + 1) / 2, 0 * own + 1):
            changed = cases.copy()
            changed[slot] = to_log(level)
            ladder.append(_value(system, changed))
        name, low, high = system.names[slot], ladder[0], ladder[-1]
        if (np.diff(ladder, axis=0) < -1e-9 * np.max(ladder, axis=0)).any():
            raise Fault(
                f"the system's value falls when that of {name!r} rises, so no bound holds. "
                "Make it rise with every slot, or derive from Problem and offer no option model."
            )
        if slopes is None:
            continue
        if not close(value, low + own * (high - low), 1e-12):
            raise Fault(f"the system is not linear in {name!r}. Set `multilinear = False`.")
        if not close(slopes[slot], high - low, 1e-9):
            raise Fault(
                f"log_slopes() is not the log of the derivative in {name!r}. Mend it, or remove "
                "it to get the default."
            )


def _check_overlaps(overlaps: Array, system: System, cases: Array, slots: list[int]) -> None:
    """The mixed derivative in two slots is never above the chance that both are critical."""
    if np.shape(overlaps) != (len(cases), len(cases)):
        raise Fault("overlaps() must give a row and a column for each slot.")
    cases = np.hstack([cases, np.zeros((len(cases), 1))])
    for one, other in combinations(slots, 2):
        mixed = np.zeros(cases.shape[1])
        for first, second in product((0.0, 1.0), repeat=2):
            changed = cases.copy()
            changed[one], changed[other] = to_log([first, second])
            mixed += _value(system, changed) * (1 if first == second else -1)
        if mixed.max() > min(overlaps[one, other], overlaps[other, one]) + 1e-9:
            raise Fault(
                f"{system.names[one]!r} and {system.names[other]!r} are both critical with a "
                f"chance of {mixed.max():.6g}, above overlaps(). Raise it, or return None."
            )


def _check_kernel(kernel: Kernel, system: System, cases: Array, slots: list[int]) -> None:
    try:
        update = compile_loop(kernel.update, KERNEL_SIGNATURE)
    except Exception as error:
        raise Fault(
            f"numba cannot compile the kernel: {str(error).strip()[:300]}\n"
            "Use plain loops over its arrays, or return None from kernel()."
        ) from None
    ints, reals = np.array(kernel.ints, dtype=np.int64), np.array(kernel.reals, dtype=float)
    state, now = np.zeros(kernel.state_size + 1), cases[:, 0].copy()
    for step, case in enumerate(cases.T):
        slot = -1 if step % 8 == 0 else slots[step % len(slots)]
        which = slice(len(now)) if slot < 0 else slice(slot, slot + 1)
        state[which] = now[which] = case[which]
        if not close(np.exp(update(ints, reals, state, slot)), _value(system, now[:, None]), 1e-15):
            how = "all slots are new" if slot < 0 else f"only {system.names[slot]!r} has changed"
            raise Fault(
                f"the kernel differs from log_value() when {how}. Mend it, or return None from "
                "kernel()."
            )
