"""Lifetime laws from failure records, for `maintopt fit` and for `{fit: FILE}` in a config."""

__all__: list[str] = []
