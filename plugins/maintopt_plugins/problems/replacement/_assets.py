"""The table of assets, whose rows take what they leave out from the top of the config."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from maintopt.config import Config, Name, NonNegative
from maintopt.errors import ConfigError
from maintopt.reliability import LawConfig, LifetimeRow
from maintopt.spaces import Array
from maintopt_plugins.problems._headers import AGE_HEADERS, DISCOUNT_HEADERS


class Asset(LifetimeRow):
    """One row of `assets`."""

    stands_for = "asset"
    lookalikes = AGE_HEADERS | DISCOUNT_HEADERS

    name: Name | None = None
    corrective_cost: NonNegative | None = None
    discount_rate: NonNegative | None = None

    def needs_law(self) -> bool:
        return False

    @property
    def has_own_life(self) -> bool:
        return self.has_law


class Fleet:
    """The assets of a config. Without a table there is one, which the top-level keys describe."""

    def __init__(self, config: Any, row_type: type[Asset]) -> None:
        self._config = config
        self.is_table = config.assets is not None
        self.rows: Sequence[Any] = config.assets or [row_type.model_validate({})]
        first: dict[str, int] = {}
        for index, row in enumerate(self.rows):
            name = row.name or str(index + 1)
            if first.setdefault(name, index) != index:
                message = f"{name!r} is also in entry {first[name] + 1}. Rename or remove one."
                raise ConfigError(message, self.at(index, "name"))
        self.names = list(first)

    def at(self, index: int, key: str) -> list[str | int]:
        """Where an asset's key belongs, for an error."""
        return ["assets", index, key] if self.is_table else [key]

    def missing(self, index: int, key: str, remedy: str = "Add it") -> ConfigError:
        """The error for a key that an asset has from nowhere."""
        where = ", in this row or above the table for all rows" if self.is_table else ""
        return ConfigError(f"this key is missing. {remedy}{where}.", self.at(index, key))

    def column(self, key: str) -> list[Any]:
        """Each asset's value, or else the top-level one."""
        default = getattr(self._config, key)
        given = (getattr(row, key) for row in self.rows)
        values = [default if value is None else value for value in given]
        if default is None and None in values:
            raise self.missing(values.index(None), key)
        return values

    def fitted(self) -> dict[int, LawConfig]:
        """The laws that were fitted to records, by asset."""
        shared = self._config.lifetime
        laws = (row.lifetime or (None if row.has_own_life else shared) for row in self.rows)
        return {i: law for i, law in enumerate(laws) if law and law.is_fitted}

    def gives(self, key: str) -> bool:
        """Whether the key is set anywhere."""
        return any(getattr(holder, key) is not None for holder in (self._config, *self.rows))


def partition(assets: Sequence[int] | Array, marked: Array) -> list[Array]:
    """Those of the assets that are not marked, and those that are. An empty side is left out."""
    both = np.array(assets, dtype=int)
    return [side for side in (both[~marked[both]], both[marked[both]]) if len(side)]


class AssetOptions(Config):
    """The options of a generator of assets."""

    mixed_laws: bool = False
    """Gamma and lognormal lives too, where otherwise all are Weibull."""

    def draw(self, size: int, rng: np.random.Generator) -> list[dict[str, Any]]:
        """Rows for assets that wear out, and whose failure costs 2 to 20 replacements."""
        shapes = rng.uniform(1.2, 4, size).round(2).tolist()
        scales = rng.uniform(200, 5000, size).round().tolist()
        preventive = rng.uniform(10, 100, size).round()
        corrective = (preventive * rng.uniform(2, 20, size)).round()
        kinds = rng.integers(3 if self.mixed_laws else 1, size=size)
        rows = []
        for index, (shape, scale) in enumerate(zip(shapes, scales, strict=True)):
            law: dict[str, Any] = {"shape": shape, "scale": scale}
            if kinds[index] == 1:
                law = {"lifetime": {"law": "gamma", **law}}
            elif kinds[index] == 2:
                mu, sigma = round(float(np.log(scale)), 2), round(1 / shape, 2)
                law = {"lifetime": {"law": "lognormal", "mu": mu, "sigma": sigma}}
            cp, cf = float(preventive[index]), float(corrective[index])
            costs = {"preventive_cost": cp, "corrective_cost": cf}
            rows.append({"name": f"a{index + 1}", **law, **costs})
        return rows
