"""`{fit: FILE}` in the place of a law."""

import json
import warnings
from collections.abc import Mapping
from os import PathLike
from typing import Any

from maintopt._support.plain import whole
from maintopt.config import Invalid, validate
from maintopt.config._document import Document
from maintopt.errors import ConfigError, Notice
from maintopt.fitting._records import FitConfig


def write_block(block: Mapping[str, Any]) -> str:
    """A law as YAML."""
    return f"{{{', '.join(f'{key}: {value}' for key, value in block.items())}}}"


def fitted_block(given: Mapping[str, Any], document: Document | None) -> dict[str, Any]:
    """The law and parameters that a block with `fit` stands for."""
    document = document or Document({})
    for key in given:
        if key not in FitConfig.model_fields:
            raise Invalid(f"only `law` may stand beside `fit`. Remove {key!r}.", (str(key),))
    if given.get("law") == "uniform":
        raise Invalid("the uniform law cannot be fitted. Give its `low` and `high`.", ("law",))
    if (key := json.dumps(dict(given), default=whole)) not in document.fits:
        try:
            document.fits[key] = _fit(given, document)
        except ConfigError as error:
            row = error.at[1] if len(error.at) > 1 else None
            rows = document.table_rows.get("fit")
            place = error.place or (rows(row) if rows and isinstance(row, int) else "")
            raise Invalid(error.message, error.at, place) from None
        finally:
            document.table_rows.pop("fit", None)  # the next law has other records
    return document.fits[key]


def _fit(given: Mapping[str, Any], document: Document) -> dict[str, Any]:
    from maintopt.fitting._ranking import rank

    config = validate(FitConfig, given, document=document)
    source = given["fit"]["file"] if isinstance(given["fit"], Mapping) else given["fit"]
    name = str(source) if isinstance(source, str | PathLike) else "the records"
    try:
        ranking = rank(config, name, others=False)
    except ConfigError as error:
        raise ConfigError(f"{name}: {error.message}", ["fit"]) from None
    why = "" if config.law else ", the law with the lowest AIC"
    warnings.warn(f"{name}: fitted {write_block(ranking.chosen.block)}{why}.", Notice, 2)
    return ranking.chosen.block


def block_schema() -> dict[str, Any]:
    """The JSON Schema of such a block, with no references."""
    schema = FitConfig.model_json_schema()
    schema["properties"]["fit"]["anyOf"][0]["items"] = schema.pop("$defs")["Record"]
    return schema
