"""The risks of a whole instance in one array, at four bytes each where that loses nothing."""

import numpy as np

from maintopt.spaces import Array

_DIVISORS = (1e2, 1.0, 1e4, 1e6)


class RiskStore:
    """Risks with few decimals are kept as whole numbers, with a divisor that gives them back.

    The first that is not of that kind turns all into floats.
    """

    def __init__(self) -> None:
        self._bytes = bytearray()  # it grows in place, where joining arrays would double the memory
        self._type: type = np.int32
        self._counts: list[int] = []
        self.divisors: list[float] = []
        """For each call of `add`."""
        self.size = 0

    def add(self, risks: Array) -> None:
        divisor = _divisor(risks) if self._type is np.int32 else None
        if divisor is None and self._type is np.int32:
            self._widen()
        stored = risks if divisor is None else np.rint(risks * divisor).astype(np.int32)
        self._bytes += stored.data
        self._counts.append(len(risks))
        self.divisors.append(divisor or 1.0)
        self.size += len(risks)

    def array(self) -> Array:
        return np.frombuffer(self._bytes, self._type)

    def _widen(self) -> None:
        parts = np.split(self.array(), np.cumsum(self._counts, dtype=int))
        self._bytes, self._type = bytearray(), np.float64
        for part, divisor in zip(parts, self.divisors, strict=False):
            self._bytes += (part / divisor).data
        self.divisors = [1.0] * len(self.divisors)


def _divisor(risks: Array) -> float | None:
    for divisor in _DIVISORS:
        whole = np.rint(risks * divisor)
        if np.abs(whole).max(initial=0) < 2**31 and (whole / divisor == risks).all():
            return divisor
    return None
