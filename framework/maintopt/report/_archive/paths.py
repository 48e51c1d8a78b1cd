"""Cutting the author's folders out of texts, without making two of them the same."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping

_NAME = r"""[^\s/'"(),]"""
# The folders of a path that starts at the root, at home or further up. A URL has none such.
_FOLDERS = re.compile(rf"(?<![\w.:/~)])(~|\.\.)?/({_NAME}+/)+(?={_NAME})")


def with_moved(text: str, moved: Mapping[str, str]) -> str:
    """The text with the archive's own path for each file that it holds."""
    for path in sorted(moved, key=len, reverse=True):
        text = text.replace(path, moved[path])
    return text


def without_folders(text: str, kept: int = 0) -> str:
    """The text with each path cut down to its last name, and the `kept` folders above that."""

    def last_folders(match: re.Match[str]) -> str:
        folders = [name for name in match[0].split("/") if name not in ("", "~", "..")]
        return "".join(f"{name}/" for name in folders[max(len(folders) - kept, 0) :])

    return _FOLDERS.sub(last_folders, text)


def shortened(
    texts: Iterable[str], moved: Mapping[str, str], labels: Iterable[str] = ()
) -> dict[str, str]:
    """For each text, its form with the fewest folders that tell it from the others.

    `labels` are the user's own words. They stay as they are, also where a text begins with one and
    goes on with the values of a sweep or a grid.
    """
    at_risk = [label for label in labels if "/" in label]

    def forms(text: str) -> list[str]:
        """A text's forms, from the shortest to the text itself."""
        if "/" not in text:
            return [text]
        starts = (x for x in at_risk if text == x or text.startswith((f"{x}-", f"{x}(")))
        label = max(starts, key=len, default="")
        rest = with_moved(text.removeprefix(label), moved)
        return [*(label + without_folders(rest, kept) for kept in range(text.count("/"))), text]

    left = {text: forms(text) for text in texts}
    while True:
        uses = Counter(choices[0] for choices in left.values())
        clashing = [x for x in left.values() if uses[x[0]] > 1 and len(x) > 1]
        if not clashing:
            return {text: choices[0] for text, choices in left.items()}
        for choices in clashing:
            del choices[0]
