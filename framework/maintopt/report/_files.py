"""Writing a report or an export to disk."""

import io
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import suppress
from numbers import Integral
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from maintopt.campaign import CampaignResults
from maintopt.errors import ConfigError, suggest
from maintopt.report._analysis.analysis import Analysis
from maintopt.report._analysis.selection import focus_label
from maintopt.report._analysis.study import Study
from maintopt.report._text import MOST_DIGITS, plain
from maintopt.support import unwritable, write_files

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_NOTHING = "no run has a result to export in this format. Export as csv to see why."
TEXT_FORMATS = ("csv", "jsonl", "latex", "summary")
FORMATS = (*TEXT_FORMATS, "pdf", "svg", "iohprofiler")
SUFFIXES = {
    ".csv": "csv",
    ".jsonl": "jsonl",
    ".tex": "latex",
    ".pdf": "pdf",
    ".svg": "svg",
    ".zip": "iohprofiler",
}


def write_report(
    results: CampaignResults, path: str | PathLike[str], *, focus: str | None = None
) -> None:
    """Write the report as one HTML page that works offline.

    Args:
        results: A campaign's runs, from `run_campaign` or `read_results`.
        path: The file to write or replace. Missing folders are made.
        focus: The solver to put first, and to test against each rival. By default all pairs are.

    Raises:
        ConfigError: If it cannot be written, or is a database.
    """
    from maintopt.report._formats.page import page

    write(Path(path), page(Analysis(results, focus)).encode())


def export(
    results: CampaignResults,
    format: str,
    out: str | PathLike[str],
    *,
    table: str | None = None,
    focus: str | None = None,
    label_prefix: str | None = None,
    two_column: bool = False,
    digits: int | None = None,
) -> None:
    """Write a campaign's runs, tables or figures for use elsewhere.

    Args:
        results: A campaign's runs, from `run_campaign` or `read_results`.
        format: `csv`, `jsonl`, `latex` or `summary`, which make a file; or `pdf`, `svg` or
            `iohprofiler`, which fill a folder.
        out: That file or folder. If it ends in .pdf or .zip, the figures or the IOHprofiler data go
            into that one file.
        table: For `latex`, the name of the one table to write. By default, all.
        focus: The solver to put first, and to test against each rival. By default all pairs are.
        label_prefix: For `latex`, what the tables' labels begin with. By default, `tab:`.
        two_column: For `latex`, and the `figures.tex` of `pdf`: whether the page has two columns.
        digits: For `latex`, the significant digits of the objective's values, from 1 to 16. By
            default 7, and more for a reliability near 1.

    Raises:
        ConfigError: If the format or the table is unknown, `out` or an option does not suit the
            format, `out` cannot be written, or no run has anything to show in this format.
    """
    if format == "archive":
        raise ConfigError("an archive is made from the campaign's folder. Call `write_archive`.")
    if format not in FORMATS:
        raise ConfigError(f"no such format {format!r}. {suggest(format, FORMATS)}")
    if table and format != "latex":
        raise ConfigError("only latex has tables to choose from. Set the format, or name none.")
    check_layout(format, two_column, digits)
    path = Path(out)
    named = SUFFIXES.get(path.suffix.lower())
    if named not in (None, "csv" if format == "summary" else format):
        raise ConfigError(
            f"the name suggests {named}, but the format is {format}. Change one of them.",
            place=str(path),
        )
    if format in TEXT_FORMATS:
        text = as_text(results, format, table, focus, label_prefix, two_column, digits)
        write(path, text.encode(errors="backslashreplace"))
        return
    if named == "svg":
        raise ConfigError("there are several figures. Name a folder for them.", place=str(path))
    if named == "pdf":
        write(path, _booklet(Analysis(results, focus)))
        return
    from maintopt.report._formats.iohprofiler import iohprofiler_files

    if format == "iohprofiler":
        files = dict(iohprofiler_files(Study(results)))
    else:
        files = dict(_figures(Analysis(results, focus), format, label_prefix, two_column))
    if not files:
        raise ConfigError(_NOTHING)
    if named:
        write(path, zipped(files))
    else:
        _fill(path, format, files)


def check_layout(format: str, two_column: bool, digits: int | None) -> None:
    """Refuse options of the layout that are out of range, or that the format would ignore."""
    if two_column and format not in ("latex", "pdf"):
        remedy = f"{format} has no page to fit. It goes with the formats latex and pdf."
        raise ConfigError(remedy, place="--two-column")
    if digits is None:
        return
    if format != "latex":
        remedy = f"it rounds the tables of the format latex, and not {format}. Leave it out."
        raise ConfigError(remedy, place=f"--digits {digits}")
    is_whole = isinstance(digits, Integral) and not isinstance(digits, bool)
    if not (is_whole and 1 <= digits <= MOST_DIGITS):
        remedy = f"give a whole number from 1 to {MOST_DIGITS}, which is all that a float has."
        raise ConfigError(remedy, place=f"--digits {digits}")


def as_text(
    results: CampaignResults,
    format: str,
    table: str | None = None,
    focus: str | None = None,
    label_prefix: str | None = None,
    two_column: bool = False,
    digits: int | None = None,
) -> str:
    """The export in one of the `TEXT_FORMATS`. The arguments are those of `export`."""
    from maintopt.report._formats.latex import as_latex
    from maintopt.report._formats.rows import as_csv, as_jsonl, as_summary

    if format == "latex":
        digits = None if digits is None else int(digits)  # Decimal takes no integer of numpy's
        return as_latex(Analysis(results, focus), table, label_prefix, two_column, digits)
    study = Study(results, None if focus is None else focus_label(results, focus))
    return {"csv": as_csv, "jsonl": as_jsonl, "summary": as_summary}[format](study)


def figure(
    results: CampaignResults, name: str | None = None, *, focus: str | None = None
) -> "Figure":
    """Draw one of the report's figures.

    Args:
        results: A campaign's runs, from `run_campaign` or `read_results`.
        name: As `export` names its file, without the ending. By default, the report's first.
        focus: The solver to put first, and to test against each rival. By default all pairs are.

    Returns:
        The matplotlib figure.

    Raises:
        ConfigError: If the report has no such figure.
    """
    from maintopt.report._figures.all_figures import pictures
    from maintopt.report._figures.drawing import styled

    names = []
    with styled():
        for picture in pictures(Analysis(results, focus)):
            if name in (None, picture.name):
                return picture.figure
            names.append(picture.name)
    remedy = suggest(name, names) if names else "No run has a plan."
    raise ConfigError(f"this report has no figure {name or 'at all'}. {remedy}")


def _figures(
    study: Analysis, format: str, label_prefix: str | None, two_column: bool
) -> Iterator[tuple[str, bytes]]:
    """Each figure's file name and content, and then those of their captions."""
    from maintopt.report._figures.all_figures import pictures
    from maintopt.report._figures.drawing import styled
    from maintopt.report._formats.latex import figures_as_latex

    captions = {}
    undated = {"CreationDate" if format == "pdf" else "Date": None}
    with styled(font_matters=format == "pdf"):
        for name, caption, figure in pictures(study):
            buffer = io.BytesIO()
            figure.savefig(buffer, format=format, metadata=undated)
            captions[name] = plain(caption)
            yield f"{name}.{format}", buffer.getvalue()
    if captions:
        yield "captions.txt", "\n".join(f"{name}: {captions[name]}\n" for name in captions).encode()
    if captions and format == "pdf":
        yield "figures.tex", figures_as_latex(captions, label_prefix, two_column).encode()


def _booklet(study: Analysis) -> bytes:
    """All the figures as one PDF."""
    from matplotlib.backends.backend_pdf import PdfPages

    from maintopt.report._figures.all_figures import pictures
    from maintopt.report._figures.drawing import styled

    buffer = io.BytesIO()
    with styled(font_matters=True), PdfPages(buffer, metadata={"CreationDate": None}) as pages:
        for picture in pictures(study):
            pages.savefig(picture.figure)
        if not pages.get_pagecount():
            raise ConfigError(_NOTHING)
    return buffer.getvalue()


def zipped(files: dict[str, bytes]) -> bytes:
    """A zip of these files, by their paths."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
            archive.getinfo(name).external_attr |= 0o044 << 16  # others may read it too
    return buffer.getvalue()


def write(path: Path, content: bytes) -> None:
    """Write a file whole or not at all, and never over a database."""
    _write_all({path: content})


def _write_all(files: dict[Path, bytes]) -> None:
    for path in files:
        with suppress(OSError):  # the write will say what is wrong with the place
            if path.is_file() and _starts_with(path, b"SQLite format 3"):
                message = "this is a database, and would be lost. Choose another name."
                raise ConfigError(message, place=str(path))
    write_files(files, make_folders=True, flag="--out")


def _starts_with(path: Path, start: bytes) -> bool:
    with path.open("rb") as file:
        return file.read(len(start)) == start


def _fill(folder: Path, format: str, files: dict[str, bytes]) -> None:
    """Write the files, and remove those of the last export, which would pass for current ones."""
    record = folder / f".maintopt-{format}"
    names = "\n".join(["The files of the last export, format 1", *files]) + "\n"
    try:
        before = record.read_text(errors="replace").splitlines()[1:] if record.exists() else []
        _write_all({folder / name: files[name] for name in files} | {record: names.encode()})
        _remove(folder, (name for name in before if name not in files))
    except OSError as error:
        raise unwritable(error, folder, "--out") from None


def _remove(folder: Path, names: Iterable[str]) -> None:
    folder = folder.resolve()
    for name in names:
        path = (folder / name).resolve()
        if folder in path.parents and path.is_file():
            path.unlink()
            with suppress(OSError):  # only empty folders go
                while (path := path.parent) != folder:
                    path.rmdir()
