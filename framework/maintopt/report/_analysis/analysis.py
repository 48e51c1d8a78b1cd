"""A study with its traces and tests, from which the page, tables and figures are made."""

import math
from functools import cached_property

from maintopt.campaign import CampaignResults
from maintopt.report._analysis.curves import EVALUATIONS, Curves
from maintopt.report._analysis.seed_tests import SeedTests
from maintopt.report._analysis.selection import focus_label, renamed, shown_names
from maintopt.report._analysis.statistics import RankTests
from maintopt.report._analysis.study import CompleteBlock, Scores, Study, solved


class Analysis(Study):
    """A study under the names that tables show, with its curves and tests, made when asked for."""

    def __init__(self, results: CampaignResults, focus: str | None = None) -> None:
        name = None if focus is None else shown_names(results)[focus_label(results, focus)]
        super().__init__(renamed(results), name)
        self.curves = Curves()

    def without_progress(self, axis: int) -> dict[str, str]:
        """The solvers whose best plan so far cannot be drawn along an axis, with the reasons."""
        reasons: dict[str, str] = {}
        if axis == EVALUATIONS:
            reasons |= dict.fromkeys(self.unevaluated, "they score no plans")
            reasons |= dict.fromkeys(self.exact, "exact solvers are compared by time")
        return reasons | dict.fromkeys(self.sampling, "they have learning curves")

    @cached_property
    def quality(self) -> RankTests:
        """The ranks and tests by mean gap."""
        return RankTests(self.losses, self.block, self.solvers, self.focus)

    @cached_property
    def seed_tests(self) -> SeedTests:
        return SeedTests(self)

    @cached_property
    def times(self) -> Scores:
        """The expected time to the best value, on the instances that have one."""
        return self.curves.times_to_best(solved(self.compared))

    @cached_property
    def speed(self) -> RankTests:
        """The ranks and tests by the time to the best value."""
        # In logarithms, so that twice as fast counts the same on a small and a large instance.
        logs = {
            name: {solver: math.log(time) for solver, time in row.items()}
            for name, row in self.times.items()
        }
        block = CompleteBlock(self.timed(self.block.solvers), self.block.instances)
        return RankTests(logs, block, self.timed(self.solvers), self.focus)
