"""The evidence behind a measurement's verdict."""

import json
from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from codaflow.core.times import middles
from codaflow.figures import style
from codaflow.results import store
from codaflow.results.dvv import Dvv
from codaflow.results.files import PathLike
from codaflow.results.gain import read_gain

_SERIES = ("dvv", "dvv_error", "flag", "count", "coherence", "chance_coherence", "neighbours_coherence")
_GAIN_TESTS = {"method": "Method", "spectrum": "Sources", "pattern": "Any cause"}


def plot_verdict(name: str, result: PathLike, paths: Iterable[PathLike]) -> None:
    with store.read(result) as file:
        names = [
            key
            for key in (*_SERIES, "line_height", "spectrum_shift", "phase", "gain_estimate")
            if key in file
        ]
    data = store.load(result, names)
    held = (
        np.flatnonzero(data["count"].values)[[0, -1]] if data["count"].any() else (0, len(data["time"]) - 1)
    )
    data, step = data.isel(time=slice(held[0], held[1] + 1)), data.attrs["stack_seconds"]
    time, doubts = middles(data["time"].values, step), json.loads(data.attrs["doubts"])
    figure, panels = style.panels(1.7, 1.2, 1.2, 1.0, 1.5, 1.0, sharex=False)
    axes = dict(zip(("dvv", "coherence", "phase", "shift", "line", "gain"), panels, strict=True))
    _draw_dvv(axes["dvv"], data, time, doubts)
    for key, colour, label in (
        ("neighbours_coherence", style.ORANGE, "with its neighbours"),
        ("coherence", style.BLUE, "with the reference"),
        ("chance_coherence", style.GREY, "by chance"),
    ):
        style.draw_series(axes["coherence"], time, data[key], color=colour, label=label)
    axes["coherence"].set(ylabel="Coherence", ylim=(min(0, float(data["coherence"].min()) - 0.05), 1.05))
    style.legend_above(axes["coherence"])
    ends = middles(time[0], -step), middles(time[-1], step)
    edges = np.r_[data["block"].values, ends[1]]
    blocks = edges[:-1] + np.diff(edges) / 2
    _draw_phases(axes["phase"], data, blocks)
    style.draw_series(axes["shift"], blocks, 100 * data["spectrum_shift"])
    reach = max(2, 110 * float(np.abs(data["spectrum_shift"]).max()))
    axes["shift"].set(ylabel="Shift of the\nspectrum (%)", ylim=(-reach, reach))
    axes["line"].semilogy(data["line_frequency"], data["line_height"])
    title = style.plain(f"Narrow lines at {data.attrs['line_station']}")
    axes["line"].set(title=title, xlabel="Frequency (Hz)", ylabel="Relative power")
    axes["line"].set_ylim(0.1, max(30, 2 * float(data["line_height"].max())))
    _draw_gains(axes["gain"], data)
    for key in ("dvv", "coherence", "phase", "shift"):
        axes[key].set_xlim(*ends)
        axes[key].tick_params(labelbottom=key == "shift")
    axes["shift"].set_xlabel("Time (UTC)")
    accepted = [f"{doubt['cause']} is accepted" for doubt in json.loads(data.attrs["accepted"])]
    causes = ", ".join(dict.fromkeys([*(doubt["cause"] for doubt in doubts), *accepted]))
    style.heading(
        figure, style.plain(f"{name}: dv/v is {data.attrs['verdict']}" + f" ({causes})" * bool(causes))
    )
    figure.align_ylabels()
    style.save(
        figure,
        paths,
        f"The evidence for the verdict on '{name}'. Shading marks the times of each doubt. A sound result "
        "matches its reference better than chance, and at least as well as its neighbours. Its phase and its "
        "spectrum stay level, no narrow line stands out, and its gain is near 1. The last panel has three "
        "tests of the gain, with 95 % intervals. Each is below 1 if changes come out too small: through the "
        "measurement ('Method'), through the spectrum of the noise ('Sources'), or because a part of the "
        "coda does not move ('Any cause').",
    )


def _draw_dvv(axes: Axes, data: xr.Dataset, time: Any, doubts: list[dict[str, Any]]) -> None:
    series = Dvv.of(data)
    good, dvv = series.usable, 100 * series.measured
    style.draw_series(axes, time, 100 * series.values, 100 * series.error, label="dv/v ± error")
    if np.isfinite(dvv[~good]).any():
        style.dots(
            axes, time[~good], dvv[~good], style.GREY, 3, "low coherence", marker="o", mfc="none", mew=0.5
        )
    colours = dict(zip(dict.fromkeys(doubt["cause"] for doubt in doubts), style.COLOURS[1:], strict=False))
    named = set()
    for doubt in doubts:
        ends, cause = (
            [np.datetime64(doubt[end].removesuffix("Z")) for end in ("start", "end")],
            doubt["cause"],
        )
        # Each cause has a strip of its own, so that their colours do not mix.
        low, high = (list(colours).index(cause) + np.array([0, 1])) / len(colours)
        style.shade(axes, ends, colours[cause], 0.15, None if cause in named else cause, ymin=low, ymax=high)
        named.add(cause)
    axes.set_ylabel(style.DVV_LABEL)
    style.legend_above(axes)


def _draw_gains(axes: Axes, data: xr.Dataset) -> None:
    """The factors of the gain, with their intervals. The interval that the measurement states is shaded."""
    axes.set(xlabel="Gain: measured size of a change over its true size", xlim=(0, 1.5))
    stated = read_gain(data.attrs)
    if stated is None:
        style.say(axes, "The gain cannot be told from this series")
        axes.set_yticks([])
        return
    axes.axvline(1, color=style.GREY, linewidth=0.6)
    axes.axvspan(stated.low, stated.high, color=style.BLUE, alpha=0.15, linewidth=0)
    value, low, high = data["gain_estimate"].values.T
    places = np.arange(len(value))
    axes.errorbar(value, places, xerr=[value - low, high - value], color=style.BLUE, fmt="o", markersize=4)
    axes.set_yticks(places, [_GAIN_TESTS[name] for name in data["gain_test"].values])
    axes.set(ylim=(len(places) - 0.5, -0.5), title=f"Gain {stated}")


def _draw_phases(axes: Axes, data: xr.Dataset, blocks: Any) -> None:
    """A clock or a sensor turns the phase at all lags alike, which a change of velocity does not."""
    axes.set_ylabel("Phase at\nall lags (°)")
    if "phase" not in data:
        style.say(axes, "Clocks and sensors do not turn the phase of an autocorrelation")
        axes.set_yticks([])
        return
    degrees = np.degrees(data["phase"].values)
    for pair, phase, colour in zip(data["phase_pair"].values, degrees, style.COLOURS, strict=False):
        style.draw_series(axes, blocks, phase, color=colour, label=style.plain(pair))
    reach = max(30, 1.1 * np.nanmax(np.abs(degrees), initial=0))
    axes.set_ylim(-reach, reach)
    style.legend_above(axes, 3)
