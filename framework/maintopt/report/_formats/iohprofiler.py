"""The runs in the IOHprofiler format: a folder for each solver, a function for each instance."""

import json
import math
import re
import warnings
from collections.abc import Iterator
from typing import Any

from maintopt import __version__
from maintopt.campaign import Run
from maintopt.errors import ConfigError, Notice
from maintopt.report._analysis.instance_runs import InstanceRuns
from maintopt.report._analysis.study import Study
from maintopt.report._values import value
from maintopt.wording import listed

_LARGEST = 2**16 - 1  # iohinspector keeps ids and dimensions in 16 bits
_LONGEST_SLUG = 40  # characters, so that a whole path stays short enough for Windows
_HEADER = "evaluations raw_y seconds"


def iohprofiler_files(study: Study) -> Iterator[tuple[str, bytes]]:
    """Each file's path and content."""
    if len(study.instances) > _LARGEST:
        raise ConfigError(
            f"it holds at most {_LARGEST:,} instances. Export as jsonl.", place="--format"
        )
    if any(instance.size > _LARGEST for instance in study.instances.values()):
        text = (
            f'Sizes above {_LARGEST:,} are exported as that dimension; "size" holds the true one.'
        )
        warnings.warn(text, Notice, stacklevel=1)
    if study.sampling:
        names = listed(sorted(study.sampling))
        text = f"Left out, since they take samples and not evaluations: {names}."
        warnings.warn(f"{text} Export their curves as jsonl.", Notice, stacklevel=1)
    folders = {solver: f"{place}_{_slug(solver)}" for place, solver in enumerate(study.runs, 1)}
    for number, instance in enumerate(study.instances.values(), 1):
        function, dimension = f"f{number}_{_slug(instance.name)}", min(instance.size, _LARGEST)
        for solver in study.timed(x for x in instance.with_references if x not in study.sampling):
            runs = instance.with_references[solver]
            scenarios = []
            for part, batch in enumerate(_batches(instance, runs)):
                suffix = f"-{part + 1}" if part else ""
                path = f"data_{function}/IOHprofiler_f{number}_DIM{dimension}{suffix}.dat"
                lines = (line for run in batch for line in _lines(instance, run))
                yield f"{folders[solver]}/{path}", "".join(lines).encode()
                entries = [_entry(instance, run) for run in batch]
                scenarios.append({"dimension": dimension, "path": path, "runs": entries})
            exact = "; exact, so its evaluations mean little" if solver in study.exact else ""
            # No name goes into experiment_attributes, which iohinspector passes to eval().
            index = {
                "version": "0.3.18",
                "suite": study.results.name,
                "function_id": number,
                "function_name": instance.name,
                "maximization": instance.sense == "max",
                "algorithm": {"name": solver, "info": f"maintopt {__version__}{exact}"},
                "attributes": _HEADER.split(),
                "size": instance.size,
                "scenarios": scenarios,
            }
            text = json.dumps(index, allow_nan=False, indent=1) + "\n"
            yield f"{folders[solver]}/IOHprofiler_{function}.json", text.encode()


def _slug(name: str) -> str:
    """A name that is safe on any file system. The number in front of it keeps it unique."""
    return re.sub(r"[^A-Za-z0-9]+", "-", name).strip("-")[-_LONGEST_SLUG:] or "unnamed"


def _steps(instance: InstanceRuns, run: Run) -> list[tuple[int, float, float]]:
    """A run's evaluations, best values and seconds. Readers know it by its row at evaluation 1."""
    objective, last = value(run), max(run.evaluations, 1)
    nothing = -math.inf if instance.sense == "max" else math.inf
    rows = {1: (nothing, 0.0)}
    if objective is not None:
        rows |= {max(x.evaluations, 1): (float(x.objective), float(x.seconds)) for x in run.trace}
    rows[last] = (nothing if objective is None else float(objective), float(run.seconds))
    return [(at, *rows[at]) for at in sorted(rows)]


def _batches(instance: InstanceRuns, runs: list[Run]) -> list[list[Run]]:
    """The runs of each file. iohinspector would drop a first row that repeats the line above."""
    batches: list[list[Run]] = []
    above = math.inf
    for run in runs:
        steps = _steps(instance, run)
        if not batches or (math.isfinite(above) and steps[0][1] == above):
            batches.append([])
        batches[-1].append(run)
        above = steps[-1][1]
    return batches


def _lines(instance: InstanceRuns, run: Run) -> Iterator[str]:
    yield _HEADER + "\n"
    for at, objective, seconds in _steps(instance, run):
        yield f"{at} {objective!r} {seconds!r}\n"


def _entry(instance: InstanceRuns, run: Run) -> dict[str, Any]:
    steps = _steps(instance, run)
    found = next(at for at, objective, _ in steps if objective == steps[-1][1])
    return {
        "instance": 1,
        "evals": steps[-1][0],
        "best": {"evals": found, "y": value(run), "x": []},
        "seed": run.seed,
        "status": run.status,
    }
