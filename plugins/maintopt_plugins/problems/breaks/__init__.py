"""What `selective` and `strategy` share: components, and the actions that are open to them."""

from maintopt_plugins.problems.breaks._actions import Actions, Choice
from maintopt_plugins.problems.breaks._config import PREFIXES, Components, Imperfect, resources
from maintopt_plugins.problems.breaks._generate import made_up_system

__all__ = [
    "PREFIXES",
    "Actions",
    "Choice",
    "Components",
    "Imperfect",
    "made_up_system",
    "resources",
]
