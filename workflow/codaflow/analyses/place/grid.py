"""The cells of a map: a regular grid over the stations, within rings of ever larger cells."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import cdist, pdist, squareform

from codaflow.analyses.place.settings import MAX_CELLS_ACROSS
from codaflow.analyses.places import Places
from codaflow.core.geometry import on_sphere
from codaflow.core.projection import METRES_PER_DEGREE, degrees_east, parallel_scale
from codaflow.core.timeseries import Array
from codaflow.results.outcome import variable

_RINGS = 5
_PARTS = (np.arange(4) - 1.5) / 4  # a cell near a station is sampled here
_WGS84 = {
    "grid_mapping_name": "latitude_longitude",
    "semi_major_axis": 6378137.0,
    "inverse_flattening": 298.257223563,
    "crs_wkt": 'GEOGCS["WGS 84",DATUM["WGS_1984",SPHEROID["WGS 84",6378137,298.257223563]],'
    'PRIMEM["Greenwich",0],UNIT["degree",0.0174532925199433],AUTHORITY["EPSG","4326"]]',
}


def station_spacing(points: Array) -> float:
    """The median distance from a place to its two nearest neighbours. Stations that are closer together
    than a fiftieth of the network's width are one place."""
    apart = squareform(pdist(points))
    distinct = ~np.tril(apart <= apart.max() / 50, -1).any(axis=1)
    return float(np.median(np.sort(apart[np.ix_(distinct, distinct)], axis=1)[:, 1:3]))


class Grid:
    """The map reaches one station spacing beyond the stations. The rings go on for ``reach`` metres, so that
    a change outside is not forced into the map. ``points`` are the middles of all cells, in metres."""

    def __init__(self, places: Places, reach: float, cell: float | None = None) -> None:
        self.geographic, self.spacing = places.geographic, station_spacing(places.points)
        east, north, metres = places.east, places.north, np.ones(2)
        if self.geographic:
            east = east[0] + degrees_east(east, east[0])  # a network may straddle 180°
            metres = METRES_PER_DEGREE * np.array([parallel_scale(north.mean()), 1])
        widths = np.ptp([east, north], axis=1) * metres + 2 * self.spacing
        self.cell = max(cell or self.spacing / 4, widths.max() / MAX_CELLS_ACROSS)
        growth = max(1.3, (reach / self.cell) ** (1 / _RINGS))
        rings = np.cumsum(self.cell * growth ** np.arange(_RINGS))
        middles, sides = [], []
        for axis, width, unit in zip((east, north), widths, metres, strict=True):
            count = math.ceil(width / self.cell - 1e-6)
            inner = (np.arange(count + 1) - count / 2) * self.cell
            edges = np.r_[inner[0] - rings[::-1], inner, inner[-1] + rings] / unit
            middles.append((edges[1:] + edges[:-1]) / 2 + (axis.min() + axis.max()) / 2)
            sides.append(np.diff(edges))
        self.east, self.north = (by_axis[_RINGS:-_RINGS] for by_axis in middles)
        self._middles, self._sides = (
            np.reshape(np.meshgrid(*by_axis), (2, -1)) for by_axis in (middles, sides)
        )
        self.points = self._cartesian(*self._middles)
        self.area = self._sides.prod(axis=0)
        if self.geographic:
            self.area *= metres[1] ** 2 * np.abs(parallel_scale(self._middles[1]))
        numbers = np.arange(len(self.area)).reshape(len(middles[1]), -1)
        self.mapped = numbers[_RINGS:-_RINGS, _RINGS:-_RINGS].ravel()
        self.shape = len(self.north), len(self.east)
        self.dims = ("latitude", "longitude") if self.geographic else ("y", "x")
        self._offsets = (self._middles - self._middles.mean(axis=1, keepdims=True)) * metres[:, None]

    def _cartesian(self, east: Array, north: Array) -> Array:
        return on_sphere(east, north) if self.geographic else np.stack([east, north], axis=-1)

    def samples(self, stations: Array) -> tuple[Array, Array, Array, NDArray[np.intp]]:
        """Points for an integral, closer together near the stations: each with its size, area and cell."""
        is_near = cdist(stations, self.points).min(axis=0) < 1.6 * self.cell
        far, near = np.flatnonzero(~is_near), np.flatnonzero(is_near)
        parts = np.reshape(np.meshgrid(_PARTS, _PARTS), (2, 1, -1))
        fine = (self._middles[:, near, None] + self._sides[:, near, None] * parts).reshape(2, -1)
        cells = np.r_[far, np.repeat(near, parts.shape[2])]
        share = np.where(is_near[cells], 1 / len(_PARTS), 1)
        points = np.concatenate([self.points[far], self._cartesian(*fine)])
        return points, self.cell * share, self.area[cells] * share**2, cells

    def checkerboard(self, side: float) -> Array:
        """+1 and −1 in squares of about this side, each of whole cells."""
        side = max(round(side / self.cell), 1) * self.cell
        squares = np.floor((self._offsets - self._offsets[:, self.mapped[:1]] + self.cell / 2) / side)
        return 1 - 2 * (squares.sum(axis=0) % 2)

    def place_name(self, at: int) -> str:
        """Of one of the map's cells."""
        east, north = self._middles[:, self.mapped[at]]
        if self.geographic:
            return f"{north:.4f}° N, {(east + 180) % 360 - 180:.4f}° E"
        return f"x = {east:,.0f} m, y = {north:,.0f} m"

    def coordinates(self) -> dict[str, Any]:
        """As the CF conventions ask."""
        if not self.geographic:
            return {
                key: variable(
                    key, values, "m", key, standard_name=f"projection_{key}_coordinate", axis=key.upper()
                )
                for key, values in (("x", self.east), ("y", self.north))
            }
        axes = (("longitude", self.east, "degrees_east", "X"), ("latitude", self.north, "degrees_north", "Y"))
        return {"crs": ((), np.int32(0), _WGS84)} | {
            key: variable(key, values, units, key, standard_name=key, axis=axis)
            for key, values, units, axis in axes
        }

    def layer(self, values: Any, units: str, meaning: str, **attrs: Any) -> Any:
        """A variable from values at the map's cells, with or without dates before them."""
        values = np.asarray(values, np.float32)
        dims = ("time", *self.dims) if values.ndim > 1 else self.dims
        attrs |= {"grid_mapping": "crs" if self.geographic else None, "missing_value": np.float32(np.nan)}
        return variable(dims, values.reshape(*values.shape[:-1], *self.shape), units, meaning, **attrs)
