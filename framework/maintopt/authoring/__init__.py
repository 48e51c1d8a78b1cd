"""What `list` and `schema` tell about the plugins. Nothing here is public."""

__all__: list[str] = []
