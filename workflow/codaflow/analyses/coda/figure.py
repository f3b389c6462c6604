"""Correlations through time above their mean, with the coda window marked."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.dates import date2num
from numpy.typing import NDArray

from codaflow.core.times import DAY
from codaflow.figures import style
from codaflow.figures.images import NO_DATA
from codaflow.figures.style import Drawn, Settings
from codaflow.figures.truth import Truth

_SIGNS = {"both": (-1, 1), "positive": (1,), "negative": (-1,)}
_HIGHEST_PEAK = 6  # the mean's axis ends at this multiple of the coda's largest value


def _finer(lag: NDArray[Any], values: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
    """The same band-limited wave at four times the rate, so that it is not drawn as a zigzag."""
    count = 4 * len(lag) - 3
    fine = 4 * np.fft.irfft(np.fft.rfft(values, 2 * len(lag)), 8 * len(lag))
    return np.linspace(lag[0], lag[-1], count), fine[:count]


def draw(result: xr.Dataset, settings: Settings, truth: Truth) -> Drawn:
    """A column for each pair: its correlogram above its mean."""
    figure = style.new_figure(4.8)
    grid = figure.subplots(2, len(settings["show"]), sharex="col", height_ratios=(1.7, 1), squeeze=False)
    for number, (above, below) in enumerate(grid.T):
        mean, image, time, lag = (result[f"{key}_{number}"] for key in ("mean", "correlation", "time", "lag"))
        largest = float(np.abs(mean[np.abs(lag) >= mean.coda_start]).max())
        half, first = float(lag[1] - lag[0]) / 2, date2num(time.values[0])
        extent = (float(lag[0]) - half, float(lag[-1]) + half)
        limit = float(np.nanquantile(np.abs(image), 0.97))
        drawn = above.imshow(
            image,
            cmap=colormaps[style.DIVERGING].with_extremes(bad=NO_DATA),
            clim=(-limit, limit),
            origin="lower",
            aspect="auto",
            extent=(*extent, first, first + len(time) * time.step_seconds / DAY),
        )
        above.yaxis_date()
        figure.colorbar(drawn, ax=above, label="Correlation", extend="both", aspect=25, pad=0.02)
        ends = dict.fromkeys(mean.long_name.split("-"))
        apart = f", {mean.distance / 1000:.3g} km apart" if mean.distance > 0 else ""
        above.set_title(style.plain(" with ".join(ends) + apart))
        below.plot(*_finer(lag.values, mean.values), color=style.BLACK, linewidth=0.5)
        for at, sign in enumerate(_SIGNS[mean.sides]):
            window = (sign * mean.coda_start, sign * mean.coda_end)
            label = None if at else f"coda, {mean.coda_start:.4g} to {mean.coda_end:.4g} s"
            style.shade(below, window, style.VERMILION, 0.15, label)
        top = 1.05 * min(float(np.abs(mean).max()), _HIGHEST_PEAK * largest)
        below.set(xlabel="Lag (s)", xlim=extent, ylim=(-top, top))
        style.legend_above(below)
    grid[0, 0].set_ylabel("Time (UTC)")
    grid[1, 0].set_ylabel("Mean correlation")
    return figure, (
        f"Correlations through time and their mean. Shaded is the coda that '{settings['measurement']}' "
        "compares. The scales suit the coda, so a peak may be off them. Positive lag means that the second "
        "channel records later."
    )
