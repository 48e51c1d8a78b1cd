"""Reading users' files, in whatever encoding they were saved."""

import codecs
import os
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from io import BufferedReader
from pathlib import Path

from maintopt.config._limits import MOST_BYTES
from maintopt.config._text import plain
from maintopt.errors import ConfigError, Notice, suggest

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16's, with which it starts
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
# What text in another code page looks like when it is read as Windows-1252: rare signs, signs
# inside words, capitals after small letters, and runs of accented letters.
_NOT_WESTERN = re.compile(
    "[\ufffd‚ƒ†‡ˆ˜¤¦¨¬¯¸ŽžÐðÞþÝý]|[a-zà-ÿ][À-ÖØ-ÞŠŒŸ]|[\xa1-\xff]{4}"
    "|[ÂÃÅ][\xa0-\xbf\u0100-™]|â€"  # UTF-8, with a stray byte somewhere
    "|[a-zà-ÿ][¡-¬¹³¼-¿„…‰‹›•][a-zà-ÿ]|[¡-¿×÷][À-ÿ]{2}|[À-ÿ]{2}[¡-©¬-¹¼-¿×÷]"
)
_FENCED = re.compile(r"\s*```\w*[ \t]*\n")


def locate(path: Path) -> Path:
    """The path, or the same one as this system spells it: Windows and macOS have their own ways."""
    if os.path.exists(path):
        return path
    found = Path()
    for part in Path(str(path).replace("\\", "/")).parts:
        if not os.path.exists(found / part) and os.path.isdir(found):
            same = (item.name for item in found.glob("*") if plain(item.name) == plain(part))
            part = next(same, part)
        found /= part
    return found if os.path.exists(found) else path


@contextmanager
def opened(path: Path) -> Iterator[BufferedReader]:
    """A file to read, or an error that says why it cannot be read."""
    try:
        if "\0" in str(path):
            raise OSError
        with path.open("rb") as file:
            yield file
    except FileNotFoundError:
        beside = [item.name for item in path.parent.glob("*") if item.suffix == path.suffix]
        remedy = suggest(path.name, sorted(beside)) if beside else "Check the path."
        raise ConfigError(f"no such file. {remedy}", place=str(path)) from None
    except (OSError, UnicodeEncodeError) as error:
        cause = getattr(error, "strerror", None) or "this system allows no such file name"
        raise ConfigError(f"cannot be read: {cause}. Check the path.", place=str(path)) from None


def read_bytes(path: Path) -> bytes:
    """A file's content."""
    with opened(path) as file:
        size = os.fstat(file.fileno()).st_size  # 0 for a pipe, which may never end
        content = b"" if size > MOST_BYTES else file.read(size or MOST_BYTES + 1)
    if max(size, len(content)) > MOST_BYTES:
        raise ConfigError(
            f"the file is larger than {MOST_BYTES // 2**20} MiB, the limit. Split the problem.",
            place=str(path),
        )
    return content


def decode(
    content: bytes,
    place: str,
    encoding: str | None = None,
    remedy: Callable[[], str] = lambda: "save the file as UTF-8",
) -> str:
    """The text in a file's content, with plain spaces, composed accents and Unix line ends."""
    marked = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    chosen = marked or encoding or _unmarked_utf16(content)
    try:
        text = content.decode(chosen or "utf-8")
    except UnicodeDecodeError as error:
        if chosen:
            line = content[: error.start].decode(chosen, "replace").count("\n") + 1
            cure = "save the file again as UTF-8" if marked else remedy()
            raise ConfigError(
                f"this is not {chosen.removesuffix('-sig')} text. To mend it, {cure}.",
                place=f"{place}, line {line}",
            ) from None
        text = _western(content, place, remedy())
    text = plain(text).replace("\r\n", "\n").replace("\r", "\n").removesuffix("\x1a")
    if (fence := _FENCED.match(text)) and text.rstrip().endswith("\n```"):
        # Copied from a web page with its code fence. The lines keep their numbers.
        text = "\n" * fence[0].count("\n") + text.rstrip()[fence.end() : -3]
    return text


def _unmarked_utf16(content: bytes) -> str | None:
    start = content[:200]
    for name, high in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if high.count(0) > len(high) / 2:
            return name
    return None


def _western(content: bytes, place: str, remedy: str) -> str:
    """The text as Windows-1252, but only if it reads well: no file names its code page."""
    text = content.decode("cp1252", "replace")
    odd = _NOT_WESTERN.search(text)
    found = odd or re.search("[^\0-\x7f]", text)
    at = found.start() if found else 0
    line = len(re.findall("\r\n?|\n", text[:at])) + 1
    sample = re.split("[\r\n,;\t]", text[max(at - 15, 0) : at])[-1]
    sample = (sample + re.split("[\r\n,;\t]", text[at : at + 15])[0]).strip()
    if odd:
        raise ConfigError(
            f"the encoding is unknown: it is not UTF-8, and Windows-1252 gives {sample!r}. "
            f"To settle it, {remedy}.",
            place=f"{place}, line {line}",
        )
    warnings.warn(
        f"{place} is not UTF-8, so it was read as Windows-1252. "
        f"If {sample!r} on line {line} is wrong, {remedy}.",
        Notice,
        2,
    )
    return text


def read_text(path: Path) -> str:
    """A file's text."""
    return decode(read_bytes(path), str(path))
