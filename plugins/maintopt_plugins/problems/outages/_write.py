"""An instance in the challenge's JSON layout."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

import msgspec
import numpy as np

from maintopt_plugins.problems.outages._instance import Instance
from maintopt_plugins.problems.outages._names import written_names


def layout(instance: Instance) -> dict[str, Any]:
    blocks = {name: _block(instance, number) for number, name in enumerate(instance.names)}
    return instance.header.model_dump() | {"Interventions": blocks}


def layout_text(instance: Instance) -> Iterator[str]:
    """The same as text for the challenge's checker, with a piece for each intervention."""
    written = written_names(instance.names)
    header = instance.header.model_dump()
    header["Exclusions"] = {
        key: [written[one], written[other], season]
        for key, (one, other, season) in header["Exclusions"].items()
    }

    def text(data: Any) -> str:
        return msgspec.json.encode(data).decode()

    yield text(header).removesuffix("}") + ',"Interventions":{'
    for number, name in enumerate(written.values()):
        comma = "," if number else ""
        yield f"{comma}\n{text(name)}:{text(_block(instance, number))}"
    yield "}}\n"


def plan_text(instance: Instance, plan: Mapping[str, int]) -> str:
    """The challenge's plan file, under the names of `layout_text`."""
    written = written_names(instance.names)
    return "".join(f"{written[name]} {start}\n" for name, start in plan.items())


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
        its_risks, divisor = tables.risks[tables.first_risk[option] :], tables.divisors[option]
        for period in range(start, tables.ends[option]):
            first, last = edges[period] - edges[start], edges[period + 1] - edges[start]
            risk[str(period + 1)][str(start + 1)] = (its_risks[first:last] / divisor).tolist()

    durations = instance.durations[options].tolist()
    durations += durations[-1:] * (horizon - len(options))  # the challenge lists every period
    return {"tmax": len(options), "Delta": durations, "workload": workload, "risk": dict(risk)}
