"""Rivals of which there are only the figures that a paper prints, and no runs.

They are shown beside the runs and held against them. They set no best value, and so change no gap,
rank, test or curve.
"""

from collections import Counter
from collections.abc import Iterator

from maintopt.report._analysis.seeds import SeedStats, printed_stats
from maintopt.report._analysis.study import Study
from maintopt.report._text import MOST_NAMED
from maintopt.support import grouped
from maintopt.wording import counted, listed

_MOST_FLAGS = 5  # impossible figures that get a sentence each


def why_untested(study: Study) -> str:
    """The sentence that names the printed rivals. Empty if there are none."""
    if not study.rivals:
        return ""
    return (
        f"Printed elsewhere, and not checked: {listed(study.rivals)}. Such figures enter no rank, "
        "test or curve, since those need each run's own value, and they set no best value."
    )


def printed_flags(study: Study) -> Iterator[str]:
    """Why the printed rivals are in no test, and where they beat a proof or the best value."""
    if not study.rivals:
        return
    yield why_untested(study)
    rows = [row for i in study.instances.values() for row in printed_stats(study, i)]
    impossible = [row for row in rows if row.refuted]
    for row in impossible[:_MOST_FLAGS]:
        figure, proof = next(iter(row.refuted.items()))
        yield (
            f"On {row.instance.name}, the printed {figure} of {row.solver} is "
            f"{float(getattr(row, figure)):.12g}, but {proof}. So it is wrong, an estimate, or of "
            "other data."
        )
    if rest := impossible[_MOST_FLAGS:]:
        names = listed(list(dict.fromkeys(row.instance.name for row in rest)))
        yield f"A printed figure also beats what is proved on {names}."
    ahead = [row for row in rows if not row.refuted and _beats_the_best(row)]
    for rival, its_rows in grouped(ahead, lambda row: row.solver).items():
        names = listed([row.instance.name for row in its_rows], MOST_NAMED)
        known = " and any known value" if any(row.instance.known for row in its_rows) else ""
        yield f"As printed, {rival} beats every run here{known} on {names}."


def _beats_the_best(row: SeedStats) -> bool:
    return any((row.printed_gap(figure) or 0) < 0 for figure in row.values)


def against_printed(study: Study, solver: str) -> Iterator[str]:
    """For each printed rival, on how many instances a solver's figure is the better."""
    for rival in study.rivals[:MOST_NAMED]:
        for figure in ("mean", "best"):
            if leads := Counter(_leads(study, solver, rival, figure)):
                yield (
                    f"Against the printed {figure} of {rival}, on "
                    f"{counted(leads.total(), 'instance')}, that of {solver} is better on "
                    f"{leads[1]:,}, level on {leads[0]:,} and worse on {leads[-1]:,}. "
                    "That is a count, and no test."
                )
                break


def _leads(study: Study, solver: str, rival: str, figure: str) -> Iterator[int]:
    """On each instance of both: 1 if the solver's figure is the better, -1 if the rival's, or 0."""
    for instance in study.instances.values():
        for theirs in printed_stats(study, instance):
            is_sound = figure in theirs.values and figure not in theirs.refuted
            if theirs.solver == rival and is_sound and solver in instance.by_solver:
                ours = SeedStats.of(instance, solver, instance.by_solver[solver])
                if not ours.with_plan:
                    yield -1
                else:
                    yield ours.beats(theirs, figure) - theirs.beats(ours, figure)
