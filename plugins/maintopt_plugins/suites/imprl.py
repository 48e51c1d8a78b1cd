"""The suite `imprl`: k-out-of-n systems with hidden wear, on which learners are compared.

The published figures are their authors', and were read in prateekbhustali/imprl and in
omniscientoctopus/optimality-of-decentralization (both Apache-2.0).
"""

from collections.abc import Iterator
from typing import Any

from maintopt.hookspecs import examples_folder

PAPERS = "Bhustali, Morato, Papakonstantinou and Andriotis (2026)", "Bhustali and Andriotis (2025)"

# Parts, k, set-up, down cost, SARSOP's bound and its policy's cost, and the rule over 20 periods.
ENDLESS = {
    "hard-1-of-4_infinite": (4, 1, 4, 750, 43.6696, 51.8249, 70.1877),
    "hard-2-of-4_infinite": (4, 2, 4, 750, 113.191, 141.758, 159.3193),
    "hard-3-of-4_infinite": (4, 3, 4, 750, 272.843, 309.061, 358.5056),
    "hard-4-of-4_infinite": (4, 4, 4, 750, 727.363, 755.521, 913.0309),
    "n2_k1_nomob": (2, 1, 0, 240, 53.3987, 53.7203, 56.1942),
    "n2_k2_nomob": (2, 2, 0, 240, 193.398, 193.466, 218.9945),
    "n3_k1_nomob": (3, 1, 0, 480, 40.4709, 46.7027, 57.8787),
    "n3_k2_nomob": (3, 2, 0, 480, 127.23, 145.059, 160.3139),
    "n3_k3_nomob": (3, 3, 0, 480, 410.911, 424.166, 492.8395),
    "n4_k1_nomob_fpf1.5": (4, 1, 0, 375, 28.5191, 34.7065, 46.884),
    "n4_k2_nomob_fpf1.5": (4, 2, 0, 375, 81.2397, 102.426, 120.6755),
    "n4_k3_nomob_fpf1.5": (4, 3, 0, 375, 203.119, 233.279, 252.0383),
    "n4_k4_nomob_fpf1.5": (4, 4, 0, 375, 510.539, 560.997, 612.7271),
}
# With five parts and 50 periods: k, the best of 70 runs of deep learners, the half-width of its
# 95 % interval, and the rule.
FIFTY_PERIODS = {
    "hard-1-of-5": (1, 285.64, 8.0, 1485.74),
    "hard-2-of-5": (2, 732.62, 13.5, 1498.8),
    "hard-3-of-5": (3, 1578.24, 14.9, 1654.19),
    "hard-4-of-5": (4, 3384.11, 33.0, 3998.41),
    "hard-5-of-5": (5, 12509.88, 66.7, 19728.42),
}
# The lower bounds that `belief-grid` gave in 60 s each, rounded down.
OUR_BOUNDS = {
    "hard-1-of-4_infinite": 51.802,
    "hard-2-of-4_infinite": 141.141,
    "hard-3-of-4_infinite": 308.619,
    "hard-4-of-4_infinite": 755.499,
    "n2_k1_nomob": 53.7183,
    "n2_k2_nomob": 193.461,
    "n3_k1_nomob": 46.6933,
    "n3_k2_nomob": 145.014,
    "n3_k3_nomob": 424.145,
    "n4_k1_nomob_fpf1.5": 34.6778,
    "n4_k2_nomob_fpf1.5": 101.947,
    "n4_k3_nomob_fpf1.5": 232.174,
    "n4_k4_nomob_fpf1.5": 559.855,
    "hard-1-of-5": 234.184,
    "hard-2-of-5": 711.872,
    "hard-3-of-5": 1518.39,
    "hard-4-of-5": 3332.12,
    "hard-5-of-5": 12119.9,
}
_OURS = "The bound is that of maintopt's `belief-grid`."


def _first_parts(file: str, parts: int, needed: int) -> dict[str, Any]:
    from ruamel.yaml import YAML

    keys = YAML(typ="safe").load(examples_folder() / f"inspection/{file}.yaml")["problem"]
    rows = keys["components"][:parts]
    structure = f"atleast({needed}, {', '.join(row['name'] for row in rows)})"
    return keys | {"components": rows, "structure": structure}


def instances() -> Iterator[dict[str, Any]]:
    for label, (parts, needed, setup, down, _, value, _) in ENDLESS.items():
        keys = _first_parts("two-of-four", parts, needed) | {"setup_cost": setup, "down_cost": down}
        known = {
            "value": value,
            "source": f"SARSOP's policy, in {PAPERS[0]}",
            "bound": OUR_BOUNDS[label],
            "note": _OURS,
        }
        yield {"label": label, "problem": keys, "known": known}
    for label, (needed, value, half_width, _) in FIFTY_PERIODS.items():
        known = {
            "value": value,
            "tolerance": half_width,
            "source": f"the best of 70 runs of deep learners, in {PAPERS[1]}",
            "note": f"The value is an estimate, ± {half_width} (95 %). {_OURS}",
            "bound": OUR_BOUNDS[label],
        }
        yield {"label": label, "problem": _first_parts("three-of-five", 5, needed), "known": known}
