import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy import stats

from maintopt import ConfigError
from maintopt.choices import System
from maintopt.logspace import DOWN
from maintopt.reliability import Structure, StructureConfig
from oracles import chances, random_structure


@pytest.mark.parametrize("kind", ["nested", "votes", "shared", "paths"])
@given(seed=st.integers(0, 10**6), size=st.integers(1, 8))
def test_matches_the_sum_over_all_states(kind, seed, size):
    rng, names = np.random.default_rng(seed), [f"p{i}" for i in range(size)]
    keys, works = random_structure(rng, names, kind)
    structure = StructureConfig(**keys).build_structure(names, names, "parts")
    log_up = -rng.choice([0, 1e-14, 0.1, 1, 30, -DOWN], (size, 12)) * rng.uniform(
        1, 1.1, (size, 12)
    )
    log_up[:, 0] = -rng.random(size)
    up, down = chances(names, works, np.exp(log_up), -np.expm1(log_up))
    value = structure.log_value(log_up)
    assert np.exp(value) == pytest.approx(up, rel=1e-11, abs=0)
    assert -np.expm1(value) == pytest.approx(down, rel=1e-11, abs=0)
    slopes = np.exp(structure.log_slopes(log_up))
    assert slopes == pytest.approx(
        np.exp(System.log_slopes(structure, log_up)), rel=1e-6, abs=1e-12
    )


def test_a_large_vote_is_binomial():
    names = [f"p{i}" for i in range(200)]
    structure = Structure.parse(f"atleast(150, {', '.join(names)})", names)
    assert np.exp(structure.log_value(np.full((200, 1), np.log(0.7)))) == pytest.approx(
        stats.binom.sf(149, 200, 0.7)
    )


def test_paths_are_taken_apart_into_series_and_parallel():
    paths = [[a, b, "e"] for a in "ab" for b in "cd"]
    assert {gate.kind for gate in Structure.from_paths(paths, "abcde").gates} == {
        "series",
        "parallel",
    }


@pytest.mark.parametrize("shared", ["", "*p0"])
def test_ten_thousand_names(shared):
    names = [f"p{i}" for i in range(10_000)]
    structure = Structure.parse("*".join(names) + shared, names)
    assert structure.log_value(np.full((10_000, 1), -1e-4)) == pytest.approx(-1)


@pytest.mark.parametrize("innermost", ["p2000", "p2000*p0"])
def test_two_thousand_nested_brackets(innermost):
    names = [f"p{i}" for i in range(2001)]
    text = "".join(f"p{i}{'*+'[i % 2]}(" for i in range(2000)) + innermost + ")" * 2000
    # Far down the chain, r = p(p + (1 − p)r).
    assert np.exp(
        Structure.parse(text, names).log_value(np.full((2001, 1), np.log(0.9)))
    ) == pytest.approx(0.81 / 0.91)


def test_quoted_names():
    names = ["pompe à eau", "007", "a+b"]
    structure = Structure.parse("""'pompe à eau' * (007 + "a+b")""", names)
    assert np.exp(structure.log_value(np.full((3, 1), np.log(0.5)))) == pytest.approx(0.375)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("pump*vlave", "character 6.*Did you mean 'valve'"),
        ("pump*(valve", "never closed"),
        ("pump*valve)", "expected \\* or \\+"),
        ("pump valve", "expected \\* or \\+"),
        ("pump*", "ends too early"),
        ("pump**valve", "expected a name"),
        ("pump,valve", "expected \\* or \\+"),
        ("atleast(3, pump, valve)", "from 1 to 2"),
        ("atleast(pump, valve)", "whole number first"),
        ("pump", "'valve' is left out"),
    ],
)
def test_bad_expressions(text, message):
    with pytest.raises(ConfigError, match=message):
        Structure.parse(text, ["pump", "valve"])


def test_a_part_repeated_on_its_own_needs_no_diagram():
    assert [gate.kind for gate in Structure.parse("a*a+a", ["a"]).gates] == ["series"]
