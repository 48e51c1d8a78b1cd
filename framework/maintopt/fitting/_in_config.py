"""`{fit: FILE}` in the place of a law, or of a transition matrix."""

import json
import math
import warnings
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeVar

from maintopt.config import Config, Document, Invalid, as_invalid, validate
from maintopt.errors import ConfigError, Notice, suggest
from maintopt.fitting._degradation.options import (
    InlineReadings,
    Kind,
    LevelOptions,
    WearOptions,
)
from maintopt.fitting._records import FitOptions, Inline, write_block
from maintopt.support import collector_paused, whole

if TYPE_CHECKING:
    from maintopt.fitting._degradation.layouts import Survey

_Made = TypeVar("_Made")
_Options = TypeVar("_Options", bound=Config)


@dataclass(frozen=True, eq=False)
class FitEvidence:
    """A fitted law, and what is known of how far it can be trusted."""

    block: dict[str, Any]
    name: str
    oldest: float
    ellipse: list[dict[str, Any]]
    """Laws at the edge of the 95 % region."""


class FittedMatrix(list[list[float]]):
    """A transition matrix that knows the scale of the ratings that it was fitted to."""

    level: Callable[[Any], int]


def fitted(given: Mapping[str, Any], document: Document | None) -> FitEvidence:
    """The law that a block with `fit` stands for."""
    return _once(_fit_lives, given, document)


def fitted_wear(given: Mapping[str, Any], document: Document | None, period: float) -> FitEvidence:
    """The law of a period's wear: from readings, or else from a sample of such amounts."""
    return _once(_fit_wear, given, document, period)


def fitted_matrix(
    given: Mapping[str, Any], document: Document | None, period: float
) -> FittedMatrix:
    """The transition matrix of a period, from ratings."""
    return _once(_fit_levels, given, document, period)


def _once(
    fit: Callable[..., _Made], given: Mapping[str, Any], document: Document | None, *more: float
) -> _Made:
    """Fit a table, unless an earlier row of the config has had the same fit."""
    document = document or Document({})
    key = json.dumps([fit.__name__, dict(given), *more], default=whole)
    if key not in document.fits:
        with as_invalid(), collector_paused():
            document.fits[key] = fit(given, document, *more)
    return document.fits[key]


def _options(model: type[_Options], given: Mapping[str, Any]) -> _Options:
    for key in given.keys() - {"fit", *model.model_fields}:
        remedy = suggest(key, model.model_fields)
        if key == "period":
            remedy = "Readings are fitted for the problem's own `period`."
        raise Invalid(f"this cannot stand beside `fit`. Remove {key!r}. {remedy}", (str(key),))
    return validate(model, {key: given[key] for key in given.keys() - {"fit"}})


def _fit_lives(given: Mapping[str, Any], document: Document) -> FitEvidence:
    from maintopt.fitting._degradation.recognising import refusing_readings

    with refusing_readings(given["fit"], document, in_config=True):
        return _fit_records(given, document)


def _fit_records(given: Mapping[str, Any], document: Document) -> FitEvidence:
    from maintopt.fitting._ranking import rank

    if given.get("law") == "uniform":
        raise Invalid("the uniform law cannot be fitted. Give its `low` and `high`.", ("law",))
    options = _options(FitOptions, given)
    ranking = rank(given["fit"], options, document, in_config=True)
    chosen, reading = ranking.chosen, ranking.reading
    why = "" if options.law or options.shape else ", the law with the lowest AIC"
    warnings.warn(f"{reading.name}: fitted {write_block(chosen.block)}{why}. {reading}", Notice, 2)
    oldest = float(reading.records.time.max())
    return FitEvidence(chosen.block, reading.name, oldest, chosen.ellipse(0.95))


def _fit_wear(given: Mapping[str, Any], document: Document, period: float) -> FitEvidence:
    from maintopt.fitting._degradation.layouts import open_survey
    from maintopt.fitting._degradation.recognising import recognise

    if given.keys() - {"fit", *FitOptions.model_fields}:  # so only readings can take these keys
        survey = open_survey(given["fit"], document, True, "wear")
        return _fit_readings(survey, given, period)
    found = recognise(given["fit"], document, in_config=True)
    if found is None:
        return _fit_records(given, document)
    if not (found.survey.is_plain and found.survey.sheet.has("unit")):
        with suppress(ConfigError):  # a table that can be read as records keeps that meaning
            return _fit_records(given, document)
    if found.kind == "levels" and found.survey.is_plain:
        raise found.survey.sheet.error("these are ratings. Give them as the part's `transitions`.")
    for notice in found.notices:
        warnings.warn(notice.message, stacklevel=2)
    return _fit_readings(found.survey, given, period)


def _fit_readings(survey: "Survey", given: Mapping[str, Any], period: float) -> FitEvidence:
    from maintopt.fitting._degradation.wear_fit import fit_wear

    made = fit_wear(survey, _options(WearOptions, given), period)
    block = write_block(made.wear)
    survey.sheet.tell(f"fitted {block} for a period of {made._period_text}. {made._reading()}")
    return FitEvidence(made.wear, survey.sheet.name, math.inf, made._ellipse())


def _fit_levels(given: Mapping[str, Any], document: Document, period: float) -> FittedMatrix:
    from maintopt.fitting._degradation.layouts import open_survey
    from maintopt.fitting._degradation.levels_fit import fit_levels

    options = _options(LevelOptions, given)
    survey = open_survey(given["fit"], document, True, "levels")
    made = fit_levels(survey, options, period)
    period_text = made._ratings.paths.period_text(period)
    survey.sheet.tell(f"fitted the transitions of a period of {period_text}. {made._reading()}")
    matrix = FittedMatrix(made.transitions)
    matrix.level = made._ratings.scale.level
    return matrix


def block_schema(kind: Kind | None = None) -> dict[str, Any]:
    """The JSON Schema of such a block, with no references: for readings of a kind, or failures."""
    forms: dict[Kind | None, tuple[type[Config], type[Config]]] = {
        None: (Inline, FitOptions),
        "wear": (InlineReadings, WearOptions),
        "levels": (InlineReadings, LevelOptions),
    }
    table, options = forms[kind]
    schema = table.model_json_schema()
    (schema["properties"]["fit"]["anyOf"][0]["items"],) = schema.pop("$defs").values()
    schema["properties"] |= options.model_json_schema()["properties"]
    return schema
