"""The scatter of dv/v against stack length, number of pairs and total data."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.ticker import NullFormatter

from codaflow.figures import style
from codaflow.figures.model_parts import summary_of
from codaflow.figures.style import Drawn, Settings
from codaflow.figures.truth import Truth

_SCATTER, _STACK, _PAIRS = "Scatter of dv/v (%)", "Stack length (min)", "Number of pairs"
_THEORY: dict[str, Any] = {"color": style.BLACK, "linestyle": "--", "linewidth": 0.8}


def draw(data: xr.Dataset, settings: Settings, truth: Truth) -> Drawn:
    """The scatter against stack length, pairs and total data, and the stack that is needed."""
    summary = summary_of(data)
    figure = style.new_figure(5.8)
    (by_length, by_pairs), (by_data, needed) = figure.subplots(
        2, 2, subplot_kw={"xscale": "log", "yscale": "log"}
    )
    counts, minutes = np.unique(data["pairs"]), np.unique(data["stack_seconds"]) / 60
    scatter, spread = (
        100 * data[name].values.reshape(len(counts), -1) for name in ("scatter", "scatter_spread")
    )
    colours = style.shades(len(counts), 0.9, 0.05)
    for count, values, band, colour in zip(counts, scatter, spread, colours, strict=True):
        by_length.plot(minutes, values, "o-", color=colour, markersize=3, label=f"{count:g}")
        low = np.maximum(values - band, values / 3)
        by_length.fill_between(minutes, low, values + band, color=colour, alpha=0.2, linewidth=0)
        by_data.plot(minutes * count / 60, values, "o", color=colour, markersize=3.5)
    by_length.axhline(100 * summary["precision"], color=style.VERMILION, linestyle=":")
    low, high = by_length.get_ylim()
    by_length.set_ylim(low, high * (high / low) ** 0.3)  # room for the legend
    by_length.legend(title="Pairs", ncols=3, loc="upper right", fontsize="small", columnspacing=1)
    by_length.set(title="(a) Against stack length", xlabel=_STACK, ylabel=_SCATTER)
    colours = style.shades(len(minutes), 0.85, 0.05, "plasma")
    for length, values, colour in zip(minutes, scatter.T, colours, strict=True):
        by_pairs.plot(counts, values / values[0], "o-", color=colour, markersize=3, label=f"{length:g} min")
    by_pairs.plot(counts, np.sqrt(counts[0] / counts), label="1/√N", **_THEORY)
    by_pairs.legend(ncols=2, loc="lower left", fontsize="small", columnspacing=1)
    by_pairs.set(title="(b) Against pairs", xlabel=_PAIRS, ylabel=f"Scatter over that of {counts[0]:g}")
    law = summary["power_law"]
    if law:
        hours = np.array([law["from_seconds"], float(data["data_seconds"].max())]) / 3600
        fitted = 100 * law["scatter_at_one_hour"] * hours ** law["exponent"]
        by_data.plot(hours, fitted, label=f"exponent {law['exponent']:.2f}", **_THEORY)
        by_data.legend()
    by_data.set(title="(c) Against all data", xlabel="Stack length × pairs (h)", ylabel=_SCATTER)
    for basis, marker, face in (
        ("interpolated", "o", style.BLUE),
        ("extrapolated", "o", "none"),
        ("the shortest", "v", "none"),
    ):
        needs = [need for need in summary["needed"] if need["basis"].startswith(basis)]
        if needs:
            label = "at most" if marker == "v" else basis
            pairs = np.array([need["pairs"] for need in needs])
            stacks = np.array([need["stack_seconds"] / 60 for need in needs])
            style.dots(needed, pairs, stacks, style.BLUE, 4.5, label, marker=marker, mfc=face)
    needed.legend()
    needed.set(title=f"(d) Needed for {100 * summary['precision']:g} %", xlabel=_PAIRS, ylabel=_STACK)
    for axis, ticks in ((by_pairs.xaxis, counts), (needed.xaxis, counts), (by_length.xaxis, minutes)):
        axis.set_ticks(ticks, [f"{tick:g}" for tick in ticks])
        axis.set_minor_formatter(NullFormatter())
    return figure, (
        "The scatter of dv/v in a quiet period: (a) against stack length, as the mean and spread of random "
        "subsets of the pairs; (b) against their number, beside what independent pairs would give; (c) "
        "against the total data, where one curve means that pairs can take the place of time. (d) The stack "
        "that the wanted precision needs."
    )
