"""The early recoveries with their fits, and the misfit over τ_max."""

from itertools import cycle
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from codaflow.analyses.recovery.settings import Recovery
from codaflow.analyses.shared.earthquakes.drawing import curves, time_unit, when
from codaflow.core.times import DAY
from codaflow.figures import style
from codaflow.figures.model_parts import summary_of
from codaflow.figures.style import Drawn, Settings
from codaflow.figures.truth import Truth
from codaflow.study.values import duration_text

_SHOWN = 4
_FITS = {
    "log_linear": (style.VERMILION, "log-linear"),
    "exponential": (style.GREEN, "exponential"),
    "shared": (style.BLUE, "relaxation, shared τ$_{max}$"),
}


def draw(data: xr.Dataset, settings: Settings, truth: Truth) -> Drawn:
    """A row for each of the largest drops, above the misfit over τ_max."""
    summary = summary_of(data)
    largest = sorted(curves(data), key=lambda pair: -float(pair[0]["drop"]))[:_SHOWN]
    figure = style.new_figure(2.9 + 1.55 * len(largest))
    grid = figure.add_gridspec(len(largest) + 1, 2, height_ratios=[*[1] * len(largest), 1.5])
    factor, label = time_unit(float(data["point_since"].max()))
    beyond = {when(event, "s"): curve for event, curve in curves(data, "beyond")}
    averages = Recovery.parse(settings).averages or ()
    for row, (event, curve) in enumerate(largest):
        since, dvv = (np.r_[curve[key], beyond[when(event, "s")][key]] for key in ("since", "dvv"))
        pair = figure.add_subplot(grid[row, 0]), figure.add_subplot(grid[row, 1], xscale="log")
        for axes in pair:
            shown = since > (0 if axes is pair[1] else -np.inf)
            style.dots(
                axes,
                factor * since[shown],
                100 * dvv[shown],
                "0.3",
                5 if len(since) < 100 else 3,
                "measured",
                mew=0,
                zorder=3,
            )
            for length, colour in zip(averages, cycle((style.ORANGE, style.BLACK, style.PURPLE))):
                means = _means(since[shown], dvv[shown], length / DAY) * [[factor], [100]]
                axes.plot(
                    *means, ".", color=colour, markersize=3, zorder=4, label=f"{duration_text(length)} means"
                )
            for name, (colour, text) in _FITS.items():
                axes.plot(factor * curve["since"], 100 * curve[name], color=colour, label=text)
            axes.set_xlabel(label if row == len(largest) - 1 else "")
        pair[1].tick_params(which="minor", labelbottom=False)
        pair[0].set(title=when(event), ylabel=style.DVV_LABEL)
        slope, error, tau = (float(event[name]) for name in ("slope", "slope_error", "tau"))
        pair[1].set_title(f"{100 * slope:.3g} ± {100 * error:.2g} % a decade; τ = {tau:.3g} d", size="medium")
    figure.legend(*pair[0].get_legend_handles_labels(), loc="outside upper right", ncols=6, columnspacing=1)
    _misfits(figure.add_subplot(grid[-1, :]), data, summary, truth)
    shared = summary["tau_max"]
    ending = "." if shared["bounded"] else ". It reaches an end of the range, so τ_max is unconstrained."
    return figure, (
        f"Early recovery of the {len(largest)} largest of {summary['fitted']} fitted drops, in linear and in "
        "logarithmic time, with fits (τ is the exponential's), and the misfit over the τ_max "
        f"that they share. Its 95 % interval (shaded), which allows for slow changes of dv/v, "
        f"is {shared['low']:.4g} to {shared['high']:.4g} d{ending}"
    )


def _means(since: Any, dvv: Any, length: float) -> Any:
    """Mean times and values, in bins that start at the event."""
    bins = np.unique(since // length, return_inverse=True)[1]
    return np.array([np.bincount(bins, values) for values in (since, dvv)]) / np.bincount(bins)


def _misfits(axes: Axes, data: xr.Dataset, summary: dict[str, Any], truth: Truth) -> None:
    for name, key, colour, label in (
        ("early", "tau_max", style.BLUE, "early recoveries"),
        ("long_term", "long_term_tau_max", style.ORANGE, "long-term model"),
        ("combined", "combined_tau_max", style.PURPLE, "stacked"),
    ):
        if key in summary:
            best = summary[key]["value"]
            is_bounded = summary[key].get("bounded", True)
            value = f"{best:.4g} d" if is_bounded else "unconstrained"
            axes.plot(data["trial"], data[f"misfit_{name}"], color=colour, label=f"{label}: {value}")
            if is_bounded:
                axes.plot(best, 1, "v", color=colour, markersize=4)
    style.shade(axes, (summary["tau_max"]["low"], summary["tau_max"]["high"]), style.BLUE, 0.15)
    if truth.tau_max and not truth.tau_max_slope:
        axes.axvline(truth.tau_max, **style.TRUTH)
    top = min(3, axes.get_ylim()[1])
    axes.set(
        xscale="log", xlabel="τ$_{max}$ (d)", ylabel="Misfit / least misfit", ylim=(1 - (top - 1) / 15, top)
    )
    axes.set_xlim(*np.asarray(data["trial"])[[0, -1]])
    style.legend_above(axes)
