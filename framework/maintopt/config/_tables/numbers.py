"""Numbers in cells: decimal points or commas, grouped thousands, percentages and currencies."""

import re
from collections.abc import Iterable
from decimal import Decimal
from typing import Any

import numpy as np

from maintopt.config._documents.validate import Invalid, short
from maintopt.config._tables.source import TableFile

_AFFIXES = re.compile(r"(?P<before>[€$£¥]?) ?(?P<number>.*?) ?(?P<after>[€$£¥%]?)", re.DOTALL)
_SIGNS = str.maketrans("−．，％’", "-.,%'")
_WHOLE = re.compile(r"[0-9]{1,15}")


def _grammar(mark: str, other: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<gap>[{other} '])\d{{3}}(?:(?P=gap)\d{{3}})*"
    return re.compile(
        rf"[-+]?(?:{grouped}|\d+|(?=[{mark}]\d))(?:[{mark}]\d*)?(?:[eE][-+]?\d{{1,4}})?"
    )


_OTHER = {".": ",", ",": "."}
_GRAMMARS = {mark: _grammar(mark, other) for mark, other in _OTHER.items()}


def _readings(text: str) -> tuple[dict[str, float], str]:
    """The value under each decimal mark that the text allows, and its currency."""
    before, number, after = _AFFIXES.fullmatch(text.translate(_SIGNS)).groups()  # type: ignore[union-attr]
    by_mark = {}
    for mark, grammar in _GRAMMARS.items():
        if found := grammar.fullmatch(number):
            digits = number.replace(found["gap"] or " ", "").replace(mark, ".")
            by_mark[mark] = float(Decimal(digits) / 100 if after == "%" else digits)
    return by_mark, before + after.strip("%")


class Numbers:
    """Reads one table's numbers. Those that show the decimal mark settle those that do not."""

    def __init__(self, texts: Iterable[str], source: TableFile, delimiter: str | None) -> None:
        self._source, self._delimiter = source, delimiter
        self._given = {"comma": ",", "point": ".", None: None}.get(source.decimal, source.decimal)
        self._shown: set[str] = set()
        self._groups: set[str] = set()
        self._currencies: dict[str, str] = {}
        for text in () if self._given else texts:
            if "," not in text and text.count(".") <= (1 if "." in self._shown else 0):
                continue  # nothing new can be learnt
            by_mark, _ = _readings(text)
            if len(by_mark) == 1:
                (mark,) = by_mark
                self._shown.add(mark)
                if _OTHER[mark] in text:
                    self._groups.add(_OTHER[mark])

    @property
    def has_decimal_commas(self) -> bool:
        return self._given == "," or "," in self._shown

    def read(self, text: str, column: str = "") -> float:
        """The number in a cell of this column."""
        if _WHOLE.fullmatch(text):
            return int(text)
        by_mark, currency = _readings(text)
        if not by_mark:
            raise Invalid(f"must be a number, not {short(text)}. Type the number alone.")
        if currency and self._currencies.setdefault(column, currency) != currency:
            raise Invalid(f"the column mixes {self._currencies[column]} and {currency}. Use one.")
        if self._given:
            if self._given not in by_mark:
                raise Invalid(
                    f"{text!r} is not a number when `decimal` is {self._given!r}. Correct either."
                )
            return by_mark[self._given]
        values = set(by_mark.values())
        if len(values) == 1:
            return values.pop()
        if mark := self._settle("," if "," in text else "."):
            return by_mark[mark]
        raise Invalid(
            f"{text!r} is ambiguous: {by_mark[',']:g} with a decimal comma, {by_mark['.']:g} with "
            f'a decimal point. Set `decimal` to "," or ".": {self._source.advice("decimal", ",")}.'
        )

    def read_plain(self, cells: list[Any]) -> np.ndarray | None:
        """A whole column at once, with NaN for an empty cell. None unless all are plain numbers."""
        if self.has_decimal_commas or not self._settle("."):
            return None
        texts = "".join(cell for cell in cells if type(cell) is str)
        if re.search(r"[^0-9.eE+-]", texts) or not {str, int, float} >= set(map(type, cells)):
            return None
        try:
            return np.array([cell if cell != "" else "nan" for cell in cells], dtype=float)
        except ValueError:
            return None

    def _settle(self, sign: str) -> str | None:
        """The decimal mark of a number such as 1,234, if the rest of the file leaves no doubt."""
        if self._shown == {sign}:
            return sign
        if self._shown == {_OTHER[sign]}:
            # A stray decimal mark must not become a factor of 1000, so this takes more proof.
            english = sign == "," and self._delimiter == ","
            return _OTHER[sign] if english or sign in self._groups else None
        return "." if sign == "." and not self._shown and self._delimiter != ";" else None
