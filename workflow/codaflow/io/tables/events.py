"""A catalogue of the study file: a table, FDSN text, QuakeML or GeoJSON, and events written out."""

import re
from datetime import datetime, time, timedelta
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from codaflow.core.errors import InputError
from codaflow.core.geometry import on_sphere, surface_distance
from codaflow.core.times import iso
from codaflow.io.tables.cells import words
from codaflow.io.tables.columns import unit_of
from codaflow.io.tables.geojson import parse_geojson
from codaflow.io.tables.magnitudes import NOT_THE_VALUE, read_magnitudes
from codaflow.io.tables.origin import checked_origin
from codaflow.io.tables.quakeml import parse_quakeml
from codaflow.io.tables.reader import read_bytes, table_of
from codaflow.io.tables.stations import LATITUDE, LONGITUDE, check_degrees
from codaflow.io.tables.table import Table
from codaflow.io.tables.timing import read_times
from codaflow.io.tables.units import parse_unit
from codaflow.study.tables import Events

_FIELDS: dict[Any, tuple[str, str, tuple[str, ...]]] = {
    "magnitude": ("1", "magnitude", ()),
    "latitude": ("degrees_north", "latitude", LATITUDE),
    "longitude": ("degrees_east", "longitude", LONGITUDE),
    "depth": ("m", "depth", ("depth", "depthkm", "depthm", "dep", "evdp", "tiefe", "profundidad")),
    "pgv": ("m s-1", "peak ground velocity", ("pgv", "pgvms", "peakgroundvelocity")),
    "drop": ("1", "size of the fall in dv/v", ("drop", "dvvdrop", "droppercent", "droppct")),
}
_DEFAULT_UNITS = {"depth": "km", "pgv": "m/s", "drop": "fraction"}


def read_events(events: Events, made_here: bool = False) -> tuple[xr.Dataset, dict[str, Any]]:
    """The events that pass the filters, sorted by time; and what was read.

    A catalogue that was ``made_here``, by the study, may be empty. Its units are known.
    """
    frames, notes, assumptions, name = [], [], [], "the list"
    if events.file:
        origin = checked_origin(events)
        table = _catalogue_table(events)
        for sentence in origin:
            table.assume(sentence)
        frames.append(_from_table(table, events, made_here).assign(listed=False))
        notes, assumptions, name = table.notes, [] if made_here else table.assumptions, table.name
    if events.entries:
        frames.append(pd.DataFrame([{**event.model_dump(), "listed": True} for event in events.entries]))
    types = {"time": "datetime64[us]", **dict.fromkeys(_FIELDS, float)}
    frame = pd.concat([part.astype(types) for part in frames], ignore_index=True)
    read = len(frame)
    frame = frame.drop_duplicates(list(types)).sort_values(list(types), ignore_index=True)
    left_out = {"repeated": read - len(frame)}
    warnings: list[str] = []
    passes = _filters(frame, events, name, warnings)
    kept = np.ones(len(frame), dtype=bool)
    for key, passing in passes.items():
        left_out[key] = int((kept & ~passing).sum())
        kept &= passing
    if not (kept.any() or made_here):
        counts = ", ".join(f"{count} by '{key}'" for key, count in left_out.items() if count)
        raise InputError(f"{name}: all {read} events are left out ({counts}). Loosen the filters.")
    frame = frame[kept]
    dataset = xr.Dataset(coords={"time": ("event", frame["time"].to_numpy(), {"long_name": "origin time"})})
    for field, (units, label, _) in _FIELDS.items():
        dataset[field] = ("event", frame[field].to_numpy(), {"units": units, "long_name": label})
    dataset.attrs = {"events_read": read, "events": len(frame)}
    if len(frame):
        dataset.attrs |= {"start": iso(dataset["time"].values[0]), "end": iso(dataset["time"].values[-1])}
    given = [field for field in _FIELDS if frame[field].notna().any()]
    left_out = {key: count for key, count in left_out.items() if count}
    return dataset, {
        "file": name,
        **dataset.attrs,
        "given": given,
        "left_out": left_out,
        "notes": [*notes, *warnings],
        "assumptions": [*assumptions, *warnings],
    }


def _catalogue_table(events: Events) -> Table:
    path = Path(str(events.file))
    raw = read_bytes(path)
    if re.search(rb"<(?:\w+:)?quakeml", raw[:4000].replace(b"\0", b"")):
        return parse_quakeml(raw, path.name).where(events.where or {})
    if re.search(rb'"Feature(Collection)?"\s*[,}]\s*"|"features"\s*:', raw[:4000].replace(b"\0", b"")):
        return parse_geojson(raw, path.name).where(events.where or {})
    return table_of(events, *(events.columns or {}).values())


def _from_table(table: Table, events: Events, made_here: bool) -> pd.DataFrame:
    if (made_here or events.fdsn) and not table.rows:
        table.notes.append(f"{events.fdsn or 'the catalogue that this study made'} holds no event")
        return pd.DataFrame(columns=["time", *_FIELDS])
    table, times = read_times(table, events, instants=True)
    table.notes.append(
        f"times are from '{', '.join(table.columns[at] for at in times.columns)}', in {times.zone}"
    )
    frame = pd.DataFrame({"time": times.utc})
    named, units = events.columns or {}, events.units or {}
    for field, (_, _, names) in _FIELDS.items():
        if field == "magnitude":
            frame[field] = read_magnitudes(table, events, times.columns)
            continue
        column = (
            table.index(named[field], f"columns.{field}") if field in named else _find(table, field, names)
        )
        if column is None:
            frame[field] = np.nan
            continue
        values = table.numbers(column, events.decimal, events.missing)
        if field in ("latitude", "longitude"):
            check_degrees(table, field, values)
        if field in _DEFAULT_UNITS:
            written = unit_of(table, column, units.get(field), f"units.{field}")
            values = _convert(table, field, values, written)
        frame[field] = values
    return frame


def _find(table: Table, field: str, names: tuple[str, ...]) -> int | None:
    """A column by its usual names, or else the only one with numbers that is named like Focal Depth."""
    if (column := table.find(names)) is not None:
        return column
    alike = [
        at
        for at, name in enumerate(table.columns)
        if field in words(name) and not NOT_THE_VALUE.search(name) and table.has_numbers(at)
    ]
    return alike[0] if len(alike) == 1 else None


def _convert(table: Table, field: str, values: Any, written: str) -> Any:
    default = _DEFAULT_UNITS[field]
    unit, like = parse_unit(written or default), parse_unit(default)
    if unit is None or like is None or (unit.kind, unit.period) != (like.kind, like.period):
        raise table.error(
            f"'{written}' is not a unit of {field}. Set 'units: {{{field}: {default}}}' or the like."
        )
    converted = values * unit.factor
    if written or np.isnan(values).all():
        table.notes.append(f"{field} is in {written or f'{default}, the default'}")
    else:
        table.assume(f"{field} states no unit and is taken to be in {default}; 'units' can say otherwise")
    # A drop of half the velocity, or a depth below the deepest earthquakes, is a wrong unit.
    wrong = np.abs(converted) > {"depth": 800e3, "pgv": 10.0, "drop": 0.5}[field]
    if wrong.any():
        other = {"depth": "m", "pgv": "cm/s", "drop": "percent"}[field]
        raise table.error(
            f"a {field} of {values[wrong][0]:g} cannot be in the unit '{written or default}'. "
            f"State the unit, as in 'units: {{{field}: {other}}}'.",
            int(wrong.argmax()),
        )
    if field != "depth" and (values < 0).any():
        raise table.error(f"{field} must be positive. Remove the minus sign.", int((values < 0).argmax()))
    return converted


def _filters(frame: pd.DataFrame, events: Events, name: str, warnings: list[str]) -> dict[str, Any]:
    """Which events pass each filter. One that lacks the value does not, unless the study lists it."""
    passes = {}
    for key, field in (("min_magnitude", "magnitude"), ("min_pgv", "pgv"), ("within", "latitude")):
        limit, lacking = getattr(events, key), frame[field].isna()
        if key == "within":
            field, lacking = "place", lacking | frame["longitude"].isna()
        unknown = int((lacking & ~frame["listed"]).sum())
        if limit is None:
            continue
        if unknown and unknown == len(frame):
            raise InputError(
                f"{name}: '{key}' needs a {field}, and no event has one. Name it under 'columns'."
            )
        if unknown:
            first = iso(frame["time"][lacking & ~frame["listed"]].iloc[0].to_datetime64())
            warnings.append(
                f"WARNING: {unknown} event(s) without a {field} do not pass '{key}', the first at {first}"
            )
        if key == "within":
            places = on_sphere(frame["longitude"], frame["latitude"])
            centre = on_sphere(limit.longitude, limit.latitude)
            passes[key] = surface_distance(places, centre) <= limit.distance
        else:
            passes[key] = frame[field] >= limit
        passes[key] |= lacking & frame["listed"]
    if events.start:
        passes["start"] = frame["time"] >= events.start
    if events.end:
        passes["end"] = frame["time"] < events.end + _extent(events.end)
    if events.exclude:
        passes["exclude"] = ~np.any(
            [_named_by(frame["time"], moment, name) for moment in events.exclude], axis=0
        )
    return {key: np.asarray(passing, dtype=bool) for key, passing in passes.items()}


def _extent(moment: datetime) -> timedelta:
    return timedelta(days=1) if moment.time() == time.min else timedelta(microseconds=1)


def _named_by(times: pd.Series, moment: datetime, name: str) -> Any:
    away = (times - moment).abs()
    if moment.time() == time.min:
        named = (times >= moment) & (away < timedelta(days=1))
    else:
        named = (away == away.min()) & (away <= timedelta(minutes=1))
    if not named.any():
        nearest = f" The nearest is at {iso(times[away.idxmin()].to_datetime64())}." if len(times) else ""
        raise InputError(f"{name}: there is no event at {moment.isoformat()} to 'exclude'.{nearest}")
    return named
