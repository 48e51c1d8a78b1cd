"""What an archive calls the instances and the solvers. No two get the same label."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from maintopt.campaign import PairRow
from maintopt.report._archive.paths import shortened


class Labels(NamedTuple):
    """The archive's labels, by the campaign's. They differ only where one was made from a path."""

    instances: dict[str, str]
    solvers: dict[str, str]
    families: dict[str, str]
    """The labels of the sweeps' families."""

    @classmethod
    def of(
        cls, pairs: Sequence[PairRow], config: dict[str, Any], moved: Mapping[str, str]
    ) -> "Labels":
        given = set(_given(config)) | {pair.solver for pair in pairs if pair.is_imported}
        families = {pair.facts["sweep"]["family"] for pair in pairs if "sweep" in pair.facts}
        return cls(
            instances=shortened({pair.instance for pair in pairs}, moved, given),
            solvers=shortened({pair.solver for pair in pairs}, moved, given),
            families=shortened(families, moved, given),
        )


def _given(config: dict[str, Any]) -> Iterator[str]:
    """The labels that the user wrote."""
    held_out = (config.get("tuning") or {}).get("held_out")
    for entries in (*map(config.get, ("instances", "solvers", "reference")), held_out):
        for entry in entries if isinstance(entries, list) else ():
            if isinstance(entry, dict) and entry.get("label"):
                yield entry["label"]
