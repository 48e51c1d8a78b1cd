"""The progress bar."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def progress_bar(
    what: str, done: int, total: int, shown: bool | None = None
) -> Iterator[Callable[[str], None]]:
    """Gives a function that counts one step and sets a remark. By default, only on a terminal."""
    if not (sys.stderr.isatty() if shown is None else shown) or done >= total:
        yield lambda remark: None
        return
    from rich import progress
    from rich.console import Console

    with progress.Progress(
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TextColumn(f"{what},"),
        progress.TimeRemainingColumn(),
        progress.TextColumn("left {task.description}", markup=False),
        console=Console(stderr=True),
        refresh_per_second=2,  # drawing takes processor time from the runs
        speed_estimate_period=24 * 3600,  # runs differ widely, so a short window would mislead
        transient=True,
    ) as bar:
        task = bar.add_task("", total=total, completed=done)
        yield lambda remark: bar.update(task, advance=1, description=remark)
