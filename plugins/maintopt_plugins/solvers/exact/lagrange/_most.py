"""The highest value within the budget, by the method that suits the system."""

from maintopt import Evaluator
from maintopt_plugins.solvers.exact.lagrange._boxes import prove_by_boxes
from maintopt_plugins.solvers.exact.lagrange._choices import Choices
from maintopt_plugins.solvers.exact.lagrange._climb import climb
from maintopt_plugins.solvers.exact.lagrange._series import prove_in_series


def maximise_value(choices: Choices, evaluator: Evaluator) -> bool:
    """Offer the best plan. True if it is proved that no other reaches `choices.needed`."""
    if choices.in_series:
        return prove_in_series(choices, evaluator)
    listed = choices.listed()
    if listed is None:
        return climb(choices, evaluator)
    return prove_by_boxes(choices, listed, evaluator)
