"""What a campaign's results say. scipy and matplotlib are imported only when they are needed."""

from typing import TYPE_CHECKING

from maintopt.report._analysis.seeds import by_instance
from maintopt.report._analysis.study import summary
from maintopt.report._archive import write_archive
from maintopt.report._files import export, figure, write_report
from maintopt.support import handed_on

__all__ = ["by_instance", "export", "figure", "summary", "write_archive", "write_report"]

# For the other packages of the core. These are not public.
if TYPE_CHECKING:
    from maintopt.report._analysis.analysis import Analysis as Analysis
    from maintopt.report._analysis.flags import cautions as cautions, known_flags as known_flags
    from maintopt.report._analysis.selection import part_of as part_of, renamed as renamed
    from maintopt.report._analysis.study import (
        Study as Study,
        standings_listing as standings_listing,
    )
    from maintopt.report._analysis.verdict import verdict as verdict
    from maintopt.report._files import (
        FORMATS as FORMATS,
        SUFFIXES as SUFFIXES,
        TEXT_FORMATS as TEXT_FORMATS,
        as_text as as_text,
        check_layout as check_layout,
        write as write,
    )
    from maintopt.report._formats.page import page as page
    from maintopt.report._text import plain as plain
else:
    __getattr__ = handed_on(__name__)
