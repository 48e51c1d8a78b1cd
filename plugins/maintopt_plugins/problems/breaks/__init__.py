"""What `selective` and `strategy` share: components, and the actions that are open to them."""

from maintopt_plugins.problems.breaks._actions import Actions
from maintopt_plugins.problems.breaks._config import resources

__all__ = ["Actions", "resources"]
