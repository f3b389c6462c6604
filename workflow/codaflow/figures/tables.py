"""The series as they were read, so that a wrong unit, date order or gap is seen at once."""

import json
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from codaflow.figures import style
from codaflow.study.values import duration_text

CAPTION = (
    "The series as read from their tables. Sums are drawn as bars and means as lines; orange marks what a "
    "rule filled, and grey what is missing. GNSS components are shown about their medians. Yearly sums "
    "leave out what is missing, and Thiessen weights are for when all gauges report."
)

_UNITS = {"degC": "°C", "1": "fraction", "": "no unit"}
_NAMED_YEARS = 8
_PAGE = 10.0  # inches of panels
_PANEL, _SMALLEST_PANEL, _EXTRA_PANEL = 1.45, 0.75, 2.3


def plot_series(series: Mapping[str, xr.Dataset]) -> Figure:
    """A panel for each series, each over its own span; below them, the years of rain and its gauges.

    The figure stays within a page. Many series stand in columns, with only one row of those extra panels.
    """
    extras = [(_years, name) for name, dataset in series.items() if _has_years(dataset)]
    extras += [(_gauges, name) for name, dataset in series.items() if "thiessen" in dataset.attrs]
    if _PANEL * len(series) + _EXTRA_PANEL * math.ceil(len(extras) / 2) > _PAGE:
        extras = extras[-2:] if len(series) <= 16 else []
    extra_rows = math.ceil(len(extras) / 2)
    room = _PAGE - _EXTRA_PANEL * extra_rows
    most_rows, most_columns = int(room / _SMALLEST_PANEL), 1 if style.is_narrow() else 3
    columns = min(math.ceil(len(series) / int(room / 0.95)), most_columns)
    names = list(series)[: columns * most_rows]
    rows = math.ceil(len(names) / columns)
    heights = [*[min(_PANEL, room / rows)] * rows, *[_EXTRA_PANEL] * extra_rows]
    figure = style.new_figure(sum(heights) + 0.6)
    grid = figure.add_gridspec(len(heights), 2 * columns, height_ratios=heights)
    for number, name in enumerate(names):
        row, column = divmod(number, columns)
        axes = figure.add_subplot(grid[row, 2 * column : 2 * column + 2])
        _draw(axes, series[name])
        _label(axes, name, series[name], is_small=columns > 1)
        if number >= len(names) - columns:
            axes.set_xlabel("Time (UTC)")
    for number, (draw, name) in enumerate(extras):
        row, side = divmod(number, 2)
        is_alone = number == len(extras) - 1 and side == 0
        across = slice(None) if is_alone else slice(side * columns, (side + 1) * columns)
        draw(figure.add_subplot(grid[rows + row, across]), name, series[name])
    if len(names) < len(series):
        style.heading(figure, f"The first {len(names)} of {len(series)} series. The folder series/ has all.")
    return figure


def _label(axes: Axes, name: str, dataset: xr.Dataset, is_small: bool) -> None:
    """A small panel has room only for the series' name and its unit. Its shading still shows the gaps."""
    shares = dataset.attrs["share_missing"], dataset.attrs["share_filled"]
    gaps = " ({:.3g} % missing, {:.3g} % filled)".format(*(100 * share for share in shares))
    axes.set_title(name + (gaps if any(shares) and not is_small else ""))
    if is_small:
        axes.set_ylabel(axes.get_ylabel().rpartition("\n")[2][1:-1], size="small")
        axes.tick_params(labelsize="small")


def _has_years(dataset: xr.Dataset) -> bool:
    span = np.ptp(dataset["time"].values)
    return dataset.attrs["aggregation"] == "sum" and bool(span > np.timedelta64(2 * 365, "D"))


def _years(axes: Axes, name: str, dataset: xr.Dataset) -> None:
    time, values = dataset["time"].values, dataset["value"].values
    years = time.astype("datetime64[Y]")
    scale = ScalarMappable(Normalize(*(1970 + years[[0, -1]].astype(int))), style.SEQUENTIAL)
    for year in np.unique(years):
        day = 1 + (time[years == year] - year) / np.timedelta64(1, "D")
        colour = scale.to_rgba(np.array(1970 + year.astype(int)))
        axes.plot(day, np.nancumsum(values[years == year]), color=colour, label=str(year))
    if len(axes.lines) <= _NAMED_YEARS:
        axes.legend(loc="upper left", fontsize="small")
    else:
        axes.figure.colorbar(scale, ax=axes, label="Year", ticks=MaxNLocator(integer=True))
    unit = style.plain(dataset["value"].attrs["units"])
    axes.set(
        title=f"{name}: each year's sum", xlabel="Day of the year", ylabel=f"Sum ({unit})", xlim=(1, 366)
    )


def _gauges(axes: Axes, name: str, dataset: xr.Dataset) -> None:
    for number, gauge in enumerate(json.loads(dataset.attrs["thiessen"]), 1):
        axes.fill(
            *np.reshape(gauge["cell"], (-1, 2)).T, facecolor=(style.SKY, 0.2), edgecolor=style.BLUE, lw=0.6
        )
        axes.plot(*gauge["place"], "^", color=style.BLACK, markersize=4)
        style.name_point(axes, f"{number}: {100 * gauge['weight']:.0f} %", gauge["place"], -9)
    axes.set(title=f"{name}: gauges and weights", xlabel="East (km)", ylabel="North (km)")
    axes.set_aspect("equal", "datalim")


def _draw(axes: Axes, dataset: xr.Dataset) -> None:
    start, values, filled = (dataset[name].values for name in ("time", "value", "filled"))
    step = np.timedelta64(round(dataset.attrs["step_seconds"] * 1000), "ms")
    edges, middle, filled = np.append(start, start[-1] + step), start + step / 2, filled.astype(bool)
    steps, written = np.repeat(edges, 2)[1:-1], dataset["value"].attrs["units"]
    label, unit = dataset["value"].attrs["long_name"], _UNITS.get(written, written)
    if "east" in dataset:
        label, unit = "Position", "mm"
        for name, colour in {"up": style.SKY, "east": style.VERMILION, "north": style.BLACK}.items():
            part = dataset[name].values
            style.draw_series(axes, middle, 1000 * (part - np.nanmedian(part)), color=colour, label=name)
        style.legend_above(axes)
    elif dataset.attrs["aggregation"] == "sum":
        unit += f" in {duration_text(dataset.attrs['step_seconds'])}"
        for shown, colour in ((~filled, style.BLUE), (filled, style.ORANGE)):
            heights = np.where(shown, values, np.nan)
            axes.fill_between(steps, np.repeat(heights, 2), color=colour, linewidth=0.3, rasterized=True)
    else:
        style.draw_series(axes, middle, np.where(filled, np.nan, values))
        axes.plot(middle[filled], values[filled], ".", color=style.ORANGE, markersize=2, rasterized=True)
    for marked, colour in ((np.isnan(values), style.GREY), (filled, style.ORANGE)):
        full_height: dict[str, Any] = {"transform": axes.get_xaxis_transform(), "alpha": 0.2, "linewidth": 0}
        axes.fill_between(
            steps, 0, 1, where=np.repeat(marked, 2), color=colour, rasterized=True, **full_height
        )
    axes.set_xlim(edges[0], edges[-1])
    axes.set_ylabel(style.plain(f"{label[:20]}\n({unit[:20]})".replace("_", " ")))
