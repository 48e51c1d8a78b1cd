"""What maintopt raises, and the remedy for an unknown name."""

from collections.abc import Iterable, Sequence

__all__ = [
    "BudgetSpent",
    "ConfigError",
    "MaintoptError",
    "Notice",
    "PluginError",
    "Unfit",
    "suggest",
]


class MaintoptError(Exception):
    """A fault that the user can mend. The command line prints it and exits with 2."""


class ConfigError(MaintoptError):
    """A fault in what the user gave: a config, a table, a plan or an argument.

    Args:
        message: The cause and the remedy.
        at: The keys and row indices that lead to the fault. By default, none.
        place: The file, and its line or row. If it is empty, the loader finds it from `at`.
    """

    def __init__(self, message: str, at: Sequence[str | int] = (), place: str = "") -> None:
        super().__init__(message, tuple(at), place)
        self.message = message
        """The cause and the remedy."""
        self.at = tuple(at)
        """The keys that lead to the fault. Rows count from 0."""
        self.place = place
        """The file, and its line or row."""

    def __str__(self) -> str:
        key = "".join(f"[{step + 1}]" if isinstance(step, int) else f".{step}" for step in self.at)
        return ": ".join(part for part in (self.place, key.lstrip("."), self.message) if part)


class PluginError(MaintoptError):
    """A plugin could not be loaded, or broke a rule of its interface."""


class Unfit(MaintoptError):
    """This solver cannot take this problem. The message gives the reason."""


class BudgetSpent(BaseException):
    """Ends a solver's run. It is no `Exception`, so that `except Exception` cannot swallow it."""


class Notice(UserWarning):
    """Something that the user should know and that does not stop the work."""


def suggest(word: object, known: Iterable[str]) -> str:
    """The remedy for an unknown name.

    Args:
        word: What the user wrote. Its case is ignored.
        known: The names that are allowed.

    Returns:
        A sentence that names the closest one, or else lists the first 20.
    """
    from difflib import get_close_matches

    names = {name.lower(): name for name in known}
    if close := get_close_matches(str(word).lower(), names, n=1):
        return f"Did you mean {names[close[0]]!r}?"
    if not names:
        return "Remove it."
    shown = list(names.values())[:20]
    return f"Choose from: {', '.join(shown)}{', ...' if len(names) > len(shown) else '.'}"
