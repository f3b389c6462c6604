"""The figure of ``type: comparison``."""

import xarray as xr

from codaflow.core.times import to_time
from codaflow.figures import style
from codaflow.figures.signals import draw_signals, finish_time_axes
from codaflow.figures.style import Drawn, Settings
from codaflow.figures.truth import Truth
from codaflow.results.outcome import unpack


def draw(result: xr.Dataset, settings: Settings, truth: Truth) -> Drawn:
    """The series, their differences from the first, and their coherence."""
    signals = unpack("series", result)
    has_coherence = any(signal.coherence is not None for signal in signals)
    heights = (2.6, 1.2, 1.1) if has_coherence else (2.6, 1.2)
    figure, axes = style.panels(*heights)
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
