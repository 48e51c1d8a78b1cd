"""Lifetime laws from failure records, for `maintopt fit` and for `{fit: FILE}` in a config."""

from typing import TYPE_CHECKING

from maintopt.support import handed_on

__all__: list[str] = []

# For the other packages of the core. These are not public.
if TYPE_CHECKING:
    from maintopt.fitting._fit import fit as fit
    from maintopt.fitting._in_config import block_schema as block_schema, fitted as fitted
    from maintopt.fitting._records import (
        FitOptions as FitOptions,
        LawName as LawName,
        Order as Order,
        Repairs as Repairs,
        Unit as Unit,
    )
else:
    __getattr__ = handed_on(__name__)
