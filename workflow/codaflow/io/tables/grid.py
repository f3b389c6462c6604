"""A netCDF file on a grid of latitude and longitude, and the point of it that is nearest to a station."""

from pathlib import Path

import numpy as np

from codaflow.core.geometry import Position
from codaflow.io.tables.cells import key
from codaflow.io.tables.stations import LATITUDE, LONGITUDE
from codaflow.results.opening import open_file


def grid_axes(path: Path) -> tuple[str, str] | None:
    """The names of a grid's latitude and longitude; None for any other file."""
    try:
        file = open_file(path)
    except OSError:
        return None
    with file:
        axes = [name for name in file.dimensions if name in file.variables]
    latitudes = [name for name in axes if key(name) in LATITUDE]
    longitudes = [name for name in axes if key(name) in LONGITUDE]
    return (latitudes[0], longitudes[0]) if latitudes and longitudes else None


def grid_point(path: Path, axes: tuple[str, str], position: Position) -> dict[str, list[str]]:
    """The ``where`` that chooses a place. The grid's longitudes may run from -180 or from 0."""
    latitude, longitude = axes
    with open_file(path) as file:
        longitudes = np.asarray(file[longitude][:], float)
    turns = position.east + np.array([0.0, 360.0, -360.0])
    east = turns[np.abs(longitudes[:, None] - turns).min(axis=0).argmin()]
    return {latitude: [f"{position.north:.6f}"], longitude: [f"{east:.6f}"]}
