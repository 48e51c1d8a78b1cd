"""Text and numbers as people type them."""

import re
import unicodedata
from typing import Self

from maintopt.wording import listed

# Spaces that look like the plain one, and marks that cannot be seen at all.
_UNSEEN = str.maketrans(
    dict.fromkeys("\u00a0\u2007\u2009\u202f\u3000", " ") | dict.fromkeys("\u200b\u2060\ufeff", "")
)


class Written(float):
    """A number that remembers its spelling, since 1.10 and 1e3 may turn out to be names."""

    text: str

    @classmethod
    def of(cls, value: float, text: str) -> Self:
        number = cls(value)
        number.text = text
        return number


def read_float(text: str) -> float:
    """The number in a config, with its spelling if Python would write it otherwise."""
    value = float(text)
    return value if repr(value) == text else Written.of(value, text)


def plain(text: str) -> str:
    """One spelling for all the texts that look the same."""
    return text if text.isascii() else unicodedata.normalize("NFC", text.translate(_UNSEEN))


def bare(text: str) -> str:
    """A text without case or accents."""
    return re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text).casefold())


def words(text: str) -> list[str]:
    """The words of a text, without case, accents or punctuation."""
    return re.findall(r"[^\W_]+", bare(text))


def fold(text: str) -> str:
    """What `Repair Time`, `repair_time` and `RepairTime` have in common."""
    return "".join(words(text))


def quoted(names: list[str]) -> str:
    """Names in a message. None is left out, since it may be the one that matters."""
    return listed(list(map(repr, names)), len(names))


def are_close(typed: str, known: str) -> bool:
    """Whether one or, in a long word, two slips of the hand turn `known` into `typed`."""
    if len(known) <= 4 and typed[:1] != known[:1] and sorted(typed) != sorted(known):
        return False  # `date` is not a slip for `rate`
    return len(known) > 2 and _within(typed, known, 1 if len(known) < 7 else 2)


def _within(a: str, b: str, slips: int) -> bool:
    while a and b and a[0] == b[0]:
        a, b = a[1:], b[1:]
    if a == b or not slips or abs(len(a) - len(b)) > slips:
        return a == b
    rests = [(a[1:], b), (a, b[1:]), (a[1:], b[1:])]
    if a[:2] == b[:2][::-1]:
        rests.append((a[2:], b[2:]))
    return any(_within(x, y, slips - 1) for x, y in rests)
