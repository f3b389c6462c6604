"""What the figures of earthquakes share."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from codaflow.figures import style

TRUE_POINTS: dict[str, Any] = {
    "marker": "x",
    "color": style.BLACK,
    "linestyle": "",
    "markersize": 4,
    "markeredgewidth": 0.7,
    "label": "truth",
    "zorder": 5,
}
PGV_LABEL = "PGV (cm/s)"


def curves(data: xr.Dataset, dim: str = "point") -> Iterator[tuple[xr.Dataset, dict[str, NDArray[Any]]]]:
    """Each event's row of the table, with its curves."""
    owners = data[f"{dim}_event"].values
    names = [str(name) for name in data if data[name].dims == (dim,)]
    for number in np.unique(owners):
        columns = {name[len(dim) + 1 :]: data[name].values[owners == number] for name in names}
        yield data.isel(event=number), columns


def time_unit(days: float) -> tuple[float, str]:
    """The factor from days to a unit that suits a span, and the axis's label."""
    return (24, "Time after the event (h)") if days <= 3 else (1, "Time after the event (d)")


def when(event: xr.Dataset, unit: Any = "m") -> str:
    """An event's time as text. ``unit`` is numpy's, such as ``D`` or ``m``."""
    return str(np.datetime_as_string(event["time"].values, unit)).replace("T", " ")
