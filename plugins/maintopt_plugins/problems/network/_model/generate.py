"""Made-up networks of any size and a fixed width."""

from typing import Any

import numpy as np

from maintopt.config import validate
from maintopt_plugins.problems.network._model.config import GeneratorOptions, NetworkConfig
from maintopt_plugins.problems.network._model.options import StationData

# Each figure's range, in hours and any money, and the digits to which it is rounded.
_RANGES = {
    "shape": (1.8, 2.8, 2),
    "scale": (2000, 5200, -1),
    "pm_relief": (2e-5, 6e-5, 6),
    "pm_cost": (40, 120, 0),
    "repair_cost": (1200, 2000, -1),
    "overhaul_cost": (2000, 4000, -1),
    "pm_time": (1, 4, 1),
    "repair_time": (20, 50, 0),
    "overhaul_time": (35, 75, 0),
}


def generate(size: int, rng: np.random.Generator, options: GeneratorOptions) -> dict[str, Any]:
    """`size` stations. The clients are those that feed no other."""
    names = [f"s{index + 1}" for index in range(size)]
    stations: list[dict[str, Any]] = [{"name": name} for name in names]
    for key, (low, high, digits) in _RANGES.items():
        for station, value in zip(stations, rng.uniform(low, high, size).tolist(), strict=True):
            station[key] = round(value, digits) if digits > 0 else int(round(value, digits))
    links = []
    for child, parents in enumerate(_parents(size, rng, options)):
        if len(parents) > 1 and rng.random() < 0.6:
            stations[child]["supply"] = "any"
        for parent in parents:
            ride = round(float(rng.uniform(0.2, 0.8)), 2)
            links.append({"from": names[parent], "to": names[child], "ride_through": ride})
    feeding = {link["from"] for link in links}
    if options.loops:
        fed = {link["to"] for link in links}
        links = [{"from": link["from"], "to": link["to"], "two_way": True} for link in links]
        for station in stations:
            station |= {"supply": "any", "source": station["name"] not in fed}
    keys = {"interval_choices": options.interval_choices, "stations": stations}
    config = validate(NetworkConfig, keys)
    offered = StationData(config.stations).offered(config)
    least = np.minimum.reduceat(offered.cost_rate, offered.first).sum()
    limit = least + options.allowance * (offered.cost_rate[offered.first].sum() - least)
    return {
        "limits": {"cost_rate": float(np.ceil(limit * 1e6) / 1e6)},
        "clients": {name: int(rng.integers(1, 10)) for name in names if name not in feeding},
        **keys,
        "links": links,
    }


def _parents(size: int, rng: np.random.Generator, options: GeneratorOptions) -> list[list[int]]:
    """Each station picks its parents within one group, and joins it in place of an older member.

    The graph is then part of a k-tree, with k the size of a group, so its treewidth is at most k.
    """
    later = rng.permutation(np.arange(2, size)).tolist()
    twice = round(options.two_parents * size)
    doubled, sources = set(later[:twice]), set(later[twice:][: size // 25])
    groups: list[list[int]] = [[0]]
    parents: list[list[int]] = [[]]
    for station in range(1, size):
        group = groups[rng.integers(station // 2, station)]
        *older, newest = group
        chosen = [] if station in sources else [newest]
        if station in doubled:
            chosen.append(older[rng.integers(len(older))])
        parents.append(chosen)
        if len(group) == options.width:
            older.pop(rng.integers(len(older)))
        groups.append([*older, newest, station])
    return parents
