"""Stations on a sphere or on a plane, and distances between many points at once."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from codaflow.core.geometry import Position, on_sphere, surface_distance
from codaflow.core.timeseries import Array
from codaflow.results import store
from codaflow.results.outcome import variable

# The axes and their units, by whether the places are geographic.
_AXES = {True: {"longitude": "degrees_east", "latitude": "degrees_north"}, False: {"x": "m", "y": "m"}}


@dataclass(frozen=True)
class Places:
    """Longitude and latitude, or metres east and north; NaN for a station without coordinates."""

    names: list[str]
    east: Array
    north: Array
    geographic: bool

    @classmethod
    def of(cls, positions: Mapping[str, Position | None]) -> Places:
        """Where some are geographic, those that are not count as unknown."""
        geographic = any(place.geographic for place in positions.values() if place)
        known = [
            place[:2] if place and place.geographic == geographic else (np.nan, np.nan)
            for place in positions.values()
        ]
        east, north = np.array(known, float).reshape(-1, 2).T
        return cls(list(positions), east, north, geographic)

    @classmethod
    def read(cls, file: store.Reader) -> Places:
        """The stations of a measurement's file."""
        names, geographic = list(file["station"]), "station_longitude" in file
        keys = [f"station_{axis}" for axis in _AXES[geographic]]
        east, north = (file[key] if key in file else np.full(len(names), np.nan) for key in keys)
        return cls(names, east, north, geographic)

    @property
    def unplaced(self) -> list[str]:
        """The stations without coordinates."""
        return [name for name, east in zip(self.names, self.east, strict=True) if np.isnan(east)]

    @property
    def points(self) -> Array:
        """Cartesian coordinates in metres, along a last axis."""
        return on_sphere(self.east, self.north) if self.geographic else np.c_[self.east, self.north]

    def distances(self, points: Array, centre: Array) -> Array:
        """Along the surface, in metres."""
        return (
            surface_distance(points, centre) if self.geographic else np.linalg.norm(points - centre, axis=-1)
        )

    def variables(self, kind: str = "station") -> dict[str, Any]:
        """For a result file: ``station``, and ``station_longitude`` and so on."""
        return {kind: (kind, np.array(self.names, str))} | {
            f"{kind}_{axis}": variable(kind, values, _AXES[self.geographic][axis], f"{axis} of the {kind}")
            for axis, values in self.columns().items()
        }

    def columns(self) -> dict[str, Array]:
        """For a table: ``longitude`` and ``latitude``, or ``x`` and ``y``."""
        return dict(zip(_AXES[self.geographic], (self.east, self.north), strict=True))
