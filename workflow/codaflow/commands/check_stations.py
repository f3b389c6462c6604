"""What ``codaflow check`` says of tables that stand for many stations. It reads only a sample of them."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from codaflow.core.errors import InputError, listing
from codaflow.io.tables.by_station import StationTables
from codaflow.pipeline.planning.plan import Plan
from codaflow.pipeline.planning.stations import positions
from codaflow.results.stations import EACH_STATION

_MOST_TRIED = 5  # stations, until one can be read
_MOST_BYTES = 5_000_000  # of one table for all stations


def sample_stations(plan: Plan, entry: Any, read: Callable[..., Any]) -> list[str]:
    """What is assumed at the first station that can be read. ``read`` takes an entry and a ``reader``.

    Raises the first station's error if none of the first few can be read.
    """
    if EACH_STATION not in (entry.file or EACH_STATION) and Path(entry.file).stat().st_size > _MOST_BYTES:
        return ["it is large, so only the run reads it"]
    tables = StationTables(entry, positions(plan))
    count = f"{len(tables.stations):,} station(s): {listing(tables.stations, 4)}"
    problems = []
    for station in tables.stations[:_MOST_TRIED]:
        try:
            _, report = read(tables.entry_at(station), reader=tables.reader_at(station))
        except InputError as error:
            problems.append(f"{station} cannot be read: {error}")
            continue
        return [count, *problems, *(f"at {station}, {text}" for text in report["assumptions"])]
    raise InputError(problems[0] if problems else "it holds no station.")
