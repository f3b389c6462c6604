"""Maps of stations, on axes of longitude and latitude or of x and y. Nothing is downloaded."""

from collections.abc import Collection
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.markers import MarkerStyle
from matplotlib.patches import Ellipse
from matplotlib.tri import LinearTriInterpolator, Triangulation
from numpy.typing import NDArray

from codaflow.core.projection import METRES_PER_DEGREE, parallel_scale
from codaflow.figures import style
from codaflow.figures.geography import HALO, draw_outlines, draw_scale

_MOST_NAMES = 30
_NAME_ROOM = (0.11, 0.055)  # the width and height of a name, as shares of the map's width
_UNSEEN = "0.87"  # unlike the white of no change
_PIXELS = 240
_DETOUR = 1.1  # a pair sees the places by way of which its path is at most this much longer


class StationMap:
    """Draws the stations of a result file."""

    def __init__(self, result: xr.Dataset) -> None:
        self._result, self._geographic = result, "station_longitude" in result
        self.names = result["station"].values
        self.east, self.north = self.position("station")
        self.placed = np.isfinite(self.east)
        self._squeeze = max(parallel_scale(np.nanmean(self.north)), 0.05) if self._geographic else 1
        self._unit = METRES_PER_DEGREE if self._geographic else 1000  # metres northwards
        self._fit([(np.nanmin(values), np.nanmax(values)) for values in (self.east, self.north)])

    def zoom(self, kind: str, radius: float) -> None:
        """Show just the square around the result's one point of this kind."""
        halves = radius / self._unit / 1.2 / np.array([self._squeeze, 1])
        self._fit(np.ravel(self.position(kind))[:, None] + halves[:, None] * (-1, 1))

    def show(self, east: Any, north: Any) -> None:
        """Show just the cells of a regular grid with these middles."""
        self._limits = np.array(
            [own[[0, -1]] + (own[1] - own[0]) * np.array([-0.5, 0.5]) for own in (east, north)]
        )
        self.shape = np.ptp(self._limits[1]) / np.ptp(self._limits[0]) / self._squeeze

    def make_room_for_scale(self) -> None:
        """Add a strip below the stations."""
        self._limits[1, 0] -= 0.07 * np.ptp(self._limits[1])
        self.shape *= 1.07

    def _fit(self, extents: Any) -> None:
        sizes = np.diff(extents)[:, 0] * (self._squeeze, 1)
        longest = sizes.max() or 0.1
        halves = np.maximum(sizes, 0.6 * longest) / 2 + 0.1 * longest
        self.shape = halves[1] / halves[0]  # height over width
        self._limits = np.mean(extents, axis=1)[:, None] + (halves / (self._squeeze, 1))[:, None] * (-1, 1)

    def position(self, kind: str) -> tuple[NDArray[Any], NDArray[Any]]:
        if not self._geographic:
            return self._result[f"{kind}_x"].values / 1000, self._result[f"{kind}_y"].values / 1000
        # Longitudes are taken about a station's, so that a network may straddle 180°.
        middle = np.nanmax(self._result["station_longitude"].values)
        east = (self._result[f"{kind}_longitude"].values - middle + 180) % 360 - 180 + middle
        return east, self._result[f"{kind}_latitude"].values

    def frame(self, axes: Axes, events: Any = slice(None), star: float = 70, scale: bool = True) -> None:
        """Equal distances both ways around the stations, with some or all of the events."""
        xlim, ylim = self._limits
        labels = ("Longitude (°E)", "Latitude (°N)") if self._geographic else ("East (km)", "North (km)")
        axes.set(xlim=xlim, ylim=ylim, aspect=1 / self._squeeze, xlabel=labels[0], ylabel=labels[1])
        axes.locator_params(nbins=5, steps=[1, 2, 4, 5, 10])
        if self._geographic:
            if np.ptp(xlim) < 0.05:  # the longitudes of a small array have many digits
                axes.locator_params("x", nbins=2, min_n_ticks=1)
            draw_outlines(axes)
            if scale:
                draw_scale(axes, METRES_PER_DEGREE)
        if self._geographic and "event_time" in self._result:
            east, north = (values[events] for values in self.position("event"))
            magnitude = np.nan_to_num(self._result["event_magnitude"].values[events])
            large = np.isin(np.arange(len(east)), np.argsort(-magnitude, kind="stable")[:5])
            axes.scatter(east[~large], north[~large], 3, style.ORANGE, linewidths=0, rasterized=True)
            axes.scatter(
                east[large], north[large], star, "gold", marker="*", edgecolors="k", linewidths=0.4, zorder=4
            )

    def stations(self, axes: Axes, marked: NDArray[np.bool_], named: Collection[str] | None = None) -> None:
        """Without ``named``, no station gets its name."""
        for which, colour in ((~marked, style.GREY), (marked, style.VERMILION)):
            axes.plot(self.east[which], self.north[which], "^", color=colour, markersize=5, zorder=3)
        # A name is left off where it would run into another, unless it was asked for.
        places = (np.c_[self.east, self.north] - self._limits[:, 0]) / np.diff(self._limits)[:, 0]
        written: list[int] = []
        for at in sorted(np.flatnonzero(self.placed), key=lambda at: self.names[at] not in (named or ())):
            crowded = (np.abs(places[written] - places[at]) * (1, self.shape) < _NAME_ROOM).all(axis=1).any()
            if named is not None and (
                self.names[at] in named or (len(self.names) <= _MOST_NAMES and not crowded)
            ):
                written.append(int(at))
                place = self.east[at], self.north[at]
                style.name_point(
                    axes, self.names[at].partition(".")[2], place, 4, zorder=6, path_effects=HALO
                )

    def circle(self, axes: Axes, east: float, north: float, radius: float, colour: str) -> None:
        height = 2 * radius / self._unit
        width = height / parallel_scale(north) if self._geographic else height
        axes.add_patch(Ellipse((east, north), width, height, fill=False, color=colour))
        axes.plot(east, north, "+", color=colour)

    def _pixels(self) -> list[NDArray[Any]]:
        """The east and north of the middle of each pixel of the map."""
        shares = (np.arange(_PIXELS) + 0.5) / _PIXELS
        return list(np.meshgrid(*(low + (high - low) * shares for low, high in self._limits)))

    def _distances(self, east: Any, north: Any, station: Any) -> NDArray[Any]:
        squeeze = parallel_scale((north + self.north[station]) / 2) if self._geographic else 1
        return np.hypot((east - self.east[station]) * squeeze, north - self.north[station])

    def seen(self, ends: NDArray[Any], used: NDArray[Any]) -> NDArray[np.bool_]:
        """For each date, the pixels near the path of a pair. ``used`` is (date, pair)."""
        paths, which = np.unique(np.sort(ends, axis=1), axis=0, return_inverse=True)
        pixels, seen = self._pixels(), np.zeros((len(used), _PIXELS, _PIXELS), bool)
        away = {at: self._distances(pixels[0], pixels[1], at).astype(np.float32) for at in np.unique(paths)}
        dates = np.zeros((len(paths), len(used)), bool)
        np.logical_or.at(dates, which.ravel(), used.T > 0)
        for (first, second), own in zip(paths, dates, strict=True):
            if own.any():
                length = self._distances(self.east[second], self.north[second], first)
                seen[own] |= away[first] + away[second] <= _DETOUR * length
        return seen

    def _around(self, known: NDArray[np.bool_], reach: float) -> NDArray[np.bool_]:
        """The pixels about as near to a station as half the usual spacing, which its own records see."""
        stations, pixels = np.flatnonzero(known), self._pixels()
        apart = np.array([self._distances(self.east[known], self.north[known], at) for at in stations])
        radius = min(0.6 * np.median(np.where(apart > 0, apart, np.inf).min(axis=1)), reach / 2 / self._unit)
        near = np.zeros((_PIXELS, _PIXELS), bool)
        for at in stations:
            near |= self._distances(pixels[0], pixels[1], at) <= radius
        return near

    def values(
        self,
        axes: Axes,
        values: NDArray[Any],
        colours: ScalarMappable,
        fill: bool = True,
        true: Any = None,
        reach: float = np.inf,
        seen: NDArray[np.bool_] | None = None,
    ) -> None:
        """Coloured stations, crosses without a value, over a linear interpolation between them. The truth
        is the right half of each station. Nothing is interpolated over more than ``reach`` metres, and only
        the pixels that are ``seen`` or near a station get a colour."""
        axes.set_facecolor(_UNSEEN)
        known = self.placed & np.isfinite(values)
        east, north, shade = self.east[known], self.north[known], {"cmap": colours.cmap, "norm": colours.norm}
        points = np.c_[east * self._squeeze, north]
        if fill and len(points) > 2 and np.linalg.matrix_rank(points - points[0], rtol=1e-3) == 2:
            triangles = Triangulation(*points.T).triangles
            sides = np.linalg.norm(points[triangles] - points[np.roll(triangles, 1, axis=1)], axis=2)
            too_long = sides.max(axis=1) * self._unit > reach
            if not too_long.all():
                pixels = self._pixels()
                field = LinearTriInterpolator(Triangulation(east, north, triangles, too_long), values[known])(
                    *pixels
                )
                shown = self._around(known, reach) | (False if seen is None else seen)
                look: dict[str, Any] = {"origin": "lower", "aspect": axes.get_aspect(), "zorder": 0, **shade}
                axes.imshow(np.ma.masked_where(~shown, field), extent=tuple(self._limits.ravel()), **look)
        size = 7 if len(self.names) > 50 else 22 if true is None else 36
        size = size // 2 if style.is_narrow() else size
        axes.scatter(east, north, size, values[known], edgecolors="k", linewidths=0.3, zorder=3, **shade)  # type: ignore[arg-type]
        if true is not None:
            half: dict[str, Any] = {"marker": MarkerStyle("o", "right"), "edgecolors": "k", "linewidths": 0.3}
            axes.scatter(east, north, size, true[known], zorder=3, **half, **shade)  # type: ignore[arg-type]
        axes.scatter(self.east[~known], self.north[~known], size, style.GREY, marker="x", linewidths=0.5)
