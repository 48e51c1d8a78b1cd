"""The built-in suites: the field's benchmarks, and some instances that are still open."""

import json
from collections.abc import Iterator
from functools import partial
from typing import Any

from maintopt import Suite
from maintopt.hookspecs import examples_folder
from maintopt_plugins.suites import _roadef, _values as values, imprl

Entry = dict[str, Any]

_RECALLED = "The data was recalled by a model, and checked only by reproducing the recalled optima."


def _optimum(value: float, source: str, note: str | None = None) -> dict[str, Any]:
    return {"value": value, "tolerance": 1e-10, "proved": True, "source": source, "note": note}


def _entry(label: str, file: str, known: dict[str, Any], **more: Any) -> Entry:
    return {"label": label, "file": examples_folder() / f"{file}.yaml", "known": known, **more}


def _lust() -> Iterator[Entry]:
    for name, value in values.LUST.items():
        source = f"Lust, Roux and Riane (2009) print {value:.3f}; all digits proved by dp"
        yield _entry(f"lust-{name}", f"selective/lust-{name}", _optimum(value, source))


def _fyffe() -> Iterator[Entry]:
    source = "Fyffe, Hines and Lee (1968), limits of Nakagawa and Miyazaki (1981); proved by dp"
    for mixing, optima in ((True, values.FYFFE_MIXING), (False, values.FYFFE_SINGLE)):
        for weight, value in enumerate(optima, 159):
            label = f"fyffe-{weight}-{'mixing' if mixing else 'single'}"
            keys = {"limits.weight": weight, "mixing": mixing}
            yield _entry(label, "rap/fyffe", _optimum(value, source), set=keys)


def _rrap() -> Iterator[Entry]:
    for name, (value, paper) in values.RRAP.items():
        source = f"{paper}, as RePyability 0.15 lists it; proved by lagrange"
        yield _entry(f"rrap-{name}", f"rrap/{name}", _optimum(value, source))


def _standby() -> Iterator[Entry]:
    for name, (value, keys, paper) in values.STANDBY.items():
        known = _optimum(value, f"{paper}; proved by dp", _RECALLED)
        yield _entry(f"coit-{name}", "rap/coit-standby", known, set=keys)


def _prasad_kuo() -> Iterator[Entry]:
    """The smaller systems are the first stages of the largest."""
    from ruamel.yaml import YAML

    keys = YAML(typ="safe").load(examples_folder() / "rap/prasad-kuo.yaml")["problem"]
    note = f"Stages 1 to 36 were read at second hand. The rest: t{_RECALLED[1:]}"
    for size, (value, amounts) in values.PRASAD_KUO.items():
        limits = dict(zip(("volume", "cost", "weight", "power"), amounts, strict=True))
        known = _optimum(value, "Prasad and Kuo (2000); proved by dp", note)
        problem = keys | {"limits": limits, "technologies": keys["technologies"][:size]}
        yield {"label": f"prasad-kuo-{size}", "known": known, "problem": problem}


def _multi_state() -> Iterator[Entry]:
    note = f"{_RECALLED} Rows that no optimum uses are not confirmed."
    for name, (paper, floors) in values.MULTI_STATE.items():
        for floor, costs in floors.items():
            for mixing, cost in zip((False, True), costs, strict=True):
                label = f"{name}-{floor}-{'mixing' if mixing else 'single'}"
                keys = {"min_reliability": floor, "mixing": mixing}
                known = _optimum(cost, f"{paper}; proved by dp", note)
                yield _entry(label, f"rap/{name}", known, set=keys)


def _textbook() -> Iterator[Entry]:
    for name, (value, source, read_in) in values.TEXTBOOK.items():
        note = f"The data and the printed value were read in {read_in}, and not in a book."
        known = _optimum(value, f"{source}; proved by policy-iteration", note)
        yield _entry(name, f"condition/{name}", known | {"tolerance": 1e-9 * abs(value)})


def _with_our_plans(name: str) -> Iterator[Entry]:
    records = json.loads((examples_folder() / f"suites/{name}.json").read_text())
    for label, record in records["instances"].items():
        known = {
            "value": record["objective"],
            "bound": record["bound"],
            "tolerance": 0,
            "published": False,
            "source": f"maintopt, with the plan in the example suites/{name}.json",
            "note": "The data is made up.",
        }
        if "interval" in record:
            low, high = record["interval"]
            known["tolerance"] = max(known["value"] - low, high - known["value"])
            known["note"] += f" The value is an estimate: {low:.6g} to {high:.6g} (95 %)."
        yield record["instance"] | {"label": label, "known": known}


SUITES = [
    Suite(
        "lust",
        "Selective maintenance: the systems of Lust, Roux and Riane (2009)",
        _lust,
        papers=("Lust, Roux and Riane (2009)",),
    ),
    Suite(
        "fyffe",
        "Redundancy: Fyffe's system under 33 weights, with mixing and without",
        _fyffe,
        papers=("Fyffe, Hines and Lee (1968)", "Nakagawa and Miyazaki (1981)"),
    ),
    Suite(
        "rrap",
        "Reliability and redundancy: series, series-parallel, bridge, overspeed",
        _rrap,
        papers=tuple(dict.fromkeys(paper for _, paper in values.RRAP.values())),
    ),
    Suite(
        "standby",
        "Redundancy with spares and an imperfect switch (Coit 2001, 2003)",
        _standby,
        papers=("Coit (2001)", "Coit (2003)"),
    ),
    Suite(
        "prasad-kuo",
        "Redundancy with uses that are not linear, in 36 to 50 stages",
        _prasad_kuo,
        papers=("Prasad and Kuo (2000)",),
    ),
    Suite(
        "multi-state",
        "The least cost of capacities that meet a demand curve",
        _multi_state,
        papers=tuple(paper for paper, _ in values.MULTI_STATE.values()),
    ),
    Suite(
        "textbook-replacement",
        "Markov models of replacement from the textbooks, such as Howard's car",
        _textbook,
        papers=("Howard (1960)",),
    ),
    Suite(
        "imprl",
        "Hidden wear: 18 k-out-of-n systems on which learners are compared",
        imprl.instances,
        papers=imprl.PAPERS,
    ),
    Suite(
        "open",
        "Generated instances that no built-in solver proves in a minute",
        partial(_with_our_plans, "open"),
    ),
    Suite(
        "open-schedules",
        "Generated schedules of shared stops and of outages, also unproved in a minute",
        partial(_with_our_plans, "open-schedules"),
    ),
    Suite(
        "large-policies",
        "Generated plants of 12 to 100 parts, with seen or hidden wear, beyond any exact solver",
        partial(_with_our_plans, "large-policies"),
    ),
    Suite(
        "roadef-2020",
        "Outages: set A of the ROADEF/EURO 2020 challenge, from your folder of its files",
        _roadef.instances,
        _roadef.files,
        papers=_roadef.PAPERS,
    ),
    Suite(
        "roadef-2020-b",
        "Outages: set B of the ROADEF/EURO 2020 challenge, from your folder of its files",
        partial(_roadef.later_instances, "B"),
        _roadef.files,
        papers=_roadef.PAPERS,
    ),
    Suite(
        "roadef-2020-c",
        "Outages: set C of the ROADEF/EURO 2020 challenge, from your folder of its files",
        partial(_roadef.later_instances, "C"),
        _roadef.files,
        papers=_roadef.PAPERS,
    ),
]
