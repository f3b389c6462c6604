"""A model's parameters as a reader knows them: quantities with units, in place of keys."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

from codaflow.figures.journal import JOURNAL
from codaflow.figures.style import plain

_UNITS = {"degC": "°C", "m2/s": "m²/s", "m0.5/d": "√m/d", "1/d": "d⁻¹"}
_IN_PERCENT = ("drop", "permanent", "offset", "cosine", "sine", "amplitude", "pre_drop", "v_star")
# By key, without the term's name. A key that is not here is shown as its own words.
_QUANTITIES = {
    "annual_lag": "Lag of the annual wave",
    "cosine": "Cosine amplitude",
    "decay": "Drainage rate",
    "diffusivity": "Thermal diffusivity",
    "drop": "Velocity drop",
    "drop_per_pgv": "Drop per PGV",
    "gate.half_time": "Soil-moisture half-time",
    "gate.threshold": "Recharge threshold",
    "initial_level": "Initial head / mean head",
    "kernel.diffusivity": "Seismic diffusivity",
    "kernel.slowness_ratio": "Relative slowness change by water",
    "memory": "Response time",
    "outflow": "Outflow coefficient",
    "permanent": "Permanent drop",
    "phase": "Time of the peak",
    "pre_drop": "dv/v before the drop",
    "rest_depth": "Water-table depth at rest",
    "sine": "Sine amplitude",
    "slope": "Trend",
    "smooth": "Averaging time",
    "tau": "Healing time τ",
    "tau_max": "Healing time τ$_{max}$",
    "tau_max_slope": "Slope of ln τ$_{max}$ with dv/v",
    "tau_min": "Shortest relaxation time τ$_{min}$",
    "transient.increase": "Relative increase of drainage",
    "transient.tau": "Duration of faster drainage",
    "transpiration.rate": "Transpiration rate",
    "transpiration.root_depth": "Root depth",
    "v_star": "Characteristic change $v^*$",
}


def labelled(name: str, unit: str, separator: str = " ") -> str:
    return plain(name if unit in ("", "1") else f"{name}{separator}({_UNITS.get(unit, unit)})")


def shown_unit(key: str, entry: Mapping[str, Any]) -> tuple[str, float]:
    """The unit in which a parameter is shown, and the factor that puts it there: dv/v is in percent."""
    unit, parts = entry["unit"], key.split(".")
    if entry.get("plugin"):
        return unit, 1.0
    if any(part in _IN_PERCENT for part in parts[1:]) or parts[0] == "offset":
        unit = "%"
    elif parts[-1] in ("sensitivity", "slope"):
        unit = "%" + unit.removeprefix("1")
    return _UNITS.get(unit, unit), 100.0 if unit.startswith("%") else 1.0


def quantity(key: str, among: Iterable[str] = ()) -> str:
    """It names its term only if another term among these keys has the same quantity."""
    if key in JOURNAL.labels:
        return key  # which is replaced along with all other text
    term, _, own = key.partition(".")
    if term == "offset":
        return plain(f"Offset of {own}" if own else "Offset")
    is_shared = any(other != key and other.partition(".")[2] == own for other in among)
    own, *day = re.split(r"\.(\d{4}-\d\d-\d\d)T.*", own)[:2]
    name = _QUANTITIES.get(own) or plain(re.sub(r"[._]", " ", own).capitalize())
    return ", ".join([name, *day, *[plain(term)] * is_shared])


def in_words(key: str, entry: Mapping[str, Any]) -> str:
    """A parameter's name for a page, which typesets no mathematics. A user's function keeps its own name."""
    term, _, own = key.partition(".")
    if term == "offset":
        return f"Offset of {own}" if own else "Offset"
    own, *day = re.split(r"\.(\d{4}-\d\d-\d\d)T.*", own)[:2]
    name = None if entry.get("plugin") else _QUANTITIES.get(own)
    name = re.sub(r"[${}^]", "", name) if name else re.sub(r"[._]", " ", own).capitalize()
    return ", ".join([name, *day])


def shown(key: str, entry: Mapping[str, Any], among: Iterable[str] = ()) -> tuple[str, float]:
    """A parameter's axis label, and the factor that puts it in that label's unit.

    A parameter of a user's function keeps its key, even if a built-in parameter has the same name.
    """
    if entry.get("plugin"):
        return (key if key in JOURNAL.labels else plain(key)), 1.0
    unit, factor = shown_unit(key, entry)
    return quantity(key, among) + labelled("", unit), factor
