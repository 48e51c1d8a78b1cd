"""What `maintopt new` writes. Nothing here is public."""

__all__: list[str] = []
