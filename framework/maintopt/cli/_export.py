"""`maintopt export`."""

import warnings
from pathlib import Path

import click

from maintopt.campaign import read_runs
from maintopt.cli._options import part_options, plugin_option
from maintopt.errors import Notice
from maintopt.report import (
    FORMATS,
    SUFFIXES,
    TEXT_FORMATS,
    as_text,
    check_layout,
    export,
    write_archive,
)
from maintopt.wording import counted


@click.command("export")
@click.argument("folder", metavar="DIR")
@click.option(
    "--format",
    type=click.Choice((*FORMATS, "archive"), case_sensitive=False),
    help="By default csv, or what the name of --out suggests.",
)
@click.option("--out", metavar="PATH", help="The file or folder to write.")
@click.option("--table", metavar="NAME", help="For latex: this table alone, such as comparison.")
@click.option("--label-prefix", metavar="TEXT", help="For latex: what labels begin with [tab:].")
@click.option("--two-column", is_flag=True, help="For latex and pdf: fit a page of two columns.")
@click.option(
    "--digits", type=int, metavar="N", help="For latex: significant digits of values [7]."
)
@part_options
@plugin_option
def command(
    folder: str,
    format: str | None,
    out: str | None,
    table: str | None,
    label_prefix: str | None,
    two_column: bool,
    digits: int | None,
    solvers: tuple[str, ...],
    instances: tuple[str, ...],
    focus: str | None,
) -> None:
    """Export the rows, tables or figures of the campaign in DIR.

    Without --out, csv, jsonl, latex and summary are printed, pdf and svg go into DIR/figures,
    iohprofiler into DIR/iohprofiler, and archive, which repeats the campaign, is DIR/archive.zip.
    """
    is_for_latex = bool(table) or label_prefix is not None or two_column or digits is not None
    format = format or SUFFIXES.get(
        Path(out or "").suffix.lower(), "latex" if is_for_latex else "csv"
    )
    if table and format != "latex":
        raise click.UsageError("--table goes with --format latex.")
    check_layout(format, two_column, digits)
    if format == "archive":
        if solvers or instances or focus:
            raise click.UsageError("An archive holds the whole campaign. Choose no part of it.")
        path = Path(out or Path(folder, "archive.zip"))
        write_archive(folder, path)
        click.echo(f"Exported: {path}")
        return
    results = read_runs(Path(folder), {"jsonl": "all", "latex": "best"}.get(format, "none"))
    results = results.only(solvers=solvers, instances=instances)
    if results.pending:
        text = f"The campaign is unfinished, with {counted(results.pending, 'run')} to go."
        warnings.warn(text, Notice, stacklevel=1)
    if format in TEXT_FORMATS and out in (None, "-"):
        text = as_text(results, format, table, focus, label_prefix, two_column, digits)
        click.echo(text.encode(errors="backslashreplace"), nl=False)
        return
    if out == "-":
        raise click.UsageError(f"{format} cannot be printed. Give --out a folder.")
    path = Path(out) if out else Path(folder, format if format == "iohprofiler" else "figures")
    export(
        results,
        format,
        path,
        table=table,
        focus=focus,
        label_prefix=label_prefix,
        two_column=two_column,
        digits=digits,
    )
    click.echo(f"Exported: {path}")
