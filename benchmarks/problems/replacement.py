"""Replacement and odds: 1,000 Weibull assets against relife, a million records and odds.

Our times are those of `maintopt.solve`: the search, scoring the plan afresh, and the result with
every asset's figures. "With loading" adds the checking of a config that is in memory, as relife's
arrays are. relife's time is one array call that returns the ages alone. Imports are left out.
Every instance is made up, so no data is needed.
"""

import warnings
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from scipy.integrate import quad
from scipy.optimize import brentq
from scipy.special import gamma, gammainc

import maintopt
from benchmarks._harness import measure, or_quick, race, show


def exact_age(shape: float, scale: float, ratio: float, rate: float) -> float:
    """The root of the stationarity condition, one asset at a time, as the referee."""

    def slope(x: float) -> float:
        if rate:
            uptime = quad(lambda t: np.exp(-rate * scale * t - t**shape), 0, x)[0]
            failed = 1 - np.exp(-rate * scale * x - x**shape) - rate * scale * uptime
            return shape * x ** (shape - 1) * uptime - failed - 1 / (ratio - 1)
        uptime = gamma(1 + 1 / shape) * gammainc(1 / shape, x**shape)
        return shape * x ** (shape - 1) * uptime + np.expm1(-(x**shape)) - 1 / (ratio - 1)

    return scale * brentq(slope, 1e-3, 30, xtol=1e-14)


def against_relife(size: int, rate: float = 0.0) -> None:
    from relife.lifetime_models import Weibull
    from relife.policies import AgeReplacementPolicy

    rng = np.random.default_rng(0)
    shapes, scales, ratios = rng.uniform([1.5, 500, 3], [4, 2000, 10], (size, 3)).T
    columns = zip(shapes.tolist(), scales.tolist(), ratios.tolist(), strict=True)
    rows = [{"shape": a, "scale": b, "corrective_cost": c} for a, b, c in columns]
    config = {"problem": {"type": "age_replacement", "preventive_cost": 1, "assets": rows}}
    config["problem"]["discount_rate"] = rate
    exact = np.array([exact_age(*row.values(), rate) for row in rows])

    def peer() -> Any:
        with warnings.catch_warnings(action="ignore"):
            policy = AgeReplacementPolicy(Weibull(shapes, 1 / scales))
            return policy.compute_optimal_ar(rate, cf=ratios, cp=np.ones(size))

    def right(ages: Any) -> Any:
        return np.isclose(ages, exact, rtol=1e-6, atol=0)

    def agree(ours: maintopt.Result, theirs: Any) -> bool:
        # relife's Newton steps lose a few assets, and its quadrature limits its digits on the rest.
        ages = np.array([block["age"] for block in (ours.plan or {}).values()])
        return bool(right(ages).all() and np.isclose(ages, theirs, rtol=1e-3).mean() > 0.9)

    for work, source in (("", maintopt.load(config)), (", with loading", config)):
        ours = partial(maintopt.solve, source)
        race(
            f"{size:,} Weibull assets{', discounted' * bool(rate)}{work}",
            ours,
            "relife",
            peer,
            agree=agree,
        )
    lost = np.count_nonzero(~np.isclose(peer(), exact, rtol=1e-2))
    print(f"    all our ages are right to 1e-6; {lost} of relife's are more than 1 % off")


def many_records(size: int) -> None:
    rng = np.random.default_rng(0)
    lives, ends = 1000 * rng.weibull(1.8, size), rng.uniform(200, 2000, size)
    rows = (
        f"{min(a, b)!r},{int(a < b)}" for a, b in zip(lives.tolist(), ends.tolist(), strict=True)
    )
    with TemporaryDirectory() as folder:
        (path := Path(folder, "records.csv")).write_text("\n".join(["time,event", *rows]))
        (timing,) = measure(partial(maintopt.fit, path), repeats=1, patience=3)
    if abs(timing.answer.lifetime["shape"] - 1.8) > 20 / size**0.5:
        raise SystemExit(f"the fit {timing.answer} is not the law that made the records")
    show(f"Five laws fitted to {size:,} rows of CSV", str(timing))


def many_odds(size: int) -> None:
    component = {"name": "best", "probabilities": (1 / np.arange(1, size + 1)).tolist()}
    config = {"problem": {"type": "odds", "components": [component]}}
    (timing,) = measure(partial(maintopt.solve, config))
    if abs(timing.answer.plan["best"] - size / np.e) > 2:
        raise SystemExit(f"the threshold {timing.answer.plan} is not the secretary problem's")
    work = f"odds, {size:,} probabilities, with loading and the first ranks"
    show(work, str(timing))


def main(data: Path | None) -> None:
    share = or_quick(1.0, 0.02)
    against_relife(int(1000 * share))
    against_relife(int(1000 * share), rate=0.0005)
    many_records(int(1_000_000 * share))
    many_odds(int(1_000_000 * share))
