"""The versions, machine and git commit under which runs are made."""

import os
import platform
import subprocess
from collections.abc import Mapping
from contextlib import suppress
from importlib import metadata
from pathlib import Path

import maintopt
from maintopt.campaign._sources import OURS

_LIBRARIES = ("numpy", "scipy", "numba", "deap", "pgmpy", "pydantic", "pymoo")


def machine(packages: Mapping[str, str]) -> dict[str, str]:
    """This machine, and its versions of the libraries and of these packages, given by digest."""
    facts = {"maintopt": maintopt.__version__, "python": platform.python_version()}
    facts["maintopt code"] = "".join(packages.get(name, "")[:4] for name in OURS)
    for name in (*_LIBRARIES, *sorted(packages)):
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
    """Such as 3.12. Bytecode and pickled functions are good for one release only."""
    return ".".join(platform.python_version_tuple()[:2])


def cores() -> int:
    """How many processors this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def commits(folder: Path) -> dict[str, str]:
    """The commit of the campaign's folder, and maintopt's if it runs from another checkout."""
    package = Path(maintopt.__file__).parent
    campaign = _commit(folder)
    ours = None if "site-packages" in package.parts else _commit(package)
    found = {"git commit": campaign or "none"}
    return found | ({"maintopt commit": ours} if ours and ours != campaign else {})


def _commit(folder: Path) -> str | None:
    def git(*arguments: str) -> str:
        command = ["git", "--no-optional-locks", "-C", str(folder), *arguments]
        done = subprocess.run(
            command, stdin=subprocess.DEVNULL, capture_output=True, timeout=10, check=True
        )
        return done.stdout.decode(errors="replace").strip()

    try:
        return git("rev-parse", "HEAD") + (" (modified)" if git("status", "-s", "-uno") else "")
    except (OSError, subprocess.SubprocessError):
        return None
