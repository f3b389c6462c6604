"""The figures of comparisons, panels, spectra, lags and GNSS. Each returns its figure and caption."""

from dataclasses import replace
from itertools import count, takewhile

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from codaflow.core.times import DAY, YEAR, to_days, to_time
from codaflow.core.timeseries import TimeSeries
from codaflow.figures import style
from codaflow.figures.signals import draw_signals, finish_time_axes, recorded_days
from codaflow.figures.style import Drawn, Settings
from codaflow.figures.truth import Truth
from codaflow.results.outcome import unpack
from codaflow.study.network_analyses import TimeSpan
from codaflow.study.values import parse_duration


def _numbered(result: xr.Dataset, key: str) -> list[xr.DataArray]:
    return [result[name] for name in takewhile(result.__contains__, (f"{key}_{at}" for at in count()))]


def comparison(result: xr.Dataset, settings: Settings, truth: Truth) -> Drawn:
    signals = unpack("series", result)
    has_coherence = any(signal.coherence is not None for signal in signals)
    figure, axes = style.panels(2.6, 1.2, *[1.1] * has_coherence)
    draw_signals(axes[0], signals)
    for signal, colour in zip(unpack("difference", result), style.COLOURS[1:], strict=False):
        style.draw_series(axes[1], to_time(signal.days), 100 * signal.values, color=colour)
    axes[1].axhline(0, color=style.BLACK, linewidth=0.5)
    axes[1].set(
        ylabel="Difference (%)", title=f"Difference from '{style.plain(signals[0].label)}', about its mean"
    )
    for signal, colour in zip(signals, style.COLOURS, strict=False):
        if signal.coherence is not None:
            style.draw_series(axes[2], to_time(signal.days), signal.coherence, color=colour)
            axes[2].set_ylabel("Coherence")
    caption = "dv/v series with one standard error, and their differences from the first."
    return figure, caption + finish_time_axes(axes, signals, result)


def panel(result: xr.Dataset, settings: Settings, truth: Truth) -> Drawn:
    rows = [unpack(f"panel_{number}", result) for number in range(len(settings["series"]))]
    figure, axes = style.panels(2.2, *[1.4] * (len(rows) - 1))
    start, stop = recorded_days(rows[0])
    if "period" in settings:
        period = TimeSpan.parse(settings["period"])
        start, stop = to_days([period.start, period.stop])
    for own, signals in zip(axes, rows, strict=True):
        draw_signals(own, [_within(signal, start, stop) for signal in signals])
        for shaded in map(TimeSpan.parse, settings.get("shade", ())):
            style.shade(own, (shaded.start, shaded.stop), style.GREY, 0.2)
    caption = (
        "From the top: " + "; ".join(" and ".join(one.label for one in signals) for signals in rows) + "."
    )
    return figure, caption + finish_time_axes(
        axes, [TimeSeries("", start, stop - start, np.zeros(1))], result
    )


def _within(signal: TimeSeries, start: float, stop: float) -> TimeSeries:
    """So that what is not shown does not set the scale."""
    return replace(
        signal, values=np.where((signal.days > start) & (signal.days < stop), signal.values, np.nan)
    )


def spectrum(result: xr.Dataset, settings: Settings, truth: Truth) -> Drawn:
    periods = _numbered(result, "period")
    zoom = [parse_duration(end) / DAY for end in settings.get("periods", ())]
    figure = style.new_figure(0.8 + 1.35 * len(periods))
    grid = figure.subplots(len(periods), 2, sharex="col", squeeze=False)
    for number, (period, row) in enumerate(zip(periods, grid, strict=True)):
        whole = result[f"lomb_scargle_{number}"].values
        scale = (
            whole.max() if settings["normalise"] == "peak" else whole[np.abs(period.values - YEAR).argmin()]
        )
        for axes, suffix in zip(row, ("", "_highpassed"), strict=True):
            kept = (period >= zoom[0]) & (period <= zoom[1]) if zoom and suffix else period > 0
            for method, colour, label in (
                ("dft", style.ORANGE, "DFT"),
                ("lomb_scargle", style.BLUE, "Lomb-Scargle"),
            ):
                amplitude = result[f"{method}{suffix}_{number}"]
                axes.semilogx(period[kept], amplitude[kept] / scale, color=colour, label=label, linewidth=0.8)
            if (true := result.get(f"true{suffix}_{number}")) is not None:
                axes.semilogx(period[kept], true[kept] / scale, **style.THIN_TRUTH)
            peak = amplitude.attrs["peak_period"]
            axes.axvline(peak, color=style.GREY, linestyle=":", zorder=1)
            name = "High-passed" if suffix else style.plain(period.long_name)
            axes.set(title=f"{name}: peak at {peak:.4g} d", ylim=(0, None), xmargin=0)
            axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 3, 5, 7) if zoom and suffix else (1, 3)))
            axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
            axes.xaxis.set_minor_formatter(NullFormatter())
        row[0].set_ylabel(f"Amplitude / {settings['normalise']}")
    for axes in grid[-1]:
        axes.set_xlabel("Period (d)")
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside upper right", ncols=3)
    return figure, (
        "Amplitude spectra: Lomb-Scargle of the series with its gaps, and the DFT with them interpolated. "
        f"On the right, after a running mean of {settings['highpass']} is taken away."
    )


def lag(result: xr.Dataset, settings: Settings, truth: Truth) -> Drawn:
    figure, (axes,) = style.panels(2.8)
    for curve, colour in zip(_numbered(result, "correlation"), style.COLOURS, strict=False):
        label = f"{style.plain(curve.long_name)}: {curve.best_correlation:.2f} at {curve.best_lag:.4g} d"
        axes.plot(curve[curve.dims[0]], curve, color=colour, label=label)
        axes.plot(curve.best_lag, curve.best_correlation, "o", color=colour, markersize=4)
        for sign in (-1, 1):
            axes.axhline(sign * curve.chance, color=colour, linestyle=":", linewidth=0.7)
    for line in (axes.axhline, axes.axvline):
        line(0, color=style.BLACK, linewidth=0.5)
    name = result.attrs["series"]
    axes.set(xlabel=f"Time by which {style.plain(name)} follows (d)", ylabel="Correlation", xmargin=0)
    style.legend_above(axes, 2)
    return figure, (
        f"Correlation of {name} with earlier and later values of other series. Dotted lines are what "
        "unrelated series of the same smoothness pass one time in twenty, somewhere among these lags."
    )


def _draw_shifted(axes: Axes, dvv: TimeSeries, fits: list[TimeSeries]) -> None:
    """Each fit over its own copy of dv/v, one below the other."""
    shift = float(f"{np.nanmax(dvv.values) - np.nanmin(dvv.values):.1g}")
    for number in range(len(fits)):
        axes.plot(
            to_time(dvv.days), 100 * (dvv.values - number * shift), color="0.2", linewidth=0.6, zorder=3
        )
    moved = [replace(fit, values=fit.values - number * shift) for number, fit in enumerate(fits)]
    draw_signals(axes, moved, style.COLOURS[1:])
    axes.set_ylabel(f"{style.DVV_LABEL},\nin steps of {100 * shift:g}")


def gnss(result: xr.Dataset, settings: Settings, truth: Truth) -> Drawn:
    dvv, fitted, beside = (unpack(key, result) for key in ("dvv", "fitted", "beside"))
    moved, ups = (
        [
            replace(one, values=1000 * one.values, units="mm") if one.units == "m" else one
            for one in unpack(key, result)
        ]
        for key in ("displacement", "up")
    )
    others = len(fitted) > 1
    further = [0.5 + 0.35 * len(fitted[1:6])] * others + [1.2] * (len(beside) + bool(ups))
    figure, (scan, *axes) = style.panels(1.3, 1.2, 1.2, 1.6, *further, sharex=False)
    for number, curve in enumerate(result["trial_correlation"]):
        colour = style.COLOURS[number % 6]
        scan.plot(result["trial"], curve, color=colour)
        scan.plot(result["azimuth"][number], result["correlation"][number], "o", color=colour, markersize=4)
    scan.set(
        xlabel="Azimuth (° east of north)",
        ylabel="Correlation",
        xlim=(-90, 90),
        xticks=range(-90, 91, 30),
    )
    draw_signals(axes[0], moved[:2], [style.SKY, style.ORANGE])
    draw_signals(axes[1], moved[2:], [style.BLUE, style.GREY])
    axes[0].set_title(f"Displacement, {result['pair'].values[0]}")
    for own in axes[:2]:
        own.set_ylabel(f"Motion ({style.plain(moved[0].units)})")
    draw_signals(axes[2], [*dvv, fitted[0]], [style.BLACK, style.VERMILION])
    if others:
        _draw_shifted(axes[3], dvv[0], fitted[1:6])
    caption = (
        "The correlation of dv/v with the horizontal displacement between GNSS stations, by azimuth; the "
        "first pair's displacement, also turned to its best azimuth; and dv/v with the pairs' fits."
    )
    if ups:
        for own, signal, r in zip(
            axes[3 + others :], beside, result["vertical_correlation"][0].values, strict=False
        ):
            draw_signals(own, [signal])
            own.set_title(f"Correlation with {ups[0].label} up: {r:.2f}")
        draw_signals(axes[-1], ups)
        axes[-1].set_ylabel(f"Up ({style.plain(ups[0].units)})")
        axes[-1].invert_yaxis()
        caption += (
            f" Below, {settings['vertical_smooth']} means beside the vertical motion, whose axis is inverted."
        )
    return figure, caption + finish_time_axes(axes, dvv, result)
