"""The figures of regions, maps, stations, seasonality and noise. Each returns its figure and caption."""

import calendar
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import SubFigure

from codaflow.core.times import DAY, YEAR, to_days, to_time
from codaflow.core.timeseries import TimeSeries
from codaflow.figures import style
from codaflow.figures.images import draw_over_time
from codaflow.figures.journal import JOURNAL
from codaflow.figures.signals import axis_label, draw_signal, draw_signals, finish_time_axes, shown_as
from codaflow.figures.station_maps import StationMap
from codaflow.figures.style import Drawn, Settings
from codaflow.figures.truth import Truth
from codaflow.results.outcome import unpack
from codaflow.study.network_analyses import Maps

_HALVES = "Each station: measured on the left, true on the right"
_NOISE_LABELS = {
    "centre_frequency": "Centre\nfrequency (Hz)",
    "snr": "Signal /\nnoise",
    "asymmetry": "Asymmetry",
    "polarisation": "Degree of\npolarisation",
    "azimuth": "Azimuth (°)",
}


def _axis(result: xr.Dataset, key: str) -> TimeSeries:
    """A series that has a value whenever a variable has any."""
    known = result[key].notnull().any([dim for dim in result[key].dims if dim != "time"])
    values = np.where(known, 0, np.nan)
    return TimeSeries.from_times("", result["time"].values, result.attrs["stack_seconds"], values)


def _zero(settings: Settings) -> str:
    period = settings.get("relative_to")
    return f", relative to {period['start'][:10]} to {period['end'][:10]}" if period else ""


def stations(result: xr.Dataset, settings: Settings, truth: Truth) -> Drawn:
    figure, chart = style.new_figure(5, 5.4), StationMap(result)
    axes, named = figure.subplots(), settings.get("highlight", ())
    if "zoom" in result:
        chart.zoom("zoom", result.attrs["zoom_radius"])
    chart.frame(axes)
    chart.stations(axes, np.isin(chart.names, named or chart.names), named)
    events = " Stars are the largest earthquakes, and dots the others." * ("event_time" in result)
    return figure, f"The {chart.placed.sum()} stations that have coordinates.{events}"


def regions(result: xr.Dataset, settings: Settings, truth: Truth) -> Drawn:
    names, chart, axis = result["region"].values, StationMap(result), _axis(result, "dvv")
    figure = style.new_figure(max(3.0, 0.6 + 1.3 * len(names)))
    grid = figure.add_gridspec(len(names), 2, width_ratios=(1, 1.6))
    left = figure.add_subplot(grid[:, 0])
    axes = [figure.add_subplot(grid[row, 1]) for row in range(len(names))]
    if len(names) == 1:
        chart.zoom("region", 2 * result["radius"].item())
    chart.frame(left, star=40)
    chart.stations(left, result["used"].any("region").values)
    for number, (own, east, north) in enumerate(zip(axes, *chart.position("region"), strict=True)):
        region, colour = result.isel(region=number), style.COLOURS[number % len(style.COLOURS)]
        chart.circle(left, east, north, float(region["radius"]), colour)
        style.draw_series(own, to_time(axis.days), 100 * region["dvv"], 100 * region["dvv_error"], colour)
        if "true_dvv" in region:
            own.plot(to_time(axis.days), 100 * region["true_dvv"], **style.TRUTH)
            if not number:
                style.legend_above(own)
        kilometres, pairs = float(region["radius"]) / 1000, int(region["count"].max())
        title = f"{names[number]}: {kilometres:g} km, up to {pairs} pair{'s' * (pairs != 1)}"
        own.set(title=title, ylabel=style.DVV_LABEL)
        if number:
            own.sharey(axes[0])
    axes[0].autoscale(axis="y")
    caption = f"Mean dv/v of the pairs within each circle{_zero(settings)}, with one standard error."
    return figure, caption + finish_time_axes(axes, [axis], result)


def maps(result: xr.Dataset, settings: Settings, truth: Truth) -> Drawn:
    time, dvv, chart = result["time"].values, 100 * result["dvv"].values, StationMap(result)
    columns = (
        len(time) if len(time) <= 3 else 2 if len(time) == 4 else min(6, math.ceil(math.sqrt(len(time))))
    )
    columns = min(columns, 2) if style.is_narrow() else columns
    rows, width = math.ceil(len(time) / columns), JOURNAL.width or style.WIDTH
    figure = style.new_figure(
        1 + rows * min(3.8, (width - 1.2) * chart.shape / columns + 0.25), style.WIDTH if columns > 1 else 5
    )
    figure.set_layout_engine("compressed")
    grid = figure.subplots(rows, columns, squeeze=False).ravel()
    limit = float(settings["limit"].rstrip("%")) if "limit" in settings else np.nanmax(np.abs(dvv)) or 1
    colours = ScalarMappable(Normalize(-limit, limit), colormaps[style.DIVERGING].reversed())
    true = 100 * result["true_dvv"].values if "true_dvv" in result else None
    if true is not None:
        figure.suptitle(_HALVES, size="medium")
    widest = 2 * Maps.parse(settings).radius[1]
    seen: Any = [None] * len(time)
    if "pair_used" in result:
        ends = np.column_stack([result["pair_first"], result["pair_second"]]).astype(int)
        seen = chart.seen(ends, result["pair_used"].values)
    daily = (time == time.astype("datetime64[D]")).all()
    for number, axes in enumerate(grid):
        if number >= len(time):
            axes.set_visible(False)
            continue
        events = result["event_time"].values <= time[number] if "event_time" in result else None
        chart.frame(axes, events, 30, scale=not number)
        own = None if true is None else true[number]
        chart.values(axes, dvv[number], colours, true=own, reach=widest, seen=seen[number])
        axes.set_title(np.datetime_as_string(time[number], "D" if daily else "m"), size="medium")
        if number % columns:
            axes.set(ylabel="", yticklabels=[])
        if number + columns < len(time):
            axes.set(xlabel="", xticklabels=[])
    figure.colorbar(
        colours, ax=list(grid), label=style.DVV_LABEL, shrink=min(0.8, 1.6 / rows), aspect=30, pad=0.02
    )
    return figure, (
        f"dv/v around each station{_zero(settings)}: the mean of {settings['min_pairs']} or more nearby "
        "pairs, interpolated between stations. Crosses have too few pairs, and no pair sees what is grey."
        + " Stars and dots are the earthquakes until each date."
        * ("event_time" in result)
    )


def seasonality(result: xr.Dataset, settings: Settings, truth: Truth) -> Drawn:
    shown = unpack("shown", result)
    mapped = "station" in result and any(
        result[key].notnull().any() for key in result if key in ("station_x", "station_longitude")
    )
    heights = [3.3] * len(shown) + [2.7] * mapped
    figure = style.new_figure(sum(heights) + 0.2)
    parts = figure.subfigures(len(heights), height_ratios=heights, squeeze=False)[:, 0]
    for part, signal in zip(parts, shown, strict=False):
        whole, overlay = part.subplots(2, height_ratios=(1, 1.4))
        own = result.sel(series=signal.label)
        draw_signal(whole, signal, style.BLUE)
        if signal.truth is not None:
            style.legend_above(whole, handles=whole.lines[-1:])
        scale, unit = shown_as(signal.units)
        amplitude = f"{scale * own['amplitude']:.3g} {unit}"
        title = f"{signal.label}: seasonality {own['seasonality']:.2f}, amplitude {amplitude}"
        title += f", peak on day {own['peak_day']:.0f}"
        whole.set(title=style.plain(title), ylabel=axis_label([signal]), xmargin=0)
        _overlay_years(overlay, signal, own["correlation"].to_series().dropna().to_dict())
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
        number, own = int(str(year)), starts == year
        label = f"{number} ({correlations[number]:.2f})" if number in correlations else str(number)
        values = signal.values[own] * shown_as(signal.units)[0]
        style.draw_series(axes, signal.days[own] - to_days(year), values, color=tuple(colour), label=label)
    months = to_days(np.arange("1970-01", "1971-01", dtype="datetime64[M]"))
    axes.set(xlim=(0, YEAR), xticks=months, xticklabels=calendar.month_abbr[1:], ylabel=axis_label([signal]))
    style.legend_above(axes, 6)


def _map_seasons(part: SubFigure, result: xr.Dataset) -> None:
    chart = StationMap(result)
    own, maps = result.sel(series=chart.names), part.subplots(1, 3, sharey=True)
    largest = np.nanmax(100 * own["amplitude"].values, initial=1e-9)
    shown = (
        ("seasonality", 1, style.DIVERGING, (-1, 1), "Year-to-year correlation"),
        ("amplitude", 100, style.SEQUENTIAL, (0, largest), "Annual amplitude (%)"),
        ("peak_day", 1, "twilight", (0, YEAR), "Day of the peak"),
    )
    for axes, (key, scale, name, limits, label) in zip(maps, shown, strict=True):
        colours = ScalarMappable(Normalize(*limits), name)
        true = scale * own[f"true_{key}"].values if f"true_{key}" in own else None
        chart.frame(axes, scale=axes is maps[0])
        chart.values(axes, scale * own[key].values, colours, name != "twilight", true)
        axes.label_outer()
        part.colorbar(colours, ax=axes, label=label, location="top", shrink=0.9)
    if "true_amplitude" in result:
        part.supxlabel(_HALVES, size="medium")


def noise(result: xr.Dataset, settings: Settings, truth: Truth) -> Drawn:
    dvv, axis = unpack("dvv", result), _axis(result, "spectrum")
    names = [name for name in _NOISE_LABELS if name in result]
    figure, axes = style.panels(*[1.3] * len(dvv), 1.6, *[1.0] * len(names))
    if dvv:
        draw_signals(axes[0], dvv)
    spectrum, frequency, above = result["spectrum"].values, result["frequency"].values, axes[len(dvv)]
    rows, half = np.flatnonzero(np.isfinite(spectrum[:, 0])), (frequency[1] - frequency[0]) / 2
    decibels = 20 * np.log10(np.maximum(spectrum[rows], 1e-30))
    decibels -= np.median(decibels, axis=0)
    limit = max(1.0, float(np.percentile(np.abs(decibels), 99)))
    band = (frequency[0] - half, frequency[-1] + half)
    image = draw_over_time(above, axis.time, axis.step * DAY, rows, decibels, band, (-limit, limit))
    figure.colorbar(image, ax=above, label="dB over the median", pad=0.01)
    above.set_ylabel("Frequency (Hz)")
    for own, name in zip(axes[len(dvv) + 1 :], names, strict=True):
        values = result[name]
        if name == "azimuth":
            own.plot(to_time(axis.days), values, ".", markersize=2, rasterized=True)
            own.set(ylim=(0, 180), yticks=(0, 90, 180))
        else:
            style.draw_series(own, to_time(axis.days), values)
        r = values.attrs.get("correlation", np.nan)
        own.set_title(
            style.plain(values.of) + f"; correlation with dv/v {r:.2f}" * bool(np.isfinite(r)), size="medium"
        )
        own.set_ylabel(_NOISE_LABELS[name])
    finish_time_axes(axes, [axis], result)
    return figure, (
        f"The correlations of '{settings['correlation']}' through time: "
        "their spectrum and other indicators of the "
        "noise's sources. A change of dv/v that comes with a change in these may not be in the ground."
    )
