"""The HTML page: one file, with no script and nothing fetched."""

import io
import json
import re
from importlib.resources import files
from typing import Any

import jinja2
from markupsafe import Markup

from maintopt import __version__
from maintopt.report import _text as text
from maintopt.report._analysis import Analysis
from maintopt.report._drawing import Picture, styled
from maintopt.report._figures import pictures
from maintopt.report._tables import tables
from maintopt.report._verdict import cautions, friedman, verdict
from maintopt.wording import counted

_MOST_WIDTH = 150  # characters of a table that fit across 1,280 pixels


def page(study: Analysis) -> str:
    environment = jinja2.Environment(
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=_shown,
    )
    environment.filters |= {"count": counted, "flow": _flow}
    template = files(__package__).joinpath("page.html.jinja").read_text(encoding="utf-8")
    with styled():
        figures = {picture.name: (picture.caption, _svg(picture)) for picture in pictures(study)}
    return environment.from_string(template).render(
        study=study,
        results=study.results,
        budget=" and ".join(f"{n:,.12g} {unit}" for unit, n in study.results.budget.items() if n),
        verdict=verdict(study),
        friedman=friedman(study.quality) if len(study.quality.ranks) > 2 else "",
        cautions=list(cautions(study)),
        tables=tables(study),
        figures=figures,
        width=_MOST_WIDTH,
        version=__version__,
    )


def _shown(value: Any) -> Any:
    return text.plain(value) if type(value) is str else value


def _flow(block: dict[str, Any]) -> str:
    return ", ".join(
        f"{key}: {value if isinstance(value, str) else json.dumps(value, default=str)}"
        for key, value in block.items()
        if value is not None
    )


def _svg(picture: Picture) -> Markup:
    buffer = io.StringIO()
    nothing = dict.fromkeys(("Date", "Creator", "Format", "Type"))
    picture.figure.savefig(buffer, format="svg", metadata=nothing)
    svg = buffer.getvalue()

    def local(tag: re.Match[str]) -> str:
        """Ids must be unique in the page. Names lie between the tags, and are left alone."""
        kept = re.sub(r' xmlns(:\w+)?="[^"]*"|(?<=<g) id="[^"]*"', "", tag[0])
        return re.sub(r' id="|href="#|url\(#', rf"\g<0>{picture.name}-", kept)

    return Markup(re.sub(r"<[^>]*>", local, svg[svg.index("<svg") :]))
