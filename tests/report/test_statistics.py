"""The tests and curves, against textbook formulas and brute force."""

import math
from itertools import product

import numpy as np
import pytest
from hypothesis import given, strategies as st
from pytest import approx

from maintopt.report._analysis.analysis import Analysis
from maintopt.report._analysis.curves import EVALUATIONS, SECONDS, ecdf, ratios, times_to_proof
from maintopt.report._analysis.flags import cautions
from maintopt.report._analysis.statistics import holm
from maintopt.report._analysis.verdict import friedman, verdict


def midranks(values):
    return [sum(w < v for w in values) + (sum(w == v for w in values) + 1) / 2 for v in values]


def duel(campaign, leads):
    """`a` against `b`, with gaps that differ by so many per cent in favour of `a`."""
    rows = [{"a": 100 + max(-lead, 0), "b": 100 + max(lead, 0)} for lead in leads]
    return Analysis(campaign(rows)).quality.pair("a", "b")


@given(st.lists(st.integers(-6, 6), min_size=6, max_size=10))
def test_wilcoxon_against_every_choice_of_signs(campaign, leads):
    differing = [lead for lead in leads if lead]
    sizes = midranks([abs(lead) for lead in differing])
    seen = sum(map(math.copysign, sizes, differing))
    sums = [np.dot(signs, sizes) for signs in product((-1, 1), repeat=len(sizes))]
    pair = duel(campaign, leads)
    assert pair.p == approx(np.mean(np.abs(sums) >= abs(seen)))
    assert pair.effect * (1 if pair.first == "a" else -1) == approx(seen / (sum(sizes) or 1))
    assert (pair.ties, pair.instances) == (leads.count(0), len(leads))


def test_wilcoxon_without_ties(campaign):
    # The losses hold the ranks 10 and 14: 24 of the 120 rank points.
    pair = duel(campaign, [6, 8, 14, 16, 23, 24, 28, 29, 41, -48, 49, 56, 60, -67, 75])
    assert (pair.wins, pair.losses, pair.effect) == (13, 2, approx(0.6))
    as_low = sum(np.dot(picks, range(1, 16)) <= 24 for picks in product((0, 1), repeat=15))
    assert pair.p == approx(2 * as_low / 2**15)


def test_wilcoxon_with_a_few_ties_is_what_scipy_gives(campaign):
    from scipy.stats import wilcoxon

    leads = [1, 1, 2, -2, 3, 3, -1, 4]
    assert duel(campaign, leads).p == approx(wilcoxon(leads).pvalue)


def test_wilcoxon_with_many_ties_against_the_normal_formula(campaign):
    leads = [1, 1, 2, -2, 3, 3, 3, -1, 4, 0] * 3
    differing = [lead for lead in leads if lead]
    sizes = midranks([abs(lead) for lead in differing])
    z = sum(map(math.copysign, sizes, differing)) / math.sqrt(np.dot(sizes, sizes))
    assert duel(campaign, leads).p == approx(math.erfc(z / math.sqrt(2)))


@given(st.lists(st.lists(st.integers(1, 4), min_size=3, max_size=3), min_size=6, max_size=12))
def test_friedman_against_its_formula(campaign, rows):
    quality = Analysis(campaign([dict(zip("abc", row, strict=True)) for row in rows])).quality
    ranks = np.array([midranks(row) for row in rows])
    assert [quality.ranks[solver] for solver in "abc"] == approx(ranks.mean(axis=0))
    if spread := ((ranks - 2) ** 2).sum():
        statistic = 2 * ((ranks - 2).sum(axis=0) ** 2).sum() / spread
        # With two degrees of freedom the chi-squared tail is exp(-x / 2).
        assert quality.friedman == approx((statistic, math.exp(-statistic / 2)), abs=1e-9)
    else:
        assert quality.friedman is None


def test_holm():
    assert holm([0.01, 0.04, 0.03, 0.005], 4) == approx([0.03, 0.06, 0.06, 0.02])
    assert holm([0.3, 0.001], 10) == approx([1, 0.01])


def test_pairs_that_are_not_shown_are_still_corrected_for(campaign):
    quality = Analysis(campaign([{f"s{k}": 10 + k for k in range(22)}] * 8)).quality
    assert len(quality.pairs) == 192
    assert quality.pair("s0", "s21").p == approx(2 / 2**8)
    assert quality.family == 231


def test_a_clear_winner(campaign):
    study = Analysis(campaign([{"c": 20 + k, "b": 11 + k, "a": 10} for k in range(7)]))
    assert [pair.adjusted for pair in study.quality.pairs] == approx([3 * 2 / 2**7] * 3)
    assert verdict(study).headline == "a wins"
    assert "largest p = 0.0469" in " ".join(verdict(study).reasons)
    assert "χ² = 14 with 2 degrees of freedom, p = 0.000912" in friedman(study.quality)
    assert study.quality.groups("abc") == []


def test_a_sweep_that_the_correction_cannot_confirm(campaign):
    study = Analysis(campaign([{"c": 20 + k, "b": 11 + k, "a": 10} for k in range(6)]))
    assert verdict(study).headline == "a leads, but is not clearly ahead of b and c"
    assert "at least 7 instances" in verdict(study).reasons[-1]
    assert study.quality.groups("abc") == [(0, 2)]


def test_seeds_are_not_instances(campaign):
    study = Analysis(campaign([{"a": [1] * 50, "b": [2] * 50, "c": [3] * 50}] * 5))
    assert all(pair.p is None for pair in study.quality.pairs)
    assert verdict(study).headline == "a leads, on too few instances to be sure"
    assert "too few instances" in friedman(study.quality)


def test_exact_solvers_that_tie_are_compared_by_time(campaign):
    def proof(seconds):
        return {"status": "optimal", "objective": 5.0, "seconds": seconds}

    study = Analysis(campaign([{"slow": proof(2 + k), "fast": proof(1)} for k in range(6)]))
    assert verdict(study).headline == "slow and fast tie on quality"
    assert verdict(study).speed.startswith("fast ranks first")
    assert "p = 0.0312" in verdict(study).speed
    assert times_to_proof(study.compared)["i1"] == {"slow": 3, "fast": 1}


def test_a_solver_that_was_set_aside_is_not_passed_over(campaign):
    rows = [{"a": 10, "b": 11, "c": "skipped"}] * 12 + [{"a": 10, "b": 11, "c": 9}] * 8
    study = Analysis(campaign(rows))
    assert verdict(study).headline == "a wins among the ranked solvers"
    assert "c is significantly better: it beats a on 8 of the 8" in verdict(study).reasons[-1]
    assert any("Not ranked" in caution for caution in cautions(study))


@pytest.mark.parametrize(
    ("rows", "pending", "headline"),
    [
        ([], 4, "So far: Nothing to compare"),
        ([{"a": 1}] * 9, 0, "Only a ran"),
        ([{"a": "unknown", "b": "error"}] * 9, 0, "No winner"),
        ([{"a": 1, "b": "skipped"}, {"a": "skipped", "b": 1}], 0, "No overall winner"),
        ([{"a": 1, "b": 2}, {"a": 2, "b": 1}], 0, "a and b share first place"),
        ([{"a": 1, "b": 2}] * 6, 1, "So far: a wins"),
        ([{"a": [1, 1, "error"], "b": [1.01] * 3}] * 6, 0, "b wins"),
    ],
)
def test_headline(campaign, rows, pending, headline):
    assert verdict(Analysis(campaign(rows, pending=pending))).headline == headline


@pytest.fixture
def traced(campaign):
    def run(*trace, **more):
        return {"objective": trace[-1][2], "trace": trace, "seconds": 4.0} | more

    return Analysis(
        campaign(
            {
                "min": {
                    "a": [
                        run((1, 0.5, 150), (10, 1, 100)),
                        run((5, 2, 110)),
                        run((1, 0.1, 100), status="error", seconds=0.1),
                    ],
                    "b": run((1, 3, 100)),
                },
                "max": {"a": run((2, 1, 8), (50, 3, 10)), "b": run((1, 1, 9))},
            }
        )
    )


def test_quartiles_weigh_instances_equally_and_keep_failed_runs(traced):
    # Weights: a sixth for each run on the first instance, a half for the run on the second.
    bands = traced.curves.quartiles(traced.compared, "a", EVALUATIONS, np.array([1, 5, 10, 100]))
    assert bands.T.tolist() == [
        [math.inf] * 3,
        approx([0.2, 0.2, 0.5]),
        approx([0.1, 0.2, 0.2]),
        approx([0, 0, 0.1]),
    ]
    assert traced.curves.span(traced.compared, ["a"], SECONDS) == (0.5, 4)


def test_time_to_target(traced):
    grid = np.array([0.5, 1, 2, 3, 99])
    assert traced.curves.reached(traced.compared, "a", 0, grid) * 6 == approx([0, 1, 1, 4, 4])
    assert traced.curves.reached(traced.compared, "a", 0.1, grid) * 6 == approx([0, 1, 2, 5, 5])


def test_expected_times_and_their_profile(traced):
    # One hit after 1 s, a miss of 4 s, and a crash that is charged the longest run's 4 s.
    assert traced.times == {"min": {"a": 9, "b": 3}, "max": {"a": 3, "b": math.inf}}
    a, b = ratios(traced.times, "ab").T
    assert ecdf(a, np.array([1, 2.9, 3])).tolist() == [0.5, 0.5, 1]
    assert ecdf(b, np.array([1, 1e9])).tolist() == [0.5, 0.5]


def test_a_leader_that_the_test_finds_worse_is_said_to_be(campaign):
    def timed(row):
        return {solver: {"objective": 1.0, "seconds": float(time)} for solver, time in row.items()}

    # a has the best mean rank through c and d, but b is ahead of it more often and by more.
    rows = [{"b": 10, "a": 20, "c": 30, "d": 40}] * 28 + [{"a": 10, "c": 11, "d": 12, "b": 13}] * 12
    found = verdict(Analysis(campaign(rows)))
    assert found.headline == "a leads by rank, but loses to b head to head"
    assert not any("do not show" in reason for reason in found.reasons)
    speed = verdict(Analysis(campaign(list(map(timed, rows))))).speed
    assert speed.startswith("a ranks first") and "significantly slower than b" in speed


@pytest.mark.parametrize("order", ["abcd", "bacd"])
def test_a_test_between_joint_leaders_is_quoted_whichever_comes_first(campaign, order):
    rows = [{"b": 10, "a": 20, "c": 30, "d": 40}] * 30 + [{"a": 10, "c": 11, "d": 12, "b": 13}] * 10
    found = verdict(Analysis(campaign([{name: row[name] for name in order} for row in rows])))
    assert found.headline.endswith("share first place")
    assert "b is significantly better: it beats a on 30 of the 40" in found.reasons[-1]
