"""The map from which stations are chosen."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from codaflow.figures.geography import SMALLEST_SPAN, outlines
from codaflow.report.explore.packing import Packed, rounded
from codaflow.results import store

_MOST_POINTS = 30_000


def station_map(measurements: Mapping[str, Path]) -> Packed | None:
    """Every station that has coordinates, with coasts and borders. Longitudes may run beyond 180°."""
    found: dict[tuple[str, str], dict[str, Any]] = {("longitude", "latitude"): {}, ("x", "y"): {}}
    for path in measurements.values():
        with store.read(path) as file:
            for (east, north), places in found.items():
                if f"station_{east}" in file:
                    rows = zip(
                        file["station"], file[f"station_{east}"], file[f"station_{north}"], strict=True
                    )
                    places |= {name: (x, y) for name, x, y in rows if np.isfinite(x + y)}
    geographic, flat = found.values()
    return map_of(geographic or flat, bool(geographic)) if geographic or flat else None


def map_of(places: Mapping[str, tuple[float, float]], geographic: bool) -> Packed:
    """``places`` are longitudes and latitudes, or else x and y in m."""
    x, y = np.array(list(places.values())).T
    if geographic:
        around = np.sort(x % 360)
        west = around[np.diff(around, prepend=around[-1] - 360).argmax()]  # east of the widest gap
        x = x % 360 + 360 * (x % 360 < west) - 360 * (west > 180)
    return {"names": list(places), "x": x, "y": y, "geographic": geographic} | (
        _outlines(x, y) if geographic else {}
    )


def _outlines(x: Any, y: Any) -> Packed:
    if (span := max(np.ptp(x), np.ptp(y))) < SMALLEST_SPAN:
        return {}
    across = min(span, (360 - np.ptp(x)) / 2)
    box = x.min() - across, x.max() + across, y.min() - span / 2, y.max() + span / 2
    lines = [line for kind in ("gshhs", "countries") for line in outlines(kind, *box)]
    stride = 1 + sum(map(len, lines)) // _MOST_POINTS
    ended = [np.vstack([line[:-1:stride], line[-1], (np.nan, np.nan)]) for line in lines]
    return {"outlines": [rounded(column) for column in np.vstack(ended).T]} if lines else {}
