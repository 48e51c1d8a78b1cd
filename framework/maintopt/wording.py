"""Counts, articles and lists, worded alike in every message."""

from collections.abc import Sequence

__all__ = ["counted", "listed", "with_article"]

# Spelling does not tell the first sound: "a uniform law", but "an hour".
_SOUND_AS_CONSONANTS = ("uni", "us", "ut", "eu", "one")
_SOUND_AS_VOWELS = ("hour", "honest")


def counted(number: int, noun: str, plural: str | None = None) -> str:
    """A number with its noun, such as "1 instance" or "2,000 instances".

    Args:
        number: How many there are.
        noun: The word for one.
        plural: The word for several, if it is not `noun` with an s.

    Returns:
        The phrase.
    """
    return f"{number:,} {noun if number == 1 else plural or f'{noun}s'}"


def with_article(noun: str) -> str:
    """A noun after "a" or "an", such as "an integer".

    Args:
        noun: A word or a phrase.

    Returns:
        The phrase.
    """
    word = noun.lower().lstrip("`'\"")
    vowel = word.startswith(tuple("aeiou")) and not word.startswith(_SOUND_AS_CONSONANTS)
    return f"{'an' if vowel or word.startswith(_SOUND_AS_VOWELS) else 'a'} {noun}"


def listed(names: Sequence[str], most: int = 5) -> str:
    """Names in a sentence, such as "a, b and c".

    Args:
        names: The names, in order.
        most: The longest list that is written whole. A longer one ends with a count of the others.

    Returns:
        The phrase.
    """
    if len(names) > most:
        names = [*names[: most - 1], counted(len(names) - most + 1, "other")]
    return " and ".join(filter(None, (", ".join(names[:-1]), *names[-1:])))
