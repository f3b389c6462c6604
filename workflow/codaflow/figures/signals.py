"""Drawing the series of analyses over time."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from codaflow.core.times import to_time
from codaflow.core.timeseries import DVV, TimeSeries
from codaflow.figures import style

_MOST_EVENTS = 5
_MOMENT = "N m/d"
_SHOWN_AS = {DVV: (100, "%"), "degC": (1, "°C"), "1/d": (1, "per day"), _MOMENT: (1, "N m per day")}


def shown_as(units: str) -> tuple[int, str]:
    """The factor and the unit with which values are drawn."""
    return _SHOWN_AS.get(units, (1, units))


def axis_label(signals: Sequence[TimeSeries]) -> str:
    first = signals[0]
    if first.units == DVV:
        return style.DVV_LABEL
    unit = shown_as(first.units)[1]
    # Several series are named by the words that their labels share.
    words, *others = (signal.label.partition(" (")[0].split() for signal in signals)
    name = " ".join(word for word in words if all(word in other for other in others))
    name = (name[:1].upper() + name[1:]).replace("_", " ")
    return style.plain(f"{name} ({unit})" if name and unit not in ("", "1") else name or unit)


def draw_signal(axes: Axes, signal: TimeSeries, colour: str) -> None:
    if signal.units == _MOMENT:
        _draw_moment(axes, signal, colour)
        return
    scale = shown_as(signal.units)[0]
    error = None if signal.error is None else scale * signal.error
    style.draw_series(
        axes, to_time(signal.days), scale * signal.values, error, colour, style.plain(signal.label)
    )
    if signal.truth is not None and np.isfinite(apart := signal.values - signal.truth).any():
        true = np.where(signal.known, signal.truth + np.nanmean(apart), np.nan)
        axes.plot(to_time(signal.days), scale * true, **style.THIN_TRUTH)


def _draw_moment(axes: Axes, signal: TimeSeries, colour: str) -> None:
    """On a logarithmic axis, or the largest earthquake would hide all others. Quiet days have no stem."""
    shown = signal.values > 0
    time, values = to_time(signal.days)[shown], signal.values[shown]
    floor = 10 ** np.floor(np.log10(values.min() / 2)) if len(values) else 1.0
    axes.vlines(time, floor, values, colour, linewidth=0.4, alpha=0.5, rasterized=len(values) > 500)
    style.dots(axes, time, values, colour, 2.5, style.plain(signal.label))
    axes.set_yscale("log")


def draw_signals(axes: Axes, signals: Sequence[TimeSeries], colours: Sequence[str] = style.COLOURS) -> None:
    """With a legend above; a second unit gets an axis on the right."""
    sides = {signals[0].units: axes}
    for number, signal in enumerate(signals):
        if signal.units not in sides:
            sides[signal.units] = axes.twinx()
        before = len(sides[signal.units].lines)
        draw_signal(sides[signal.units], signal, colours[number % len(colours)])
        # The first is usually what was observed, so each lies above those that follow it.
        for drawn in sides[signal.units].lines[before:]:
            drawn.set_zorder(drawn.get_zorder() - number / 100)
    handles: dict[object, Artist] = {}
    for units, side in sides.items():
        side.set_ylabel(axis_label([signal for signal in signals if signal.units == units]))
        handles |= {line.get_label(): line for line in side.get_legend_handles_labels()[0]}
    longest = max(len(signal.label) for signal in signals)
    ordered = [handles[label] for label in sorted(handles, key=lambda label: label == "truth")]
    style.legend_above(axes, max(1, 100 // (longest + 8)), ordered)


def recorded_days(signals: Sequence[TimeSeries]) -> tuple[float, float]:
    """From the start of the first value to the end of the last, in days from 1970."""
    edges = [
        one.days[one.known][[0, -1]] + np.array([-0.5, 0.5]) * one.step for one in signals if one.known.any()
    ]
    edges = edges or [one.edges[[0, -1]] for one in signals]
    return float(np.min(edges)), float(np.max(edges))


def finish_time_axes(axes: Sequence[Axes], signals: Sequence[TimeSeries], result: xr.Dataset) -> str:
    """Show the time of these signals, and mark the largest events in it. Returns words for the caption."""
    first, last = to_time(recorded_days(signals))
    for one in axes:
        one.set_xlim(first, last)
        one.tick_params(labelbottom=one is axes[-1])
        one.xaxis.get_offset_text().set_visible(one is axes[-1])
    axes[-1].set_xlabel("Time (UTC)")
    if "event_time" not in result:
        return ""
    time, magnitude = result["event_time"].values, np.nan_to_num(result["event_magnitude"].values, nan=-9)
    shown = [at for at in np.argsort(-magnitude, kind="stable") if first <= time[at] <= last][:_MOST_EVENTS]
    for one in axes:
        for at in shown:
            one.axvline(time[at], color=style.GREY, linestyle="--", linewidth=0.8, zorder=1)
    return " Dashed lines mark the largest earthquakes." if shown else ""
