"""The search behind `maintopt tune`. It has no public names."""

__all__: list[str] = []
