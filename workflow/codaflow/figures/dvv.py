"""The dv/v series of a measurement, and its similarity matrix."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from codaflow.core.times import middles
from codaflow.figures import style
from codaflow.figures.images import draw_over_time
from codaflow.results import store
from codaflow.results.dvv import read_dvv
from codaflow.results.files import PathLike
from codaflow.results.flags import Flag
from codaflow.synthetic.known import KnownChange

_MOST_STATIONS, _MOST_DOTS = 6, 100_000


def plot_dvv(name: str, result: PathLike, truth: Sequence[PathLike], paths: Iterable[PathLike]) -> None:
    with store.read(result) as file:
        step = file.attrs["stack_seconds"]
        series = read_dvv(file)
        time, dvv, error = middles(file["time"], step), 100 * series.measured, 100 * series.error
        doubtful = series.doubtful
        recorded = np.isfinite(dvv) | (file["count"] > 0 if "count" in file else False)
        stations = {}
        if "station" in file:
            good = 100 * read_dvv(file, "station_").values
            stations = dict(zip(file["station"], good, strict=True))
        title = _title(name, file.attrs)
        pairs = len(file["pair"]) if "pair_dvv" in file else 0
        every = max(1, -(-pairs * int(np.isfinite(dvv).sum()) // _MOST_DOTS))
        dots = [100 * file.part("pair_dvv", row) for row in range(0, pairs, every)] if pairs > 1 else []
    apart, coherent = bool(dots), 100 * series.values
    figure, axes = style.panels(2.6, *[1.1] * len(truth), *[1.5] * apart)
    has_error = bool(np.isfinite(error).any())
    style.draw_series(axes[0], time, coherent, error, label="dv/v ± error" if has_error else "dv/v")
    _draw_doubtful(axes[0], time[doubtful], dvv[doubtful], style.GREY)
    caption = f"Relative velocity change of '{name}'" + (
        ", with one standard error as a band." if has_error else "."
    )
    if not np.isfinite(dvv).any():
        style.say(axes[0], "No value: see the flags and the similarity matrix")
    for path in truth:
        true = 100 * KnownChange(path, result).dvv()
        known = np.isfinite(dvv + true)
        true += np.mean((dvv - true)[known]) if known.any() else 0
        axes[0].plot(time, true, **style.TRUTH)
        style.draw_series(axes[1], time, dvv - true, error)
        axes[1].axhline(0, color=style.BLACK, linewidth=0.5)
        rms = np.sqrt(np.mean((dvv - true)[known] ** 2)) if known.any() else np.nan
        axes[1].set(title=f"Measured minus true: RMS {rms:.2g} %", ylabel="Difference (%)")
        caption += " The truth is stacked alike, and shifted to the same mean."
    if apart:
        _draw_members(axes[-1], time, coherent, dots, stations)
        caption += (
            " The last panel shows single pairs, and the coherent values of stations; of many, only some."
        )
    style.heading(figure, title)
    axes[0].set_ylabel(style.DVV_LABEL)
    style.legend_above(axes[0])
    axes[-1].set(xlabel="Time (UTC)", xlim=style.recorded_span(time, step, recorded))
    figure.align_ylabels()
    style.save(figure, paths, caption)


def _draw_members(
    axes: Axes, time: Any, whole: Any, pairs: Sequence[Any], stations: Mapping[str, Any]
) -> None:
    shown = list(stations)[: len(stations) if len(stations) <= _MOST_STATIONS else 1]
    for station, colour in zip(shown if len(stations) > 1 else (), style.COLOURS[1:], strict=False):
        style.draw_series(axes, time, stations[station], color=colour, label=style.plain(station))
    if len(shown) == 1:
        style.draw_series(axes, time, whole, label="all")
    values = np.ravel(pairs)
    if (known := np.isfinite(values)).any():
        # A pair's cycle skips must not set the scale.
        low, high = np.quantile(values[known], [0.005, 0.995])
        axes.update_datalim([(0, low), (0, high)], updatex=False)
        axes.autoscale_view()
        axes.set_ylim(axes.get_ylim())
        size = 1.5 if known.sum() > 500 else 5
        style.dots(axes, np.tile(time, len(pairs))[known], values[known], style.GREY, size, mew=0, zorder=1)
        axes.plot([], [], ".", color=style.GREY, label="pairs")
    axes.set_ylabel(style.DVV_LABEL)
    style.legend_above(axes, _MOST_STATIONS + 1)


def plot_similarity(name: str, result: PathLike, paths: Iterable[PathLike]) -> None:
    with store.read(result) as file:
        series = read_dvv(file)
        start, step, flag = file["time"], file.attrs["stack_seconds"], series.flag
        stretch, dvv, coherence = 100 * file["stretch"], 100 * series.measured, file["coherence"]
        rows = np.flatnonzero(file["count"])
        matrix, pairs, title = file.rows("similarity", rows), len(file["pair"]), _title(name, file.attrs)
    time = middles(start, step)
    figure, (above, below) = style.panels(3.0, 1.1)
    # The stored axis is even in ln(1 + dv/v), and an image needs one that is even in dv/v.
    position = np.interp(np.linspace(stretch[0], stretch[-1], 301), stretch, np.arange(len(stretch)))
    lower = np.minimum(position.astype(int), len(stretch) - 2)
    even = matrix[:, lower] + (position - lower).astype(np.float32) * np.diff(matrix)[:, lower]
    # A search over a small part of a period has no troughs, and would be one colour on the full scale.
    lowest = float(even.min(initial=1))
    colours = ((lowest, float(even.max())), "Reds") if 0.3 < lowest < 1 else ((-1.0, 1.0), style.DIVERGING)
    image = draw_over_time(above, start, step, rows, even, (stretch[0], stretch[-1]), *colours)
    figure.colorbar(image, ax=above, label="Correlation coefficient", pad=0.01)
    size = 5 if len(rows) < 100 else 1.5
    good, edge = series.usable, flag == Flag.GRID_EDGE
    style.dots(above, time[good], dvv[good], style.BLACK, size, "pick")
    _draw_doubtful(above, time[series.doubtful], dvv[series.doubtful], style.BLACK)
    style.draw_series(below, time, coherence)
    for marked, colour, label in (
        (edge, style.VERMILION, "peak at the limit"),
        (flag == Flag.REVERSED, style.PURPLE, "reversed"),
    ):
        if marked.any():
            below.plot(time[marked], coherence[marked], "x", color=colour, markersize=3, label=label)
            style.legend_above(below)
    style.heading(figure, title)
    above.set_ylabel(style.DVV_LABEL)
    style.legend_above(above)
    below.set(
        xlabel="Time (UTC)", ylabel="Coherence", ylim=(min(0, np.nanmin(coherence, initial=0) * 1.1), 1.05)
    )
    below.set_xlim(style.recorded_span(time, step, np.isin(np.arange(len(time)), rows)))
    figure.align_ylabels()
    caption = f"Similarity matrix of '{name}', stacked over {pairs} pair{'s' * (pairs > 1)}"
    style.save(figure, paths, caption + ", with the picks and their coherence. Grey intervals have no data.")


def _draw_doubtful(axes: Axes, time: NDArray[np.datetime64], dvv: NDArray[np.float64], colour: str) -> None:
    if len(time):
        style.dots(axes, time, dvv, colour, 3, "low coherence", marker="o", mfc="none", mew=0.5)


def _title(name: str, attrs: dict[str, Any]) -> str:
    parts = [attrs["method"]] if "method" in attrs else []
    parts += ["{:g}–{:g} Hz".format(*attrs["band"])] if "band" in attrs else []
    parts += [f"coda {attrs['coda_start']:.4g}–{attrs['coda_end']:.4g} s"] if "coda_start" in attrs else []
    parts += ["on average"] if "coda_velocity" in attrs else []
    return style.plain(f"{name}: {', '.join(parts)}" if parts else name)
