"""The stations' names on a map, each on the side of its symbol that has the most room."""

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from codaflow.figures import style
from codaflow.figures.geography import HALO
from codaflow.figures.station_maps import StationMap

# From the symbol to the name, in the order of preference.
_SIDES = np.array([(0, 1), (1, 0), (-1, 0), (0, -1), (1, 1), (-1, 1), (1, -1), (-1, -1)])
_SYMBOL = 2.5  # half its size, in points
_ROUNDS = 4  # in which each name may move, given where the others are


def draw_names(axes: Axes, places: StationMap, inches: float) -> None:
    """``inches`` is about the width of the map. Stations at one place get one label."""
    named: dict[tuple[float, float], list[str]] = {}
    for at in np.flatnonzero(places.placed):
        named.setdefault((places.east[at], places.north[at]), []).append(str(places.names[at])[:12])
    font_size = 0.72 * style.JOURNAL.font_size
    limits, size = np.array([axes.get_xlim(), axes.get_ylim()]), 72 * inches * np.array([1, places.shape])
    symbols = (np.array(list(named)) - limits[:, 0]) / np.diff(limits)[:, 0] * size
    halves = font_size / 2 * np.array([(0.68 * max(map(len, names)), len(names)) for names in named.values()])
    offsets = _offsets(symbols, halves, size)
    axes.plot(*np.array(list(named)).T, "^", color=style.VERMILION, markersize=3.5, zorder=3)
    for (place, names), offset in zip(named.items(), offsets, strict=True):
        text = style.plain("\n".join(names))
        label = axes.annotate(text, place, offset, textcoords="offset points", ha="center", va="center")
        label.set(size=font_size, linespacing=0.9, path_effects=HALO, in_layout=False)


def _offsets(
    symbols: NDArray[np.float64], halves: NDArray[np.float64], size: NDArray[np.float64]
) -> NDArray[np.float64]:
    """From each symbol to the middle of its label, in points. The arrays are (station, x and y).

    ``halves`` are half the labels' sizes, and ``size`` is the map's.
    """
    choices = _SIDES * (halves[:, None] + _SYMBOL)
    offsets = choices[:, 0].copy()
    for _ in range(_ROUNDS):
        for at, of_station in enumerate(choices):
            others = np.arange(len(symbols)) != at
            middles = np.r_[symbols[others], (symbols + offsets)[others]]
            reaches = np.r_[np.full_like(symbols[others], _SYMBOL), halves[others]] + halves[at]
            tried = symbols[at] + of_station
            overlap = np.clip(reaches - np.abs(tried[:, None] - middles), 0, None).prod(axis=2).sum(axis=1)
            outside = np.clip(np.abs(tried - size / 2) + halves[at] - size / 2, 0, None).sum(axis=1)
            offsets[at] = of_station[np.argmin(overlap + 10 * outside)]
    return offsets
