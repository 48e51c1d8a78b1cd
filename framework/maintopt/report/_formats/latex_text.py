"""Text and numbers as LaTeX, and how many lines they take."""

import re
import unicodedata
from typing import NamedTuple

from maintopt.report._formats.layout import POWER, width_of
from maintopt.report._text import plain

_GREEK = "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ"
_SYMBOLS = {"−": "-", "×": r"\times", "±": r"\pm", "≤": r"\le", "≥": r"\ge", "²": "{}^2"}


def _greek(letter: str) -> str:
    name = unicodedata.name(letter).split()[-1].replace("LAMDA", "LAMBDA")
    return name.capitalize() if letter.isupper() else name.lower()


_ESCAPES = str.maketrans(
    {letter: "\\" + letter for letter in "#$%&_{}"}
    | {letter: f"{{{letter}}}" for letter in "[]*"}  # after \\ they would be its options
    | {letter: f"$\\{_greek(letter)}$" for letter in _GREEK}
    | {letter: f"${command}$" for letter, command in _SYMBOLS.items()}
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        '"': r"\texttt{\char34}",
        "`": r"\textasciigrave{}",
        "–": "--",
    }
)


def escape(text: str) -> str:
    """Text that LaTeX prints as it stands."""
    parts = re.split(r"(?<=-)(?=-)|(?<=')(?=')|(?<=,)(?=,)", plain(text))  # no ligatures
    return "{}".join(part.translate(_ESCAPES) for part in parts)


def numbers(text: str) -> str:
    """Our own figures, with powers of ten and minus signs set as maths."""
    text = re.sub(r"^-(?=\d)|(?<=^1 )-", "−", text)
    return POWER.sub(lambda power: rf"${power[1]}{{\times}}10^{{{int(power[2])}}}$", escape(text))


class Paragraph(NamedTuple):
    latex: str
    lines: int
    """At most so many."""


def paragraph(text: str, width: float, scale: float = 1.0) -> Paragraph:
    """Text for a ragged box. A word too long for a line breaks at punctuation, or anywhere."""
    room, words, lines, used = width / scale, [], 1, 0.0
    for word in plain(text).split(" "):
        pieces = [word]
        if width_of(word) > room:
            pieces = re.findall(r"[^-/(,=_]*[-/(,=_]|[^-/(,=_]+", word)
            pieces = [x for piece in pieces for x in (piece if width_of(piece) > room else [piece])]
        for piece in pieces:
            if used + width_of(piece) > room:
                lines, used = lines + 1, 0.0
            used += width_of(piece)
        used += width_of(" ")
        words.append(r"\allowbreak{}".join(map(escape, pieces)))
    return Paragraph(" ".join(words), lines)


def clipped(text: str, width: float, most: int, scale: float = 1) -> Paragraph:
    """A text as a paragraph of at `most` so many lines. A longer one loses its middle."""
    whole, kept = paragraph(text, width, scale), len(text) // 2
    while whole.lines > most:
        kept = int(kept * min(most / whole.lines, 0.9))
        whole = paragraph(f"{text[:kept]} ... {text[len(text) - kept :]}", width, scale)
    return whole
