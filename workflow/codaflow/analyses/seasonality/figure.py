"""The figure of ``type: seasonality``."""

import calendar
from collections.abc import Mapping

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import SubFigure

from codaflow.analyses.shared.drawing import HALVES
from codaflow.core.times import YEAR, to_days
from codaflow.core.timeseries import TimeSeries
from codaflow.figures import style
from codaflow.figures.signals import axis_label, draw_signal, shown_as
from codaflow.figures.station_maps import StationMap
from codaflow.figures.style import Drawn, Settings
from codaflow.figures.truth import Truth
from codaflow.results.outcome import unpack


def draw(result: xr.Dataset, settings: Settings, truth: Truth) -> Drawn:
    """Each shown series above its overlaid years, and maps of the stations."""
    shown = unpack("shown", result)
    mapped = "station" in result and any(
        result[key].notnull().any() for key in result if key in ("station_x", "station_longitude")
    )
    heights = [3.3] * len(shown)
    if mapped:
        heights.append(2.7)
    figure = style.new_figure(sum(heights) + 0.2)
    parts = figure.subfigures(len(heights), height_ratios=heights, squeeze=False)[:, 0]
    for part, signal in zip(parts, shown, strict=False):
        whole, overlay = part.subplots(2, height_ratios=(1, 1.4))
        cycle = result.sel(series=signal.label)
        draw_signal(whole, signal, style.BLUE)
        if signal.truth is not None:
            style.legend_above(whole, handles=whole.lines[-1:])
        scale, unit = shown_as(signal.units)
        amplitude = f"{scale * cycle['amplitude']:.3g} {unit}"
        title = f"{signal.label}: seasonality {cycle['seasonality']:.2f}, amplitude {amplitude}"
        title += f", peak on day {cycle['peak_day']:.0f}"
        whole.set(title=style.plain(title), ylabel=axis_label([signal]), xmargin=0)
        _overlay_years(overlay, signal, cycle["correlation"].to_series().dropna().to_dict())
    caption = (
        "Series, and their years overlaid; the legend gives each year's correlation with the one before."
    )
    if mapped:
        _map_seasons(parts[-1], result)
        caption += (
            " The maps show each station's mean correlation, and its annual cycle's amplitude and peak."
        )
    return figure, caption


def _overlay_years(axes: Axes, signal: TimeSeries, correlations: Mapping[int, float]) -> None:
    starts = signal.time.astype("datetime64[Y]")
    years = np.unique(starts[signal.known])
    for year, colour in zip(years, style.shades(len(years), 0, 0.9), strict=True):
        number, in_year = int(str(year)), starts == year
        label = f"{number} ({correlations[number]:.2f})" if number in correlations else str(number)
        values = signal.values[in_year] * shown_as(signal.units)[0]
        style.draw_series(
            axes, signal.days[in_year] - to_days(year), values, color=tuple(colour), label=label
        )
    months = to_days(np.arange("1970-01", "1971-01", dtype="datetime64[M]"))
    axes.set(xlim=(0, YEAR), xticks=months, xticklabels=calendar.month_abbr[1:], ylabel=axis_label([signal]))
    style.legend_above(axes, 6)


def _map_seasons(part: SubFigure, result: xr.Dataset) -> None:
    chart = StationMap(result)
    stations, maps = result.sel(series=chart.names), part.subplots(1, 3, sharey=True)
    largest = np.nanmax(100 * stations["amplitude"].values, initial=1e-9)
    shown = (
        ("seasonality", 1, style.DIVERGING, (-1, 1), "Year-to-year correlation"),
        ("amplitude", 100, style.SEQUENTIAL, (0, largest), "Annual amplitude (%)"),
        ("peak_day", 1, "twilight", (0, YEAR), "Day of the peak"),
    )
    for axes, (key, scale, name, limits, label) in zip(maps, shown, strict=True):
        colours = ScalarMappable(Normalize(*limits), name)
        true = scale * stations[f"true_{key}"].values if f"true_{key}" in stations else None
        chart.frame(axes, scale=axes is maps[0])
        chart.values(axes, scale * stations[key].values, colours, name != "twilight", true)
        axes.label_outer()
        part.colorbar(colours, ax=axes, label=label, location="top", shrink=0.9)
    if "true_amplitude" in result:
        part.supxlabel(HALVES, size="medium")
