"""What `maintopt new` writes. Nothing here is public."""

from typing import TYPE_CHECKING

from maintopt.support import handed_on

__all__: list[str] = []

# For the other packages of the core. These are not public.
if TYPE_CHECKING:
    from maintopt.scaffold._write import next_steps as next_steps, write_package as write_package
else:
    __getattr__ = handed_on(__name__)
