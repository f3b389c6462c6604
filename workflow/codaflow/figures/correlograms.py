"""Correlograms."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from codaflow.core.statistics import weighted_mean
from codaflow.figures import style
from codaflow.figures.images import NO_DATA, draw_over_time
from codaflow.figures.lettering import UNLETTERED
from codaflow.results.correlogram import read_correlogram
from codaflow.results.files import PathLike


def plot_correlograms(
    name: str,
    files: Sequence[PathLike],
    of: int,
    max_lag: float,
    paths: Iterable[PathLike],
    codas: Sequence[Sequence[float]] = (),
) -> None:
    """Some pairs of a correlation that has ``of`` pairs, each beside its mean, up to a lag. ``codas`` are
    ranges of lag to frame, each with the velocity of the arrival that it counts from, or 0."""
    figure = style.new_figure(0.5 + 1.9 * len(files))
    grid = figure.subplots(len(files), 2, width_ratios=(7, 1), sharey=True, squeeze=False)
    spans = []
    for file, (image_axes, mean_axes) in zip(files, grid, strict=True):
        data = read_correlogram(file, max_lag)
        half = 0.5 / data.sampling_rate
        frames = _frames(codas, data.geometry.get("distance", np.nan))
        # The scale is the coda's, so the direct waves may be off it.
        framed = np.any([(data.lag >= min(ends)) & (data.lag <= max(ends)) for ends in frames], axis=0)
        coda = data.values[:: 1 + len(data.rows) // 500, framed if framed.any() else slice(None)]
        limit = float(np.quantile(np.abs(coda), 0.995)) if len(data.rows) else 1.0
        extent = data.lag[0] - half, data.lag[-1] + half
        stack_seconds = data.long_stack_seconds or data.stack_seconds
        image = draw_over_time(
            image_axes, data.time, stack_seconds, data.rows, data.values, extent, (-limit, limit)
        )
        image_axes.set(title=style.plain(f"{data.pair.first} with {data.pair.second}"), ylabel="Lag (s)")
        for first, last in frames:
            frame: dict[str, Any] = {"fill": False, "edgecolor": style.GREEN, "linewidth": 1.2}
            image_axes.axhspan(first, last, 0.002, 0.998, **frame)
        if len(data.rows):
            spans.append(image.get_extent()[:2])
            mean_axes.plot(weighted_mean(data.values, data.count), data.lag, color=style.BLACK, linewidth=0.4)
        else:
            style.say(image_axes, "No usable data")
        mean_axes.set(title="Mean", gid=UNLETTERED, xticks=[0], ylim=extent)
        figure.colorbar(image, ax=mean_axes, label="Correlation", extend="both", fraction=0.25, aspect=14)
    for image_axes in grid[:, 0] if spans else ():
        image_axes.set(xlim=(np.min(spans), np.max(spans)), facecolor=NO_DATA)
    grid[-1, 0].set_xlabel("Time (UTC)")
    low, high = data.band
    style.save(
        figure,
        paths,
        f"Correlograms of '{name}', {low:g} to {high:g} Hz: {len(files)} of its {of} pairs. "
        "Positive lag means that the second channel records later. Grey intervals have no data."
        + (" Green frames mark the lags that are measured." if codas else ""),
    )


def _frames(codas: Sequence[Sequence[float]], distance: float) -> list[tuple[float, float]]:
    frames = []
    for first, last, velocity in codas:
        if np.isfinite(arrival := np.copysign(distance / velocity, last) if velocity else 0.0):
            frames.append((first + arrival, last + arrival))
    return frames
