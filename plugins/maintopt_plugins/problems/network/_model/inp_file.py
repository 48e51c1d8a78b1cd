"""The text of an EPANET file, which names no encoding: to EPANET, an ID is a run of bytes."""

import codecs
import re
import unicodedata
from collections.abc import Collection
from contextlib import suppress

from maintopt.config import TextFile

# Of those that fit equally well, the first is taken. The last fits any bytes.
_ENCODINGS = (
    "utf-8",
    *(f"cp{page}" for page in (1252, 1250, 1251, 1253, 1254, 1255, 1256, 1257, 1258, 874)),
    *("cp932", "gb18030", "cp949", "cp950", "euc-jp"),
    *("cp850", "cp852", "cp866", "koi8-r", "iso8859-2", "mac-roman"),
    "latin-1",
)


class InpFile(TextFile):
    """Its `text` keeps every byte, so that a title or a comment in any code page does no harm."""

    @classmethod
    def _decode(cls, content: bytes, place: str) -> str:
        if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            return super()._decode(content, place)
        return content.decode("utf-8", "surrogateescape")

    def as_edited(self) -> str:
        """The text as any other file is read, with plain spaces and any line ends."""
        return super()._decode(_bytes(self.text), self.place)


def decode_ids(ids: Collection[str], known: Collection[str]) -> tuple[dict[str, str], str | None]:
    """How each ID is spelled, and the encoding if that is only a guess.

    The encoding is the one in which the file holds most of the `known` IDs.
    """
    foreign = [word for word in ids if not word.isascii()]
    readings = {}
    for encoding in _ENCODINGS:
        with suppress(UnicodeDecodeError):
            readings[encoding] = [_bytes(word).decode(encoding) for word in foreign]
    found = {
        encoding: sum(_plain(word) in known for word in words)
        for encoding, words in readings.items()
    }
    best = max(found, key=found.__getitem__)
    spelled = [_plain(word) for word in readings[best]]
    if len({*spelled, *filter(str.isascii, ids)}) < len(ids):  # two that only look alike
        spelled = readings[best]
    settled = best == "utf-8" or found[best]
    return dict(zip(foreign, spelled, strict=True)), None if settled else best


def _bytes(text: str) -> bytes:
    return text.encode("utf-8", "surrogateescape")


def _plain(word: str) -> str:
    """As a config's names are read: with composed accents and plain spaces."""
    return unicodedata.normalize("NFC", re.sub(r"\s", " ", word).strip()) or word
