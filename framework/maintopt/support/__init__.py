"""Small tools that know nothing of problems or solvers."""

__all__: list[str] = []
