"""Writing a config as YAML. A library takes seconds over the 100,000 rows of a large instance."""

import json
import re
from collections.abc import Mapping
from typing import Any

from maintopt.config._text import Written


def as_yaml(config: Mapping[str, Mapping[str, Any]]) -> str:
    """A line for each key of a block, and for each row of a table."""
    lines = []
    for name, block in config.items():
        lines.append(f"{name}:")
        for key, value in block.items():
            if value and isinstance(value, list) and isinstance(value[0], dict | list):
                lines += [f"  {flow(key)}:", *(f"  - {flow(row)}" for row in value)]
            else:
                lines.append(f"  {flow(key)}: {flow(value)}")
    return "\n".join(lines) + "\n"


def flow(value: Any) -> str:
    """A value as YAML on one line."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{flow(k)}: {flow(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(flow, value)) + "]"
    if isinstance(value, Written):
        return value.text
    plain = isinstance(value, str) and re.fullmatch(r"[A-Za-z]\w*", value)
    reserved = plain and value.lower() in ("true", "false", "null", "yes", "no", "on", "off")
    if isinstance(value, str) and value.isprintable():  # YAML knows no pairs of surrogates
        return value if plain and not reserved else json.dumps(value, ensure_ascii=False)
    return json.dumps(value)
