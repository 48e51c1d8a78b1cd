"""Sets A, B and C of the ROADEF/EURO 2020 challenge. The user brings their files."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from maintopt.errors import ConfigError

_PUBLISHED = (
    "RTE publishes the challenge's instances at https://github.com/rte-france/challenge-roadef-2020"
    ", and https://www.roadef.org/challenge/2020 links to them. Its sets come as .7z files, which "
    "you must unpack first, as with `7z x FILE.7z`."
)
PAPERS = ("Ruiz, Tournebise and Panciatici (2020), the challenge's subject",)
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

_LATER_SOURCE = "ROADEF/EURO 2020, the best value after 15 minutes"
_LATER_NOTE = (
    "The values are the challenge's best after 15 minutes, read at second hand in "
    "KingMrock/Roadef_projet. None is proved, and longer runs may have beaten them."
)
_SET_SIZE = 15
# As they are printed. That source has none for C_13 to C_15.
_AFTER_15_MINUTES = {
    "B_01": "3986.202830",
    "B_02": "4302.774528",
    "B_03": "35279.530189",
    "B_04": "34827.869811",
    "B_05": "2397.099057",
    "B_06": "4287.894340",
    "B_07": "7564.034906",
    "B_08": "7435.719048",
    "B_09": "7491.753571",
    "B_10": "10637.620000",
    "B_11": "3626.271698",
    "B_12": "37602.966667",
    "B_13": "5024.492647",
    "B_14": "11905.109948",
    "B_15": "22566.003400",
    "C_01": "8515.903773",
    "C_02": "3541.653773",
    "C_03": "33511.7",
    "C_04": "37585.731132",
    "C_05": "3166.889622",
    "C_06": "8396.000943",
    "C_07": "6083.270238",
    "C_08": "11162.836",
    "C_09": "5586.979245",
    "C_10": "43342.488725",
    "C_11": "5749.957352",
    "C_12": "12721.133246",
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


def later_instances(letter: str) -> Iterator[dict[str, Any]]:
    """Set B or set C."""
    for number in range(1, _SET_SIZE + 1):
        label = f"{letter}_{number:02}"
        entry: dict[str, Any] = {"label": label, "problem": {"type": "outages"}}
        if printed := _AFTER_15_MINUTES.get(label):
            decimals = len(printed.partition(".")[2])
            entry["known"] = {
                "value": float(printed),
                "tolerance": 10.0**-decimals,  # it may be cut, and not rounded
                "source": _LATER_SOURCE,
                "note": _LATER_NOTE,
            }
        yield entry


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
