"""Trade-offs: the Pareto filter, a run's archive, hypervolume, and a front as people see it."""

__all__: list[str] = []
