"""Models from failure records and readings, for `maintopt fit` and `{fit: FILE}` in a config."""

from typing import TYPE_CHECKING

from maintopt.support import handed_on

__all__: list[str] = []

# For the other packages of the core. These are not public.
if TYPE_CHECKING:
    from maintopt.fitting._degradation.options import (
        Direction as Direction,
        Falls as Falls,
        Gaps as Gaps,
        Origin as Origin,
    )
    from maintopt.fitting._degradation.rounded_law import RoundedLaw as RoundedLaw
    from maintopt.fitting._fit import fit as fit
    from maintopt.fitting._in_config import (
        block_schema as block_schema,
        fitted as fitted,
        fitted_matrix as fitted_matrix,
        fitted_wear as fitted_wear,
    )
    from maintopt.fitting._records import (
        LawName as LawName,
        Order as Order,
        Repairs as Repairs,
        Unit as Unit,
    )
else:
    __getattr__ = handed_on(__name__)
