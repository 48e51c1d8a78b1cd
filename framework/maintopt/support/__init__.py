"""Small tools that know nothing of problems or solvers."""

from typing import TYPE_CHECKING

from maintopt.support._handing_on import handed_on as handed_on

__all__: list[str] = []

# For the other packages of the core. These are not public.
if TYPE_CHECKING:
    from maintopt.support._collector import collector_paused as collector_paused
    from maintopt.support._figure import Figure as Figure
    from maintopt.support._groups import grouped as grouped, mean_of as mean_of
    from maintopt.support._pace import Pace as Pace
    from maintopt.support._plain import is_frame as is_frame, plain as plain, whole as whole
    from maintopt.support._sheets import csv_text as csv_text, without_guard as without_guard
    from maintopt.support._showing import Shown as Shown, as_html as as_html, show as show
    from maintopt.support._snapshot import keep_modules as keep_modules
    from maintopt.support._waiting import waiting_for as waiting_for, waits_shown as waits_shown
    from maintopt.support._writing import (
        NO_ROOM as NO_ROOM,
        unwritable as unwritable,
        write_files as write_files,
    )
else:
    __getattr__ = handed_on(__name__)
