"""The tables that a study takes by address: their days and places."""

import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from codaflow.core.channels import station_of
from codaflow.core.errors import InputError, prefix_errors
from codaflow.core.geometry import Position
from codaflow.core.times import DAY, day_name, day_number
from codaflow.io.archive.inventory import Inventory
from codaflow.io.download.missing import MissingDays
from codaflow.io.download.wanted import WantedTable, at_stations, rounded_place
from codaflow.pipeline.planning.plan import Plan
from codaflow.study.addresses import Located
from codaflow.study.root import Study
from codaflow.study.section import sections
from codaflow.study.tables import Events, Series
from codaflow.study.weather import Point

LEAD_DAYS = 730  # of weather before the study starts, in which a reservoir or a heat wave settles


def fetched_entries(study: Study) -> Iterator[tuple[str, Any]]:
    """Each entry with an address, and its key. A series' gauges come with the keys that they share."""
    for key, entry in sections(study):
        if isinstance(entry, Series) and entry.gauges:
            yield from ((key, gauge) for gauge in entry.sources() if gauge.is_fetched)
        elif isinstance(entry, Located) and entry.is_fetched and ".gauges." not in key:
            yield key, entry


def wanted_tables(
    plan: Plan, days: MissingDays | None, again_today: bool = False, forced: bool = False
) -> list[WantedTable]:
    """One for each stored copy. Those that wait for the stations to be downloaded still ``need_stations``.

    ``again_today`` lets a study with monitors repeat today's requests; ``forced`` lets any study.
    """
    today = int(time.time() // DAY)
    tables: dict[str, WantedTable] = {}
    for key, entry in fetched_entries(plan.study):
        kind = next(kind for kind in ("url", "weather", "fdsn") if getattr(entry, kind, None))
        with prefix_errors(f"{key}.{kind}"):
            first, last = _days(plan, entry, today)
            if kind == "fdsn":
                from codaflow.io.download.catalogue import event_service  # it imports ObsPy, which is slow

                event_service(entry.fdsn)
        at = getattr(entry, "at", None)
        table = WantedTable(
            key=key,
            kind=kind,
            source=getattr(entry, kind),
            settings=entry.settings(),
            file=entry.file,
            first=first,
            last=last,
            is_open=plan.study.end is None and getattr(entry, "end", None) is None,
            today=today,
            again_today=again_today and bool(plan.study.monitors),
            forced=forced,
            place=rounded_place(at.latitude, at.longitude) if isinstance(at, Point) else None,
        )
        # Entries that share a copy share its request. One that states a checksum speaks for all.
        if entry.file not in tables or entry.sha256:
            tables[entry.file] = table
    if not any(table.needs_stations for table in tables.values()):
        return list(tables.values())
    positions = downloaded_positions(days) if days else _positions(plan)
    if positions is None:
        return list(tables.values())
    return [placed for table in tables.values() for placed in at_stations(table, positions)]


def downloaded_positions(days: MissingDays) -> dict[str, Position | None] | None:
    """Of the stations that a study downloads; None until their metadata are there."""
    if not days.channels or not all(Path(file).exists() for file in days.inventory):
        return None
    inventory = Inventory(days.inventory, days.index_file.parent)
    stations = {station_of(channel) for channel in days.channels}
    return {station: inventory.position(station, (days.first, days.last)) for station in stations}


def _positions(plan: Plan) -> dict[str, Position | None]:
    if plan.generated:
        return {}
    recorded = dict.fromkeys(station_of(channel) for channel in plan.channels)
    listed = {station: plan.inventory.position(station) for station in plan.inventory.stations}
    return (recorded | plan.positions) or listed


def _days(plan: Plan, entry: Any, today: int) -> tuple[int | None, int]:
    """The first and last day to ask for. A whole file has no first day."""
    study = plan.study
    if entry.url:
        return None, min(day_number(study.end), today) if study.end else today
    is_catalogue = isinstance(entry, Events)
    start = (is_catalogue and entry.start) or study.start
    end = (is_catalogue and entry.end) or study.end
    recorded = None if start and end else _recorded_days(plan)
    if not (start or recorded):
        raise InputError("the service must be told a first day. Add 'start' at the top of the study.")
    first, last = recorded or (today, today)
    first = day_number(start) if start else first
    last = min(day_number(end) if end else last, today if is_catalogue else today - 1)
    if last < first:
        raise InputError(f"there is no day to ask for from {day_name(first)} to {day_name(last)}.")
    return (first if is_catalogue else first - LEAD_DAYS), last


def _recorded_days(plan: Plan) -> tuple[int, int] | None:
    """The first and last day of the user's own waveforms and correlations."""
    spans = [plan.span_of(name) for name in plan.study.imports]
    if plan.waveforms.fdsn and not plan.generated:
        return None
    if plan.has_archive and plan.channels:
        spans.append(plan.span)
    return (min(first for first, _ in spans), max(last for _, last in spans)) if spans else None
