"""Panels with the stations along the horizontal axis."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from codaflow.figures import style

MOST_NAMES = 50


def label_stations(axes: Axes, names: Sequence[str]) -> None:
    """Station k is at k. Of many stations, only some are named."""
    room = MOST_NAMES // 2 if style.is_narrow() else MOST_NAMES
    every = int(np.ceil(len(names) / room))
    labels = [style.plain(name[:14]) for name in names[::every]]
    axes.set_xticks(np.arange(len(names))[::every], labels, rotation=90, size="small")
    axes.set_xlim(-0.7, len(names) - 0.3)
    axes.set_xlabel("Station" if every == 1 else f"Station (one in {every} is named)")


def marker_size(stations: int) -> float:
    """In points."""
    return float(np.clip(22 / np.sqrt(stations), 1.5, 4))
