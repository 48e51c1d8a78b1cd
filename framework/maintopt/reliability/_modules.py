"""Splits a formula into independent gates. Only what shares parts needs a decision diagram."""

from typing import Literal, NamedTuple

from maintopt.reliability._diagram import Diagram, build_diagram
from maintopt.reliability._formula import Formula, Vote, bottom_up


class Gate(NamedTuple):
    """Joins children that share no part. A child is a part's index, or another gate's node."""

    kind: Literal["series", "parallel", "diagram"]
    """How the gate joins its children. A `diagram` is a vote, or blocks that share parts."""
    children: tuple[int, ...]
    """The nodes that the gate joins."""
    diagram: Diagram | None = None
    """For the kind `diagram`: how the children, in order, decide the gate."""


def _kind(vote: Vote) -> Literal["series", "parallel", "diagram"]:
    if vote.needed == len(vote.members):
        return "series"
    return "parallel" if vote.needed == 1 else "diagram"


def to_gates(formula: Formula, parts: int) -> list[Gate]:
    """The gates, children first. Gate i is node `parts + i`, and the last is the system."""
    if not isinstance(formula, Vote):
        return [Gate("series", (formula,))]
    modules = _modules(formula)
    _flatten(formula, modules)
    gates: list[Gate] = []
    node: dict[Formula, int] = {part: part for part in range(parts)}
    diagrams: dict[bytes, Diagram] = {}

    def add(gate: Gate) -> int:
        gates.append(gate)
        return parts + len(gates) - 1

    def add_diagram(vote: Vote) -> int:
        inputs, diagram = build_diagram(vote, node)
        if len(inputs) == 1:  # such as a*a
            return add(Gate("series", (node[inputs[0]],)))
        # Equal diagrams become one object, so that they can be evaluated together.
        diagram = diagrams.setdefault(diagram.key, diagram)
        return add(Gate("diagram", tuple(node[item] for item in inputs), diagram))

    for vote in bottom_up(formula):
        if not isinstance(vote, Vote) or vote not in modules:
            continue
        kind, children = _kind(vote), []
        clusters = [vote.members] if kind == "diagram" else _clusters(vote, node)
        if len(clusters) == 1:
            node[vote] = add_diagram(vote)
            continue
        for cluster in clusters:
            if len(cluster) == 1 and cluster[0] in node:
                children.append(node[cluster[0]])
            else:
                children.append(add_diagram(Vote(len(cluster) if kind == "series" else 1, cluster)))
        node[vote] = add(Gate(kind, tuple(children)))
    return gates


def _modules(formula: Vote) -> dict[Formula, int]:
    """The votes whose parts occur nowhere else (Dutuit and Rauzy 1996), with their references."""
    first: dict[Formula, int] = {}
    last: dict[Formula, int] = {}
    closed: dict[Formula, int] = {}
    references: dict[Formula, int] = {}
    stack: list[tuple[Formula, bool]] = [(formula, False)]
    clock = 0
    while stack:
        item, closing = stack.pop()
        last[item] = clock = clock + 1
        if closing:
            closed[item] = clock
            continue
        references[item] = references.get(item, 0) + 1
        if first.setdefault(item, clock) == clock and isinstance(item, Vote):
            stack.append((item, True))
            stack.extend((member, False) for member in item.members)
    modules: dict[Formula, int] = {}
    for vote, closed_at in closed.items():
        assert isinstance(vote, Vote)
        earliest = min(first[member] for member in vote.members)
        latest = max(last[member] for member in vote.members)
        if first[vote] < earliest and latest < closed_at:
            modules[vote] = references[vote]
        first[vote], last[vote] = min(first[vote], earliest), max(last[vote], latest)
    return modules


def _flatten(formula: Vote, modules: dict[Formula, int]) -> None:
    """Turn (a*b)*c into a*b*c, and likewise for +, in place."""
    todo, done = [formula], set()
    while todo:
        vote = todo.pop()
        if vote in done:
            continue
        done.add(vote)
        kind, members, stack = _kind(vote), [], vote.members[::-1]
        while stack:
            item = stack.pop()
            same = isinstance(item, Vote) and _kind(item) == kind != "diagram"
            if isinstance(item, Vote) and same and modules.get(item, 1) == 1:
                stack.extend(item.members[::-1])
            else:
                members.append(item)
        vote.members, vote.needed = members, len(members) if kind == "series" else vote.needed
        todo.extend(member for member in members if isinstance(member, Vote))


def _clusters(vote: Vote, node: dict[Formula, int]) -> list[list[Formula]]:
    """The vote's members, grouped so that no two groups share a part."""
    leader = list(range(len(vote.members)))

    def find(member: int) -> int:
        while leader[member] != member:
            leader[member] = leader[leader[member]]
            member = leader[member]
        return member

    owner: dict[Formula, int] = {}
    for position, member in enumerate(vote.members):
        for item in (member,) if member in node else bottom_up(member, stop=node):
            leader[find(position)] = find(owner.setdefault(item, position))
    clusters: dict[int, list[Formula]] = {}
    for position, member in enumerate(vote.members):
        clusters.setdefault(find(position), []).append(member)
    return list(clusters.values())
