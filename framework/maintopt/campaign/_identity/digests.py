"""Digests of data and of code, which are the same on every machine."""

import ast
import hashlib
import json
from pathlib import Path
from typing import Any

from maintopt.config import opened
from maintopt.support import waiting_for, whole


def digest(*parts: Any) -> str:
    """A short hash of plain data."""
    text = json.dumps(parts, default=_plain)
    return hashlib.sha256(text.encode()).hexdigest()[:32]


def _plain(value: Any) -> Any:
    if isinstance(value, bytes):
        return hashlib.sha256(value).hexdigest()
    if isinstance(value, set | frozenset):
        return sorted(value, key=repr)
    return whole(value)


def sha256_of(path: Path) -> str:
    """The digest of a file, which may be too large to hold in memory."""
    with waiting_for(f"Taking the digest of {path.name}"), opened(path) as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def meaning_of(source: bytes) -> Any:
    """What a Python file does: its syntax tree, without comments, docstrings and layout."""
    reads_docstrings = b"__doc__" in source or b"getdoc" in source

    def is_idle(node: Any) -> bool:
        is_constant = isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
        return isinstance(node, ast.Pass) or (is_constant and not reads_docstrings)

    def described(node: Any) -> Any:
        if isinstance(node, list):
            return [described(inner) for inner in node if not is_idle(inner)]
        if not isinstance(node, ast.AST):
            return repr(node)
        # Without the empty fields, since each release of Python adds some.
        filled = [(key, value) for key, value in ast.iter_fields(node) if value not in (None, [])]
        return [type(node).__name__, *((key, described(value)) for key, value in filled)]

    try:
        return digest(described(ast.parse(source)))
    except (SyntaxError, ValueError, RecursionError):
        return source
