"""Loading 10,000 and 100,000 components, from YAML, JSON, CSV and xlsx.

Each time is one `maintopt.load` in a new process: reading the file, validating it and building the
problem. Imports are left out. Memory is the rise in the process's peak.
"""

import csv
import json
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from openpyxl import Workbook

import maintopt
from benchmarks._harness import Timing, measure, or_quick, show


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


def _load(path: Path, warm_up: Path) -> Timing:
    """Its answer is the figures of the plan that does nothing."""
    maintopt.load(warm_up)
    (timing,) = measure(partial(maintopt.load, path), repeats=0, patience=1e-9)
    timing.answer = maintopt.evaluate(timing.answer, {}).metrics
    return timing


def main(data: Path | None) -> None:
    """Needs no public data."""
    sizes = or_quick((10_000, 100_000), (10, 100))
    with tempfile.TemporaryDirectory() as folder:
        tiny, small, large = (_write(Path(folder), size) for size in (2, *sizes))
        expected = None
        for kind in small:
            with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
                paths = [small[kind]] * or_quick(3, 1) + [large[kind]]
                *few, many = pool.map(partial(_load, warm_up=tiny[kind]), paths)
            if many.answer != (expected := expected or many.answer):
                raise SystemExit(f"{kind} gave {many.answer}, but YAML gave {expected}")
            middle = sorted(few, key=lambda timing: timing.median)[len(few) // 2]
            time, memory = many.median / middle.median, many.megabytes / (middle.megabytes or 1)
            figure = f"{time:.1f} × the time and {memory:.1f} × the memory"
            show(kind, figure)
            print(f"    {sizes[0]:,}: {middle}; {sizes[1]:,}: {many}", flush=True)
