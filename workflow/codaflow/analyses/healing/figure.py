"""What sets the healing time."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import SubFigure

from codaflow.analyses.shared.earthquakes.drawing import curves, time_unit, when
from codaflow.figures import style
from codaflow.figures.model_parts import summary_of
from codaflow.figures.style import Drawn, Settings, say
from codaflow.figures.truth import Truth

_PRE_DROP = "dv/v before the drop (%)"


def draw(data: xr.Dataset, settings: Settings, truth: Truth) -> Drawn:
    """The series, the early recoveries, the law, and the largest drops."""
    summary = summary_of(data)
    figure = style.new_figure(9.0)
    rows = figure.add_gridspec(3, 1, height_ratios=[1.45, 1.2, 1])
    parts = [figure.add_subfigure(rows[row]) for row in range(3)]
    axes = parts[0].subplot_mosaic("a;r", height_ratios=[2, 1]) | parts[1].subplot_mosaic("bc")
    axes |= parts[2].subplot_mosaic("def")
    _series(axes["a"], axes["r"], data, summary)
    velocity = settings.get("velocity")
    if velocity:
        scale = (lambda percent: velocity * (1 + percent / 100), lambda speed: 100 * (speed / velocity - 1))
        axes["a"].secondary_yaxis("right", functions=scale).set_ylabel("Velocity (m/s)")
    _early(parts[1], axes["b"], data)
    _law(axes["c"], data, summary, truth)
    factor, label = time_unit(float(data["long_since"].max()))
    colours = {}
    for (event, curve), colour in zip(curves(data, "long"), style.COLOURS, strict=False):
        colours[when(event)] = colour
        since = (data["middle"] - event["time"]).values / np.timedelta64(1, "D")
        shown = (since > 0) & (since <= curve["since"][-1])
        style.dots(
            axes["d"], factor * since[shown], 100 * data["observed"].values[shown], colour, 2, alpha=0.5
        )
        style.dots(axes["e"], factor * curve["since"], 100 * curve["healed"], colour, 2, alpha=0.5)
        name = f"{when(event, 'D')}: τ$_{{max}}$ = {float(event['tau_max']):.4g} d"
        axes["e"].plot(factor * curve["since"], 100 * curve["fitted"], color=colour, label=name, zorder=1)
    axes["d"].set(title="(d) The largest drops", xscale="log", xlabel=label, ylabel=style.DVV_LABEL)
    axes["e"].set(title="(e) Normalised", xscale="log", xlabel=label, ylabel="Healed (% of the drop)")
    parts[2].legend(*axes["e"].get_legend_handles_labels(), loc="outside upper right", ncols=3)
    for event, curve in curves(data, "phase"):
        rate = np.where(curve["rate"] > 0, 100 * curve["rate"], np.nan)
        axes["f"].semilogy(100 * curve["dvv"], rate, color=colours[when(event)])
    if not data.sizes["phase"]:
        say(axes["f"], "Too few values")
    axes["f"].set(title="(f) Phase portrait", xlabel="dv/v of the event (%)", ylabel="Healing (% a day)")
    law = summary["law"]
    return figure, (
        "What sets the healing time. (a) The series, rebuilt from the fitted law and with one τ_max for all "
        "events, over the smoothed residuals of each. (b, e) Recoveries normalised by their drops, with the "
        "other events' recoveries taken out; dashes in (b) and lines in (e) are fits. (c) Each event's τ_max "
        "and the law, with 95 % intervals; an apparent τ_max ignores the earlier events' healing. "
        f"The trend is {'' if law['significant'] else 'not '}significant (p = {law['p']:.2g}). (d) The "
        "series after the largest drops. (f) The smoothed rate of healing against what is left of the drop."
    )


def _series(axes: Axes, residuals: Axes, data: xr.Dataset, summary: dict[str, Any]) -> None:
    time = data["middle"].values
    gaps = 1 + np.flatnonzero(np.diff(time) / np.timedelta64(1, "D") > 3.5 * summary["interval_days"])
    style.draw_observed(axes, time, 100 * data["observed"].values)
    constant = f"constant τ$_{{max}}$, {summary['constant_tau_max']:.4g} d"
    for name, colour, label in (("constant", style.ORANGE, constant), ("law", style.BLUE, "law")):
        values = np.insert(100 * data[name].values, gaps, np.nan)
        axes.plot(np.insert(time, gaps, time[gaps]), values, color=colour, label=label, linewidth=1.8)
        left = 100 * (data["observed"] - data[name]).rolling(middle=1 + len(time) // 200, center=True).mean()
        residuals.plot(np.insert(time, gaps, time[gaps]), np.insert(left.values, gaps, np.nan), color=colour)
    residuals.sharex(axes)
    residuals.axhline(0, color=style.GREY, linewidth=0.5)
    residuals.set(xlabel="Time (UTC)", ylabel="Residual (%)")
    axes.tick_params(labelbottom=False)
    axes.set(title="(a) Series", ylabel=style.DVV_LABEL)
    style.legend_above(axes)


def _early(figure: SubFigure, axes: Axes, data: xr.Dataset) -> None:
    before = 100 * data["pre_drop"].where(np.isfinite(data["tau_max"]))
    scale = ScalarMappable(Normalize(float(before.min()), float(before.max())), colormaps[style.SEQUENTIAL])
    factor, label = time_unit(float(data["early_since"].max()))
    for event, curve in curves(data, "early"):
        colour = scale.to_rgba(100 * event["pre_drop"].values)
        axes.plot(
            np.r_[0, factor * curve["since"]], np.r_[0, 100 * curve["healed"]], color=colour, linewidth=0.9
        )
        axes.plot(factor * curve["since"], 100 * curve["fitted"], "--", color=colour, linewidth=0.6)
    axes.set(title="(b) Early recoveries", xlabel=label, ylabel="Healed (% of the drop)")
    figure.colorbar(scale, ax=axes, label=_PRE_DROP, pad=0.02)


def _law(axes: Axes, data: xr.Dataset, summary: dict[str, Any], truth: Truth) -> None:
    events, law = data.isel(event=np.isfinite(data["tau_max"].values)), summary["law"]
    before = 100 * events["pre_drop"].values
    axes.set_yscale("log")
    style.dots(axes, before, events["apparent_tau_max"], style.GREY, 3.5, "apparent", marker="o", mfc="none")
    axes.vlines(before, events["tau_max_low"], events["tau_max_high"], style.BLUE, linewidth=0.8)
    axes.plot(before, events["tau_max"], "o", color=style.BLUE, markersize=4, label="fitted together")
    span = np.array([before.min(), 0]) / 100
    taus = law["tau_max"]["value"] * np.exp(law["tau_max_slope"]["value"] * span)
    label = "law" if law["significant"] else "law (not significant)"
    axes.plot(100 * span, taus, color=style.VERMILION, label=label)
    if "band_dvv" in data:
        band = 100 * data["band_dvv"], data["band_low"], data["band_high"]
        axes.set_ylim(axes.get_ylim())  # a loose law must not set the scale
        axes.fill_between(*band, color=style.VERMILION, alpha=0.15, linewidth=0)
    if truth.tau_max:
        axes.plot(100 * span, truth.tau_max * np.exp(truth.tau_max_slope * span), **style.TRUTH)
    axes.set(title="(c) Healing time", xlabel=_PRE_DROP, ylabel="τ$_{max}$ (d)")
    axes.legend(loc="best", fontsize="small")
