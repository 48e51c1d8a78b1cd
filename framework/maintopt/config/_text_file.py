"""A key that names a text file in a format of the plugin's own."""

from collections.abc import Callable
from dataclasses import dataclass, field
from os import PathLike, fspath
from typing import Any, Self

from pydantic import GetCoreSchemaHandler, ValidationInfo
from pydantic_core import CoreSchema, core_schema

from maintopt.config._documents.document import Document
from maintopt.config._documents.validate import Invalid, as_invalid, short
from maintopt.config._files import decode


@dataclass(frozen=True)
class TextFile:
    """The type of a key that names a text file, relative to the config: `layout: TextFile`.

    The file is read when the config is checked, so a campaign carries it to its workers and sees
    when it has changed.
    """

    name: str
    """The path, as the config gives it."""
    place: str
    """The path for a message."""
    text: str = field(repr=False)
    """The content, with Unix line ends."""

    @classmethod
    def __get_pydantic_core_schema__(cls, source: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        return file_schema(cls._read)

    @classmethod
    def _read(cls, value: Any, info: ValidationInfo) -> Self:
        if isinstance(value, cls):
            return value
        if isinstance(value, TextFile):
            return cls(value.name, value.place, value.text)
        document, name = info.context or Document({}), path_given(value)
        place = str(document.folder / name)
        with as_invalid():
            return cls(name, place, cls._decode(document.read_bytes(name), place))

    @classmethod
    def _decode(cls, content: bytes, place: str) -> str:
        """The file's text. A format with its own rules on encodings overrides this."""
        return decode(content, place)


def file_schema(read: Callable[[Any, ValidationInfo], Any]) -> CoreSchema:
    """The schema of a key that is given as a path, and is written out as that path again."""
    return core_schema.with_info_plain_validator_function(
        read,
        json_schema_input_schema=core_schema.str_schema(min_length=1),
        serialization=core_schema.plain_serializer_function_ser_schema(
            lambda file: file.name, return_schema=core_schema.str_schema()
        ),
    )


def path_given(value: Any) -> str:
    if not isinstance(value, str | PathLike) or not fspath(value).strip():
        raise Invalid(f"must be the path of a file, not {short(value)}. Correct the value.")
    return fspath(value)
