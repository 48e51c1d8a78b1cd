"""Structure expressions and path sets, read into formulas. Nothing here recurses."""

import re
from collections.abc import Container, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from maintopt.errors import ConfigError, suggest

_TOKEN = re.compile(r"""\s*(?:(atleast\s*\()|([*+(),])|"([^"]*)"|'([^']*)'|([^\s*+(),"]+)|(\S))""")


@dataclass(eq=False)
class Vote:
    """Works when at least `needed` of its members do. A member is a part's index or a Vote."""

    needed: int
    members: list["Formula"] = field(repr=False)


Formula = int | Vote


def series(members: Sequence[Formula]) -> Formula:
    return members[0] if len(members) == 1 else Vote(len(members), list(members))


def parallel(members: Sequence[Formula]) -> Formula:
    return members[0] if len(members) == 1 else Vote(1, list(members))


def bottom_up(formula: Formula, stop: Container[Formula] = ()) -> Iterator[Formula]:
    """Every part and vote once, in reading order, each vote after its members.

    The members of the votes in `stop` are not visited.
    """
    seen: set[Formula] = set()
    stack = [(formula, False)]
    while stack:
        item, opened = stack.pop()
        if opened:
            yield item
        elif item not in seen:
            seen.add(item)
            stack.append((item, True))
            if isinstance(item, Vote) and item not in stop:
                stack.extend((member, False) for member in reversed(item.members))


@dataclass
class _Bracket:
    position: int
    needed: int | None = None
    arguments: list[Formula] = field(default_factory=list)
    terms: list[Formula] = field(default_factory=list)
    factors: list[Formula] = field(default_factory=list)

    def end_term(self) -> None:
        self.terms.append(series(self.factors))
        self.factors = []

    def end_argument(self) -> None:
        self.end_term()
        self.arguments.append(parallel(self.terms))
        self.terms = []


def parse(text: str, index: Mapping[str, int]) -> Formula:
    """The formula of an expression such as `a*(b+c)*atleast(2, d, e, f)`."""

    def fail(position: int, message: str) -> ConfigError:
        near = text[max(0, position - 15) : position + 15].strip()
        return ConfigError(f"at character {position + 1}, near {near!r}: {message}")

    stack, wants_name = [_Bracket(0)], True
    tokens = _TOKEN.finditer(text.rstrip())
    for token in tokens:
        group = token.lastindex or 0
        word, at, top = token[group], token.start(group), stack[-1]
        if group in (3, 4) and word not in index:
            word = word.strip()  # as names are
        sign = word if group in (2, 6) else ""
        if wants_name and group == 1:
            count, comma = next(tokens, None), next(tokens, None)
            if not (count and comma and (count[5] or "").isdecimal() and comma[2] == ","):
                raise fail(at, "write it as atleast(2, a, b, c), with a whole number first.")
            stack.append(_Bracket(at, int(count[5])))
        elif wants_name and sign == "(":
            stack.append(_Bracket(at))
        elif wants_name and not sign:
            if word not in index:
                raise fail(at, f"unknown name {word!r}. {_remedy(word, index)}")
            top.factors.append(index[word])
            wants_name = False
        elif wants_name:
            raise fail(at, f"expected a name or a bracket, not {word!r}. Add one, or remove it.")
        elif sign == ")" and len(stack) > 1:
            stack.pop().end_argument()
            if top.needed is not None and not 1 <= top.needed <= len(top.arguments):
                raise fail(top.position, f"atleast needs a count from 1 to {len(top.arguments)}.")
            single = len(top.arguments) == 1
            stack[-1].factors.append(
                top.arguments[0] if single else Vote(top.needed or 1, top.arguments)
            )
        elif sign in ("*", "+") or (sign == "," and top.needed is not None):
            if sign == "+":
                top.end_term()
            elif sign == ",":
                top.end_argument()
            wants_name = True
        else:
            raise fail(at, f"expected * or +, not {word!r}. Check the signs, brackets and quotes.")
    if wants_name:
        raise fail(len(text), "the expression ends too early. Add the missing name.")
    if len(stack) > 1:
        raise fail(stack[-1].position, "this bracket is never closed. Add a ).")
    stack[0].end_argument()
    return stack[0].arguments[0]


def _remedy(word: str, index: Mapping[str, int]) -> str:
    for name in index:
        if re.split(r"[\s*+(),]", name)[0] == word:
            return f'Put a name with spaces or signs in quotes: "{name}".'
    return suggest(word, index)


def from_paths(paths: Sequence[Sequence[str]], index: Mapping[str, int]) -> Formula:
    """The formula of these path sets, with the parts that are in series or parallel drawn out."""
    for row, path in enumerate(paths):
        for column, name in enumerate(path):
            if name not in index:
                raise ConfigError(f"unknown name {name!r}. {suggest(name, index)}", [row, column])
    sets = list(dict.fromkeys(frozenset(index[name] for name in path) for path in paths))
    blocks: dict[int, Formula] = {index[name]: index[name] for path in paths for name in path}
    while True:
        count = len(blocks)
        sets = _fuse(sets, blocks, in_series=True)
        sets = _fuse(sets, blocks, in_series=False)
        if len(blocks) == count:
            break
    # A block that several paths share is one object, which `modules` treats as one part.
    return parallel([series([blocks[p] for p in sorted(path)]) for path in sets])


def _fuse(
    paths: list[frozenset[int]], blocks: dict[int, Formula], in_series: bool
) -> list[frozenset[int]]:
    """Join parts that lie on the same paths (series), or that stand in for each other."""
    seen: dict[int, set[object]] = {part: set() for part in blocks}
    for row, path in enumerate(paths):
        for part in path:
            seen[part].add(row if in_series else path - {part})
    alike: dict[frozenset[object], list[int]] = {}
    for part, company in seen.items():
        alike.setdefault(frozenset(company), []).append(part)
    leader = {part: parts[0] for parts in alike.values() for part in parts}
    for parts in alike.values():
        members = [blocks[parts[0]], *(blocks.pop(part) for part in parts[1:])]
        blocks[parts[0]] = series(members) if in_series else parallel(members)
    return list(dict.fromkeys(frozenset(leader[part] for part in path) for path in paths))
