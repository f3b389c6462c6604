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
    are averaged."""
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
