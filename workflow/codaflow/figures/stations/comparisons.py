"""A comparison of models across the stations."""

import numpy as np
from matplotlib.axes import Axes

from codaflow.figures import style
from codaflow.figures.stations.axis import label_stations, marker_size
from codaflow.results.station_fits import Stations, column
from codaflow.results.stations import StationFiles

_MARKERS = "osD^vPX"
_LOWEST_R2 = -1.0
_SKILLS = {"r2": "Fitted values", "held_back_r2": "Held-back blocks", "validation_r2": "Outside the fit"}


def draw_comparisons(comparisons: StationFiles) -> style.Drawn:
    """Which models each station supports, and below that their R²."""
    stations, models = comparisons.stations, comparisons.summary["models"]
    skills = {
        key: title
        for key, title in _SKILLS.items()
        if any(np.isfinite(column(stations, "models", name, key)).any() for name in models)
    }
    figure, (top, *panels) = style.panels(0.5 + 0.2 * len(models), *[1.5] * len(skills))
    _draw_outcomes(top, stations, models)
    place, size = np.arange(len(stations)), marker_size(len(stations))
    for axes, (key, title) in zip(panels, skills.items(), strict=True):
        for number, name in enumerate(models):
            r2 = np.maximum(column(stations, "models", name, key), _LOWEST_R2)
            colour, marker = style.COLOURS[number % len(_MARKERS)], _MARKERS[number % len(_MARKERS)]
            shift = 0.5 * ((number + 0.5) / len(models) - 0.5)
            axes.plot(place + shift, r2, marker, color=colour, markersize=size, label=style.plain(name))
        axes.axhline(0, color=style.GREY, linewidth=0.5)
        axes.set(title=title, ylabel="R²")
    style.legend_above(panels[0])
    label_stations(panels[-1], list(stations))
    caption = (
        f"The comparison '{comparisons.label}' at {len(comparisons.succeeded)} stations. A model without a "
        "symbol in the first panel is ruled out at that station. An R² below −1 is drawn at −1."
    )
    return figure, caption


def _draw_outcomes(axes: Axes, stations: Stations, models: list[str]) -> None:
    size = 1.3 * marker_size(len(stations))
    for row, name in enumerate(models):
        supported = np.flatnonzero([name in facts.get("supported", ()) for facts in stations.values()])
        preferred = np.flatnonzero([name == facts.get("preferred") for facts in stations.values()])
        for label, places, face in (("preferred", preferred, "k"), ("not ruled out", supported, "none")):
            rows = np.full(len(places), row)
            axes.plot(places, rows, "ko", mfc=face, ms=size, mew=size / 8, label=None if row else label)
    axes.set_yticks(range(len(models)), [style.plain(name) for name in models])
    axes.set(ylim=(len(models) - 0.5, -0.5), title="Outcome")
    style.legend_above(axes)
