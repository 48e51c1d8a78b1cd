"""What `list` and `schema` tell about the plugins. Nothing here is public."""

from typing import TYPE_CHECKING

from maintopt.support import handed_on

__all__: list[str] = []

# For the other packages of the core. These are not public.
if TYPE_CHECKING:
    from maintopt.authoring._catalogue import catalogue as catalogue
    from maintopt.authoring._samples import (
        generated_keys as generated_keys,
        generated_label as generated_label,
        has_generator as has_generator,
        small_instances as small_instances,
    )
    from maintopt.authoring._schema import build_schema as build_schema
else:
    __getattr__ = handed_on(__name__)
