"""A table of actions, for people to read."""

from itertools import islice
from typing import Any

import numpy as np

from maintopt.markov._tables.layout import Layout
from maintopt.markov._tables.rules import blocks
from maintopt.problem import Listing
from maintopt.spaces import Array
from maintopt.wording import listed

_MOST_RULES, _MOST_RANGES = 20, 45
_MOST_CELLS = 100_000  # a larger table is not searched for a few rules


def policy_listing(layout: Layout, table: Array) -> Listing:
    """All of it if that is short. Otherwise this period's, or an outline of that."""
    table = table.reshape(-1, *layout.shape)
    if whole := _as_rules(layout, table, "Policy"):
        return whole
    title = "Policy for this period" if layout.horizon else "Policy"
    return _as_rules(layout, table[:1], title) or _outline(layout, table[0], title)


def _as_rules(layout: Layout, table: Array, title: str) -> Listing | None:
    """With one entry in a state, every range of it is listed. With more, those with an action."""
    is_single = len(layout.shape) == 1
    if table.size > _MOST_CELLS:
        return None
    most = _MOST_RANGES if is_single else _MOST_RULES
    kept = (block for block in blocks(table) if block[1] or is_single or not layout.has_parts)
    if len(found := list(islice(kept, most + 1))) > most and not (is_single and len(table) == 1):
        return None
    first = 0 if any(spans[0] is not None for spans, _ in found) else 1
    rows = [(*map(_range, spans[first:]), _words(layout, action)) for spans, action in found]
    if is_single:
        level = f"Level of {layout.names[0]}" if layout.has_parts else layout.names[0]
        return Listing(title, (*("Periods gone", level)[first:], "Action"), rows)
    columns = ("Periods gone", *layout.names)[first:]
    if layout.only_replaces:
        return Listing(f"{title}: at other levels, replace nothing", (*columns, "Replace"), rows)
    rest = ": at other levels, do nothing" if layout.has_parts else ""
    return Listing(title + rest, (*columns, "Action"), rows)


def _words(layout: Layout, action: int) -> str:
    chosen = layout.named(action)
    if len(layout.actions) == 1 and (len(layout.shape) == 1 or not layout.has_parts):
        return next(iter(chosen.values()), "nothing")
    if layout.only_replaces:
        return listed(list(chosen), 12)
    return ", ".join(f"{name}: {choice}" for name, choice in chosen.items())


def _outline(layout: Layout, table: Array, title: str) -> Listing:
    """For parts, the levels at which each action begins. Otherwise, how often each is taken."""
    rows: list[tuple[Any, ...]] = []
    for entry, (name, choices) in enumerate(layout.actions.items()):
        chosen = table // layout.strides[entry] % len(choices)
        if not layout.has_parts:
            counts = np.bincount(chosen.ravel(), minlength=len(choices)).tolist()
            rows += [(name, *pair) for pair in zip(choices, counts, strict=True) if pair[1]]
            continue
        by_level = np.moveaxis(chosen, entry, 0)
        for number, choice in enumerate(choices[1:], 1):
            marks = [(x.any(), x.flat[0], x.all()) for x in (own == number for own in by_level)]
            firsts = [int(x.argmax()) if x.any() else "never" for x in np.transpose(marks)]
            if layout.only_replaces:
                rows.append((name, *firsts))
            elif firsts[0] != "never":
                rows.append((name, choice, *firsts))
    title = f"{title}: of its {table.size:,} states"
    if not layout.has_parts:
        return Listing(f"{title}, those with each action", ("Name", "Action", "States"), rows)
    when = "At times", "If the rest are new", "Always"
    if layout.only_replaces:
        title = f"{title}, the first level at which a part is replaced"
        return Listing(title, ("Component", *when), rows)
    return Listing(f"{title}, the first level of each action", ("Component", "Action", *when), rows)


def _range(levels: Any) -> str:
    if isinstance(levels, list):
        return f"{levels[0]} to {levels[1]}"
    return "any" if levels is None else str(levels)
