"""From a config to a Result or a Front. Its public names are those of `maintopt` itself."""

from typing import TYPE_CHECKING

from maintopt.support import handed_on

__all__: list[str] = []

# For the other packages of the core. These are not public.
if TYPE_CHECKING:
    from maintopt.running._front import front as front
    from maintopt.running._known import Known as Known
    from maintopt.running._load import (
        SMALL_SIZE as SMALL_SIZE,
        RunConfig as RunConfig,
        SolverSpec as SolverSpec,
        Source as Source,
        build as build,
        build_to_trade as build_to_trade,
        document_of as document_of,
        generate as generate,
        known_value as known_value,
        largest_size as largest_size,
        load as load,
        make_solver as make_solver,
        read_plan as read_plan,
    )
    from maintopt.running._points import as_results as as_results
    from maintopt.running._policies import environment as environment
    from maintopt.running._results import scored_result as scored_result
    from maintopt.running._run import (
        effective_budget as effective_budget,
        own_budget as own_budget,
        run as run,
        with_time_apart as with_time_apart,
    )
    from maintopt.running._scale import scale_of as scale_of
    from maintopt.running._solve import (
        evaluate as evaluate,
        holding as holding,
        solve as solve,
        starting_from as starting_from,
    )
    from maintopt.running._trading import (
        Traded as Traded,
        run_front as run_front,
        within_its_limits as within_its_limits,
    )
    from maintopt.running._validity import check_encodes as check_encodes
else:
    __getattr__ = handed_on(__name__)
