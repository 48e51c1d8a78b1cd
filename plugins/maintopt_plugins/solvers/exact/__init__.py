"""The solvers that prove their plan best."""
