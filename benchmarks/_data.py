"""The public redundancy benchmarks, read from the folder given with --data."""

import csv
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any


def present(data: Path | None, *names: str) -> bool:
    """Whether the files are there. If not, says what is left out."""
    if data and all((data / name).is_file() for name in names):
        return True
    print(f"Left out: what needs {' and '.join(names)}. Give their folder with --data.")
    return False


def _rows(path: Path) -> list[dict[str, str]]:
    return list(csv.DictReader(path.read_text().splitlines()))


def fyffe(data: Path | None, mixing: bool) -> Iterator[tuple[dict[str, Any], float]]:
    """The config and the known optimum of each of the 33 problems of Fyffe, Hines and Lee."""
    if not present(data, "fyffe_components.csv", "fyffe_optima.csv"):
        return
    technologies = [
        {"stage": row["subsystem"], "name": row["choice"]}
        | {key: float(row[key]) for key in ("reliability", "cost", "weight")}
        for row in _rows(data / "fyffe_components.csv")
    ]
    for row in _rows(data / "fyffe_optima.csv"):
        limits = {"cost": float(row["cost_limit"]), "weight": float(row["weight_limit"])}
        keys = {
            "type": "rap",
            "mixing": mixing,
            "max_units": 8,
            "limits": limits,
            "technologies": technologies,
        }
        yield {"problem": keys}, float(row["computed_mixing" if mixing else "computed_no_mixing"])


def complex_rap(data: Path | None) -> list[dict[str, Any]]:
    """The bridge-like problems of Feng, Chen, Che and Chu."""
    if not present(data, "complex_rap.jsonl"):
        return []
    return [json.loads(line) for line in (data / "complex_rap.jsonl").read_text().splitlines()]
