"""Where stations are, and the paths between them.

A path between two stations is on the ellipsoid. Distances of many points at once, which only say what lies
within a circle, are on a sphere.
"""

import math
from typing import Any, NamedTuple

EARTH_RADIUS = 6_371_000.0  # m


class Position(NamedTuple):
    """Longitude and latitude in degrees, or, if not ``geographic``, metres east and north."""

    east: float
    north: float
    geographic: bool = True


class Path(NamedTuple):
    """Metres from A to B, and the direction of travel at each end in degrees east of north."""

    distance: float
    azimuth: float
    arrival_azimuth: float


def path_between(first: Position, second: Position) -> Path:
    if not first.geographic:
        east, north = second.east - first.east, second.north - first.north
        azimuth = math.degrees(math.atan2(east, north)) % 360
        return Path(math.hypot(east, north), azimuth, azimuth)
    from obspy.geodetics import gps2dist_azimuth  # slow to import, and often not needed

    distance, azimuth, back = gps2dist_azimuth(first.north, first.east, second.north, second.east)
    return Path(distance, azimuth, (back + 180) % 360 if distance else azimuth)


def rough_distance(first: Position, second: Position) -> float:
    """Metres, to 0.5 %, without a library."""
    if not first.geographic:
        return math.dist(first[:2], second[:2])
    east, north, to_east, to_north = map(math.radians, (*first[:2], *second[:2]))
    across = math.sin((to_east - east) / 2) ** 2 * math.cos(north) * math.cos(to_north)
    return 2 * EARTH_RADIUS * math.asin(min(1, abs(math.sin((to_north - north) / 2) ** 2 + across) ** 0.5))


def on_sphere(longitude: Any, latitude: Any) -> Any:
    """Cartesian coordinates in metres, along a last axis."""
    import numpy as np  # not at the top: planning needs this module but no arrays

    east, north = np.radians(longitude), np.radians(latitude)
    unit = [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
    return EARTH_RADIUS * np.stack(unit, axis=-1)


def surface_distance(points: Any, centre: Any) -> Any:
    """Metres between points that ``on_sphere`` gives. One below the surface counts as on it."""
    import numpy as np

    return EARTH_RADIUS * np.arctan2(np.linalg.norm(np.cross(points, centre), axis=-1), points @ centre)
