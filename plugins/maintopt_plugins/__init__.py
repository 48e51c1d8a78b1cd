"""The built-in plugins. They use only the API that an outside plugin has."""
