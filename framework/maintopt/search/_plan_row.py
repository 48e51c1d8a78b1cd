"""`plan_row`. It imports numba, so the package hands it on only when it is asked for."""

from typing import Any

import numba

from maintopt.spaces import Array


# A `loop_helper` cannot return an array. Inlined, this serves in a loop and in a helper alike.
@numba.njit(inline="always")  # type: ignore[untyped-decorator]
def plan_row(plan: Any) -> Array:
    """Within a loop of `IncrementalTrajectory.run`: the present plan.

    Args:
        plan: The loop's first argument.

    Returns:
        Its row, which cannot be written to. It is no copy, so it changes with each `accept`.
    """
    row: Array = plan[1].shown_row
    return row
