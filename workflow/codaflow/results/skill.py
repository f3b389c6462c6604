"""How well a model predicts values that it was not fitted to, in the words that every output uses."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple


class Skill(NamedTuple):
    """R² and the RMS error (a fraction, as dv/v is) of some values that a fit has not seen."""

    r2: float
    rms: float
    where: str
    """Which values, as the end of a sentence."""
    label: str
    """The same in two or three words."""


def skills(statistics: Mapping[str, Any]) -> list[Skill]:
    """Those of ``folds`` and of the data outside ``fit``, as far as a model's statistics have them."""
    found = []
    if _is_number(statistics.get("held_back_r2")):
        r2, rms = statistics["held_back_r2"], statistics["held_back_rms"]
        found.append(Skill(r2, rms, "on held-back blocks", "held back"))
    outside = statistics.get("validation") or {}
    if _is_number(outside.get("r2")):
        where = f"on the {outside['n']:,} values outside the fit"
        found.append(Skill(outside["r2"], outside["rms"], where, "outside the fit"))
    return found


def beside_r2(statistics: Mapping[str, Any]) -> str:
    """What follows R² in a title or a line, such as `` (held back: 0.412)``, or else nothing."""
    parts = [f"{skill.label}: {skill.r2:.3f}" for skill in skills(statistics)]
    return f" ({'; '.join(parts)})" if parts else ""


def skill_warnings(statistics: Mapping[str, Any]) -> list[str]:
    """A sentence for each set of held-back values that the model predicts worse than their mean does."""
    return [
        f"The model forecasts worse than the mean: R² is {skill.r2:.3g} {skill.where}. Either it does not "
        "hold beyond the fitted values, or something has changed that it lacks."
        for skill in skills(statistics)
        if skill.r2 < 0
    ]


def _is_number(value: float | None) -> bool:
    return value is not None and math.isfinite(value)
