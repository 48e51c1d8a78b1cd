"""The parts from which a plugin declares its config keys and options."""

from maintopt.config._data_file import DataFile
from maintopt.config._matrix import Chances
from maintopt.config._tables import Table
from maintopt.config._text_file import TextFile
from maintopt.config._types import Config, Count, Name, NonNegative, Positive, Probability, Row
from maintopt.config._validate import Invalid, validate

__all__ = [
    "Chances",
    "Config",
    "Count",
    "DataFile",
    "Invalid",
    "Name",
    "NonNegative",
    "Positive",
    "Probability",
    "Row",
    "Table",
    "TextFile",
    "validate",
]
