"""The drops at events, and their regression on PGV."""

import math
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, date2num

from codaflow.analyses.shared.earthquakes.drawing import PGV_LABEL, TRUE_POINTS, curves, time_unit, when
from codaflow.figures import style
from codaflow.figures.model_parts import summary_of
from codaflow.figures.style import Drawn, Settings, say
from codaflow.figures.truth import Truth

_SHOWN = 6


def draw(data: xr.Dataset, settings: Settings, truth: Truth) -> Drawn:
    """The drops against time and against PGV, above the largest drops."""
    summary = summary_of(data)
    largest = sorted(curves(data), key=lambda pair: float(pair[0]["change"]))[:_SHOWN]
    across = 2 if style.is_narrow() or len(largest) == 4 else 3
    rows = math.ceil(len(largest) / across)
    has_pgv = bool(np.isfinite(data["pgv"]).any())
    stacked = has_pgv and style.is_narrow()  # then the panel of PGV is below the first, and not beside it
    figure = style.new_figure(2.9 + 1.7 * (rows + 1 if stacked else rows))
    grid = figure.add_gridspec(1 + rows, 1, height_ratios=[2.8 if stacked else 1.6, *[1] * rows])
    top = grid[0].subgridspec(2, 1) if stacked else grid[0].subgridspec(1, 2 if has_pgv else 1)
    history = figure.add_subplot(top[0])
    _drops(history, data["time"].values, data)
    history.set(title="Drops", xlabel="Time (UTC)")
    if data.sizes["event"] == 1:
        history.set_xlim(data["time"].values + np.array([-1, 1], "timedelta64[D]"))
    dates = AutoDateLocator(minticks=2, maxticks=6)
    history.xaxis.set_major_locator(dates)
    history.xaxis.set_major_formatter(ConciseDateFormatter(dates))
    if not largest:
        say(history, "No event")
    elif truth.tau_max:
        (first, last), days = history.get_xlim(), date2num(truth.column("time"))
        within = (days >= first) & (days <= last)
        (crosses,) = history.plot(days[within], truth.column("drop")[within], **TRUE_POINTS)
        crosses.set_label("true instant fall")
    if largest:
        figure.legend(*history.get_legend_handles_labels(), loc="outside upper right", ncols=3)
    if has_pgv:
        shaking = figure.add_subplot(top[1], sharey=history)
        _against_pgv(shaking, data, summary["regression"], truth)
        if not stacked:  # its label would be aligned with the second panel of the row below
            shaking.set_ylabel("")
    factor, label = time_unit(summary["before_days"])
    for row in range(rows):
        cells = grid[1 + row].subgridspec(1, min(across, len(largest)))
        for column, (event, curve) in enumerate(largest[across * row : across * (row + 1)]):
            axes = figure.add_subplot(cells[column])
            # The stack that holds the shaking is in neither median, and may be far out.
            clear = np.abs(curve["since"]) >= summary["interval_days"] / 2 - 1e-8
            style.dots(
                axes,
                factor * curve["since"][clear],
                100 * curve["dvv"][clear],
                "0.2",
                5 if clear.sum() < 100 else 3,
                mew=0,
                zorder=style.OBSERVED,
            )
            axes.hlines(0, -factor * summary["before_days"], 0, style.BLUE, linewidth=1.5)
            axes.hlines(
                100 * float(event["change"]), 0, factor * summary["after_days"], style.VERMILION, linewidth=2
            )
            axes.set(
                title=when(event),
                xlabel=label if across * (row + 1) + column >= len(largest) else "",
                ylabel="" if column else style.DVV_LABEL,
            )
    return figure, (
        f"Drops in dv/v, with standard errors: {summary['measured']} of {summary['events']} events are "
        f"measured, and {summary['significant']} are significant. Below are the largest, with the medians "
        "before and after them."
    )


def _drops(axes: Axes, x: Any, data: xr.Dataset) -> None:
    for significant, face, label in ((1, style.BLUE, "significant"), (0, "white", "not significant")):
        shown = data["significant"].values == significant
        if shown.any():
            drop, error = -100 * data["change"].values[shown], 100 * data["error"].values[shown]
            axes.errorbar(
                x[shown], drop, error, fmt="o", color=style.BLUE, mfc=face, markersize=4, label=label
            )
    axes.axhline(0, color=style.GREY, linewidth=0.5)
    axes.set_ylabel("Drop in dv/v (%)")


def _against_pgv(axes: Axes, data: xr.Dataset, line: dict[str, float] | None, truth: Truth) -> None:
    _drops(axes, 100 * data["pgv"].values, data)
    if truth.tau_max:
        axes.plot(100 * truth.column("pgv"), truth.column("drop"), **TRUE_POINTS)
    if line:
        measured = data["pgv"].where(np.isfinite(data["change"]))
        pgv, mean = np.linspace(0, float(measured.max())), float(measured.mean())
        variance = line["intercept_error"] ** 2 + line["slope_error"] ** 2 * pgv * (pgv - 2 * mean)
        middle, half = line["intercept"] + line["slope"] * pgv, np.sqrt(variance.clip(0))
        style.draw_band(axes, 100 * pgv, 100 * middle, 100 * half, style.VERMILION)
        label = f"{line['slope']:.3g} ± {line['slope_error']:.2g} % per cm/s\nr = {line['r']:.2f}"
        drawn = axes.plot(100 * pgv, 100 * middle, color=style.VERMILION)
        axes.legend(drawn, [label], loc="upper left").set_in_layout(False)
        low, high = axes.get_ylim()
        axes.set_ylim(low, high + 0.2 * (high - low))  # room for the legend
    axes.set(title="Against shaking", xlabel=PGV_LABEL, xlim=(0, 110 * float(data["pgv"].max())))
