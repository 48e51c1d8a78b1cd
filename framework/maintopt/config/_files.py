"""Reading users' files."""

from pathlib import Path

from maintopt.errors import ConfigError, suggest


def read_bytes(path: Path) -> bytes:
    """A file's content, or an error that says why it cannot be read."""
    try:
        return path.read_bytes()
    except FileNotFoundError:
        beside = [item.name for item in path.parent.glob("*") if item.suffix == path.suffix]
        remedy = suggest(path.name, sorted(beside)) if beside else "Check the path."
        raise ConfigError(f"no such file. {remedy}", place=str(path)) from None
    except OSError as error:
        raise ConfigError(f"cannot be read: {error.strerror}.", place=str(path)) from None


def decode(content: bytes, place: str) -> str:
    """The text in a file's content."""
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        raise ConfigError("this is not UTF-8 text. Save it as UTF-8.", place=place) from None


def read_text(path: Path) -> str:
    """A file's text."""
    return decode(read_bytes(path), str(path))
