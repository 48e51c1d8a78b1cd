"""What kind of disk a folder is on, and what to say when its store cannot be written."""

import errno
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from maintopt.errors import ConfigError
from maintopt.support import NO_ROOM

# The file systems of local disks. Any other is taken for a network disk, since what is safe
# there is safe anywhere.
_LOCAL = {"apfs", "bcachefs", "btrfs", "ext2", "ext3", "ext4", "f2fs", "hfs", "overlay", "tmpfs"}
_LOCAL |= {"xfs", "zfs"}
_SAFE = "The runs stored so far are safe"
LOCKED = "is locked by another program, such as an SQLite browser. Close it, and try again."
READ_ONLY = (
    "is read-only. Get permission to write to the folder and its files, or copy the folder and "
    "give the copy as --out."
)


def is_local(folder: Path) -> bool:
    """Whether the folder is known to be on this machine's own disk."""
    import psutil

    try:
        kinds = {Path(disk.mountpoint): disk.fstype for disk in psutil.disk_partitions(all=True)}
    except OSError:
        return False
    path = folder.resolve()
    return next((kinds[p] for p in (path, *path.parents) if p in kinds), None) in _LOCAL


def is_locked(error: Exception) -> bool:
    """Whether SQLite gave up waiting for another program."""
    return _code(error) in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED)


def write_fault(error: OSError | sqlite3.Error, path: Path) -> ConfigError:
    """The cause and the remedy of a failed write."""
    number, said = getattr(error, "errno", None), getattr(error, "strerror", None) or error
    code = _code(error)
    if is_locked(error):
        message = f"{LOCKED} {_SAFE}."
    elif code == sqlite3.SQLITE_READONLY or number in (errno.EROFS, errno.EACCES, errno.EPERM):
        message = READ_ONLY
    elif code in (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR) or number in NO_ROOM:
        message = (
            f"cannot be written: {said}. The disk may be full. {_SAFE}: make room, and the same "
            "command resumes."
        )
    elif code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR):
        message = f"is damaged: {said}. Restore it from a copy, or choose another folder."
    else:
        message = f"cannot be used: {said}. Check its permissions and disk, or choose another."
    return ConfigError(message, place=str(path))


@contextmanager
def write_faults_explained(path: Path) -> Iterator[None]:
    """Turn a failure of the disk or of SQLite into its `write_fault`."""
    try:
        yield
    except (sqlite3.Error, OSError) as error:
        raise write_fault(error, path) from None


def _code(error: Exception) -> int:
    """SQLite's primary result code, or 0 for another error."""
    return getattr(error, "sqlite_errorcode", 0) & 0xFF  # the upper bits only add detail
