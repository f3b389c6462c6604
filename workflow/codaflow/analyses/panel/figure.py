"""The figure of ``type: panel``."""

from dataclasses import replace

import numpy as np
import xarray as xr

from codaflow.analyses.shared.network_settings import TimeSpan
from codaflow.core.times import to_days
from codaflow.core.timeseries import TimeSeries
from codaflow.figures import style
from codaflow.figures.signals import draw_signals, finish_time_axes, recorded_days
from codaflow.figures.style import Drawn, Settings
from codaflow.figures.truth import Truth
from codaflow.results.outcome import unpack


def draw(result: xr.Dataset, settings: Settings, truth: Truth) -> Drawn:
    """A panel for each entry of ``series``, on one time axis."""
    rows = [unpack(f"panel_{number}", result) for number in range(len(settings["series"]))]
    figure, axes = style.panels(2.2, *[1.4] * (len(rows) - 1))
    start, stop = recorded_days(rows[0])
    if "period" in settings:
        period = TimeSpan.parse(settings["period"])
        start, stop = to_days([period.start, period.stop])
    for panel, signals in zip(axes, rows, strict=True):
        draw_signals(panel, [_within(signal, start, stop) for signal in signals])
        for shaded in map(TimeSpan.parse, settings.get("shade", ())):
            style.shade(panel, (shaded.start, shaded.stop), style.GREY, 0.2)
    labels = [" and ".join(signal.label for signal in signals) for signals in rows]
    caption = f"From the top: {'; '.join(labels)}."
    shown_time = TimeSeries("", start, stop - start, np.zeros(1))
    return figure, caption + finish_time_axes(axes, [shown_time], result)


def _within(signal: TimeSeries, start: float, stop: float) -> TimeSeries:
    """So that what is not shown does not set the scale."""
    return replace(
        signal, values=np.where((signal.days > start) & (signal.days < stop), signal.values, np.nan)
    )
