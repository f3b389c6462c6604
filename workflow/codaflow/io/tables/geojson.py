"""A GeoJSON catalogue, as the USGS and the EMSC serve it, as a table."""

import json
from typing import Any

import numpy as np

from codaflow.core.errors import InputError
from codaflow.io.tables.table import Table
from codaflow.io.tables.text import decode

_PLACE = ("longitude", "latitude", "depth")


def parse_geojson(raw: bytes, name: str) -> Table:
    """A row for each feature: its point, in which the third number is a depth in km, and its properties."""
    try:
        whole = json.loads(decode(raw, name))
        rows = [_row(feature) for feature in whole.get("features", [whole])]
    except (ValueError, AttributeError, TypeError, OverflowError, RecursionError) as error:
        raise InputError(f"{name}: the GeoJSON is damaged or cut short ({error}). Export it again.") from None
    columns = list(dict.fromkeys(key for row in rows for key in row))
    cells = [tuple("" if row.get(key) is None else str(row[key]) for key in columns) for row in rows]
    return Table(
        name, columns, ["km" * (key == "depth") for key in columns], cells, list(range(1, len(rows) + 1))
    )


def _row(feature: dict[str, Any]) -> dict[str, Any]:
    geometry, properties = feature.get("geometry") or {}, feature.get("properties") or {}
    row = dict(zip(_PLACE, geometry["coordinates"], strict=False)) if geometry.get("type") == "Point" else {}
    # A stated depth wins, because some services give the point a height instead. tz is not the time's zone.
    row |= {
        key: item for key, item in properties.items() if key != "tz" and not isinstance(item, dict | list)
    }
    if isinstance(time := row.get("time"), int | float) and not 0 < time < 4e9:
        row["time"] = f"{np.datetime64(round(time), 'ms')}Z"
    return row
