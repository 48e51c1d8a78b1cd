"""Describes a config model's keys for people: by their docstrings, defaults and JSON Schema."""

import ast
import inspect
import textwrap
from functools import cache
from itertools import pairwise
from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue

from maintopt.campaign import Several
from maintopt.config import as_name


def summary(kind: type) -> str:
    """The first paragraph of a class's own docstring, on one line."""
    return " ".join(inspect.cleandoc(kind.__doc__ or "").partition("\n\n")[0].split())


def descriptions(model: type[BaseModel]) -> dict[str, str]:
    """For each key, the docstring under its field or else its `description`."""
    written: dict[str, str] = {}
    for base in reversed(model.__mro__[: model.__mro__.index(BaseModel)]):
        written |= _attribute_docstrings(base)
    return {
        field.alias or name: field.description or written.get(name, "")
        for name, field in model.model_fields.items()
    }


@cache
def _attribute_docstrings(kind: type) -> dict[str, str]:
    """The docstring under each field. pydantic could read them, but would at every start."""
    try:
        (definition,) = ast.parse(textwrap.dedent(inspect.getsource(kind))).body
    except (OSError, TypeError, SyntaxError, ValueError):  # made without a source file
        return {}
    found = {}
    for statement, following in pairwise(getattr(definition, "body", ())):
        match statement, following:
            case ast.AnnAssign(target=ast.Name(name)), ast.Expr(ast.Constant(str(text))):
                found[name] = " ".join(text.split())
    return found


def model_schema(model: type[BaseModel], prefix: str) -> tuple[dict[str, Any], dict[str, Any]]:
    """A model's schema, and the definitions that it refers to, whose names begin with `prefix`."""
    schema = model.model_json_schema(
        ref_template=f"#/$defs/{prefix}{{model}}", schema_generator=_AsWritten
    )
    inner = {prefix + name: part for name, part in schema.pop("$defs", {}).items()}
    if "$ref" in schema:  # a model that holds itself
        schema = dict(inner[schema["$ref"].removeprefix("#/$defs/")])
    return schema, inner


class _AsWritten(GenerateJsonSchema):
    """The schema of what a user may write, which is more than what validation turns it into."""

    def model_schema(self, schema: Any) -> JsonSchemaValue:
        result, model = super().model_schema(schema), schema["cls"]
        keys, texts = result.get("properties", {}), descriptions(model)
        for name, field in model.model_fields.items():
            if (key := field.alias or name) in keys and texts[key]:
                keys[key]["description"] = texts[key]
        return result

    def function_before_schema(self, schema: Any) -> JsonSchemaValue:
        result, function = super().function_before_schema(schema), schema["function"]["function"]
        if function is as_name:
            return result | {"type": ["string", "number"]}
        if function is Several.func:
            return {"anyOf": [result, result.get("items", {})]}
        return result

    def tagged_union_schema(self, schema: Any) -> JsonSchemaValue:
        result = super().tagged_union_schema(schema)
        # A function picks the member, so the members' schemas may overlap.
        return {"anyOf": result["oneOf"]} if "oneOf" in result else result

    def handle_invalid_for_json_schema(self, schema: Any, error_info: str) -> JsonSchemaValue:
        return {}

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def emit_warning(self, kind: Any, detail: str) -> None:
        """A default that JSON cannot hold is left out, which is no news to the user."""
