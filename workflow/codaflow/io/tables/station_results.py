"""Reading an entry's tables station by station, and storing a file for each."""

from collections import Counter
from collections.abc import Callable, Mapping
from typing import Any

import xarray as xr

from codaflow.core.errors import listing
from codaflow.core.geometry import Position
from codaflow.io.tables.by_station import StationTables
from codaflow.results import store
from codaflow.results.files import PathLike
from codaflow.results.stations import Facts, for_each_station, station_file, write_index

Read = Callable[..., tuple[xr.Dataset, dict[str, Any]]]

_FACTS = ("start", "end", "step_seconds", "share_missing", "share_filled", "assumptions")


def store_station_tables(
    index: PathLike, entry: Any, read: Read, positions: Mapping[str, Position], title: str
) -> None:
    """``read`` is ``read_series`` or ``read_measurement``, which still needs a station's entry and reader."""
    tables = StationTables(entry, positions)

    def store_one(station: str) -> Facts:
        station_entry = tables.entry_at(station)
        dataset, report = read(station_entry, reader=tables.reader_at(station))
        store.save(station_file(index, station), dataset, f"{title} at {station}", station_entry.settings())
        return {"unit": dataset.attrs.get("unit", "1")} | {
            key: report[key] for key in _FACTS if key in report
        }

    stations = for_each_station(tables.stations, store_one)
    why_lacking = "A grid needs its coordinates in waveforms.inventory." if tables.is_grid else None
    write_index(index, stations, warnings=_unit_warnings(stations), why_lacking=why_lacking)


def _unit_warnings(stations: Mapping[str, Facts]) -> list[str]:
    """A sensitivity per kelvin cannot be set beside one per unknown unit."""
    units = {name: facts["unit"] or "not stated" for name, facts in stations.items() if "unit" in facts}
    if len(set(units.values())) < 2:
        return []
    ((usual, _),) = Counter(units.values()).most_common(1)
    others = listing((f"{name} ({unit})" for name, unit in units.items() if unit != usual), 4)
    return [f"The unit is {usual} at most stations, but differs at {others}. Set 'unit'."]
