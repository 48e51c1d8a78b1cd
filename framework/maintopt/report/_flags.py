"""What a reader must be told about known values, references and versions."""

from collections import Counter
from collections.abc import Iterator

from maintopt import __version__
from maintopt.report._study import Study
from maintopt.support._groups import grouped
from maintopt.wording import counted, listed

_MOST_FLAGS = 5


def known_flags(study: Study) -> Iterator[str]:
    """The instances on which a run beats the known value, those with a proved one first."""
    beaten = [(i, i.known, i.best_run) for i in study.instances.values() if i.lead > 0]
    beaten.sort(key=lambda item: not (item[1] and item[1].proved))
    for instance, known, run in beaten[:_MOST_FLAGS]:
        assert known and run
        whose = f"On {instance.name}, {run.objective:.12g} from {run.solver} (seed {run.seed})"
        yield "Error: " * known.proved + known.beaten(whose)
    if rest := [instance.name for instance, _, _ in beaten[_MOST_FLAGS:]]:
        yield f"The known value is also beaten on {listed(rest)}."


def provenance(study: Study) -> Iterator[str]:
    if over := study.results.over:
        yield (
            f"These runs trade the objective against {listed(over)}. Every value, gap, rank and "
            "test is of the hypervolume, and a proof is one of the whole front."
        )
    if errors := [run.standard_error for run in study.counted if run.standard_error is not None]:
        yield (
            f"{counted(len(errors), 'run simulates', 'runs simulate')}. Each counts with a fresh "
            f"estimate of its plan, whose standard error is at most {max(errors):.2g}; smaller "
            "gaps are noise, and so is which run has the best value. Curves show what the search "
            "saw, but never more than that estimate."
        )
    for note, own in grouped(study.instances.values(), lambda i: i.known and i.known.note).items():
        if note:
            yield f"{listed([instance.name for instance in own], 3)}: {note}"
    if references := study.results.references:
        yield f"Not ranked or tested, but able to set the best value: {listed(references)}."
    versions = Counter(run.version for run in study.results.runs if run.version)
    if len(versions) > 1 or any(x.partition("+")[0] != __version__ for x in versions):
        shares = [f"{version} ({counted(runs, 'run')})" for version, runs in versions.items()]
        mixed = " Results and times may differ between versions." * (len(versions) > 1)
        yield f"The runs were made by maintopt {listed(shares)}.{mixed}"
