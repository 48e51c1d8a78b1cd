"""Simulated values in the tables: their digits, their marks, and no bold."""

import csv
import io
import math
import re
from dataclasses import replace
from decimal import Decimal

import pytest
from hypothesis import given, strategies as st

import maintopt
from maintopt import report
from maintopt.campaign._records import SolverFacts
from maintopt.report._analysis.analysis import Analysis
from maintopt.report._analysis.flags import cautions
from maintopt.report._files import as_text
from maintopt.report._tables.all_tables import tables
from maintopt.report._text import objective
from oracles import CONFIGS


def estimates(*values, error=0.002):
    return [{"objective": x, "standard_error": error, "plan": {"p": 1}} for x in values]


@pytest.fixture(scope="module")
def results(campaign):
    simulated = {
        "a": estimates(0.8251884, 0.8262139, 0.8243317, 0.8271765, error=0.0012),
        "b": estimates(0.8231453, 0.8255671, 0.8222298, 0.8249932, error=0.0012),
    }
    return campaign({"max-noisy": simulated}, known={"max-noisy": {"value": 0.8}})


@pytest.mark.parametrize(
    ("value", "error", "written"),
    [
        (0.8251884, 0.0005, "0.8252"),
        (0.8251884, 0.00096, "0.825"),
        (0.82, 0.0005, "0.8200"),
        (1234.567, 23, "1230"),
        (-0.0004, 0.02, "0.00"),
        (3, 400, "0"),
        (8.76543e8, 3e6, "8.77e8"),
        (1.23456e-7, 2e-9, "1.23e-7"),
        (0.8251884, math.inf, "0.825"),
        (0.8251884, 0.0, "0.8251884"),
        (0.8251884, 1e-17, "0.8251884"),
    ],
)
def test_an_estimate_ends_at_its_errors_first_digit(value, error, written):
    assert objective(Decimal(value), error) == written


@given(st.floats(-10, 10), st.integers(-200, 200), st.floats(-11, 2))
def test_rounding_stays_within_the_error_and_claims_no_more(mantissa, power, relative):
    value, error = mantissa * 10.0**power, 10.0 ** (power + relative)
    written = Decimal(objective(Decimal(value), error))
    assert abs(float(written) - value) <= 0.53 * error
    assert not written or written.normalize().as_tuple().exponent > math.log10(error) - 1


def test_each_table_says_so_alone_and_has_no_false_digits_or_bold(results):
    made = tables(Analysis(results, "a"))
    of_instances = {"versus", "summary", "distances", "plans", "gaps", "values", "known"}
    assert of_instances < made.keys()
    for name in made.keys() - {"settings", "versions"}:
        latex = " ".join(as_text(results, "latex", name, "a").split())
        assert "estimates, by simulation" in latex, name
        assert not re.search(r"0\.82\d{3}", latex), name
        assert name not in of_instances or r"\textbf" not in latex, name


def test_a_mean_has_the_digits_of_its_own_error(results):
    # The mean of four has half a run's error, and the median of four that of two runs' mean.
    figures = ["0.827", "0.8257", "0.8257", "0.824"]
    heading, first, _ = tables(Analysis(results))["summary"].rows
    assert "standard error is at most 0.0012" in heading[0].aside
    assert [cell.text for cell in first[1:5]] == figures
    listing = report.by_instance(results)
    assert list(listing.rows[0][3:7]) == figures and "estimates" in listing.title
    row = next(csv.DictReader(io.StringIO(as_text(results, "summary"))))
    assert list(row)[-1] == "standard_error"
    assert float(row["standard_error"]) == pytest.approx(0.0006)
    assert row["best"] == "0.8271765"


def test_exact_values_beside_estimates_keep_their_digits(campaign):
    mixed = {"exact": 1.2034567, "noisy": estimates(100.123, error=5)}
    made = tables(Analysis(campaign({"mixed": mixed, "plain": {"exact": 1.2034567, "noisy": 2}})))
    assert [
        [(cell.text, cell.bold, bool(cell.footnotes)) for cell in row]
        for row in made["values"].rows
    ] == [
        [("mixed", False, True), ("1.203457", False, False), ("100", False, False)],
        [("plain", False, False), ("1.203457", True, False), ("2.000000", False, False)],
    ]


@pytest.mark.parametrize(("rival", "sign"), [(1.005, "="), (1.006, "+"), (0.994, "−")])
def test_two_deterministic_solvers_differ_only_beyond_the_noise(campaign, rival, sign):
    # 1.96 × 0.002 × √2 = 0.0055
    facts = dict.fromkeys("ab", SolverFacts(is_deterministic=True))
    made = campaign([{"a": estimates(1.0), "b": estimates(rival)}], _solver_facts=facts)
    assert tables(Analysis(made, "a"))["versus"].rows[0][2].sign == sign


@pytest.mark.slow
def test_a_simulated_hypervolume_has_three_digits(tmp_path):
    keys = {"instances": [{"generate": "rap", "size": 3}], "solvers": ["nsga2"]}
    keys |= {"over": ["cost"], "seeds": 2, "budget": {"evaluations": 200}}
    exact = maintopt.run_campaign({"campaign": keys}, tmp_path)
    runs = tuple(replace(run, standard_error=1e-9) for run in exact.runs)  # that of the objective
    made = tables(Analysis(replace(exact, runs=runs)))
    for name in ("fronts", "summary"):
        heading, row = made[name].rows
        assert "estimates" in heading[0].footnotes[-1] and "error" not in heading[0].aside
        assert re.fullmatch(r"0\.0*\d{1,3}", row[2].text)


def signed(sense, **keys):
    """A run's keys, given as for a maximum. A minimum gets their mirror image."""
    if sense == "min":
        keys |= {name: -keys[name] for name in ("objective", "bound") if name in keys}
        if "interval" in keys:
            keys["interval"] = [None if end is None else -end for end in keys["interval"][::-1]]
    return keys | {"plan": {"p": 1}}


NOISY = [
    ({"objective": 10.3, "standard_error": 0.1}, False),
    ({"objective": 10.5, "standard_error": 0.1}, True),
    ({"objective": 10.5, "standard_error": 0.1, "interval": [10.2, 10.7]}, False),
    ({"objective": 10.5, "standard_error": 0.1, "interval": [10.3, None]}, True),
    ({"objective": 99.0, "standard_error": 0.0, "interval": [None, None]}, False),
    ({"objective": 10.3}, True),
]


@pytest.mark.parametrize("sense", ["max", "min"])
@pytest.mark.parametrize(("estimate", "is_sure"), NOISY)
@pytest.mark.parametrize("claim", ["proof", "bound", "known"])
def test_noise_alone_refutes_no_claim(campaign, sense, estimate, is_sure, claim):
    ten = signed(sense, objective=10.0)["objective"]
    exact = {
        "proof": signed(sense, objective=10.0, bound=10.0, status="optimal"),
        "bound": signed(sense, objective=9.0, bound=10.0),
        "known": signed(sense, objective=9.0),
    }[claim]
    known = {sense: {"value": ten, "proved": True, "tolerance": 0}} if claim == "known" else {}
    study = Analysis(campaign({sense: {"a": exact, "b": signed(sense, **estimate)}}, known=known))
    instance, said = study.instances[sense], " ".join(cautions(study))
    assert ("contradicted" in said or "beats the proved" in said) == is_sure
    assert ("failures" in tables(study)) == (is_sure and claim != "known")
    if not is_sure and claim != "bound":
        assert (instance.best, instance.best_error) == (ten, None)
        assert (instance.best_value_is, instance.lead) == ("optimum", 0)
        assert study.scores[sense] == {"a": 0 if claim == "proof" else pytest.approx(0.1), "b": 0}
        heading = tables(study)["plans"].rows[0][0].aside
        assert ("by a" in heading) == ("optimal" in heading) == (claim == "proof")


def test_a_lucky_estimate_hides_no_plan_that_is_sure_to_be_better(campaign):
    runs = {"a": {"objective": 10.0, "status": "optimal"}, "b": estimates(11, error=1), "c": 10.1}
    instance = Analysis(campaign({"max": runs})).instances["max"]
    assert [instance.refutes(run) for run in instance.runs] == [True, False, False]


def test_a_stored_estimate_keeps_its_interval(tmp_path):
    config = str(CONFIGS / "strategy/memoryless.yaml")
    keys = {"instances": [config], "solvers": ["annealing"], "budget": {"evaluations": 3}}
    (run,) = maintopt.run_campaign({"campaign": keys}, tmp_path).runs
    low, high = run.interval
    assert low < run.objective < high
    assert max(high - run.objective, run.objective - low) <= 1.97 * run.standard_error
