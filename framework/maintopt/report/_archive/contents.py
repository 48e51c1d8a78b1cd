"""The files that an archive holds, those that it only lists, and their new names."""

from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

from maintopt.campaign import Database, sha256_of
from maintopt.errors import ConfigError
from maintopt.report._archive.paths import with_moved, without_folders

MOST_BYTES = 20 * 2**20  # of one file, so that the archive can go with a paper
NOT_OURS = "it is not ours to pass on"


class Absent(NamedTuple):
    """A file that the archive only lists."""

    name: str
    sha256: str
    reason: str


class Contents:
    """What goes into an archive, gathered as its store is gone through."""

    def __init__(self, database: Database, folder: Path) -> None:
        self.database, self.folder = database, folder
        self.files: dict[str, bytes] = {}
        self.absent: list[Absent] = []
        self.caveats: list[str] = []
        """What keeps the archive from repeating the campaign exactly."""
        self.moved: dict[str, str] = {}
        """For a path of the author's, the one in the archive."""
        self.short: dict[str, str] = {}
        """For a value of an option or a sweep, what is left when its folders are cut."""
        self._owners: dict[str, object] = {}

    def free_name(self, wanted: str, owner: object) -> str:
        """A name like the wanted one that no other owner has, even if case is ignored."""
        path, name, count = PurePosixPath(wanted), wanted, 1
        while self._owners.setdefault(name.lower(), owner) != owner:
            count += 1
            name = str(path.with_name(f"{count}-{path.name}"))
        return name

    def add_by_digest(self, name: str, sha256: str, path: str = "", reason: str = "") -> None:
        """Add a file from the store or from where it lay, or with a `reason` only list it."""
        if name in self.files or any(name == file.name for file in self.absent):
            return
        if not reason and (kept := self.database.file(sha256)):
            self.files[name] = kept.content
        elif reason := reason or self._fault(self.folder.parent / (path or name), sha256):
            self.absent.append(Absent(name, sha256, reason))
        else:
            self.files[name] = (self.folder.parent / (path or name)).read_bytes()

    @staticmethod
    def _fault(path: Path, sha256: str) -> str:
        """Why a file cannot be taken from the disk, or nothing if it can."""
        with suppress(OSError, ConfigError):
            if (size := path.stat().st_size) > MOST_BYTES:
                return f"it is too large ({size / 2**20:,.0f} MiB)"
            if sha256_of(path) == sha256:
                return ""
        return "it was gone or had changed when the archive was made"

    def scrubbed(self, value: Any, only_moved: bool = False) -> Any:
        """The value with each path replaced by the archive's, or else cut to its last name."""
        if isinstance(value, dict):
            return {key: self.scrubbed(inner, only_moved) for key, inner in value.items()}
        if isinstance(value, list):
            return [self.scrubbed(inner, only_moved) for inner in value]
        if not isinstance(value, str) or "/" not in value:
            return value
        moved = with_moved(value, self.moved)
        if only_moved:
            return moved
        return self.short.get(moved) or without_folders(moved)
