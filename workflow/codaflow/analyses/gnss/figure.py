"""The figure of ``type: gnss``."""

from dataclasses import replace

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from codaflow.core.times import to_time
from codaflow.core.timeseries import TimeSeries
from codaflow.figures import style
from codaflow.figures.signals import draw_signals, finish_time_axes
from codaflow.figures.style import Drawn, Settings
from codaflow.figures.truth import Truth
from codaflow.results.outcome import unpack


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


def _in_millimetres(signal: TimeSeries) -> TimeSeries:
    return replace(signal, values=1000 * signal.values, units="mm") if signal.units == "m" else signal


def draw(result: xr.Dataset, settings: Settings, truth: Truth) -> Drawn:
    """The correlation against azimuth, the first pair's displacement, the fits, and any vertical motion."""
    dvv, fitted, beside = (unpack(key, result) for key in ("dvv", "fitted", "beside"))
    moved = [_in_millimetres(signal) for signal in unpack("displacement", result)]
    ups = [_in_millimetres(signal) for signal in unpack("up", result)]
    has_other_pairs = len(fitted) > 1
    further = [0.5 + 0.35 * len(fitted[1:6])] if has_other_pairs else []
    first_vertical = 3 + len(further)
    further += [1.2] * len(beside)
    if ups:
        further.append(1.2)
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
    for panel in axes[:2]:
        panel.set_ylabel(f"Motion ({style.plain(moved[0].units)})")
    draw_signals(axes[2], [*dvv, fitted[0]], [style.BLACK, style.VERMILION])
    if has_other_pairs:
        _draw_shifted(axes[3], dvv[0], fitted[1:6])
    caption = (
        "The correlation of dv/v with the horizontal displacement between GNSS stations, by azimuth; the "
        "first pair's displacement, also turned to its best azimuth; and dv/v with the pairs' fits."
    )
    if ups:
        for panel, signal, r in zip(
            axes[first_vertical:], beside, result["vertical_correlation"][0].values, strict=False
        ):
            draw_signals(panel, [signal])
            panel.set_title(f"Correlation with {ups[0].label} up: {r:.2f}")
        draw_signals(axes[-1], ups)
        axes[-1].set_ylabel(f"Up ({style.plain(ups[0].units)})")
        axes[-1].invert_yaxis()
        caption += (
            f" Below, {settings['vertical_smooth']} means beside the vertical motion, whose axis is inverted."
        )
    return figure, caption + finish_time_axes(axes, dvv, result)
