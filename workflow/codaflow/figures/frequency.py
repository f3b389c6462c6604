"""dv/v against time and frequency; and the panels that it shares with the section in depth."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, MaxNLocator
from numpy.typing import NDArray

from codaflow.core.times import middles
from codaflow.figures import style
from codaflow.figures.images import draw_over_time
from codaflow.results import store
from codaflow.results.dvv import read_dvv
from codaflow.results.files import PathLike

Array = NDArray[np.float64]


def draw_section(axes: list[Axes], time: Any, step: float, values: Array, errors: Array, label: str) -> None:
    """Values (level, time) and their errors, in percent, in two panels. Level i is drawn at the height i."""
    rows = np.flatnonzero(np.isfinite(values).any(axis=0))
    known = np.isfinite(values)
    limit, worst = (
        float(np.quantile(np.abs(one[known]), 0.99)) if known.any() else 1.0 for one in (values, errors)
    )
    for panel, shown, limits, colours, name, ends in (
        (axes[0], values, (-limit, limit), style.DIVERGING, label, "both"),
        (axes[1], errors, (0.0, worst), style.SEQUENTIAL, "Error (%)", "max"),
    ):
        extent = (-0.5, len(values) - 0.5)
        image = draw_over_time(panel, time, step, rows, shown[:, rows].T, extent, limits, colours)
        panel.figure.colorbar(image, ax=panel, label=name, pad=0.01, extend=ends, aspect=12)
    if not known.any():
        style.say(axes[0], "No good value: see the verdict")


def label_levels(axes: Axes, levels: Array, label: str) -> None:
    """Round numbers on the vertical axis of a section, whose levels rise about geometrically."""
    ticks = np.asarray(LogLocator(subs=(1, 2, 5)).tick_values(levels[0], levels[-1]))
    if levels[-1] < 5 * levels[0]:
        ticks = np.asarray(MaxNLocator(7, steps=[1, 2, 5]).tick_values(levels[0], levels[-1]))
    ticks = ticks[(ticks >= 0.999 * levels[0]) & (ticks <= 1.001 * levels[-1])]
    shown: dict[float, str] = {}
    for tick, height in zip(ticks, np.interp(ticks, levels, np.arange(len(levels))), strict=True):
        if height - max(shown, default=-np.inf) > len(levels) / 11:
            shown[height] = f"{tick:g}"
    axes.set_yticks(list(shown), list(shown.values()))
    axes.set_ylabel(label)


def plot_frequency(name: str, result: PathLike, paths: Iterable[PathLike]) -> None:
    with store.read(result) as file:
        start, step, frequency = file["time"], file.attrs["stack_seconds"], file["frequency"]
        series, recorded = read_dvv(file, "frequency_"), file["count"] > 0
    good = series.usable
    dvv, error = 100 * series.values, np.where(good, 100 * series.error, np.nan)
    figure, axes = style.panels(2.2, 1.2, 1.6)
    draw_section(axes, start, step, dvv, error, style.DVV_LABEL)
    for panel in axes[:2]:
        label_levels(panel, frequency, "Frequency (Hz)")
    time = middles(start, step)
    for at, colour in zip(len(frequency) * np.array([1, 3, 5]) // 6, style.COLOURS, strict=False):
        style.draw_series(axes[2], time, dvv[at], error[at], colour, f"{frequency[at]:.3g} Hz")
    style.legend_above(axes[2])
    axes[2].set(xlabel="Time (UTC)", ylabel=style.DVV_LABEL, xlim=style.recorded_span(time, step, recorded))
    style.heading(figure, style.plain(f"{name}: dv/v by frequency"))
    figure.align_ylabels()
    caption = (
        f"dv/v of '{name}' against time and frequency, its standard error, and the series at three "
        "frequencies. Grey has no good value. Frequencies within half an octave share their noise."
    )
    style.save(figure, paths, caption)
