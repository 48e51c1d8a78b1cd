"""A key that names a file which may be too large to hold in memory, or to send to a worker."""

import codecs
import gzip
import lzma
import os
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from io import BufferedReader
from pathlib import Path
from typing import Any, Self

from pydantic import GetCoreSchemaHandler, ValidationInfo
from pydantic_core import CoreSchema

from maintopt.config._documents.document import Document
from maintopt.config._documents.validate import as_invalid
from maintopt.config._files import decode, opened
from maintopt.config._text_file import file_schema, path_given
from maintopt.errors import ConfigError
from maintopt.support import waiting_for

_PIECE = 1 << 22  # bytes that are handed on at a time
_MENDED_BYTES = 1 << 24  # a file up to this size is read whole, and so in any usual encoding


@dataclass(frozen=True)
class DataFile:
    """The type of a key that names a text file of any size, which may be packed by gzip or xz.

    Unlike a `TextFile`, it is read only on demand, and piece by piece. A campaign knows it by its
    digest and does not carry it, so every worker must find it at the same path.
    """

    name: str
    """The path, as the config gives it."""
    path: Path
    """Where the file is on this machine."""

    @classmethod
    def __get_pydantic_core_schema__(cls, source: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        return file_schema(cls._find)

    @classmethod
    def _find(cls, value: Any, info: ValidationInfo) -> Self:
        if isinstance(value, cls):
            return value
        name = path_given(value)
        with as_invalid():
            return cls(name, (info.context or Document({})).find(name))

    def pieces(self) -> Iterator[bytes]:
        """Read the text, and show the progress at a terminal.

        Returns:
            Consecutive pieces of it, as UTF-8. One may end anywhere, even inside a character.

        Raises:
            ConfigError: If it cannot be read. What a damaged file still holds comes first.
        """
        with waiting_for(f"Reading {self.path.name}") as task, opened(self.path) as file:
            size, held, is_small = os.fstat(file.fileno()).st_size, bytearray(), True
            try:
                for piece in _unpacked(file):
                    held += piece
                    if len(held) > (_MENDED_BYTES if is_small else _PIECE):
                        yield bytes(held.removeprefix(codecs.BOM_UTF8) if is_small else held)
                        held, is_small = bytearray(), False
                        task.share = file.tell() / size if size else None
            except (EOFError, gzip.BadGzipFile, lzma.LZMAError, zlib.error) as error:
                yield bytes(held)
                fault = "cut short" if isinstance(error, EOFError) else "damaged"
                message = f"the packed file is {fault}. Download or pack it again."
                raise ConfigError(message, place=str(self.path)) from None
            yield decode(bytes(held), str(self.path)).encode() if is_small else bytes(held)


def _unpacked(file: BufferedReader) -> Iterator[bytes]:
    """Unpack a file by its content, since a browser may unpack one and keep its name."""
    mark = file.peek(6)
    stream: Any = file
    if mark.startswith(b"\x1f\x8b"):
        stream = gzip.open(file)  # noqa: SIM115
    elif mark.startswith(b"\xfd7zXZ\x00"):
        stream = lzma.open(file)  # noqa: SIM115
    while piece := stream.read1(_PIECE):
        yield piece
