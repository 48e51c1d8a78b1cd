"""The network model by brute force, and random networks to try it on. It shares no product code."""

import itertools
import math

import numpy as np
from scipy.integrate import quad


def rates(station, k, interval):
    """The cost rate and the own availability, by integrating the clipped intensity."""
    shape, scale, relief = station["shape"], station["scale"], station.get("pm_relief", 0)

    def intensity(t, done):
        return max(0.0, shape / scale * (t / scale) ** (shape - 1) - done * relief)

    failures = (interval / scale) ** shape
    for done in range(1, k):
        ends = done * interval, (done + 1) * interval
        with np.errstate(all="ignore"):
            kink = scale * np.float64(done * relief * scale / shape) ** (1 / (shape - 1 or 1))
        kinks = [kink] if ends[0] < kink < ends[1] else None
        failures += quad(intensity, *ends, args=(done,), points=kinks, epsabs=0, epsrel=1e-12)[0]

    def rate(kind):
        planned = (k - 1) * station[f"pm_{kind}"] + station[f"overhaul_{kind}"]
        return (planned + station[f"repair_{kind}"] * failures) / (k * interval)

    return rate("cost"), max(1 - rate("time"), 0.0)


def delivered(keys, own):
    """Each station's chance of being up given the evidence, by summing over all joint states.

    None if the evidence is impossible.
    """
    names = [station["name"] for station in keys["stations"]]
    states = np.array(list(itertools.product([False, True], repeat=len(names)))).T
    up, chance = dict(zip(names, states, strict=True)), 1.0
    for station in keys["stations"]:
        name = station["name"]
        factors = [
            np.where(up[link["from"]], 1.0, link["ride_through"])
            for link in keys.get("links", [])
            if link["to"] == name
        ]
        join = np.max if station.get("supply") == "any" else np.prod
        works = own[name] * (join(factors, axis=0) if factors else 1.0)
        chance = chance * np.where(up[name], works, 1 - works)
    for name, state in keys.get("evidence", {}).items():
        chance = chance * (up[name] == (state == "up"))
    if not (total := math.fsum(chance)):
        return None
    return {name: math.fsum(chance[up[name]]) / total for name in names}


def mean(keys, each):
    """The clients' weighted mean availability."""
    weights = keys["clients"]
    return sum(weight * each[name] for name, weight in weights.items()) / sum(weights.values())


def objective(keys, own, oracle=delivered):
    """That mean, from an oracle of each station's availability. None if the evidence cannot be."""
    each = oracle(keys, own)
    return None if each is None else mean(keys, each)


def own_of(result):
    return {name: row["own_availability"] for name, row in result.metrics["stations"].items()}


def random_station(rng, name, frail=False):
    """A frail station's options differ widely, which tests a bound much harder."""
    return {
        "name": name,
        "shape": rng.uniform(1.5, 3),
        "scale": rng.uniform(2000, 5000),
        "pm_relief": rng.uniform(0, 2e-4),
        "pm_cost": rng.uniform(40, 400),
        "overhaul_cost": rng.uniform(2000, 4000),
        "repair_cost": rng.uniform(1200, 2000),
        "pm_time": rng.uniform(1, 120 if frail else 4),
        "overhaul_time": rng.uniform(30, 70),
        "repair_time": rng.uniform(20, 200 if frail else 50),
    }


def random_network(seed, most=8, evidence=False, frail=False):
    """Any shape: disconnected, many parents, certain links, fixed stations, clients anywhere."""
    rng = np.random.default_rng(seed)
    names = [f"n{index}" for index in range(rng.integers(1, most + 1))]
    stations = [
        {"name": name, "availability": float(rng.choice([0, 1, *rng.random(6)]))}
        if rng.random() < 0.2
        else random_station(rng, name, frail)
        for name in names
    ]
    for station in stations:
        station["supply"] = str(rng.choice(["all", "any"]))
    density = rng.choice([0.2, 0.5, 0.9])
    links = [
        {"from": a, "to": b, "ride_through": float(rng.choice([0, 0, 1, *rng.random(9)]))}
        for a, b in itertools.combinations(rng.permutation(names).tolist(), 2)
        if rng.random() < density
    ]

    def some(most):
        return rng.permutation(names)[: rng.integers(1, most + 1)].tolist()

    keys = {"type": "network", "periods": [2, 5, 9], "stations": stations, "links": links}
    keys["clients"] = {name: rng.uniform(0.1, 5) for name in some(len(names))}
    if evidence:
        keys["evidence"] = {name: str(rng.choice(["up", "down"])) for name in some(2)}
    return keys


def random_plan(keys, seed):
    rng = np.random.default_rng(seed)
    return {
        station["name"]: {"periods": int(rng.integers(1, 13)), "interval": rng.uniform(100, 2000)}
        for station in keys["stations"]
        if "availability" not in station
    }


def fixed_network(own, links, **keys):
    """A config from own availabilities and (from, to, ride-through) triples."""
    supply = keys.pop("supply", "all")
    stations = [{"name": name, "availability": a, "supply": supply} for name, a in own.items()]
    links = [{"from": a, "to": b, "ride_through": ride} for a, b, ride in links]
    return {"problem": {"type": "network", "stations": stations, "links": links, **keys}}


def least_solution(keys, own):
    """With loops: each station's chance of delivering given the evidence, or None.

    It sums over every state of the stations, the links and the stores, and lets the water spread.
    """
    stations, links = {row["name"]: row for row in keys["stations"]}, keys.get("links", [])
    arcs = [(link["from"], link["to"], n) for n, link in enumerate(links)]
    arcs += [(b, a, n) for a, b, n in arcs if links[n].get("two_way")]
    two_way = {a for a, _, n in arcs if links[n].get("two_way")}

    def takes_any(name):
        return name in two_way or stations[name].get("supply") == "any"

    def store(parent, child):
        return ("store", child) if takes_any(child) else ("store", child, parent)

    chances = {("own", name): own[name] for name in stations}
    chances |= {("link", n): link.get("availability", 1) for n, link in enumerate(links)}
    for a, b, n in arcs:
        chances[store(a, b)] = max(chances.get(store(a, b), 0), links[n].get("ride_through", 0))
    unsure = [key for key, chance in chances.items() if 0 < chance < 1]
    cases, weight = np.arange(2 ** len(unsure)), np.ones(2 ** len(unsure))
    holds = {key: np.full(len(cases), chance == 1) for key, chance in chances.items()}
    for bit, key in enumerate(unsure):
        holds[key] = (cases >> bit & 1).astype(bool)
        weight *= np.where(holds[key], chances[key], 1 - chances[key])

    wet = {name: np.zeros(len(cases), dtype=bool) for name in stations}
    for name in list(stations) * len(stations):
        by_parent = {}
        for a, b, n in arcs:
            if b == name:
                by_parent[a] = by_parent.get(a, holds[store(a, b)]) | (wet[a] & holds["link", n])
        if stations[name].get("source", not by_parent):
            fed = True
        elif takes_any(name) or not by_parent:
            fed = np.any(list(by_parent.values()), axis=0)
        else:
            fed = np.all(list(by_parent.values()), axis=0)
        wet[name] = holds["own", name] & fed
    for name, state in keys.get("evidence", {}).items():
        weight = weight * (wet[name] == (state == "up"))
    if not (total := math.fsum(weight)):
        return None
    return {name: math.fsum(weight[wet[name]]) / total for name in stations}


def random_loops(seed, most=6, evidence=False, frail=False):
    """Two-way, one-way, parallel and failing links, with storage and several sources."""
    import networkx as nx

    rng = np.random.default_rng(seed)
    names = [f"n{index}" for index in range(rng.integers(2, most + 1))]
    perfect, unsure = rng.choice([0, 0.3, 0.8]), 15 - len(names)
    stations = []
    for name in names:
        fixed = [1] if rng.random() < perfect else [0, 1 - 1e-9, *rng.random(6)]
        planned = len(fixed) > 1 and rng.random() < 0.6
        row = {"name": name, "availability": float(rng.choice(fixed))}
        stations.append(random_station(rng, name, frail) if planned else row)
    links, both_ways = [], rng.choice([0, 0.4, 0.9])
    for _ in range(rng.integers(1, 2 * len(names) + 2)):
        link = dict(zip(("from", "to"), rng.permutation(names).tolist(), strict=False))
        if rng.random() < both_ways:
            link["two_way"] = True
        elif unsure > 0 and rng.random() < 0.3:
            link["ride_through"], unsure = float(rng.choice([1, *rng.random(7)])), unsure - 1
        if unsure > 0 and rng.random() < 0.4:
            link["availability"], unsure = float(rng.choice([0, *rng.random(7)])), unsure - 1
        links.append(link)
    flows = nx.DiGraph((link["from"], link["to"]) for link in links)
    flows.add_edges_from((link["to"], link["from"]) for link in links if "two_way" in link)
    looped = {x for part in nx.strongly_connected_components(flows) if len(part) > 1 for x in part}
    for station in stations:
        if station["name"] in looped or rng.random() < 0.3:
            station["supply"] = "any"
        if rng.random() < 0.15:
            station["source"] = bool(rng.random() < 0.7)
    stations[rng.integers(len(names))]["source"] = True
    keys = {"type": "network", "periods": [2, 5, 9], "stations": stations, "links": links}
    keys["clients"] = {name: rng.uniform(0.1, 5) for name in names[rng.integers(len(names)) :]}
    if evidence:
        seen = rng.permutation(names)[: rng.integers(1, 3)].tolist()
        keys["evidence"] = {name: str(rng.choice(["up", "down"])) for name in seen}
    return keys
