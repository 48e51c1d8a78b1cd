"""Takes the interventions out of a stream of JSON one by one, so that no file is held whole.

Only quotes and braces are looked at, with numpy. An event parser would spend minutes on each
gigabyte, since nearly all of it is numbers.
"""

import json
import re
from collections.abc import Iterable, Iterator

import numpy as np

_OPEN, _CLOSE, _QUOTE = b'{}"'
_ESCAPE = re.compile(rb"\\.", re.DOTALL)
_LAST_KEY = re.compile(rb'[{,]\s*("(?:[^"\\]|\\.)*")\s*:\s*\Z', re.DOTALL)
_LONGEST_KEY = 4096
_SECTION, _MEMBER = 2, 3  # the depths of "Interventions": {…} and of one intervention's {…}


class Splitter:
    def __init__(self) -> None:
        self.rest = bytearray()
        """The text so far, with an empty block for each intervention."""
        self.name: str | None = None
        """That of the latest intervention."""
        self.unfinished: bytearray | None = None
        """Its text, until that is complete."""
        self.depth = 0
        self._in_text = self._in_section = self._escaping = False

    def interventions(self, pieces: Iterable[bytes]) -> Iterator[tuple[str, bytearray]]:
        """Each one's name and text."""
        for piece in pieces:
            done = 0
            for position, opens, depth in self._braces(piece):
                self._keep(piece[done : position + (not opens)])
                done = position + (not opens)
                if depth == _SECTION:
                    self._in_section = opens and self._last_key() == "Interventions"
                elif self._in_section and opens:
                    self.name, self.unfinished = self._last_key(), bytearray()
                elif self.unfinished is not None:
                    text, self.unfinished = self.unfinished, None
                    self.rest += b"{}"
                    yield self.name or "", text
            self._keep(piece[done:])

    def _keep(self, text: bytes) -> None:
        (self.rest if self.unfinished is None else self.unfinished).extend(text)

    def _last_key(self) -> str:
        """Empty if the text is faulty, which parsing the rest will show."""
        found = _LAST_KEY.search(self.rest[-_LONGEST_KEY:])
        try:
            return json.loads(found[1]) if found else ""
        except ValueError:
            return ""

    def _braces(self, piece: bytes) -> Iterator[tuple[int, bool, int]]:
        """Of each brace of a section or member: its place, whether it opens, and its depth."""
        if piece and (self._escaping or b"\\" in piece):
            piece = _ESCAPE.sub(b"  ", b" " + piece[1:] if self._escaping else piece)
            self._escaping = piece.endswith(b"\\")
        text = np.frombuffer(piece, np.uint8)
        quotes = np.flatnonzero(text == _QUOTE)
        braces = np.flatnonzero((text == _OPEN) | (text == _CLOSE))
        braces = braces[np.searchsorted(quotes, braces) % 2 == self._in_text]
        opens = text[braces] == _OPEN
        after = self.depth + np.where(opens, 1, -1).cumsum()
        inner = after + ~opens
        self._in_text ^= bool(len(quotes) % 2)
        self.depth = int(after[-1]) if len(after) else self.depth
        wanted = (inner == _SECTION) | (inner == _MEMBER)
        return zip(*(each[wanted].tolist() for each in (braces, opens, inner)), strict=True)
