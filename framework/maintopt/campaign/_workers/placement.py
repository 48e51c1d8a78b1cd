"""Where runs are made: on this machine, or on a Dask cluster."""

import warnings

from maintopt.campaign._identity.environment import cores
from maintopt.campaign._messages import Setup
from maintopt.campaign._store.lock import check_system
from maintopt.campaign._workers.pool import LocalPool, Pool
from maintopt.errors import ConfigError, MaintoptError, Notice
from maintopt.wording import counted

MOST_JOBS = 1024  # more are taken for a slip, since each is a process


def check_placement(jobs: int | None, scheduler: str | None) -> None:
    """Refuse what cannot work, before any time is spent."""
    check_system()
    if jobs is not None and not (isinstance(jobs, int) and 1 <= jobs <= MOST_JOBS):
        raise ConfigError(f"must be a whole number from 1 to {MOST_JOBS}, not {jobs!r}.", ["jobs"])
    if scheduler is not None:
        try:
            import distributed  # noqa: F401
        except ImportError:
            raise MaintoptError(
                'A scheduler needs Dask. Run: pip install "dask[distributed]>=2025.1"'
            ) from None
        if jobs:
            text = "With a scheduler, the cluster's threads set the number of jobs."
            warnings.warn(text, Notice, stacklevel=2)
    elif jobs and jobs > cores():
        shared = counted(cores(), "core")
        text = f"{jobs} jobs will share {shared}, so times and time limits will not be fair."
        warnings.warn(text, Notice, stacklevel=2)


def open_pool(setup: Setup, jobs: int | None, scheduler: str | None) -> Pool:
    """The pool that the user asked for. One job is the default, since it times runs most fairly."""
    if scheduler is None:
        return LocalPool(setup, jobs or 1)
    from maintopt.campaign._workers.cluster import DaskPool

    return DaskPool(setup, scheduler)
