"""Keeps a second campaign out of a folder that is in use."""

import errno
import json
import os
import platform
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from maintopt.campaign import _disk
from maintopt.errors import ConfigError

_IN_USE = "this folder is in use by a running campaign. Wait for it, or choose another."


@contextmanager
def holding(folder: Path) -> Iterator[bool]:
    """Hold a folder, which is made if it is missing. Gives whether its disk's locks are sound."""
    with ExitStack() as held:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            sound = _flock(folder, held) and _disk.is_local(folder)
            # A network disk may grant a lock that other machines do not see.
            if not sound or (folder / ".owner").exists():
                _claim(folder / ".owner", held)
        except (FileExistsError, NotADirectoryError) as error:
            message = f"cannot be used as a folder: {error.strerror}. Choose another."
            raise ConfigError(message, place=str(folder)) from None
        except OSError as error:
            raise _disk.write_fault(error, folder) from None
        yield sound


def _flock(folder: Path, held: ExitStack) -> bool:
    """The system frees this lock however its holder ends. False if the disk has no locks."""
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
        json.dump({"host": platform.node(), "pid": os.getpid()}, file)


def _release(path: Path) -> None:
    with suppress(OSError):
        path.unlink()


def _remove_if_stale(path: Path) -> None:
    import psutil

    try:
        owner = json.loads(path.read_bytes())
        host, pid = owner["host"], int(owner["pid"])
    except FileNotFoundError:
        return
    except (ValueError, KeyError, TypeError):
        who = "another campaign"
    else:
        if host == platform.node() and not psutil.pid_exists(pid):
            path.unlink(missing_ok=True)
            return
        who = f"a campaign on {host} (process {pid})"
    raise ConfigError(
        f"this folder is in use by {who}. Wait for it or, if it has ended, delete {path}.",
        place=str(path.parent),
    )
