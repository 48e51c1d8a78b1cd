"""Interventions' names in the challenge's files. Its checker splits a plan's line at each space."""

from collections.abc import Mapping, Sequence

from maintopt.errors import ConfigError


def written_names(names: Sequence[str]) -> dict[str, str]:
    """For each name, one with `_` for its spaces. They stay distinct."""
    taken, written = set(names), {}
    for name in names:
        joined = candidate = "_".join(name.split())
        number = 1
        while candidate != name and candidate in taken:
            number += 1
            candidate = f"{joined}_{number}"
        taken.add(candidate)
        written[name] = candidate
    return written


def under_own_names(starts: Mapping[str, str], names: Sequence[str]) -> dict[str, str]:
    """A plan file's starts, whether it or the instance has the spaces, or both, or neither."""
    known = {written: name for name, written in written_names(names).items()}
    known |= {name: name for name in names}
    plan: dict[str, str] = {}
    for given, written in written_names(list(starts)).items():
        name = known.get(given) or known.get(written, given)
        if name in plan:
            raise ConfigError(f"{name!r} is given twice, once as {given!r}. Remove one.")
        plan[name] = starts[given]
    return plan
