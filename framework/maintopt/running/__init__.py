"""From a config to a Result or a Front. Its public names are those of `maintopt` itself."""

__all__: list[str] = []
