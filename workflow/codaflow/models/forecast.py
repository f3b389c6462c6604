"""How the healing goes on: the recovery with its band, and when half and nine tenths of it are done."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from codaflow.core.times import DAY, to_time
from codaflow.core.timeseries import Array
from codaflow.models.problem import contribution, own_values
from codaflow.models.terms.base import Term, Values
from codaflow.models.terms.events import AfterEvents
from codaflow.models.timeline import Windows

LEFT = {"healed_50": 0.5, "healed_90": 0.1}
POINTS = 1000
_AFTER = np.geomspace(1e-4, 1e6, 201)  # days


def forecast(
    build: Callable[[Windows], Mapping[str, Term]],
    span: tuple[float, float],
    horizon: float,
    best: Values,
    drawn: Sequence[Values],
) -> tuple[xr.Dataset, dict[str, Any]]:
    """``build`` makes the healing terms for any windows. The forecast starts where ``span`` ends."""
    edges = np.linspace(span[0], span[1] + horizon, POINTS + 1)
    windows = Windows(edges[:-1], edges[1:])
    later = span[1] + np.append(0, _AFTER)
    instants = Windows(later, later + 1e-3 * (1 + later - span[1]))
    terms, far = build(windows), build(instants)
    sets = [best, *drawn]
    curves, deficits = np.zeros((len(sets), POINTS)), np.zeros((len(sets), len(later)))
    events = []
    for name, term in terms.items():
        assert isinstance(term, AfterEvents)
        own = [own_values(values, name) for values in sets]
        curves += [contribution(term, values) for values in own]
        deficits += [term.lasting(values) - contribution(far[name], values) for values in own]
        waits = np.array([_waits(term.remaining(values, _AFTER)) for values in own])
        for number, label in enumerate(term.labels):
            dates = _dates(term.times[number], waits[:, number])
            events.append({"term": name, "time": f"{label}Z", "drop": term.drops(own[0])[number], **dates})
    with np.errstate(divide="ignore", invalid="ignore"):
        waits = _waits(np.where(deficits[:, :1] > 1e-12, deficits[:, 1:] / deficits[:, :1], 0))
    low, high = np.percentile(deficits[1:, 0], [2.5, 97.5])
    remaining = {
        "time": _text(span[1]),
        "deficit": {"value": deficits[0, 0], "low": low, "high": high},
        **_dates(span[1], waits),
    }
    low, high = np.percentile(curves[1:], [2.5, 97.5], axis=0)
    dataset = xr.Dataset(coords={"forecast.time": to_time(windows.middle)})
    for name, curve, text in (
        ("recovery", curves[0], "sum of the healing terms"),
        ("low", low, "lower end of the recovery's 95 % band"),
        ("high", high, "upper end of the recovery's 95 % band"),
    ):
        dataset[f"forecast.{name}"] = "forecast.time", curve, {"long_name": text, "units": "1"}
    return dataset, {"remaining": remaining, "events": events}


def _waits(left: Array) -> Array:
    """The days until each curve over ``_AFTER`` first falls to each share in ``LEFT``; infinite if never."""
    rows, waits = np.arange(len(left)), []
    for share in LEFT.values():
        reached = left <= share
        first = reached.argmax(axis=1)
        above, below = left[rows, np.maximum(first - 1, 0)], left[rows, first]
        back = (share - below) / np.where(above > below, above - below, np.inf)
        waits.append(np.where(reached.any(axis=1), _AFTER[first] * (_AFTER[0] / _AFTER[1]) ** back, np.inf))
    return np.transpose(waits)


def _dates(start: float, waits: Array) -> dict[str, Any]:
    """From waits as (set of values, share), of which the first set is the best."""
    low, high = np.percentile(waits[1:], [2.5, 97.5], axis=0, method="nearest")
    ends = {"value": waits[0], "low": np.minimum(low, waits[0]), "high": np.maximum(high, waits[0])}
    return {
        name: {**{end: _text(start + days[i]) for end, days in ends.items()}, "days": waits[0, i]}
        for i, name in enumerate(LEFT)
    }


def _text(day: float) -> str | None:
    return f"{to_time(day + 0.5 / DAY).astype('datetime64[s]')}Z" if np.isfinite(day) else None
