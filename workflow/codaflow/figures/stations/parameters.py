"""A model's parameters with their intervals, station by station."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from codaflow.figures import style
from codaflow.figures.quantities import shown
from codaflow.figures.stations.axis import label_stations, marker_size
from codaflow.results.station_fits import Stations, column, found_parameters, is_loose
from codaflow.results.stations import StationFiles

MOST_PARAMETERS = 8
_WILD = 10  # times the median width of the intervals


def shown_parameters(stations: Stations) -> tuple[dict[str, dict[str, Any]], str]:
    """The parameters that get a panel, and a sentence for the caption if some do not."""
    entries = found_parameters(stations)
    left_out = len(entries) - MOST_PARAMETERS
    sentence = f" The table of the stations has {left_out} more parameter(s)." if left_out > 0 else ""
    return dict(list(entries.items())[:MOST_PARAMETERS]), sentence


def is_logarithmic(entry: dict[str, Any], values: NDArray[np.float64]) -> bool:
    """Whether a parameter is searched in its logarithm, and the stations' values span a decade."""
    return entry.get("scale") == "log" and bool(np.nanmax(values) > 10 * np.nanmin(values))


def name_and_unit(key: str, entries: dict[str, dict[str, Any]]) -> tuple[str, str, float]:
    """A panel's title, its unit, and the factor that puts the parameter in that unit."""
    label, factor = shown(key, entries[key], entries)
    name, _, unit = label[:-1].rpartition(" (") if label.endswith(")") else (label, "", "")
    return name, unit.replace("degC", "°C"), factor


def draw_parameters(fits: StationFiles) -> style.Drawn:
    """R² on top, and below it a panel for each parameter."""
    stations = fits.stations
    entries, more = shown_parameters(stations)
    figure, (top, *panels) = style.panels(1.3, *[1.1] * len(entries))
    _draw_skill(top, stations)
    for axes, (key, entry) in zip(panels, entries.items(), strict=True):
        name, unit, factor = name_and_unit(key, entries)
        is_log = is_logarithmic(entry, column(stations, "parameters", key, "value"))
        _draw_intervals(axes, stations, key, factor, is_log)
        axes.set(title=f"{name}, shared" if entry["status"] == "shared" else name, ylabel=unit)
    label_stations([top, *panels][-1], list(stations))
    caption = (
        f"The model '{fits.label}' at {len(fits.succeeded)} stations: how well it fits, and its parameters "
        "with their 95 % intervals. An open symbol is a value that the data do not constrain. An interval "
        f"may run off its panel, and a triangle stands for a value beyond it.{more}"
    )
    return figure, caption


def _draw_skill(axes: Axes, stations: Stations) -> None:
    """R² has no lower limit, so a triangle on the edge stands for what lies below the panel."""
    place, size, floor = np.arange(len(stations)), marker_size(len(stations)), -1.0
    kinds = {
        "fitted": (("r2",), style.BLUE, "o"),
        "held back": (("held_back_r2",), style.VERMILION, "s"),
        "outside the fit": (("validation", "r2"), style.GREEN, "D"),
    }
    for label, (keys, colour, marker) in kinds.items():
        r2 = column(stations, "statistics", *keys)
        if np.isfinite(r2).any():
            look: dict[str, Any] = {"color": colour, "markersize": size, "linestyle": ""}
            axes.plot(place[r2 >= floor], r2[r2 >= floor], marker=marker, label=label, **look)
            axes.plot(place[r2 < floor], np.full((r2 < floor).sum(), floor), marker="v", **look)
    axes.axhline(0, color=style.GREY, linewidth=0.5)
    axes.set(title="Skill", ylabel="R²")
    axes.set_ylim(top=1.1)
    style.legend_above(axes)


def _draw_intervals(axes: Axes, stations: Stations, key: str, factor: float, is_log: bool) -> None:
    value, low, high = (factor * column(stations, "parameters", key, end) for end in ("value", "low", "high"))
    place, loose, size = np.arange(len(stations)), is_loose(stations, key), marker_size(len(stations))
    for chosen, colour, face in ((loose, style.GREY, "white"), (~loose, style.BLUE, style.BLUE)):
        axes.vlines(place[chosen], low[chosen], high[chosen], color=colour, linewidth=size / 4)
        axes.plot(
            place[chosen], value[chosen], "o", color=colour, markerfacecolor=face, ms=size, mew=size / 6
        )
    if is_log:
        axes.set_yscale("log")
        return
    # A few wild stations must not squeeze all others.
    widths = high - low
    usual = np.median(widths[widths > 0]) if (widths > 0).any() else np.inf
    is_tame = np.isfinite(value) & ~(widths > _WILD * usual)
    ends = np.concatenate([value[is_tame], low[is_tame], high[is_tame]])
    margin = 0.07 * (np.nanmax(ends) - np.nanmin(ends))
    bottom, top = np.nanmin(ends) - margin, np.nanmax(ends) + margin
    if margin:
        axes.set_ylim(bottom, top)
        for beyond, edge, marker in ((value < bottom, bottom, "v"), (value > top, top, "^")):
            axes.plot(
                place[beyond],
                np.full(beyond.sum(), edge),
                marker,
                c=style.GREY,
                ms=size,
                clip_on=False,
                in_layout=False,
            )
    if bottom < 0 < top:
        axes.axhline(0, color=style.GREY, linewidth=0.5, zorder=0)
