"""A front over a resource that the config gives no limit, against every plan. Made-up data."""

import itertools
import math
import warnings

import pytest

import maintopt
from maintopt.errors import ConfigError, Notice

UNITS = [("a", 0.8, 2, 4), ("b", 0.9, 1, 2)]
PARTS = [("a", 30, 2, 5), ("b", 50, 3, 1), ("c", 80, 1, 3)]


def rap(technologies=None):
    keys = ("stage", "reliability", "cost", "weight")
    rows = [{"name": "t", **dict(zip(keys, row, strict=True))} for row in UNITS]
    keys = {"max_units": 3, "limits": {"cost": 8}, "technologies": technologies or rows}
    return {"problem": {"type": "rap", **keys}}


def steps(plans):
    """Of (use, reliability) pairs, those that beat every lighter one."""
    kept = []
    for use, value in sorted(plans, key=lambda plan: (plan[0], -plan[1])):
        if not kept or value > kept[-1][1] + 1e-12:
            kept.append((use, value))
    return kept


def assert_is_front(found, name, plans):
    uses, values = zip(*steps(plans), strict=True)
    assert found.exact and found.limit is None
    assert [point.usage[name] for point in found.points] == list(uses)
    assert [point.objective for point in found.points] == pytest.approx(values)


def designs():
    for a, b in itertools.product((1, 2, 3), repeat=2):
        if 2 * a + b <= 8:
            yield 4 * a + 2 * b, (1 - 0.2**a) * (1 - 0.1**b)


@pytest.mark.parametrize("in_a_file", [False, True])
def test_rap_reads_the_column_that_is_traded(tmp_path, in_a_file):
    table = tmp_path / "units.csv"
    lines = ["name,stage,reliability,cost,weight", *("t,%s,%s,%s,%s" % row for row in UNITS)]  # noqa: UP031
    table.write_text("\n".join(lines))
    with warnings.catch_warnings():
        warnings.simplefilter("error", Notice)
        found = maintopt.front(rap(str(table) if in_a_file else None), "weight")
    assert_is_front(found, "weight", designs())


def test_selective_reads_it_too():
    law = {"law": "weibull", "shape": 2, "scale": 100}
    rows = [
        {"name": name, "stage": name, "age": age, "lifetime": law}
        | {"preventive_time": time, "preventive_crane": crane}
        for name, age, time, crane in PARTS
    ]
    config = {"type": "selective", "mission": 10, "limits": {"time": 4}, "components": rows}
    plans = []
    for renewed in itertools.product((0, 1), repeat=3):
        done = list(itertools.compress(PARTS, renewed))
        ages = [part[1] * (1 - new) for part, new in zip(PARTS, renewed, strict=True)]
        hazard = sum((age + 10) ** 2 - age**2 for age in ages) / 100**2
        if sum(part[2] for part in done) <= 4:
            plans.append((sum(part[3] for part in done), math.exp(-hazard)))
    assert_is_front(maintopt.front({"problem": config}, "crane"), "crane", plans)


def test_a_campaign_trades_it(tmp_path):
    campaign = {"instances": [rap()], "solvers": ["dp"], "over": ["weight"], "seeds": 1}
    (run,) = maintopt.run_campaign({"campaign": campaign}, tmp_path / "out").runs
    assert (run.status, len(run.front["points"])) == ("optimal", len(steps(designs())))


def test_a_name_that_is_no_column_is_refused_with_the_notice():
    with pytest.warns(Notice, match="weight"), pytest.raises(ConfigError, match="cannot be traded"):
        maintopt.front(rap(), "volume")
