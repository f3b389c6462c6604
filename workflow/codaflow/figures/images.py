"""Matrices drawn as images along a regular time axis."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.dates import date2num
from matplotlib.image import AxesImage
from numpy.typing import NDArray

from codaflow.core.statistics import merge_rows
from codaflow.core.times import DAY
from codaflow.figures.style import DIVERGING

NO_DATA = "#D9D9D9"
_COLUMNS = 2400  # more than a figure has pixels
_SPARSE_COLUMNS = 200  # far fewer, so that a lone column does not fall between two pixels


def draw_over_time(
    axes: Axes,
    time: NDArray[np.datetime64],
    step_seconds: float,
    rows: NDArray[np.intp],
    values: NDArray[Any],
    extent: tuple[float, float],
    limits: tuple[float, float],
    colours: str = DIVERGING,
) -> AxesImage:
    """``values`` (row, y) at ``rows`` of the time axis; the times between them are grey. Long series
    are averaged. ``step_seconds`` is the length of a stack, which may be more than the axis' own step."""
    if len(rows) and len(time) > 1 and step_seconds > 1.5 * (time[1] - time[0]) / np.timedelta64(1, "s"):
        time, step_seconds, rows, values = _spread_long_stacks(time, step_seconds, rows, values)
    if len(rows):
        time, rows = time[rows[0] : rows[-1] + 1], rows - rows[0]
    times = len(time)
    merged = -(-times // (_COLUMNS if len(rows) > times / 2 else _SPARSE_COLUMNS))
    image = merge_rows(times, rows, values, merged)
    left = date2num(time[0])
    drawn = axes.imshow(
        image.T,
        cmap=colormaps[colours].with_extremes(bad=NO_DATA),
        clim=limits,
        origin="lower",
        aspect="auto",
        extent=(left, left + len(image) * merged * step_seconds / DAY, *extent),
        interpolation="nearest",
    )
    axes.xaxis_date()
    return drawn


def _spread_long_stacks(
    time: NDArray[np.datetime64], stack_seconds: float, rows: NDArray[np.intp], values: NDArray[Any]
) -> tuple[NDArray[np.datetime64], float, NDArray[np.intp], NDArray[Any]]:
    """The same four for an image in which each covered interval shows the stack whose middle is nearest."""
    step = time[1] - time[0]
    step_seconds = float(step / np.timedelta64(1, "s"))
    length = round(stack_seconds / step_seconds)
    places = np.arange(rows[-1] + length)
    middles = rows + (length - 1) / 2
    nearest = np.searchsorted((middles[1:] + middles[:-1]) / 2, places)
    is_covered = np.abs(places - middles[nearest]) < length / 2
    return time[0] + step * places, step_seconds, places[is_covered], values[nearest[is_covered]]
