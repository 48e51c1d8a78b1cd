"""How much memory work may take, so that what cannot fit is refused before it starts."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

__all__ = ["memory_limit"]

_MEMBERSHIPS, _CGROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")
_LIBRARIES = 1 << 30  # the address space of numba, scipy and BLAS, which may not be loaded yet


def memory_limit() -> int:
    """The bytes that this process may still take.

    That is the least of the machine's memory, the cap of its control group, which is how Slurm and
    containers limit a job, and `ulimit -v` or `-d`. What the process holds already is taken off.
    What other processes hold is not, so that the answer does not depend on the machine's load.

    Returns:
        The number of bytes.

    Examples:
        >>> maintopt.memory.memory_limit() > 1 << 20
        True
    """
    import psutil

    held = psutil.Process().memory_info()
    resident = min([psutil.virtual_memory().total, *_cgroup_caps()]) - held.rss
    mapped = [cap - max(held.vms, _LIBRARIES) for cap in _address_caps()]
    return int(max(min([resident, *mapped]), 0))


def _cgroup_caps() -> Iterator[int]:
    """The caps of this process's control group and of those above it, in either version."""
    try:
        memberships = _MEMBERSHIPS.read_text("utf-8").splitlines()
    except OSError:  # only Linux has them
        return
    for line in memberships:
        _, controllers, path = line.split(":", 2)
        if not controllers:
            root, name = _CGROUPS, "memory.max"
        elif "memory" in controllers.split(","):
            root, name = _CGROUPS / "memory", "memory.limit_in_bytes"
        else:
            continue
        group = Path(path.lstrip("/"))
        for folder in (group, *group.parents):
            with suppress(OSError, ValueError):  # a group with no cap says "max"
                yield int((root / folder / name).read_text("utf-8"))


def _address_caps() -> list[int]:
    """The caps that `ulimit` has set on the address space and on the data."""
    try:
        import resource
    except ImportError:  # Windows has none
        return []
    caps = (resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA))
    return [cap for cap in caps if cap != resource.RLIM_INFINITY]
