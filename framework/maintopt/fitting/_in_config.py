"""`{fit: FILE}` in the place of a law."""

import json
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from maintopt.config import Document, Invalid, as_invalid, validate
from maintopt.errors import Notice, suggest
from maintopt.fitting._records import FitOptions, Inline
from maintopt.support import whole


def write_block(block: Mapping[str, Any]) -> str:
    """A law as YAML."""
    return f"{{{', '.join(f'{key}: {value}' for key, value in block.items())}}}"


def fitted(given: Mapping[str, Any], document: Document | None) -> "FitEvidence":
    """What a block with `fit` stands for."""
    document = document or Document({})
    for key in given.keys() - {"fit", *FitOptions.model_fields}:
        remedy = suggest(key, FitOptions.model_fields)
        raise Invalid(f"this cannot stand beside `fit`. Remove {key!r}. {remedy}", (str(key),))
    if given.get("law") == "uniform":
        raise Invalid("the uniform law cannot be fitted. Give its `low` and `high`.", ("law",))
    if (key := json.dumps(dict(given), default=whole)) not in document.fits:
        with as_invalid():
            document.fits[key] = _fit(given, document)
    return document.fits[key]


@dataclass(frozen=True, eq=False)
class FitEvidence:
    """A fitted law, and what is known of how far it can be trusted."""

    block: dict[str, Any]
    name: str
    oldest: float
    ellipse: list[dict[str, Any]]
    """Laws at the edge of the 95 % region."""


def _fit(given: Mapping[str, Any], document: Document) -> FitEvidence:
    from maintopt.fitting._ranking import rank

    options = validate(FitOptions, {key: given[key] for key in given.keys() - {"fit"}})
    ranking = rank(given["fit"], options, document, in_config=True)
    chosen, reading = ranking.chosen, ranking.reading
    why = "" if options.law or options.shape else ", the law with the lowest AIC"
    warnings.warn(f"{reading.name}: fitted {write_block(chosen.block)}{why}. {reading}", Notice, 2)
    oldest = float(reading.records.time.max())
    return FitEvidence(chosen.block, reading.name, oldest, chosen.ellipse(0.95))


def block_schema() -> dict[str, Any]:
    """The JSON Schema of such a block, with no references."""
    schema = Inline.model_json_schema()
    schema["properties"]["fit"]["anyOf"][0]["items"] = schema.pop("$defs")["Record"]
    schema["properties"] |= FitOptions.model_json_schema()["properties"]
    return schema
