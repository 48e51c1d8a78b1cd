"""The versions, machine and git commit under which runs are made."""

import json
import os
import platform
import subprocess
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from importlib import metadata
from pathlib import Path

import maintopt
from maintopt.campaign._identity.code import OURS

_GIT_SECONDS = 10  # a commit is not worth a longer wait on a slow disk
# The libraries whose versions can change the results of built-in solvers.
_LIBRARIES = ["numpy", "scipy", "numba", "deap", "highspy", "moocore", "pgmpy", "pydantic"]
_LIBRARIES += ["pymoo", "cma"]


def distributions(modules: Iterable[str]) -> list[str]:
    """What pip calls the libraries that bring these modules, such as scikit-learn for sklearn."""
    names = set(modules) - {*_LIBRARIES, *OURS}
    by_module = dict(metadata.packages_distributions() if names else {})
    points = metadata.entry_points(group="maintopt")  # an editable install lists no modules
    by_module |= {x.module.partition(".")[0]: [x.dist.name] for x in points if x.dist}
    return sorted({library for name in names for library in by_module.get(name, [name])})


def machine(packages: Mapping[str, str], libraries: Sequence[str]) -> dict[str, str]:
    """This machine, and its versions of the libraries. The packages are given by digest."""
    facts = {"maintopt": maintopt.__version__, "python": platform.python_version()}
    facts["maintopt code"] = "".join(packages.get(name, "")[:4] for name in OURS)
    for name in (*_LIBRARIES, *libraries):
        with suppress(metadata.PackageNotFoundError):
            facts.setdefault(name, metadata.version(name))
    processor = platform.machine()
    with suppress(OSError, IndexError):
        text = Path("/proc/cpuinfo").read_text()
        processor = text.split("model name", 2)[1].partition(":")[2].partition("\n")[0].strip()
    return facts | {
        "system": f"{platform.system()} {platform.release()}",
        "host": platform.node(),
        "processor": processor,
        "cores": str(cores()),
    }


def version_in(facts: Mapping[str, str]) -> str:
    """The version of maintopt in an environment, with the digest of its code if that is known."""
    return "+".join(filter(None, (facts.get("maintopt"), facts.get("maintopt code"))))


def python_release() -> str:
    """The release, such as 3.12. Bytecode and pickled functions are good for one release only."""
    return ".".join(platform.python_version_tuple()[:2])


def cores() -> int:
    """How many processors this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def commits(folder: Path) -> dict[str, str]:
    """The commit of the campaign's folder, and maintopt's if that is known."""
    ours = _our_commit()
    found = {"git commit": _commit(folder) or "none"}
    if ours:
        found["maintopt commit"] = ours
    return found


def _our_commit() -> str | None:
    """maintopt's commit: that of the clone that it runs from, or the one that pip noted."""
    package = Path(maintopt.__file__).parent
    if (package.parents[1] / ".git").exists() and package.parent.name == "framework":
        return _commit(package)
    with suppress(metadata.PackageNotFoundError, ValueError, KeyError, TypeError):
        origin = metadata.distribution("maintopt").read_text("direct_url.json")
        return str(json.loads(origin or "")["vcs_info"]["commit_id"])
    return None


def _commit(folder: Path) -> str | None:
    def git(*arguments: str) -> str:
        command = ["git", "--no-optional-locks", "-C", str(folder), *arguments]
        done = subprocess.run(
            command, stdin=subprocess.DEVNULL, capture_output=True, timeout=_GIT_SECONDS, check=True
        )
        return done.stdout.decode(errors="replace").strip()

    try:
        return git("rev-parse", "HEAD") + (" (modified)" if git("status", "-s", "-uno") else "")
    except (OSError, subprocess.SubprocessError):
        return None
