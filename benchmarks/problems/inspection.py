"""Hidden wear: `belief-grid` and `inspect-repair` on the suite `imprl`, beside what is published.

SARSOP is in no registry, so its bounds are those that were published. The rule was published as a
sum over 20 periods where there is no horizon, and is run so here.
"""

from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import maintopt
from benchmarks._harness import duration, measure, or_quick, show
from maintopt_plugins.suites import imprl

SECONDS = or_quick(60, 0.3)
LARGER = or_quick((6, 7), (3,))
ROUNDED = 5e-4  # half a unit of the published bounds' last digit


def _solved(keys: dict[str, Any]) -> tuple[maintopt.Result, str]:
    (run,) = measure(
        lambda: maintopt.solve({"problem": keys}, "belief-grid", seconds=SECONDS),
        repeats=0,
        patience=1e-9,
    )
    found = run.answer
    error, gap = (
        found.metrics["standard_error"] / found.objective,
        found.objective / found.bound - 1,
    )
    return found, (
        f"{found.objective:.6g} ± {error:.3%}, {gap:.3%} above the bound {found.bound:.6g}; "
        f"{duration(found.seconds)} and {run.megabytes:.0f} MiB, {duration(run.median)} in all"
    )


def _rule(keys: dict[str, Any], published: float) -> None:
    problem = maintopt.load({"problem": {"horizon": 20} | keys})
    found = maintopt.solve(problem, "inspect-repair", evaluations=or_quick(3000, 5))
    never = maintopt.evaluate(problem, found.plan | {"inspect": 0}).objective
    spread = f"{found.objective:.6g} ± {found.metrics['standard_error']:.2g}"
    print(f"    the rule {spread}, or {never:.6g} with no inspection; published {published}")


def setting(label: str, keys: dict[str, Any]) -> None:
    found, figures = _solved(keys)
    show(label, figures)
    if label in imprl.ENDLESS:
        *_, bound, policy, rule = imprl.ENDLESS[label]
        print(f"    SARSOP's bounds are {bound} and {policy}")
        if found.bound > policy + ROUNDED:
            raise SystemExit(f"Our bound {found.bound} passes the cost of SARSOP's policy.")
    else:
        _, learner, half_width, rule = imprl.FIFTY_PERIODS[label]
        print(f"    the best learner costs {learner} ± {half_width}")
    if found.objective + 5 * found.metrics["standard_error"] < imprl.OUR_BOUNDS[label]:
        raise SystemExit("This policy costs less than the bound that the suite keeps.")
    _rule(keys, rule)


def larger(parts: int) -> None:
    """The four parts over again, of which a majority must work."""
    keys = next(imprl.instances())["problem"]
    rows = [keys["components"][part % 4] | {"name": f"c{part}"} for part in range(parts)]
    structure = f"atleast({parts // 2 + 1}, {', '.join(row['name'] for row in rows)})"
    show(f"{parts} parts", _solved(keys | {"components": rows, "structure": structure})[1])


def main(data: Path | None) -> None:
    entries = list(imprl.instances())
    for entry in or_quick(entries, entries[4:5]):
        setting(entry["label"], entry["problem"])
    for parts in LARGER:  # each in a new process, or memory that was freed would hide its own
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            pool.submit(larger, parts).result()
