"""The built-in plugins. They use only the API that an outside plugin has.

Every module here is private. Take a built-in class from `maintopt.registry`.
"""
