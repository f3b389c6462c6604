"""A monitor at each station, and the one state that stands for them all."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from codaflow.core.errors import InputError, listing
from codaflow.core.times import DAY, iso_of_days
from codaflow.models.stations.inputs import NetworkFiles
from codaflow.monitors.files import MonitorJob
from codaflow.results.files import read_cache, write_csv, write_json
from codaflow.results.paths import Paths
from codaflow.results.stations import Facts, file_name, for_each_station, station_file, write_index
from codaflow.study.monitors import Monitor
from codaflow.study.values import duration_text

_STATES = ("alarm", "late", "doubt", "ok")  # from the worst
_MOST_TOLD = 3  # stations, whose own text is part of the whole's


def watch_stations(name: str, job: MonitorJob, network: NetworkFiles, paths: Paths) -> None:
    """Each station has its own calibration, files and record."""
    index = paths.by_station("monitors")(name).json
    # A station whose table has gone must not drop out of the watch unnoticed.
    records = paths.monitor_record(name).parent
    gone = {unquote(file.parent.name) for file in records.glob("*/state.json")} - set(network.stations)

    def watch_one(station: str) -> Facts:
        if station in gone:
            folder = records / file_name(station)
            raise InputError(
                f"the measurement has this station no more. To end its watch, move {folder} away."
            )
        files = {section: network.files(section, station) for section in network.sections}
        outputs = {kind: station_file(index, station, kind) for kind in ("csv", "json")}
        outputs["revisions"] = station_file(paths.revisions(name).csv, station, "csv")
        summary = job.run(files, outputs, paths.station_record(name, file_name(station)))
        alarms = [
            {key: alarm[key] for key in ("start", "end", "ongoing", "is_fault")}
            for alarm in summary["alarms"]
        ]
        return {key: summary[key] for key in ("state", "text", "last", "due", "is_late", "notes")} | {
            "alarms": alarms
        }

    stations = for_each_station([*network.stations, *sorted(gone)], watch_one)
    for station, facts in stations.items():
        if "problem" in facts:
            facts |= _unwatched(
                facts["problem"], Path(paths.station_record(name, file_name(station), "state").json)
            )
    summary = _overall(stations, job)
    write_index(index, stations, **summary)
    write_csv(paths.by_station("monitors")(name).csv, _table(stations))
    write_json(paths.monitor_record(name, "state").json, summary)


def _unwatched(problem: str, last_state: Path) -> Facts:
    """A station that cannot be watched is late. An alarm that was on at its last run stays on."""
    text, before = f"It is not watched: {problem}", read_cache(last_state)
    if before.get("state") == "alarm":
        return {"state": "alarm", "text": f"{before['text']} {text}"}
    return {"state": "late", "text": text}


def _overall(stations: Mapping[str, Facts], job: MonitorJob) -> dict[str, Any]:
    """The keys that ``codaflow status`` and the pages read of any monitor. The state is the worst one."""
    by_state = {state: [name for name in stations if stations[name]["state"] == state] for state in _STATES}
    troubled = [name for state in _STATES[:-1] for name in by_state[state]]
    counts = [
        f"{state} at {len(names)}" + ("" if state == "ok" else f" ({listing(names, 8)})")
        for state, names in by_state.items()
        if names
    ]
    told = [f"{name}: {stations[name]['text']}" for name in troubled[:_MOST_TOLD]]
    watched = [facts for facts in stations.values() if "problem" not in facts]
    # The first station to fall behind makes the whole late.
    next_due = min(watched, key=lambda facts: (facts["is_late"], facts["due"]), default={})
    every = Monitor.parse(job.settings).false_alarm_every / max(len(watched), 1)
    every = round(every / DAY) * DAY or round(every)
    return {
        "state": next((state for state in _STATES if by_state[state]), "late"),
        "text": " ".join([f"Of {len(stations)} station(s), the state is {', '.join(counts)}.", *told]),
        **{key: next_due.get(key) for key in ("last", "due", "is_late")},
        "alarms": [],  # each station has its own
        "notes": [f"Over all stations, noise alone should raise one false alarm in {duration_text(every)}."],
        "study_end": job.end and iso_of_days(job.end),
        "settings": job.settings,
    }


def _table(stations: Mapping[str, Facts]) -> dict[str, list[Any]]:
    """The columns of ``monitors/stations/<monitor>.csv``."""
    rows = list(stations.values())
    return {
        "station": list(stations),
        "state": [facts["state"] for facts in rows],
        "last": [facts.get("last") for facts in rows],
        "alarms": [len(facts["alarms"]) if "alarms" in facts else None for facts in rows],
        "last_alarm": [
            max((alarm["start"] for alarm in facts.get("alarms", ())), default=None) for facts in rows
        ],
        "text": [facts["text"] for facts in rows],
    }
