"""Trade-offs: the Pareto filter, a run's archive, hypervolume, and a front as people see it."""

from typing import TYPE_CHECKING

from maintopt.support import handed_on

__all__: list[str] = []

# For the other packages of the core. These are not public.
if TYPE_CHECKING:
    from maintopt.fronts._archive import Archive as Archive, Snapshot as Snapshot
    from maintopt.fronts._hypervolume import REFERENCE as REFERENCE, Scale as Scale
    from maintopt.fronts._pareto import non_dominated as non_dominated, pareto_set as pareto_set
    from maintopt.fronts._trade import Trade as Trade
    from maintopt.fronts._view import Axis as Axis, View as View, use_label as use_label
else:
    __getattr__ = handed_on(__name__)
