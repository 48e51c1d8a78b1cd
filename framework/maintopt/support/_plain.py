"""Results as strict JSON data."""

import math
import sys
from itertools import chain
from typing import Any

import numpy as np

_AS_IT_IS = (str, int)


def plain(value: Any) -> Any:
    """A copy of the value with no numpy types, and None for what is not finite."""
    if isinstance(value, dict):
        if len(value) > 20 and _is_plain_table(value):
            return dict(zip(value, map(dict, value.values()), strict=True))
        return {str(key): x if type(x) in _AS_IT_IS else plain(x) for key, x in value.items()}
    if isinstance(value, (np.ndarray, np.generic)):
        value = value.tolist()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, (list, tuple)):
        return [item if type(item) is int else plain(item) for item in value]
    return value


def _is_plain_table(table: dict[Any, Any]) -> bool:
    """Whether it holds only named rows of finite numbers. This check runs at C's speed."""
    rows = table.values()
    if set(map(type, rows)) != {dict} or set(map(type, chain(table, *rows))) != {str}:
        return False
    cells = list(chain.from_iterable(map(dict.values, rows)))
    numbers = {float, int, type(None)}.issuperset(map(type, cells))
    return numbers and math.isfinite(sum(filter(None, cells)))


def is_frame(value: Any) -> bool:
    """Whether it is a pandas DataFrame, without importing pandas."""
    return isinstance(value, getattr(sys.modules.get("pandas"), "DataFrame", ()))


def whole(value: Any) -> Any:
    """For `json.dumps(default=...)`: all of an array or a DataFrame, which `str` would shorten."""
    if is_frame(value):
        return value.to_csv()
    return value.tolist() if hasattr(value, "tolist") else str(value)
