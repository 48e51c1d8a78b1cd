"""Parts that share a stop, against HiGHS alone.

On life limits HiGHS gets four formulations, and the quickest counts: windows or a flow for each
part, with all variables whole or only the stops. Building them is outside its time.
"""

import math
from dataclasses import replace
from pathlib import Path
from time import perf_counter
from typing import Any

from scipy.optimize import LinearConstraint, milp

import maintopt
from benchmarks._harness import duration, measure, or_quick, show
from maintopt.hookspecs import examples_folder
from maintopt.programs import IntegerProgram, Program

RACED, HORIZONS, PROOF_SECONDS = or_quick((125, (200, 300, 500), 10), (30, (40,), 0.2))
SEARCH_SECONDS, LONG_SECONDS, SEEDS = or_quick((5, 600, range(3)), (0.2, 2, range(1)))
PARTS = or_quick(20, 2)  # that wear


def ten_parts(horizon: int) -> Any:
    config = examples_folder() / "opportunistic/ten.yaml"
    return maintopt.load(config, {"problem.horizon": horizon})


def _formulations(horizon: int) -> dict[str, Program]:
    programs = {}
    for name, is_flow in (("windows", False), ("flows", True)):
        source = ten_parts(horizon).get(IntegerProgram)
        source._wears[:] = is_flow
        programs[f"{name}, whole stops"] = program = source.whole()
        programs[f"{name}, all whole"] = replace(program, is_integer=True)
    return programs


def against_highs() -> None:
    problem = ten_parts(RACED)
    (ours,) = measure(lambda: maintopt.solve(problem, "labelling"))
    quickest, least = "", float(LONG_SECONDS)
    for name, program in _formulations(RACED).items():
        constraints = LinearConstraint(program.matrix, program.least, program.most)
        options, began = {"mip_rel_gap": 0, "time_limit": least}, perf_counter()
        keys = {"integrality": program.is_integer, "bounds": (0, 1), "options": options}
        found = milp(program.costs, constraints=constraints, **keys)
        if found.success and not math.isclose(found.fun, ours.answer.objective, rel_tol=1e-6):
            raise SystemExit(f"We got {ours.answer.objective}, but HiGHS got {found.fun}")
        if found.success and perf_counter() - began < least:
            quickest, least = name, perf_counter() - began
    show(f"A proof over {RACED} steps", f"{least / ours.median:,.0f} × HiGHS on {quickest}")
    print(f"    ours {ours}; HiGHS {duration(least)}", flush=True)


def _show_run(work: str, problem: Any) -> None:
    (timing,) = measure(lambda: maintopt.solve(problem, seconds=PROOF_SECONDS), repeats=3)
    found = timing.answer
    show(work, f"{found.objective:.6g}, {found.status}, bound {found.bound:.6g}, in {timing}")


def reach() -> None:
    for horizon in HORIZONS:
        _show_run(f"Ten parts over {horizon} steps", ten_parts(horizon))
    for size in or_quick((10, 100, 1000), (10,)):
        made_up = maintopt.generate("opportunistic", size, horizon=100)
        _show_run(f"{size} made-up parts over 100 steps", maintopt.load(made_up))


def with_wear() -> None:
    problem = maintopt.load(maintopt.generate("opportunistic", PARTS, horizon=100, wear=True))
    ours = [maintopt.solve(problem, seconds=SEARCH_SECONDS, seed=seed).objective for seed in SEEDS]
    highs = maintopt.solve(problem, "milp", seconds=LONG_SECONDS)
    peer = f"HiGHS's {highs.objective:.6g} ({highs.status} after {duration(highs.seconds)})"
    worst = f"{max(ours) / highs.objective - 1:+.3%} on the worst seed"
    show(f"{PARTS} parts that wear, auto in {SEARCH_SECONDS} s", f"{worst}, against {peer}")


def main(data: Path | None) -> None:
    against_highs()
    reach()
    with_wear()
