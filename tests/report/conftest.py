"""Made-up campaigns for the report's tests."""

import pytest

from maintopt.campaign import CampaignResults, Run
from maintopt.report._analysis.analysis import Analysis
from maintopt.report._tables.all_tables import tables
from maintopt.result import Improvement


def _run(instance, solver, seed, outcome, sense):
    keys = outcome if isinstance(outcome, dict) else {}
    if isinstance(outcome, str):
        keys = {"status": outcome, "message": f"because of {solver}"}
    elif not keys:
        keys = {"objective": float(outcome)}
    usual = {"problem": "made-up", "size": 10, "sense": sense, "status": "feasible"}
    keys = usual | {"evaluations": 100, "seconds": 1.0} | keys
    keys["trace"] = tuple(Improvement(*step) for step in keys.get("trace", ()))
    return Run(instance=instance, solver=solver, seed=seed, **keys)


@pytest.fixture(scope="session")
def campaign():
    """From {instance: {solver: outcome, or a list with one for each seed}}.

    An outcome is an objective, a status, or the fields of a run. Instances are minimised unless
    their name starts with "max".
    """

    def make(table, **fields):
        if isinstance(table, list):
            table = {f"i{number}": row for number, row in enumerate(table)}
        runs = [
            _run(name, solver, seed, outcome, "max" if name.startswith("max") else "min")
            for name, row in table.items()
            for solver, cell in row.items()
            for seed, outcome in enumerate(cell if isinstance(cell, list) else [cell])
        ]
        return CampaignResults(runs=tuple(runs), **{"name": "made-up"} | fields)

    return make


@pytest.fixture(scope="session")
def comparison():
    """The lines of the table `comparison`. Each has its cells by solver, or None, and column."""

    def lines(results, digits=None):
        table = tables(Analysis(results), digits)["comparison"]
        keys = [(x and x.text, name) for x, name in zip(table.groups, table.columns, strict=True)]
        return [dict(zip(keys, row, strict=True)) for row in table.rows]

    return lines
