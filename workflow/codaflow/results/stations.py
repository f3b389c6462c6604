"""An entry that has a result for each station: a folder with a file for each, and a JSON index beside it.

Each station's file is laid out like that of an entry with one result, so the same readers serve both.
The index has ``stations``: a few facts on each, or the ``problem`` for which it has no file.
"""

import json
import logging
import re
from collections.abc import Callable, Iterable, Mapping
from functools import cache, cached_property
from glob import escape, glob
from pathlib import Path
from typing import Any
from urllib.parse import quote

from codaflow.core.channels import safe_code
from codaflow.core.errors import InputError, listing
from codaflow.results.files import PathLike, is_whole, read_cache, write_json

EACH_STATION = (
    "{station}"  # in an address, a path, a column's name or a cell, it stands for each station in turn
)

_LISTS_FILES = re.compile(
    r"(?:(?P<tables>.*/(?:dvv|series)/stations/[^/]+)|(?P<fits>.*/models/stations/[^/]+)/batches/\d+)\.json"
)

Facts = dict[str, Any]

log = logging.getLogger(__name__)


def station_in(text: str, pattern: str) -> str | None:
    """What stands in ``text`` where ``pattern`` has ``{station}``; None if the two do not match."""
    first, *others = map(re.escape, pattern.split(EACH_STATION))
    match = re.fullmatch(first + "(?P<station>.+)" + "(?P=station)".join(others), text)
    return match["station"] if match else None


def files_by_station(pattern: str) -> dict[str, str]:
    """The files that a path with ``{station}`` stands for, in the order of the stations' names."""
    files = glob("*".join(map(escape, pattern.split(EACH_STATION))))  # noqa: PTH207
    named = {station_in(file, pattern): file for file in files if Path(file).is_file()}
    return {station: named[station] for station in sorted(filter(None, named))}


def same_station(station: str, among: Iterable[str]) -> str | None:
    """The name that ``station`` has among others. Either side may leave out the network's code."""
    names = among if isinstance(among, Mapping) else list(among)
    if station in names:
        return station
    whole, code = _spellings(station)
    fitting = [name for name in names if whole in _spellings(name) or code == _spellings(name)[0]]
    return fitting[0] if len(fitting) == 1 else None


@cache
def _spellings(station: str) -> tuple[str, str]:
    """A name as an inventory spells it, with and without the network's code."""
    whole = station if "+" in station else ".".join(map(safe_code, station.split(".")))
    return whole, whole.partition(".")[2]


def file_name(station: str) -> str:
    """A station's name comes from a user's table, so whatever could lead out of the folder is escaped."""
    return re.sub(r"^\.", "%2E", quote(station, safe=""))


def station_file(index: PathLike, station: str, suffix: str = "nc") -> Path:
    """A station's file, in the folder that is named like the index."""
    return Path(index).with_suffix("") / f"{file_name(station)}.{suffix}"


def has_station_files(output: str) -> bool:
    """False if a job's output lists stations whose netCDF files, which the job wrote too, are not whole."""
    match = _LISTS_FILES.fullmatch(output)
    if match is None:
        return True
    index = f"{match['tables'] or match['fits']}.json"
    stations = read_cache(Path(output)).get("stations", {})
    return all("problem" in facts or is_whole(station_file(index, name)) for name, facts in stations.items())


class StationFiles:
    """The results of one entry, by station. ``label`` names the entry in messages."""

    def __init__(self, index: PathLike, label: str = "") -> None:
        self._index = Path(index)
        self.label = label or self._index.stem
        self.summary: dict[str, Any] = json.loads(self._index.read_text("utf-8"))
        self.stations: dict[str, Facts] = self.summary["stations"]

    @cached_property
    def succeeded(self) -> dict[str, Facts]:
        """The stations that have a result."""
        return {name: facts for name, facts in self.stations.items() if "problem" not in facts}

    def file(self, station: str, suffix: str = "nc") -> Path:
        """Raises an ``InputError`` that says why, if the station has no result."""
        name = same_station(station, self.stations)
        if name is None:
            why = self.summary.get("why_lacking") or f"It has {listing(self.stations, 4)}."
            raise InputError(f"'{self.label}' has no station {station}. {why}")
        if problem := self.stations[name].get("problem"):
            raise InputError(f"'{self.label}': {problem}")
        return station_file(self._index, name, suffix)


def for_each_station(stations: Iterable[str], work: Callable[[str], Facts]) -> dict[str, Facts]:
    """What ``work`` returns for each station, or its ``problem``. One station's failure stops no other."""
    results = {}
    for station in stations:
        try:
            results[station] = work(station)
        except InputError as error:
            log.info("%s: %s", station, error)
            results[station] = {"problem": str(error)}
        except (ArithmeticError, LookupError, ValueError) as error:
            log.exception("%s: this is a fault in codaflow, not in your input.", station)
            results[station] = {"problem": f"a fault in codaflow stopped it ({error!r}). See the job's log."}
    return results


def write_index(index: PathLike, stations: Mapping[str, Facts], **summary: Any) -> None:
    """Write the index, and remove the files of stations that have no result any more.

    Raises an ``InputError`` if no station has a result.
    """
    good = [name for name, facts in stations.items() if "problem" not in facts]
    kept = {station_file(index, name).stem for name in good}
    for file in Path(index).with_suffix("").glob("*.*"):
        if file.is_file() and file.stem not in kept:
            file.unlink()
    if not good:
        first = [f" {name}: {facts['problem']}" for name, facts in stations.items()][:1]
        raise InputError(f"none of the {len(stations)} station(s) has a result.{''.join(first)}")
    write_json(index, {**summary, "stations": stations})
