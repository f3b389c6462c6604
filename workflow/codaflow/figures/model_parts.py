"""What the figures of a model share."""

import json
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from codaflow.core.times import middles
from codaflow.figures.style import OBSERVED, SKY, WIDTH, draw_band, is_narrow, new_figure, shade


def summary_of(model: xr.Dataset) -> dict[str, Any]:
    return json.loads(model.attrs["summary"])


def drawn_times(model: xr.Dataset) -> Any:
    """The middle of each interval, where its value is drawn."""
    return middles(model["time"].values, model.attrs["stack_seconds"])


def while_observed(model: xr.Dataset) -> xr.Dataset:
    """From the first to the last observation, so that no extrapolation sets a figure's scale."""
    known = np.unique(np.nonzero(model["observed"].notnull().transpose("time", ...).values)[0])
    return model.isel(time=slice(known[0], known[-1] + 1))


def shade_fit_period(axes: Axes, model: xr.Dataset) -> None:
    """Only where there are data outside it."""
    time = drawn_times(model)
    used, known = time[model["used"].values], time[np.isfinite(model["observed"].values)]
    if known[0] < used[0] or known[-1] > used[-1]:
        shade(axes, used[[0, -1]], SKY, 0.12, "fit period", zorder=0)


def scale_axis(axes: Axes, which: str, is_log: bool, ticks: int = 4) -> None:
    """Few and plain ticks, for a small panel whose limits are set."""
    axis = getattr(axes, f"{which}axis")
    low, high = axis.get_view_interval()
    if is_log and low > 0 and high / low > 8:
        getattr(axes, f"set_{which}scale")("log")
        axis.set_major_locator(LogLocator(subs=(1,) if high / low > 100 else (1, 3), numticks=ticks + 2))
        axis.set_minor_formatter(NullFormatter())
        if high / low > 1000:
            return
    else:
        axis.set_major_locator(MaxNLocator(ticks))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:.6g}".replace("-", "−")))


def is_one_bar(values: Any, bins: Any) -> bool:
    """Whether a histogram would show next to nothing of these values."""
    return bool(np.sort(np.histogram(values, bins)[0])[-2:].sum() > 0.85 * len(values))


def draw_ranked(axes: Axes, values: Any, colour: str, label: str | None = None) -> None:
    """Every value as a dot, in rising order: a distribution that needs no bins."""
    ranks = np.arange(1, len(values) + 1)
    axes.plot(
        np.sort(values), ranks, "o", color=colour, markersize=3, alpha=0.8, label=label, zorder=OBSERVED
    )
    axes.set_ylabel("Search, by value")


def draw_margin(axes: Axes, model: xr.Dataset, name: str, colour: str, label: str | None = None) -> None:
    """The 95 % band of the fit or of a term, which older results lack."""
    if f"margin.{name}" in model:
        draw_band(axes, drawn_times(model), 100 * model[name], 100 * model[f"margin.{name}"], colour, label)


def grid(count: int, height: float = 2.0) -> tuple[Figure, list[Axes]]:
    """Small panels in rows of up to three."""
    columns = 1 if is_narrow() else 2 if count == 4 else min(count, 3)
    rows = -(-count // columns)
    figure = new_figure(rows * height + 0.7, WIDTH if columns > 1 else 4.8)
    return figure, [figure.add_subplot(rows, columns, number + 1) for number in range(count)]


def one_legend(figure: Figure, **placement: Any) -> None:
    """Each label of all the panels, once; by default above them."""
    handles = {
        label: handle
        for axes in figure.axes
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    above = {"loc": "outside upper center", "ncols": 5 if figure.get_figwidth() >= WIDTH else 4}
    figure.legend(handles.values(), handles, **(placement or above))
