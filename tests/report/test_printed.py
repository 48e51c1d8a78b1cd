"""A rival's printed figures stand beside the runs, and nothing is made of them. All are made up."""

from dataclasses import replace

import pytest

from maintopt import report
from maintopt.campaign import Summary
from maintopt.errors import ConfigError
from maintopt.report._analysis.analysis import Analysis
from maintopt.report._analysis.flags import cautions
from maintopt.report._analysis.verdict import verdict
from maintopt.report._files import as_text
from maintopt.report._tables.all_tables import tables
from maintopt.report._tables.table import IMPOSSIBLE, PRINTED


def printed(instance="i0", **figures):
    return Summary(instance=instance, solver="paper", **figures)


@pytest.fixture(scope="module")
def results(campaign):
    rows = [{"a": [100 + k, 102, 104, 106], "b": [120, 121, 122, 123 + k]} for k in range(7)]
    summaries = [printed(f"i{k}", best=90.5, mean=95.0 + 5 * k, sd=1.6, runs=30) for k in range(4)]
    return campaign(rows, summaries=tuple(summaries))


def test_they_are_shown_as_printed(results, comparison):
    lines = comparison(results)
    first = {name: cell.text for (solver, name), cell in lines[0].items() if solver == "paper"}
    assert first == {"Best": "90.5", "Mean": "95", "SD": "1.6", "Gap %": "-5.00"}
    assert lines[0]["paper", "Best"].bold and not lines[0]["a", "Best"].bold
    assert lines[6]["paper", "Best"].text == "–"
    made = tables(Analysis(results, "a"))
    name, _, _, median, worst, _ = made["summary"].rows[3]
    assert (name.aside, median.text, worst.text) == ("(printed, 30 runs)", "–", "–")
    assert [cell.sign for cell in made["versus"].rows[0][2:]] == ["+", ""]
    for table in made.values():
        has_rival = table.name in ("comparison", "versus", "summary", "distances")
        assert (PRINTED in table.marks) == has_rival, table.name
    assert ("i0", "paper (printed)", 30, "90.5", "95", "–") in [
        row[:6] for row in report.by_instance(results).rows
    ]


def test_they_change_no_rank_test_or_curve_and_the_report_says_why(results):
    study, alone = Analysis(results), Analysis(replace(results, summaries=()))
    assert (study.standings, study.scores, study.times) == (
        alone.standings,
        alone.scores,
        alone.times,
    )
    for name in ("pairs-by-gap", "pairs-by-time", "seeds", "values"):
        assert tables(study)[name].rows == tables(alone)[name].rows
    said = verdict(study)
    assert said.headline == "a wins (the printed figures of paper are in no test)"
    assert "on 4 instances, that of a is better on 2, level on 0 and worse on 2" in said.reasons[-1]
    why, ahead = cautions(study)
    assert "need each run's own value" in why and why in tables(study)["standings"].note
    assert ahead == "As printed, paper beats every run here on i0, i1 and 2 others."


@pytest.mark.parametrize(("sense", "sign"), [("min", 1), ("max", -1)])
@pytest.mark.parametrize("proof", ["run", "bound", "known", "known bound", "none"])
def test_a_figure_that_beats_a_proof_is_marked_and_never_best(
    campaign, comparison, sense, sign, proof
):
    run = {"objective": sign * 100.0}
    run |= {"run": {"status": "optimal"}, "bound": {"bound": sign * 99.0}}.get(proof, {})
    known = {"value": sign * 100.0, "proved": proof == "known"}
    if proof == "known bound":
        known["bound"] = sign * 99.0
    summaries = (printed(sense, best=sign * 95.5),)
    results = campaign({sense: {"a": run}}, known={sense: known}, summaries=summaries)
    (line,), said = comparison(results), " ".join(cautions(Analysis(results)))
    is_impossible = proof != "none"
    assert (IMPOSSIBLE in line["paper", "Best"].footnotes) == is_impossible
    assert (line["a", "Best"].bold, line["paper", "Best"].bold) == (
        is_impossible,
        not is_impossible,
    )
    assert ("but it is proved" in said) == is_impossible
    assert ("beats every run here and any known value" in said) != is_impossible


def test_rounding_beats_no_proof_and_makes_no_tie_among_ours(campaign, comparison):
    rows = [{"a": {"objective": 1767.8156, "status": "optimal"}, "b": 1767.83}]
    results = campaign(rows, summaries=(printed(best=1767.8, mean=1767.8),))
    (line,) = comparison(results)
    assert [line[solver, "Best"].bold for solver in ("a", "b", "paper")] == [True, False, True]
    assert float(line["paper", "Gap %"].text) == 0
    assert len(list(cautions(Analysis(results)))) == 1


def test_a_part_has_its_own_summaries(results):
    assert not results.only(solvers=["a", "b"]).summaries
    assert [x.instance for x in results.only(instances="i[05]").summaries] == ["i0"]
    assert "paper" in as_text(results.only(solvers=["a", "pap*"]), "latex", "comparison")
    assert "only printed figures" in verdict(Analysis(results.only(solvers="paper"))).reasons[0]
    with pytest.raises(ConfigError, match="--focus paper: printed figures enter no test"):
        Analysis(results, "paper")


@pytest.mark.parametrize("figure", ["best", "mean", "sd", "median", "worst", "seconds", "runs"])
def test_one_solver_beside_any_single_figure(campaign, figure):
    results = campaign([{"a": 12.0}], summaries=(printed(**{figure: 11}),))
    study = Analysis(results, "a")
    assert verdict(study).headline.startswith("Only a ran (the printed")
    assert ("versus" in tables(study)) == (figure == "mean")
    line = tables(study)["summary"].rows[2]
    shown = [
        name
        for name, x in zip(("best", "mean", "median", "worst", "sd"), line[1:], strict=True)
        if x.text != "–"
    ]
    assert shown == ([] if figure in ("seconds", "runs") else [figure])
    assert "not checked" in as_text(results, "latex", focus="a")


@pytest.mark.slow
def test_the_page_has_them_in_tables_and_in_no_figure(results, tmp_path):
    report.write_report(results, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    assert "paper" in page.partition('id="comparison"')[2].partition("</figure>")[0]
    assert not [part for part in page.split("<svg")[1:] if "paper" in part.partition("</svg>")[0]]
