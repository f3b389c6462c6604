"""Flat maps of a small part of the Earth. There are three, because they serve different ends.

- ``flat_map`` keeps meridians and parallels straight, on a sphere. Grids, figures and the areas of rain
  gauges use it. Its lengths are good to about 0.5 % near the central latitude.
- ``local_places`` keeps the distances and directions from one station, on the ellipsoid. An array needs that,
  because an error in its distances is an error in its velocities.
- ``offset_position`` goes the other way, from metres to degrees, for synthetic stations.

Planning imports this module, so numpy is imported only by the functions that work on arrays.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from codaflow.core.geometry import EARTH_RADIUS, Position, path_between

METRES_PER_DEGREE = math.radians(EARTH_RADIUS)  # of latitude, on the sphere
_EQUATORIAL_RADIUS = 6_378_137  # m, WGS84
_ECCENTRICITY_SQUARED = 0.00669438  # WGS84

Place = tuple[float, float]


def degrees_east(longitude: Any, centre: Any) -> Any:
    """How far longitudes lie east of a centre, from −180° to 180°, so that a map may straddle 180°."""
    return (longitude - centre + 180) % 360 - 180


def parallel_scale(latitude: Any) -> Any:
    """The length of a degree of longitude over that of a degree of latitude, at latitudes in degrees."""
    import numpy as np

    return np.cos(np.radians(latitude))


def flat_map(points: Any, centre: Any) -> Any:
    """Points (point, 2) of latitude and longitude, as (point, 2) east and north of a centre.

    ``centre`` is a latitude and a longitude. The result's unit is a degree of latitude.
    """
    import numpy as np

    east = degrees_east(points[:, 1], centre[1]) * parallel_scale(centre[0])
    north = points[:, 0] - centre[0]
    return np.column_stack([east, north])


def local_places(positions: Mapping[str, Sequence[Any]]) -> dict[str, Place]:
    """Metres east and north of an array's centre, from the fields of each station's ``Position``."""
    stations = [Position(*position) for position in positions.values()]
    points = []
    for station in stations:
        path = path_between(stations[0], station)
        azimuth = math.radians(path.azimuth)
        points.append((path.distance * math.sin(azimuth), path.distance * math.cos(azimuth)))
    east, north = (sum(axis) / len(points) for axis in zip(*points, strict=True))
    return {name: (x - east, y - north) for name, (x, y) in zip(positions, points, strict=True)}


def offset_position(origin: Sequence[float], east: float, north: float) -> tuple[float, float]:
    """The latitude and longitude that lie so many metres from an origin, which is given in the same way.

    It uses the WGS84 radii of curvature at the origin, which is exact for a small array.
    """
    latitude, longitude = origin
    squeeze = 1 - _ECCENTRICITY_SQUARED * math.sin(math.radians(latitude)) ** 2
    across_meridian = _EQUATORIAL_RADIUS / math.sqrt(squeeze)
    along_meridian = across_meridian * (1 - _ECCENTRICITY_SQUARED) / squeeze
    longitude += math.degrees(east / (across_meridian * math.cos(math.radians(latitude))))
    latitude += math.degrees(north / along_meridian)
    return latitude, degrees_east(longitude, 0)
