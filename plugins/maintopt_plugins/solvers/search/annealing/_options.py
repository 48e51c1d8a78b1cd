"""The options of `annealing`, and which of them each schedule uses."""

from typing import Annotated, Any, Literal

from pydantic import Field

from maintopt.config import Config, Count, Positive
from maintopt_plugins.solvers.search.annealing._chains import FIRST_ACCEPTANCE, LAST_ACCEPTANCE

Share = Annotated[float, Field(gt=0, lt=1)]
# The geometric schedule of Malki's thesis. Its first temperature follows from `first_acceptance`.
_THESIS: dict[str, Any] = {
    "cooling": 0.99,
    "temperature": None,
    "final_temperature": 1e-4,
    "moves": 300,
    "accepted": 100,
}


class AnnealingOptions(Config):
    # A campaign's seeds derive from the options that differ from these defaults, so they stay.
    schedule: Literal["fitted", "thesis"] = "fitted"
    """`thesis` is Malki's: geometric cooling by 0.99. If not set, any option of that selects it."""
    first_acceptance: Share | None = FIRST_ACCEPTANCE
    """The share of worsening moves that are accepted at the start. If not set, it adapts."""
    last_acceptance: Share | None = LAST_ACCEPTANCE
    """Fitted schedule: that share at the end. If not set, it adapts."""
    cooling: Share | None = None
    """Geometric schedule: the factor from one temperature to the next."""
    temperature: Positive | None = None
    """Geometric schedule: the first temperature, in place of `first_acceptance`."""
    final_temperature: Positive | None = _THESIS["final_temperature"]
    """Geometric schedule: the run ends below this."""
    moves: Count | None = _THESIS["moves"]
    """Geometric schedule: the most moves at each temperature."""
    accepted: Count | None = _THESIS["accepted"]
    """Geometric schedule: the most accepted moves at each temperature."""

    def given(self) -> dict[str, Any]:
        """The options that the user set, even to a default's value. A null sets nothing."""
        return self.model_dump(exclude_unset=True, exclude_none=True)

    def in_use(self) -> dict[str, Any]:
        """Every option as a run uses it. None for one that adapts, or has no effect."""
        given = self.given()
        schedule = given.get("schedule", "thesis" if given.keys() & _THESIS else "fitted")
        if schedule == "fitted":
            usual = dict.fromkeys(("first_acceptance", "last_acceptance"))
        elif "temperature" in given:
            usual = _THESIS
        else:
            usual = _THESIS | {"first_acceptance": FIRST_ACCEPTANCE}
        used = {name: given.get(name, value) for name, value in usual.items()}
        return dict.fromkeys(type(self).model_fields) | used | {"schedule": schedule}
