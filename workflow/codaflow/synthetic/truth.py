"""The truth of a synthetic study, and the tables that a real study would have."""

import json
import math
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from codaflow.core.times import DAY, day_number, to_time
from codaflow.results import store
from codaflow.results.files import PathLike, write_csv
from codaflow.study.section import dotted, sections
from codaflow.study.synthetic import Synthetic
from codaflow.study.true_changes import Change
from codaflow.synthetic.changes import CHANGES, Drivers, lapse_factor
from codaflow.synthetic.gnss import write_gnss
from codaflow.synthetic.shaking import write_bursts, write_earthquakes
from codaflow.synthetic.weather import generate_weather, weather_table

_SPIN_UP = 730  # days of weather before the start
_LAPSE = np.geomspace(0.01, 1000, 300)  # s
_PARAMETERS = dict.fromkeys(
    ("decay", "threshold", "depth", "rest_depth", "diffusivity", "increase", "tau_max_slope"), 1
) | dict.fromkeys(("half_time", "tau", "tau_max", "period"), DAY)


def write_truth(settings: Synthetic, first: int, last: int, outputs: Mapping[str, PathLike]) -> None:
    """Write ``truth``, ``weather`` and ``earthquakes`` for the days from ``first`` to ``last``."""
    per_day = round(DAY / settings.step)
    edges = first + np.arange((last + 1 - first) * per_day + 1) / per_day
    listed = day_number(settings.weather.start) if settings.weather.start else first
    weather = generate_weather(settings.weather, settings.seed, min(first - _SPIN_UP, listed), last)
    damaging = [earthquake for earthquake in settings.catalogue if earthquake.drop]
    places, changes = settings.places, list(settings.dvv.values())
    seeds = [(settings.seed, 23, zlib.crc32(name.encode())) for name in settings.dvv]
    curves = np.reshape(
        [
            CHANGES[change.type](change, Drivers(edges, weather, damaging, seed))
            for change, seed in zip(changes, seeds, strict=True)
        ],
        (-1, len(edges) - 1),
    )
    felt = np.array([[_share_felt(change, place) for change in changes] for place in places.values()])
    with store.create(outputs["truth"], "The true velocity change", settings.settings()) as file:
        file.describe(
            sign=store.DVV_SIGN, step_seconds=settings.step, parameters=json.dumps(_parameters(settings))
        )
        file.add("time", "time", to_time(edges[:-1]), long_name="start of the interval")
        file.add("term", "term", np.array(list(settings.dvv), str))
        file.add("station", "station", np.array(list(places), str))
        mean = felt.mean(axis=0)
        file.add("dvv", "time", mean @ curves, units="1", long_name="dv/v, the mean of all stations")
        file.add(
            "station_dvv", ("station", "time"), felt @ curves, units="1", long_name="dv/v at each station"
        )
        parts = mean[:, None] * curves
        file.add("contribution", ("term", "time"), parts, units="1", long_name="each change's part of dv/v")
        file.add("change", ("term", "time"), curves, units="1", long_name="each change where felt in full")
        file.add("share_felt", ("station", "term"), felt, units="1", long_name="share felt at the station")
        file.add("lapse", "lapse", _LAPSE, units="s", long_name="lapse time")
        factors = np.reshape([lapse_factor(change, _LAPSE) for change in changes], (-1, len(_LAPSE)))
        file.add("lapse_factor", ("term", "lapse"), factors, units="1", long_name="factor on the change")
    write_csv(outputs["weather"], weather_table(weather, settings.weather, settings.seed))
    if "gnss" in outputs:
        daily = curves.reshape(len(curves), last + 1 - first, per_day).mean(axis=2)
        by_name = dict(zip(settings.dvv, daily, strict=True))
        write_gnss(settings, np.arange(first, last + 1), by_name, outputs["gnss"])
    write_earthquakes(settings, outputs["earthquakes"])
    if "bursts" in outputs:
        write_bursts(settings, range(first, last + 1), outputs["bursts"])


def _share_felt(change: Change, place: tuple[float, float]) -> float:
    if change.footprint is None:
        return 1.0
    return math.exp(-((math.dist(place, change.footprint.centre) / change.footprint.radius) ** 2))


def _parameters(settings: Synthetic) -> dict[str, Any]:
    """The values that a model could recover, named as it names them, with times in days."""
    return {
        dotted(key, name): value / _PARAMETERS[name]
        for key, section in sections(settings.dvv)
        for name, value in section
        if name in _PARAMETERS and value is not None
    }
