"""Readings: a million of them fitted from CSV, against pandas and scipy, and the growth in size.

Our times are those of `maintopt.fit` and `to_dict`: reading and checking the table, the fit, its
intervals and the checks of the model. The peer reads the file with pandas, checks nothing, and
maximises the same likelihood. For wear it has the gradient and starts from the moments; for ratings
it counts equal moves once. Imports are left out. Every table is made up, so no data is needed.
"""

import warnings
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd
from numpy.linalg import matrix_power
from scipy import optimize, special

import maintopt
from benchmarks._harness import measure, or_quick, race, show

EACH = 20  # readings of a unit
SHAPE, SCALE = 0.1, 0.25  # of the wear in a unit of time
LEVELS = 6
MATRIX = np.diag([0.9] * (LEVELS - 1) + [1]) + np.eye(LEVELS, k=1) / 10


def saved(path: Path, time: Any, **readings: Any) -> Path:
    unit = np.repeat([f"u{number}" for number in range(len(time))], EACH)
    columns = {name: values.ravel() for name, values in readings.items()}
    pd.DataFrame({"unit": unit, "time": time.ravel(), **columns}).to_csv(path, index=False)
    return path


def wear_table(path: Path, size: int, digits: int = 9, noise: float = 0.0) -> Path:
    rng = np.random.default_rng(0)
    gaps = rng.integers(15, 60, (size // EACH, EACH))
    wear = rng.gamma(SHAPE * gaps, SCALE).cumsum(axis=1) + rng.normal(0, noise, gaps.shape)
    return saved(path, gaps.cumsum(axis=1), wear=wear.round(digits))


def ratings_table(path: Path, size: int) -> Path:
    rng = np.random.default_rng(0)
    gaps = rng.integers(1, 4, (size // EACH, EACH))
    below = np.array([matrix_power(MATRIX, gap) for gap in range(4)]).cumsum(axis=2)
    levels = [np.zeros(len(gaps), int)]
    for gap in gaps.T:
        levels.append((below[gap, levels[-1], :-1] < rng.random((len(gaps), 1))).sum(axis=1))
    return saved(path, gaps.cumsum(axis=1), level=np.transpose(levels[1:]))


def ours(path: Path, **options: Any) -> dict[str, Any]:
    with warnings.catch_warnings(action="ignore"):
        return maintopt.fit(path, **options).to_dict()


def wear_by_scipy(path: Path) -> Any:
    table = pd.read_csv(path).sort_values(["unit", "time"])
    steps = table.groupby("unit")[["time", "wear"]].diff().fillna(table[["time", "wear"]])
    gap, added = steps.to_numpy().T
    lengths, counts = np.unique(gap, return_counts=True)
    time, wear, weighted_logs = gap.sum(), added.sum(), gap @ np.log(added)

    def loss(logs: Any) -> tuple[float, Any]:
        shape, scale = np.exp(logs)
        pull = weighted_logs - time * logs[1]
        height = shape * pull - wear / scale - counts @ special.gammaln(shape * lengths)
        by_shape = shape * (pull - counts * lengths @ special.digamma(shape * lengths))
        return -height / len(gap), -np.array([by_shape, wear / scale - shape * time]) / len(gap)

    scale = ((added - wear / time * gap) ** 2).sum() / wear
    start = np.log([wear / time / scale, scale])
    return np.exp(optimize.minimize(loss, start, jac=True, tol=1e-8).x)


def ratings_by_scipy(path: Path) -> Any:
    table = pd.read_csv(path).sort_values(["unit", "time"])
    before = table.groupby("unit")[["time", "level"]].shift()
    moves = table.assign(time=table.time - before.time, start=before.level).dropna()
    counts = moves.groupby(["time", "start", "level"]).size()
    gap, start, end = np.array(counts.index.tolist(), int).T

    def matrix(logits: Any) -> Any:
        leaving = special.expit(logits)
        return np.diag(np.append(1 - leaving, 1)) + np.diag(leaving, k=1)

    def loss(logits: Any) -> float:
        powers = np.array([matrix_power(matrix(logits), n) for n in range(gap.max() + 1)])
        return -counts.to_numpy() @ np.log(powers[gap, start, end]) / len(moves)

    return matrix(optimize.minimize(loss, np.full(LEVELS - 1, -2.0), tol=1e-7).x)


def same_wear(summary: dict[str, Any], theirs: Any) -> bool:
    return np.allclose([summary["wear"]["shape"], summary["wear"]["scale"]], theirs, rtol=1e-5)


def same_matrix(summary: dict[str, Any], theirs: Any) -> bool:
    return np.allclose(summary["transitions"], theirs, atol=1e-4)


def growth(work: str, folder: Path, table: Any, size: int, **options: Any) -> None:
    paths = [table(folder / f"{rows}.csv", rows) for rows in (size // 10, size)]
    small, large = measure(*(partial(ours, path, **options) for path in paths), repeats=3)
    if "wear" in options:
        error = (
            abs(large.answer["wear"]["shape"] - SHAPE) / large.answer["standard_errors"]["shape"]
        )
        if error > 4:
            raise SystemExit(f"{work}: {large.answer['wear']} is not the law that made the table")
    show(f"{size:,} {work}", f"{large}, or {large.median / small.median:.1f} × a tenth as many")


def main(data: Path | None) -> None:
    size = or_quick(1_000_000, 10_000)
    with TemporaryDirectory() as name:
        folder, peer = Path(name), "pandas and scipy"
        path = wear_table(folder / "wear.csv", size)
        sides = partial(ours, path, wear=True), peer, partial(wear_by_scipy, path)
        race(f"{size:,} readings of wear", *sides, agree=same_wear, repeats=3)
        path = ratings_table(folder / "ratings.csv", size)
        sides = partial(ours, path, levels=True, max_jump=1), peer, partial(ratings_by_scipy, path)
        race(f"{size:,} ratings", *sides, agree=same_matrix, repeats=3)
        growth("readings of wear", folder, wear_table, size, wear=True)
        growth("rounded to 0.1", folder, partial(wear_table, digits=1), size, wear=True)
        noisy = partial(wear_table, digits=3, noise=0.2)
        growth("with noise", folder, noisy, size, wear=True, falls="noise")
        growth("ratings", folder, ratings_table, size, levels=True)
