"""Made-up instances. Resources and exclusions are fitted around a hidden plan, so one exists.

Risk is high in winter. A few kinds of weather strike many lines at once, so that it matters which
are out together.
"""

from typing import Any

import numpy as np

from maintopt.errors import ConfigError
from maintopt.memory import memory_limit
from maintopt.spaces import Array
from maintopt_plugins.numerics.ragged import ragged
from maintopt_plugins.problems.outages._config import GeneratorOptions, Header, Recipe
from maintopt_plugins.problems.outages._instance import Builder, Instance, Intervention, Workload
from maintopt_plugins.problems.outages._write import layout

_MOST_WRITTEN = 300_000  # numbers in a config. A larger instance is given by its recipe
_WEATHERS = 4
_LONGEST = 20  # periods


def generate(size: int, rng: np.random.Generator, options: GeneratorOptions) -> dict[str, Any]:
    recipe = Recipe(size=size, seed=int(rng.integers(2**31)), **options.model_dump())
    _check_fits(recipe, "size")
    if _numbers(recipe) > _MOST_WRITTEN:
        return {"made_up": recipe.model_dump() | {"periods": _horizon(recipe)}}
    return {"roadef": layout(made_up(recipe))}


def _horizon(recipe: Recipe) -> int:
    return recipe.periods or int(np.clip(3 * recipe.size // 5, 6, 365))


def _longest(horizon: int) -> int:
    return int(np.clip(horizon // 4, min(2, horizon), _LONGEST))


def _numbers(recipe: Recipe) -> int:
    """About how many the instance holds."""
    horizon = _horizon(recipe)
    return recipe.size * horizon * (1 + _longest(horizon) // 3) * (recipe.scenarios + 12)


def _check_fits(recipe: Recipe, key: str) -> None:
    if (needed := 8 * _numbers(recipe)) > memory_limit():
        message = f"it would take about {needed / 2**30:,.0f} GiB. Make it smaller."
        raise ConfigError(message, [key])


def made_up(recipe: Recipe) -> Instance:
    _check_fits(recipe, "made_up")
    rng, horizon = np.random.default_rng(recipe.seed), _horizon(recipe)
    counts = recipe.scenarios - rng.integers(recipe.scenarios // 5 + 1, size=horizon)
    winter = np.cos(2 * np.pi * (np.arange(horizon) + 0.5) / horizon)
    weather = rng.lognormal(0, 0.7, (_WEATHERS, horizon, recipe.scenarios))
    weather *= (1 + 0.5 * winter)[:, None]

    builder, hidden_use = Builder(), np.zeros((recipe.resources, horizon))
    is_out = np.zeros((recipe.size, horizon), dtype=bool)
    for number in range(recipe.size):
        crews = rng.choice(recipe.resources, min(int(rng.integers(1, 3)), recipe.resources), False)
        needs = {int(crew): int(rng.integers(1, 5)) / 2 for crew in crews}
        intervention = _intervention(f"line {number + 1}", needs, weather, counts, rng)
        builder.add(intervention)
        start = _quiet_start(intervention.durations, hidden_use[crews].sum(axis=0), rng)
        is_out[number, start : start + intervention.durations[start]] = True
        hidden_use[crews] += np.outer(list(needs.values()), is_out[number])

    seasons = {"winter": winter > 0.3, "summer": winter < -0.3, "full": winter < 2}
    names = [intervention.name for intervention in builder.interventions]
    header = Header(
        T=horizon,
        Scenarios_number=counts.tolist(),
        Quantile=0.9,
        Alpha=0.5,
        Resources={
            _crew(crew): _resource(use, recipe.slack) for crew, use in enumerate(hidden_use)
        },
        Seasons={
            name: (np.flatnonzero(in_season) + 1).tolist() for name, in_season in seasons.items()
        },
        Exclusions=_exclusions(names, is_out, seasons, rng),
    )
    return builder.build(header)


def _crew(number: int) -> str:
    return f"crew {number + 1}"


def _intervention(
    name: str, needs: dict[int, float], weather: Array, counts: Array, rng: np.random.Generator
) -> Intervention:
    horizon = len(counts)
    work = 1 + int(_longest(horizon) * rng.random() ** 2.5)
    # Every seventh period is a day of rest, through which the line stays out.
    rests = (np.arange(horizon) % 7 + work) // 7
    durations = work + rests
    durations = durations[: max(np.count_nonzero(np.arange(horizon) + durations <= horizon), 1)]
    durations = np.minimum(durations, horizon)
    starts, elapsed = ragged(durations)
    periods = starts + elapsed

    exposure = rng.dirichlet(np.full(_WEATHERS, 0.4))
    own_cycle = 1 + 0.4 * np.sin(
        rng.uniform(4, 25) * np.arange(horizon) / horizon + 7 * rng.random()
    )
    by_period = (weather * exposure[:, None, None]).sum(axis=0) * own_cycle[:, None]
    by_period *= rng.lognormal(3, 0.6) * rng.lognormal(0, 0.2, by_period.shape)
    risks = by_period[periods] * (1 + 0.01 * elapsed)[:, None]
    exists = np.arange(weather.shape[2]) < counts[periods, None]
    workloads = {
        _crew(crew): Workload(starts, periods, np.full(len(starts), need))
        for crew, need in needs.items()
    }
    in_order = risks[exists].round(2)
    return Intervention(name, durations, horizon, durations, counts[periods], in_order, workloads)


def _quiet_start(durations: Array, load: Array, rng: np.random.Generator) -> int:
    """The best of a few starts, so that the hidden plan's use is level and the resources tight."""
    drawn = rng.integers(len(durations), size=6)
    return int(min(drawn, key=lambda start: load[start : start + durations[start]].max()))


def _resource(hidden_use: Array, slack: float) -> Any:
    most = np.maximum(hidden_use, np.quantile(hidden_use, 0.7)) * (1 + slack)
    least = np.where(hidden_use >= 2, 0.5, 0.0)
    return {"min": least.tolist(), "max": (np.ceil(10 * most) / 10).tolist()}


def _exclusions(
    names: list[str], is_out: Array, seasons: dict[str, Array], rng: np.random.Generator
) -> dict[str, list[str]]:
    exclusions: dict[str, list[str]] = {}
    for one, other in rng.integers(len(names), size=(len(names), 2)):
        season = list(seasons)[rng.integers(len(seasons))]
        if one != other and not (is_out[one] & is_out[other] & seasons[season]).any():
            exclusions[f"E{len(exclusions) + 1}"] = [names[one], names[other], season]
    return exclusions
