"""The search behind `maintopt tune`. It has no public names."""

from typing import TYPE_CHECKING

from maintopt.support import handed_on

__all__: list[str] = []

# For the other packages of the core. These are not public.
if TYPE_CHECKING:
    from maintopt.tuning._search import TRIALS_FILE as TRIALS_FILE, tune as tune
    from maintopt.tuning._tuned import block as block, table as table, verdict as verdict
else:
    __getattr__ = handed_on(__name__)
