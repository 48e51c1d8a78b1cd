"""A figure that keeps its style wherever it is saved, and that a notebook shows."""

import io
from typing import Any

import matplotlib
import matplotlib.figure

_KEPT = ("text.", "font.", "svg.", "pdf.", "axes.", "grid.")  # ticks are only made while drawing


class Figure(matplotlib.figure.Figure):
    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        settings: Any = matplotlib.rcParams
        self._style = {key: settings[key] for key in settings if key.startswith(_KEPT)}

    def draw(self, renderer: Any) -> None:
        with matplotlib.rc_context(self._style):
            super().draw(renderer)

    def _repr_png_(self) -> bytes:
        picture = io.BytesIO()
        self.savefig(picture, format="png", dpi=110)
        return picture.getvalue()
