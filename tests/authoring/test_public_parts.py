"""What the built-in problem types are made of, as a plugin from outside uses it."""

import re
import runpy
from typing import Annotated

import numpy as np
import pytest

import maintopt
from maintopt import ConfigError, Notice
from maintopt.capabilities import Moves
from maintopt.config import Config, Count, Name, Row, Table, validate
from maintopt.plans import by_name, read_block, refuse_unknown
from maintopt.scaffold import write_package
from maintopt.spaces import Discrete


class Pump(Row):
    stands_for = "pump"
    lookalikes, opposites = {"Running hours": "age"}, {"seized": "working"}
    namesakes, exact_only = ("position",), ("stock",)

    name: Name
    age: float = 0.0
    working: bool = True
    position: float = 0.0
    stock: int = 0


class Station(Config):
    mission: float = 1.0
    pumps: Annotated[list[Pump], Table()]


def read_pumps(tmp_path, header, cell):
    (tmp_path / "pumps.csv").write_text(f"name,{header}\na,{cell}\nb,{cell}\n")
    return validate(Station, {"pumps": str(tmp_path / "pumps.csv")}).pumps


@pytest.mark.parametrize(
    ("header", "cell", "message"),
    [
        ("quantity", 3, "one pump"),
        ("mission", 8, "mission"),
        ("RUNNING_HOURS", 900, "'age'"),
        ("Seized", "yes", "working"),
        ("workng", "no", "'working'"),
    ],
)
def test_a_column_that_could_change_the_answer_is_refused(tmp_path, header, cell, message):
    with pytest.raises(ConfigError, match=message):
        read_pumps(tmp_path, header, cell)


@pytest.mark.parametrize(("header", "cell"), [("position", "cellar"), ("stack", 4), ("make", "x")])
def test_any_other_is_passed_over_with_a_notice(tmp_path, header, cell):
    with pytest.warns(Notice, match=header):
        assert read_pumps(tmp_path, header, cell) == [Pump(name="a"), Pump(name="b")]


def test_a_new_package_refuses_a_column_of_counts(tmp_path):
    write_package("problem", "offers", tmp_path / "offers")
    (kind,) = runpy.run_path(str(tmp_path / "offers/maintopt_offers.py"))["maintopt_problems"]()
    (tmp_path / "offers.csv").write_text("part,name,reliability,cost,quantity\npump,new,0.9,5,2\n")
    keys = {"type": kind, "max_cost": 10, "offers": str(tmp_path / "offers.csv")}
    with pytest.raises(ConfigError, match="one offer"):
        maintopt.load({"problem": keys})


class Order(Config):
    spares: Count


class Stores(maintopt.Problem[Config]):
    """Two spares are best in each store."""

    name, sense, space, Config = "stores", "min", Discrete([4, 4]), Config
    stores = ("7", "north")

    def evaluate(self, rows):
        return maintopt.Scores(((rows - 1.0) ** 2).sum(axis=1))

    def decode(self, row):
        return {name: {"spares": int(x) + 1} for name, x in zip(self.stores, row, strict=True)}

    def encode(self, plan):
        plan = by_name(plan, self.stores)
        orders = [read_block(plan, name, Order, "{spares: 2}") for name in self.stores]
        return np.array([order.spares - 1 for order in orders])


def test_a_plan_is_read_with_a_number_for_a_name():
    assert Stores(Config()).encode({7: {"spares": 4}, "north": {"spares": 1}}).tolist() == [3, 0]


@pytest.mark.parametrize(
    ("north", "message", "at"),
    [
        ({"nort": {"spares": 1}}, "Did you mean 'north'?", ("nort",)),
        ({}, "leaves out 'north'", ()),
        ({"north": 2}, "write it as {spares: 2}", ("north",)),
        ({"north": {"spares": 0}}, "1", ("north", "spares")),
    ],
)
def test_a_wrong_plan_is_refused_at_its_place(north, message, at):
    with pytest.raises(ConfigError, match=re.escape(message)) as caught:
        Stores(Config()).encode({"7": {"spares": 1}} | north)
    assert caught.value.at == at


def test_names_deeper_in_a_plan_are_refused_under_their_keys():
    with pytest.raises(ConfigError, match="Did you mean 'repair'") as caught:
        refuse_unknown(["repair", "repiar"], ["repair"], "pump", 2)
    assert caught.value.at == ("pump", 2, "repiar")


@pytest.mark.parametrize(("is_enumerable", "status"), [(True, "optimal"), (False, "feasible")])
def test_a_capability_says_whether_auto_may_score_every_row(is_enumerable, status):
    class Redraw(Moves):
        enumerable = is_enumerable

        def neighbours(self, rows, rng):
            return Stores.space.sample(rng, len(rows))

    class WithMoves(Stores):
        def capabilities(self):
            return [Redraw()]

    result = maintopt.solve(WithMoves(Config()), evaluations=300)
    assert (result.status, result.objective) == (status, 0)
