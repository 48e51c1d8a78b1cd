"""`maintopt examples`."""

from pathlib import Path

import click

from maintopt.cli._options import plugin_option
from maintopt.hookspecs import examples_folder
from maintopt.support import unwritable, write_files


@click.command("examples")
@click.argument("folder", metavar="DIR", type=click.Path(path_type=Path))
@plugin_option
def command(folder: Path) -> None:
    """Copy the example configs and campaigns into DIR. Files that you changed are kept."""
    source = examples_folder()
    files = sorted(p for p in source.rglob("*") if p.is_file() and "__pycache__" not in p.parts)
    missing = {}
    try:
        for path in files:
            target = folder / path.relative_to(source)
            if not target.exists():
                missing[target] = path.read_bytes()
            elif target.read_bytes() != path.read_bytes():
                click.echo(f"Notice: kept your {target}, which differs from the example.", err=True)
    except OSError as error:
        raise unwritable(error, error.filename or folder) from None
    write_files(missing, make_folders=True)
    click.echo(f"{len(files)} examples are in {folder}. Run one with `maintopt solve FILE`.")
