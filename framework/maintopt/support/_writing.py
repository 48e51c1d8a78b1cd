"""Writing files so that a failure, such as a full disk, leaves those that were there."""

import errno
import os
import shutil
from collections.abc import Iterable, Mapping
from contextlib import ExitStack, suppress
from pathlib import Path

from maintopt.errors import ConfigError

NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def unwritable(error: OSError, place: object, flag: str = "") -> ConfigError:
    """The error to show for a write that failed. `flag` is the option that names the place."""
    remedy = "Make room, or choose" if error.errno in NO_ROOM else "Choose"
    remedy += f" another place with {flag}." if flag else " another place."
    return ConfigError(f"cannot be written: {error.strerror or error}. {remedy}", place=str(place))


def write_files(
    files: Mapping[Path, bytes | Iterable[bytes]], *, make_folders: bool = False, flag: str = ""
) -> None:
    """Write each file beside its place, and move them there only once all are on the disk."""
    moves = {}
    try:
        with ExitStack() as undo:
            for path, content in files.items():
                pieces = [content] if isinstance(content, bytes) else content
                if make_folders:
                    _make_folder(path.parent, undo)
                if _only_in_place(path):
                    with path.open("wb") as file:
                        file.writelines(pieces)
                else:
                    target = Path(os.path.realpath(path))  # a link stays a link
                    moves[path] = _draft(target, pieces, undo), target
            for path in moves:
                os.replace(*moves[path])
            undo.pop_all()
    except OSError as error:
        raise unwritable(error, path, flag) from None


def _only_in_place(path: Path) -> bool:
    """Whether it is a device or a pipe, or permissions decide that it cannot be replaced."""
    if not path.exists():
        return False
    if not path.is_file() or path.parent in (Path("/dev"), Path("/dev/fd"), Path("/proc/self/fd")):
        return True
    return not (os.access(path, os.W_OK) and os.access(path.resolve().parent, os.W_OK))


def _draft(target: Path, pieces: Iterable[bytes], undo: ExitStack) -> Path:
    draft = target.with_name(f".maintopt-{os.urandom(6).hex()}.tmp")
    with draft.open("xb") as file:
        undo.callback(draft.unlink, missing_ok=True)
        if target.exists():
            with suppress(OSError):  # some file systems have no modes
                shutil.copymode(target, draft)
        file.writelines(pieces)
        file.flush()
        os.fsync(file.fileno())  # a network disk may say only now that it is full
    return draft


def _make_folder(folder: Path, undo: ExitStack) -> None:
    def remove() -> None:
        with suppress(OSError):  # someone else has put a file there
            folder.rmdir()

    if not folder.exists():
        _make_folder(folder.parent, undo)
        folder.mkdir(exist_ok=True)
        undo.callback(remove)
