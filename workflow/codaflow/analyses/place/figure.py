"""Inverted maps by date, with their error, resolution and checkerboard test."""

import json
import math
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import SubFigure

from codaflow.figures import style
from codaflow.figures.station_maps import StationMap
from codaflow.figures.style import Drawn, Settings
from codaflow.figures.truth import Truth

_CHANGE = colormaps[style.DIVERGING].reversed()


class _Chart:
    """Draws a result's grids under its stations."""

    def __init__(self, result: xr.Dataset) -> None:
        self.result, self.stations = result, StationMap(result)
        if "longitude" in result.coords:
            self._east, self._north = result["longitude"].values, result["latitude"].values
            self._east = self._east + 360 * round((np.nanmean(self.stations.east) - self._east.mean()) / 360)
        else:
            self._east, self._north = result["x"].values / 1000, result["y"].values / 1000
        self.stations.show(self._east, self._north)
        self.shape = self.stations.shape

    def draw(self, axes: Axes, values: Any, colours: ScalarMappable, title: str, events: Any = None) -> None:
        """``values`` are (north, east). ``events`` selects the earthquakes to mark; by default none."""
        look: dict[str, Any] = {"cmap": colours.cmap, "norm": colours.norm, "rasterized": True, "zorder": 0}
        axes.pcolormesh(self._east, self._north, values, **look)
        is_first = axes is axes.figure.axes[0]
        self.stations.frame(axes, slice(0) if events is None else events, 30, scale=is_first)
        axes.plot(self.stations.east, self.stations.north, "k^", markersize=2.5, markeredgewidth=0, zorder=2)
        axes.set_facecolor("0.87")
        axes.locator_params(nbins=3)
        axes.set_title(title)

    def outline(self, axes: Axes, values: Any) -> None:
        """The line on which ``values`` (north, east) change their sign."""
        axes.contour(self._east, self._north, values, [0], colors="k", linewidths=0.4)


def _by_date(
    part: SubFigure, chart: _Chart, values: Any, colours: ScalarMappable, columns: int
) -> list[Axes]:
    time = chart.result["time"].values
    grid = part.subplots(math.ceil(len(time) / columns), columns, squeeze=False).ravel()
    unit: Any = "D" if (time == time.astype("datetime64[D]")).all() else "m"
    for number, (axes, date) in enumerate(zip(grid, time, strict=False)):
        events = chart.result["event_time"].values <= date if "event_time" in chart.result else None
        chart.draw(axes, values[number], colours, str(np.datetime_as_string(date, unit)), events)
        if np.isnan(values[number]).all():
            style.say(axes, "too few pairs")
        if number % columns:
            axes.set(ylabel="", yticklabels=[])
        if number + columns < len(time):
            axes.set(xlabel="", xticklabels=[])
    for axes in grid[len(time) :]:
        axes.set_visible(False)
    return list(grid)


def _appraisal(part: SubFigure, chart: _Chart) -> None:
    result, grid = chart.result, part.subplots(1, 3)
    error = 100 * result["dvv_error"].values[result["dvv_resolution"].attrs["date_number"]]
    resolution = result["dvv_resolution"].values
    panels: Any = (
        (error, Normalize(0, np.nanmax(error)), style.SEQUENTIAL, "Error of dv/v (%)"),
        (resolution, Normalize(0, max(1, resolution.max())), style.SEQUENTIAL, "Resolution"),
        (result["dvv_checkerboard"].values, Normalize(-1, 1), _CHANGE, "Checkerboard of ±1"),
    )
    for axes, (values, scale, palette, title) in zip(grid, panels, strict=True):
        colours = ScalarMappable(scale, palette)
        chart.draw(axes, values, colours, title)
        part.colorbar(colours, cax=axes.inset_axes((1.04, 0, 0.05, 1)))
    chart.outline(grid[2], result["checkerboard"].values)
    for axes in grid[1:]:
        axes.set(ylabel="", yticklabels=[])


def draw(result: xr.Dataset, settings: Settings, truth: Truth) -> Drawn:
    """The maps by date, above the error, the resolution and the checkerboard test."""
    chart, count, dvv = _Chart(result), result.sizes["time"], 100 * result["dvv"].values
    limit = float(settings["limit"].rstrip("%")) if "limit" in settings else np.nanmax(np.abs(dvv)) or 1
    layers = [(dvv, ScalarMappable(Normalize(-limit, limit), _CHANGE), style.DVV_LABEL)]
    if "scattering" in result:
        density = 1000 * result["scattering"].values
        top = max(np.nanmax(density), 3000 * np.nanmedian(result["scattering_noise"].values))
        layers.append((density, ScalarMappable(Normalize(0, top), "Oranges"), "New scattering (km/km²)"))
    columns = count if count <= 4 else min(6, math.ceil(math.sqrt(1.5 * count)))
    height = 0.5 + math.ceil(count / columns) * (min(2.8, 5.7 * chart.shape / columns) + 0.25)
    heights = [height] * len(layers) + [0.7 + min(2.8, 1.75 * chart.shape)]
    figure = style.new_figure(sum(heights) + 0.2)
    *parts, last = figure.subfigures(len(heights), height_ratios=heights, squeeze=False)[:, 0]
    for part, (values, colours, label) in zip(parts, layers, strict=True):
        grid = _by_date(part, chart, values, colours, columns)
        part.colorbar(colours, ax=grid, label=label, shrink=min(0.85, 2.5 / height), pad=0.02)
        if values is dvv and "true_dvv" in result:
            for axes, true in zip(grid, 100 * result["true_dvv"].values, strict=False):
                chart.stations.values(axes, true, colours, fill=False)
    _appraisal(last, chart)
    causes = dict.fromkeys(doubt["cause"] for doubt in json.loads(result.attrs["doubts"]))
    if causes:
        text = f"The measurement is {result.attrs['verdict']}: {', '.join(causes)}"
        figure.suptitle(text, x=0.01, ha="left", color=style.VERMILION, weight="bold", size="medium")
    mapped = "dv/v and new scattering" if "scattering" in result else "dv/v"
    caption = (
        f"{mapped} by date, inverted from the pairs of "
        f"{settings['measurement']} with scattering kernels, for a mean free path of "
        f"{result.attrs['mean_free_path'] / 1000:.3g} km. Grey cells are not resolved. Below, for the date "
        "with the most structure: the standard error, the share of each cell's value that comes from within "
        "one station spacing, and the map of a checkerboard whose squares are outlined."
    )
    if "true_dvv" in result:
        caption += " Circles have the colour of the true change at each station."
    return figure, caption
