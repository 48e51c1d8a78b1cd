"""A plan's model in the Bayesian Interchange Format."""

import json
import re
import unicodedata

import numpy as np

from maintopt.spaces import Array
from maintopt_plugins.problems.network._inference.bayes import BayesNet, distinct_names, node_names
from maintopt_plugins.problems.network._model.graph import STATES

_KEYWORD = re.compile("default|discrete|network|probability|property|table|type|variable")


def _word(name: str) -> str:
    """The nearest name that every reader of BIF takes."""
    letters = (c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    word = re.sub(r"\W+", "_", "".join(letters), flags=re.ASCII)
    return word if word[:1].isalpha() and not _KEYWORD.fullmatch(word.lower()) else f"n_{word}"


def bif(net: BayesNet, log_up: Array) -> str:
    """The text of the file. pgmpy's writer would copy names that no reader can take back."""
    names, taken = node_names(net), set[str]()
    # Names that need no change come first, so that they are the ones kept.
    order = sorted(names, key=lambda name: _word(name) != name)
    word_of = dict(zip(order, distinct_names(map(_word, order), taken, str.lower), strict=True))
    words = [word_of[name] for name in names]
    lines = ["// maintopt model of a supply plan, format 1"]
    lines += [f"// {w} stands for {json.dumps(name)}" for name, w in word_of.items() if w != name]
    lines.append("network supply {\n}")
    for word in words:
        lines.append(f"variable {word} {{\n  type discrete [ 2 ] {{ {', '.join(STATES)} }};\n}}")
    for word, feed, log_alone in zip(words, net.feeds, net.log_alone(log_up[:, None]), strict=True):
        parents, table = (
            ", ".join(words[parent] for parent in feed.rides),
            feed.table(log_alone)[..., 0],
        )
        lines.append(f"probability ( {word}{' | ' if parents else ''}{parents} ) {{")
        for states in np.ndindex(table.shape[1:]):
            row = f"({', '.join(STATES[state] for state in states)})" if parents else "table"
            numbers = (np.format_float_positional(p + 0.0, trim="0") for p in table[:, *states])
            lines.append(f"  {row} {', '.join(numbers)};")
        lines.append("}")
    return "\n".join(lines) + "\n"
