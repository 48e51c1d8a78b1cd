"""Formulas in n, such as `n + exp(n/4)`. They are data: only arithmetic is ever carried out."""

import ast
import math
from typing import Any

import numpy as np

from maintopt.config import Invalid
from maintopt.spaces import Array

_LONGEST = 200
_FUNCTIONS = {"exp": np.exp, "log": np.log, "sqrt": np.sqrt}
_OPERATORS: dict[type, Any] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.UAdd: np.positive,
    ast.USub: np.negative,
}
_REMEDY = "Write it with n, numbers, + - * / ^, brackets, exp, log and sqrt, as in n + exp(n/4)."


def checked(formula: str) -> str:
    """The formula, if it can be read."""
    grown(formula, np.ones(1))
    return formula


def grown(formula: str, units: Array) -> Array:
    """The formula at these numbers of units, and 0 for none. All is in floats, so none is slow."""
    if len(formula) > _LONGEST:
        raise Invalid(f"the formula has over {_LONGEST} characters. Shorten it.")
    try:
        tree = ast.parse(formula.strip().replace("^", "**"), mode="eval")
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise Invalid(f"{formula!r} is no formula. {_REMEDY}") from None
    with np.errstate(all="ignore"):
        return np.where(units > 0, _value(tree.body, np.maximum(units, 1.0)), 0.0)


def _value(node: ast.expr, n: Array) -> Any:
    match node:
        case ast.Name("n"):
            return n
        case ast.Constant(int() | float() as number) if not isinstance(number, bool):
            return float(number) if abs(number) < 1e308 else math.inf
        case ast.BinOp(left, operator, right) if type(operator) in _OPERATORS:
            return _OPERATORS[type(operator)](_value(left, n), _value(right, n))
        case ast.UnaryOp(operator, operand) if type(operator) in _OPERATORS:
            return _OPERATORS[type(operator)](_value(operand, n))
        case ast.Call(ast.Name(name), [argument], []) if name in _FUNCTIONS:
            return _FUNCTIONS[name](_value(argument, n))
    raise Invalid(f"{ast.unparse(node)!r} is not allowed here. {_REMEDY}")
