"""The HTML page: one file, with no script and nothing fetched."""

import io
import re
from importlib.resources import files
from typing import Any

import jinja2
from markupsafe import Markup

from maintopt import __version__
from maintopt.report import _text as text
from maintopt.report._analysis.analysis import Analysis
from maintopt.report._analysis.flags import cautions
from maintopt.report._analysis.verdict import friedman, verdict
from maintopt.report._figures.all_figures import pictures
from maintopt.report._figures.drawing import Picture, styled
from maintopt.report._figures.progress import MOST_ON_A_PAGE
from maintopt.report._formats.layout import parts
from maintopt.report._tables.all_tables import tables
from maintopt.report._tables.settings import budget_of_all
from maintopt.report._tables.table import Reference, with_sources_once
from maintopt.wording import counted

_ROOM, _GUTTER = 640, 10  # of a table across 1,280 pixels, in the points of its layout


def page(study: Analysis) -> str:
    """The report as HTML."""
    environment = jinja2.Environment(
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=_shown,
    )
    environment.filters |= {"count": counted, "parts": lambda x: parts(x, _ROOM, _GUTTER)}
    environment.tests["reference"] = lambda note: isinstance(note, Reference)
    template = files(__package__).joinpath("page.html.jinja").read_text(encoding="utf-8")
    with styled():
        drawn = pictures(study, MOST_ON_A_PAGE)
        figures = {picture.name: (picture.caption, _svg(picture)) for picture in drawn}
    return environment.from_string(template).render(
        study=study,
        results=study.results,
        budget=budget_of_all(study),
        verdict=verdict(study),
        friedman=friedman(study.quality) if len(study.quality.ranks) > 2 else "",
        cautions=list(cautions(study)),
        tables={table.name: table for table in with_sources_once(tables(study).values())},
        figures=figures,
        learning=[name for name in figures if name.startswith("learning-on-")],
        most_drawn=MOST_ON_A_PAGE,
        version=__version__,
    )


def _shown(value: Any) -> Any:
    return text.plain(value) if isinstance(value, str) and not isinstance(value, Markup) else value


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
