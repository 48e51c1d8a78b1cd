"""Pictures in one style, drawn without pyplot or a screen. matplotlib is imported on first use."""

import io
from collections.abc import Callable
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from maintopt.errors import ConfigError
from maintopt.support import write_files

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["COLOURS", "STYLE", "check_path", "drawn", "save"]

COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#555555", "#8c6d31")
"""After Okabe and Ito, so that colour-blind readers can tell them apart."""

STYLE: dict[Any, Any] = {
    "text.parse_math": False,  # a name such as $x stays text; log axes get plain labels to match
    "text.usetex": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "legend.frameon": False,
    "font.size": 10,
    "svg.hashsalt": "maintopt",
    "pdf.fonttype": 42,
}
"""The matplotlib settings under which `save` draws."""


def check_path(path: str | PathLike[str]) -> None:
    """Check that a picture can be saved under this name.

    Args:
        path: The file that would be written.

    Raises:
        ConfigError: If it does not end in .png, .svg or .pdf, or its folder is missing.
    """
    if Path(path).suffix.lower() not in (".png", ".svg", ".pdf"):
        raise ConfigError("give a name that ends in .png, .svg or .pdf.", place=str(path))
    if not Path(path).parent.is_dir():
        raise ConfigError("no such folder. Create it first.", place=str(Path(path).parent))


def drawn(draw: Callable[["Figure"], object]) -> "Figure":
    """Make a figure in maintopt's style.

    Args:
        draw: Is called with an empty figure, and draws on it.

    Returns:
        The figure. A notebook shows it.
    """
    import matplotlib
    from cycler import cycler
    from matplotlib.axes import Axes
    from matplotlib.ticker import FuncFormatter, LogFormatterSciNotation, NullFormatter

    from maintopt.support import Figure

    with matplotlib.rc_context(STYLE | {"axes.prop_cycle": cycler(color=COLOURS)}):
        figure = Figure(figsize=(8, 4.5), layout="constrained")
        draw(figure)
        for axes in figure.findobj(Axes):
            for axis in (axes.xaxis, axes.yaxis):
                if isinstance(axis.get_major_formatter(), LogFormatterSciNotation):
                    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
                    axis.set_minor_formatter(NullFormatter())
    return figure


def save(path: str | PathLike[str], draw: Callable[["Figure"], object]) -> None:
    """Make a figure in maintopt's style, and save it.

    Args:
        path: The file to write or replace. Its ending chooses PNG, SVG or PDF.
        draw: Is called with an empty figure, and draws on it.

    Raises:
        ConfigError: If the ending is another, or the file cannot be written.
    """
    check_path(path)
    import matplotlib

    picture = io.BytesIO()
    with matplotlib.rc_context(STYLE):
        drawn(draw).savefig(picture, format=Path(path).suffix[1:].lower(), dpi=130)
    write_files({Path(path): picture.getvalue()})
