"""Keeps a second campaign out of a folder that is in use."""

import errno
import json
import os
import platform
import subprocess
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from maintopt.campaign._store import disk
from maintopt.errors import ConfigError, MaintoptError

_IN_USE = "this folder is in use by a running campaign. Wait for it, or choose another."
_IN_USE += " Each shard needs a folder of its own."
_SLURM_SECONDS = 30  # a busy controller answers slowly. With no answer, the claim stands


def check_system() -> None:
    """Refuse a system that lacks the locks and the signals that a campaign's folder relies on."""
    if os.name != "posix":
        raise MaintoptError("Campaigns need Linux or macOS. On Windows, use WSL.")


@contextmanager
def holding(folder: Path) -> Iterator[bool]:
    """Hold a folder, which is made if it is missing. Gives whether its disk's locks are sound."""
    with ExitStack() as held:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            sound = _flock(folder, held) and disk.is_local(folder)
            # A network disk may grant a lock that other machines do not see.
            if not sound or (folder / ".owner").exists():
                _claim(folder / ".owner", held)
        except (FileExistsError, NotADirectoryError) as error:
            message = f"cannot be used as a folder: {error.strerror}. Choose another."
            raise ConfigError(message, place=str(folder)) from None
        except OSError as error:
            raise disk.write_fault(error, folder) from None
        yield sound


def _flock(folder: Path, held: ExitStack) -> bool:
    """Take a lock that ends with its holder. Gives False if the disk has no locks."""
    import fcntl

    file = held.enter_context((folder / ".lock").open("a"))
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        if error.errno == errno.EWOULDBLOCK:
            raise ConfigError(_IN_USE, place=str(folder)) from None
        return False
    return True


def _claim(path: Path, held: ExitStack) -> None:
    """Make a file that names this process. Only one machine can be the one that creates it."""
    _remove_if_stale(path)
    try:
        file = path.open("x")
    except FileExistsError:
        raise ConfigError(_IN_USE, place=str(path.parent)) from None
    held.callback(_release, path)
    with file:
        json.dump({"host": platform.node(), "pid": os.getpid(), "slurm": _slurm_job()}, file)


def _slurm_job() -> list[str] | None:
    """The number of this process's Slurm job, and how often that was put back into the queue."""
    job = os.environ.get("SLURM_JOB_ID")
    return [job, os.environ.get("SLURM_RESTART_COUNT", "0")] if job else None


def _has_ended(job: list[str] | None) -> bool:
    """Whether Slurm says that a job has ended. Its node is seldom ours, to look for ourselves."""
    if not (job and str(job[0]).isdecimal()):
        return False
    if (ours := _slurm_job()) and ours[0] == job[0]:
        return ours != job
    with suppress(OSError, subprocess.SubprocessError):
        command = ["squeue", "--noheader", "--format=%A", f"--jobs={job[0]}"]
        done = subprocess.run(command, capture_output=True, text=True, timeout=_SLURM_SECONDS)
        is_forgotten = "Invalid job id" in done.stderr
        return is_forgotten or (done.returncode == 0 and job[0] not in done.stdout.split())
    return False


def _release(path: Path) -> None:
    with suppress(OSError):
        path.unlink()


def _remove_if_stale(path: Path) -> None:
    """Remove the claim of a process that has ended, and refuse the folder under any other."""
    import psutil

    try:
        owner = json.loads(path.read_bytes())
        host, pid = owner["host"], int(owner["pid"])
    except FileNotFoundError:
        return
    except (ValueError, KeyError, TypeError):
        who = "another campaign"
    else:
        is_here = host == platform.node()
        if (not psutil.pid_exists(pid)) if is_here else _has_ended(owner.get("slurm")):
            path.unlink(missing_ok=True)
            return
        who = f"a campaign on {host} (process {pid})"
    raise ConfigError(
        f"this folder is in use by {who}. Wait for it or, if it has ended, delete {path}.",
        place=str(path.parent),
    )
