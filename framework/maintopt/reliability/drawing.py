"""Reliability block diagrams."""

from collections.abc import Sequence
from math import comb
from typing import TYPE_CHECKING, NamedTuple

from maintopt.reliability._diagram import Diagram
from maintopt.reliability._structure import Structure

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

__all__ = ["Block", "can_draw", "draw_blocks"]

_MOST_PARTS = 80
_MOST_DRAWN_PATHS = 14
_ROW_INCHES = 11.0
_FONT = 8
_GAP = 0.14  # inches of wire on each side of a block


class Block(NamedTuple):
    """How one part is shown."""

    lines: Sequence[str]
    colour: str


class _Shape(NamedTuple):
    """A part, or shapes side by side (`across`) or stacked. Sizes are in inches."""

    width: float
    height: float
    block: Block | None = None
    members: Sequence["_Shape"] = ()
    across: bool = False
    caption: str = ""


def can_draw(structure: Structure) -> bool:
    """Whether the structure is small enough for its diagram to be read."""
    return len(structure.names) <= _MOST_PARTS


def draw_blocks(figure: "Figure", structure: Structure, blocks: Sequence[Block]) -> "Axes":
    """Draw the structure with a block for each part, and size the figure to suit.

    Shared parts are drawn once on each of their minimal paths.
    """
    blocks = [block._replace(lines=[_shortened(line) for line in block.lines]) for block in blocks]
    width = 0.2 + 0.072 * max(len(line) for block in blocks for line in block.lines) + 2 * _GAP
    shapes = [_Shape(width, 0.26 + 0.14 * len(block.lines), block) for block in blocks]
    for gate in structure.gates:
        members = [shapes[child] for child in gate.children]
        if gate.diagram:
            shapes.append(_tangled(gate.diagram, members))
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
    axes.set(xlim=(-0.15, widest + 0.15), ylim=(top + 0.2, 0.1), aspect="equal")
    axes.set_axis_off()
    figure.set_size_inches(max(widest + 0.5, 6.5), 1.1 - top)
    return axes


def _shortened(line: str) -> str:
    return line if len(line) <= 26 else f"{line[:25]}…"


def _across(members: Sequence[_Shape]) -> _Shape:
    return _Shape(
        sum(m.width for m in members), max(m.height for m in members), None, members, True
    )


def _stacked(members: Sequence[_Shape], caption: str = "") -> _Shape:
    width = max(member.width for member in members) + 2 * _GAP + 0.45 * bool(caption)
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


def _tangled(diagram: Diagram, members: Sequence[_Shape]) -> _Shape:
    paths = _minimal_paths(diagram)
    sizes = {len(path) for path in paths}
    if len(sizes) == 1 and len(paths) == comb(len(members), min(sizes)):
        return _stacked(members, f"{min(sizes)} of {len(members)}")
    if 0 < len(paths) <= _MOST_DRAWN_PATHS and len(frozenset().union(*paths)) == len(members):
        return _stacked([_across([members[i] for i in sorted(path)]) for path in paths])
    return _stacked(members, "as in\nconfig")


def _wire(axes: "Axes", xs: Sequence[float], ys: Sequence[float]) -> None:
    axes.plot(xs, ys, color="0.25", linewidth=0.9, zorder=1, solid_joinstyle="miter")


def _draw(axes: "Axes", shape: _Shape, x: float, y: float) -> None:
    """Draw a shape whose wire enters at (x, y). This recurses no deeper than there are parts."""
    from matplotlib.patches import Rectangle

    right = x + shape.width
    if shape.block:
        _wire(axes, [x, right], [y, y])
        corner, size = (
            (x + _GAP, y - shape.height / 2 + 0.07),
            (shape.width - 2 * _GAP, shape.height - 0.14),
        )
        axes.add_patch(
            Rectangle(corner, *size, facecolor=shape.block.colour, edgecolor="0.25", zorder=2)
        )
        axes.text(
            (x + right) / 2, y, "\n".join(shape.block.lines), ha="center", va="center", size=_FONT
        )
    elif shape.across:
        for member in shape.members:
            _draw(axes, member, x, y)
            x += member.width
    else:
        join, top = right - _GAP - 0.45 * bool(shape.caption), y + shape.height / 2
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
