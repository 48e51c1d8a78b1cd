"""Set A of the ROADEF/EURO 2020 challenge. The user brings its files."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from maintopt.errors import ConfigError

_PUBLISHED = (
    "RTE publishes the challenge's instances at https://github.com/rte-france/challenge-roadef-2020"
    ", and https://www.roadef.org/challenge/2020 links to them. Its sets come as .7z files, which "
    "you must unpack first, as with `7z x FILE.7z`."
)
_SOURCE = "ROADEF/EURO 2020, qualification round"
_NOTE = (
    "The values were read at second hand, in Lamine2004Sow/roadef2020. The proofs and bounds are "
    "those of that project's runs of Gurobi, for 900 s each."
)

# The best value and, unless it is proved, a bound.
_BEST = {
    "A_01": (1767.815611, None),
    "A_02": (4671.376611, 4610.21),
    "A_03": (848.1786111, None),
    "A_04": (2085.876054, None),
    "A_05": (635.2217857, 593.49),
    "A_06": (590.6235989, None),
    "A_07": (2272.782274, None),
    "A_08": (744.2932352, 700.11),
    "A_09": (1507.284784, None),
    "A_10": (2994.848735, None),
    "A_11": (495.2557702, 460.59),
    "A_12": (789.6349276, None),
    "A_13": (1998.662162, 1998.36),
    "A_14": (2264.124321, 2080.06),
    "A_15": (2268.569150, 2071.06),
}


def instances() -> Iterator[dict[str, Any]]:
    for label, (value, bound) in _BEST.items():
        known = {
            "value": value,
            "tolerance": 1e-6,  # some are cut, and not rounded
            "proved": bound is None,
            "bound": bound,
            "source": _SOURCE,
            "note": _NOTE,
        }
        yield {"label": label, "known": known, "problem": {"type": "outages"}}


def files(folder: Path | None, label: str) -> dict[str, str]:
    """An instance's file, in the folder or one of its own folders."""
    if folder is None:
        fault = "the instances are not part of maintopt. Add `data: FOLDER` with their folder"
    elif not folder.is_dir():
        fault = f"there is no folder {folder}. Give the one that holds the instances"
    else:
        for inside in ("", "*/", "*/*/"):
            for ending in ("", ".gz", ".xz"):
                for path in sorted(folder.glob(f"{inside}{label}.json{ending}")):
                    return {"roadef": str(path)}
        fault = f"{folder} has no {label}.json, nor one that ends in .gz or .xz. Put it there"
    raise ConfigError(f"{fault}. {_PUBLISHED}")
