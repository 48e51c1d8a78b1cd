"""Loading 10,000 and 100,000 components, from YAML, JSON, CSV and xlsx.

Each time is one `maintopt.load`: reading the file, validating it and building the problem. Imports
are left out. Memory is the peak that Python and numpy allocate, traced in a run of its own.
"""

import csv
import json
import tempfile
import tracemalloc
from functools import partial
from pathlib import Path
from typing import Any

from openpyxl import Workbook

import maintopt
from benchmarks._harness import measure, verdict

_MOST_GROWTH = 1.3  # over that of the size


def _write(folder: Path, size: int) -> dict[str, Path]:
    """One made-up instance in each format."""
    problem = maintopt.generate("selective", size=size, seed=1)["problem"]
    rows = problem.pop("components")
    header = list(dict.fromkeys(key for row in rows for key in row))
    grid = [header, *([row.get(key) for key in header] for row in rows)]
    with (folder / f"{size}.csv").open("w", newline="") as file:
        csv.writer(file).writerows(grid)
    book = Workbook(write_only=True)
    sheet = book.create_sheet()
    for cells in grid:
        sheet.append(cells)
    book.save(folder / f"{size}.xlsx")

    tables = {"JSON": rows, "CSV": f"{size}.csv", "xlsx": f"{size}.xlsx"}
    paths = {"YAML": folder / f"{size}.yaml"} | {k: folder / f"{size}-{k}.json" for k in tables}
    for kind, table in tables.items():
        paths[kind].write_text(json.dumps({"problem": problem | {"components": table}}))
    lines = [f"  {key}: {json.dumps(value)}" for key, value in problem.items()]
    lines += ["  components:", *("  - " + json.dumps(row).replace('"', "") for row in rows)]
    paths["YAML"].write_text("\n".join(["problem:", *lines]))
    return paths


def _load(path: Path) -> None:
    maintopt.load(path)


def _trace(path: Path) -> tuple[float, Any]:
    """The peak in MiB, and the score of doing nothing."""
    tracemalloc.start()
    problem = maintopt.load(path)
    peak = tracemalloc.get_traced_memory()[1] / 2**20
    tracemalloc.stop()
    plan = {row.name: "none" for row in problem.config.components}
    return peak, maintopt.evaluate(problem, plan).metrics


def main(data: Path | None, sizes: tuple[int, int] = (10_000, 100_000)) -> None:
    """Needs no public data."""
    most = _MOST_GROWTH * sizes[1] / sizes[0]
    with tempfile.TemporaryDirectory() as folder:
        small, large = (_write(Path(folder), size) for size in sizes)
        expected = None
        for kind in small:
            few, many = measure(partial(_load, small[kind]), partial(_load, large[kind]), repeats=3)
            (low, _), (high, answer) = _trace(small[kind]), _trace(large[kind])
            if answer != (expected := expected or answer):
                raise SystemExit(f"{kind} gave {answer}, but YAML gave {expected}")
            for what, ratio in (("time", many.median / few.median), ("memory", high / low)):
                verdict(f"{kind}, {what}", f"{ratio:.1f} ×", ratio <= most, f"{most:g} × at most")
            print(f"    {sizes[0]:,}: {few}, peak {low:.0f} MiB")
            print(f"    {sizes[1]:,}: {many}, peak {high:.0f} MiB", flush=True)
