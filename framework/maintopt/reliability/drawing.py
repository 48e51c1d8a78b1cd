"""Reliability block diagrams."""

from collections.abc import Sequence
from itertools import permutations
from math import comb
from typing import TYPE_CHECKING, NamedTuple

from maintopt.reliability._diagram import Diagram
from maintopt.reliability._structure import Structure

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

__all__ = ["Block", "Group", "can_draw", "draw_blocks"]

_MOST_PARTS = 80
_MOST_DRAWN_PATHS = 14
_ROW_INCHES = 11.0
_FONT = 8
_GAP = 0.14  # inches of wire on each side of a block


class Block(NamedTuple):
    """How one part is shown."""

    lines: Sequence[str]
    """The text in its box. A line is cut to 26 characters."""
    colour: str
    """The box's fill, as matplotlib names colours."""


class Group(NamedTuple):
    """A part that is shown as blocks in parallel, under some lines of text."""

    lines: Sequence[str]
    """The title above the blocks."""
    blocks: Sequence[Block]
    """A block for each unit, from the top down."""


class _Shape(NamedTuple):
    """A part, or shapes side by side (`across`), stacked or as a bridge. Sizes are in inches."""

    width: float
    height: float
    block: Block | None = None
    members: Sequence["_Shape"] = ()
    across: bool = False
    caption: str = ""
    title: str = ""
    bridge: bool = False
    """Its members are then the upper two, the lower two, and the one between."""


def can_draw(structure: Structure) -> bool:
    """Whether a block diagram would be small enough to read.

    Args:
        structure: The system to be drawn.

    Returns:
        True if it has at most 80 parts.
    """
    return len(structure.names) <= _MOST_PARTS


def draw_blocks(figure: "Figure", structure: Structure, blocks: Sequence[Block | Group]) -> "Axes":
    """Draw the structure with a block for each part, and size the figure to suit.

    A bridge is drawn as one. Other shared parts are drawn on each of their minimal paths, and a
    line under the diagram says so.

    Args:
        figure: An empty matplotlib figure.
        structure: The system to draw.
        blocks: How each part is shown, in the order of `structure.names`.

    Returns:
        The axes that hold the diagram.
    """
    plain = [block for block in blocks if isinstance(block, Block)]
    width = _width([line for block in plain for line in block.lines])
    shapes = [_part(part, width) if isinstance(part, Block) else _group(part) for part in blocks]
    for gate in structure.gates:
        members = [shapes[child] for child in gate.children]
        if gate.diagram:
            shapes.append(_non_series_parallel(gate.diagram, members))
        else:
            shapes.append(_across(members) if gate.kind == "series" else _stacked(members))

    rows: list[list[_Shape]] = [[]]
    for shape in shapes[-1].members if shapes[-1].across else shapes[-1:]:
        if rows[-1] and sum(other.width for other in rows[-1]) + shape.width > _ROW_INCHES:
            rows.append([])
        rows[-1].append(shape)
    lines = [_across(row) for row in rows]
    axes, top = figure.subplots(), 0.0
    for line, following in zip(lines, [*lines[1:], None], strict=True):
        middle, top = top - line.height / 2, top - line.height - 0.3
        _draw(axes, line, 0.0, middle)
        if following:  # the wire returns to the start of the next row
            xs = [line.width, line.width, 0, 0]
            _wire(axes, xs, [middle, top + 0.15, top + 0.15, top - following.height / 2])
    axes.plot([0, line.width], [-lines[0].height / 2, middle], "o", color="0.25", markersize=5)
    widest = max(line.width for line in lines)
    if _count(shapes[-1], set(map(id, shapes[: len(blocks)]))) > len(blocks):
        note = "A name that stands more than once is one and the same part."
        axes.text(0, top + 0.1, note, va="top", size=_FONT, style="italic")
        top -= 0.3
    axes.set(xlim=(-0.15, widest + 0.15), ylim=(top + 0.2, 0.1), aspect="equal")
    axes.set_axis_off()
    figure.set_size_inches(max(widest + 0.5, 6.5), 1.1 - top)
    return axes


def _shortened(line: str) -> str:
    return line if len(line) <= 26 else f"{line[:25]}…"


def _width(lines: Sequence[str]) -> float:
    return 0.2 + 0.072 * max((len(_shortened(line)) for line in lines), default=0) + 2 * _GAP


def _part(block: Block, width: float, margin: float = 0.26) -> _Shape:
    lines = [_shortened(line) for line in block.lines]
    return _Shape(width, margin + 0.14 * len(lines), block._replace(lines=lines))


def _group(group: Group) -> _Shape:
    width = _width([line for block in group.blocks for line in block.lines])
    units = _stacked([_part(block, width, 0.2) for block in group.blocks])
    title = "\n".join(map(_shortened, group.lines))
    # As much room is left below as the title takes above, so that the wire enters in the middle.
    height = units.height + 0.28 * len(group.lines) + 0.1
    return _Shape(max(units.width, _width(group.lines)), height, None, [units], title=title)


def _count(shape: _Shape, parts: set[int]) -> int:
    """How many times the parts are drawn in all."""
    return 1 if id(shape) in parts else sum(_count(member, parts) for member in shape.members)


def _across(members: Sequence[_Shape]) -> _Shape:
    width, height = sum(m.width for m in members), max(m.height for m in members)
    return _Shape(width, height, members=members, across=True)


def _room_for(caption: str) -> float:
    """The inches that a caption takes, to the right of a stack."""
    return 0.45 if caption else 0.0


def _stacked(members: Sequence[_Shape], caption: str = "") -> _Shape:
    width = max((member.width for member in members), default=0) + 2 * _GAP + _room_for(caption)
    return _Shape(width, sum(member.height for member in members), None, members, False, caption)


def _minimal_paths(diagram: Diagram) -> list[frozenset[int]]:
    """The minimal path sets over the inputs; none if there are too many to list."""
    paths: list[list[frozenset[int]]] = [[], [frozenset()]]
    for level in range(len(diagram.ends) - 2, -1, -1):
        for node in range(diagram.ends[level + 1], diagram.ends[level]):
            without = paths[diagram.low[node]]
            needing = [p for p in paths[diagram.high[node]] if not any(q <= p for q in without)]
            paths.append([path | {level} for path in needing] + without)
            if len(paths[-1]) > 1000:
                return []
    return paths[-1]


def _non_series_parallel(diagram: Diagram, members: Sequence[_Shape]) -> _Shape:
    paths = _minimal_paths(diagram)
    sizes = {len(path) for path in paths}
    if len(sizes) == 1 and len(paths) == comb(len(members), min(sizes)):
        return _stacked(members, f"{min(sizes)} of {len(members)}")
    if len(members) == 5 and (places := _as_bridge(paths)):
        return _bridge([members[place] for place in places])
    if 0 < len(paths) <= _MOST_DRAWN_PATHS and len(frozenset().union(*paths)) == len(members):
        return _stacked([_across([members[i] for i in sorted(path)]) for path in paths])
    return _stacked(members, "as in\nconfig")


def _as_bridge(paths: list[frozenset[int]]) -> tuple[int, ...] | None:
    """The inputs in the order of `_Shape.bridge`, if these are the paths of a bridge."""
    for a, b, c, d, e in permutations(range(5)):
        if set(paths) == set(map(frozenset, [(a, b), (c, d), (a, e, d), (c, e, b)])):
            return a, b, c, d, e
    return None


def _bridge(members: Sequence[_Shape]) -> _Shape:
    *arms, link = members
    width = 2 * max(arm.width for arm in arms) + link.width + 4 * _GAP
    tallest = max(arm.height for arm in arms)
    height = max(2 * tallest, tallest + link.height + 0.2)
    return _Shape(width, height, None, members, bridge=True)


def _draw_bridge(axes: "Axes", shape: _Shape, x: float, y: float) -> None:
    *arms, link = shape.members
    left, right = x + _GAP, x + shape.width - _GAP
    start = x + (shape.width - link.width) / 2
    rise = (shape.height - max(arm.height for arm in arms)) / 2
    for (first, second), level in ((arms[:2], y + rise), (arms[2:], y - rise)):
        _wire(axes, [x, left, left], [y, y, level])
        _wire(axes, [left + first.width, right - second.width], [level, level])
        _wire(axes, [right, right, right + _GAP], [level, y, y])
        _draw(axes, first, left, level)
        _draw(axes, second, right - second.width, level)
    # The link runs from the upper wire to the lower one.
    ends = [start, start + link.width]
    _wire(axes, [ends[0], ends[0]], [y + rise, y])
    _wire(axes, [ends[1], ends[1]], [y, y - rise])
    axes.plot(ends, [y + rise, y - rise], "o", color="0.25", markersize=3)
    _draw(axes, link, start, y)


def _wire(axes: "Axes", xs: Sequence[float], ys: Sequence[float]) -> None:
    axes.plot(xs, ys, color="0.25", linewidth=0.9, zorder=1, solid_joinstyle="miter")


def _draw(axes: "Axes", shape: _Shape, x: float, y: float) -> None:
    """Draw a shape whose wire enters at (x, y). This recurses no deeper than there are parts."""
    from matplotlib.patches import Rectangle

    right = x + shape.width
    centre = (x + right) / 2
    if shape.block:
        _wire(axes, [x, right], [y, y])
        corner = x + _GAP, y - shape.height / 2 + 0.07
        size = shape.width - 2 * _GAP, shape.height - 0.14
        box = Rectangle(corner, *size, facecolor=shape.block.colour, edgecolor="0.25", zorder=2)
        axes.add_patch(box)
        axes.text(centre, y, "\n".join(shape.block.lines), ha="center", va="center", size=_FONT)
    elif shape.bridge:
        _draw_bridge(axes, shape, x, y)
    elif shape.title:
        (units,) = shape.members
        left = x + (shape.width - units.width) / 2
        _wire(axes, [x, left], [y, y])
        _wire(axes, [left + units.width, right], [y, y])
        _draw(axes, units, left, y)
        axes.text(centre, y + units.height / 2, shape.title, ha="center", va="bottom", size=_FONT)
    elif shape.across:
        for member in shape.members:
            _draw(axes, member, x, y)
            x += member.width
    else:
        join, top = right - _GAP - _room_for(shape.caption), y + shape.height / 2
        for member in shape.members:
            middle, top = top - member.height / 2, top - member.height
            left = (x + _GAP + join - member.width) / 2
            _wire(axes, [x, x + _GAP, x + _GAP, left], [y, y, middle, middle])
            _wire(axes, [left + member.width, join, join, right], [middle, middle, y, y])
            _draw(axes, member, left, middle)
        if shape.caption:
            frame = {"boxstyle": "round", "facecolor": "white", "edgecolor": "0.25"}
            axes.text(
                join + 0.3, y, shape.caption, ha="center", va="center", size=_FONT - 1, bbox=frame
            )
