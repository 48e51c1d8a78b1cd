"""A strategy's plan for one break, against every plan."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

from maintopt.compiled import compile_loop
from maintopt.reliability import Structure
from maintopt_plugins.problems.breaks.strategy._best_plans import Break, best_plans, workspace
from maintopt_plugins.problems.breaks.strategy._gates import Gates

PARTS = "abcdefg"
PLANS = np.array(list(product(range(3), repeat=len(PARTS))))
SHAPES = {
    "a*b*c*d*e*f*g": lambda a, b, c, d, e, f, g: a * b * c * d * e * f * g,
    "a*(b+c)*(d+e*f)*g": lambda a, b, c, d, e, f, g: a * either(b, c) * either(d, e * f) * g,
    "a*b*c*d+e*f*g": lambda a, b, c, d, e, f, g: either(a * b * c * d, e * f * g),
    "atleast(2,a,b,c)*d*e*(f+g)": lambda a, b, c, d, e, f, g: (
        (a * either(b, c) + (1 - a) * b * c) * d * e * either(f, g)
    ),
}


def either(one, other):
    return one + other - one * other


@settings(max_examples=120)
@given(
    shape=st.sampled_from(list(SHAPES)),
    seed=st.integers(0, 10**6),
    resources=st.integers(1, 3),
    hazard=st.sampled_from([1e-6, 0.1, 20]),
    unit=st.sampled_from([1e-9, 1, 1e9]),
    digits=st.sampled_from([0, 6]),
)
def test_it_is_the_most_reliable_that_fits(shape, seed, resources, hazard, unit, digits):
    rng, each = np.random.default_rng(seed), np.arange(len(PARTS))
    log_up = -hazard * rng.uniform(0.6, 3, (4, len(PARTS), 3)).round(digits)
    working = (rng.random((4, len(PARTS))) < 0.8).astype(int)
    log_up[..., 0] = np.where(working, 2 * log_up[..., 0], -np.inf)
    uses = unit * rng.uniform(0, 4, (len(PARTS), 2, 3, resources)).round(digits)
    uses[:, :, 0] = 0
    capacity = unit * (rng.uniform(0, 14, resources).round() + 1e-9)
    gates = Gates.of(Structure.parse(shape, list(PARTS)))
    options = Break(np.exp(log_up), -np.expm1(log_up), uses, working, capacity)
    plans = np.full(working.shape, -1)
    assert compile_loop(best_plans)(gates, options, *workspace(gates, options, 5000), plans)
    for plan, up, state in zip(plans, options.up, working, strict=True):
        used = uses[each, state, PLANS].sum(axis=1)
        values = SHAPES[shape](*up[each, PLANS].T) * (used <= capacity).all(axis=1)
        if not values.any():
            assert (plan == -1).all()
            continue
        own = np.ravel_multi_index(plan, [3] * len(PARTS))
        assert values[own] == pytest.approx(values.max(), rel=1e-10, abs=0)
        assert 1 - values[own] == pytest.approx(1 - values.max(), rel=1e-8, abs=1e-15)
        if hazard == 0.1:  # of equally good plans, the shortest
            shortest = used[values > values.max() * (1 - 1e-14), 0].min()
            assert used[own, 0] == pytest.approx(shortest, rel=1e-9, abs=0)
