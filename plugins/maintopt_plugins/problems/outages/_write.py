"""An instance in the challenge's JSON layout."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import msgspec
import numpy as np

from maintopt_plugins.problems.outages._instance import Instance


def layout(instance: Instance) -> dict[str, Any]:
    blocks = {name: _block(instance, number) for number, name in enumerate(instance.names)}
    return instance.header.model_dump() | {"Interventions": blocks}


def layout_text(instance: Instance) -> Iterator[str]:
    """The same as text, with a piece for each intervention."""

    def text(data: Any) -> str:
        return msgspec.json.encode(data).decode()

    yield text(instance.header.model_dump()).removesuffix("}") + ',"Interventions":{'
    for number, name in enumerate(instance.names):
        yield f"{',' * bool(number)}\n{text(name)}:{text(_block(instance, number))}"
    yield "}}\n"


def _block(instance: Instance, number: int) -> dict[str, Any]:
    tables, horizon = instance.tables, instance.header.T
    options = np.arange(tables.first_option[number], tables.first_option[number + 1])
    resources, edges = list(instance.header.Resources), tables.first_scenario.tolist()

    workload: dict[str, Any] = {}
    for start, cell, amount in zip(
        *map(np.ndarray.tolist, instance.use_entries(options)), strict=True
    ):
        if cell < tables.resource_cells:
            by_period = workload.setdefault(resources[cell // horizon], {})
            by_period.setdefault(str(cell % horizon + 1), {})[str(start + 1)] = amount

    risk: dict[str, Any] = defaultdict(dict)
    for start, option in enumerate(options):
        own, divisor = tables.risks[tables.first_risk[option] :], tables.divisors[option]
        for period in range(start, tables.ends[option]):
            first, last = edges[period] - edges[start], edges[period + 1] - edges[start]
            risk[str(period + 1)][str(start + 1)] = (own[first:last] / divisor).tolist()

    durations = instance.durations[options].tolist()
    durations += durations[-1:] * (horizon - len(options))  # the challenge lists every period
    return {"tmax": len(options), "Delta": durations, "workload": workload, "risk": dict(risk)}
