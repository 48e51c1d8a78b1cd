"""The parts from which a plugin declares its config keys and options."""

from typing import TYPE_CHECKING

from maintopt.config._data_file import DataFile
from maintopt.config._documents.validate import Invalid, validate
from maintopt.config._tables.matrix import Chances
from maintopt.config._tables.table import Table
from maintopt.config._text_file import TextFile
from maintopt.config._types import Config, Count, Name, NonNegative, Positive, Probability, Row
from maintopt.support import handed_on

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

# For the other packages of the core. These are not public.
if TYPE_CHECKING:
    from maintopt.config._documents.document import (
        FORMATS as FORMATS,
        Document as Document,
        Keys as Keys,
        placed as placed,
        read_document as read_document,
        under as under,
    )
    from maintopt.config._documents.json_toml import parse as parse
    from maintopt.config._documents.validate import as_invalid as as_invalid
    from maintopt.config._documents.yaml_reader import parse_yaml as parse_yaml
    from maintopt.config._documents.yaml_writer import as_yaml as as_yaml, flow as flow
    from maintopt.config._files import (
        locate as locate,
        opened as opened,
        read_bytes as read_bytes,
        read_text as read_text,
    )
    from maintopt.config._limits import MOST_BYTES as MOST_BYTES, MOST_ROWS as MOST_ROWS
    from maintopt.config._tables.cells import Kind as Kind, read_truth as read_truth
    from maintopt.config._tables.doubtful_columns import names_a_count as names_a_count
    from maintopt.config._tables.numbers import Numbers as Numbers
    from maintopt.config._tables.source import (
        NamedFile as NamedFile,
        TableFile as TableFile,
        Unreadable as Unreadable,
    )
    from maintopt.config._tables.table import open_table as open_table
    from maintopt.config._text import (
        Written as Written,
        bare as bare,
        fold as fold,
        plain as plain,
        words as words,
    )
    from maintopt.config._types import as_name as as_name
else:
    __getattr__ = handed_on(__name__)
