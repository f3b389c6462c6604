"""The job that fetches a study's tables. An answer replaces a stored copy only once it has proved good."""

import logging
import tempfile
from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any
from urllib.parse import quote

from codaflow.core.errors import InputError
from codaflow.core.times import day_name, day_number
from codaflow.io.download.catalogue import EventCatalogue
from codaflow.io.download.documents import get_document
from codaflow.io.download.transport import Attempt, RequestError, Transport
from codaflow.io.download.wanted import WantedTable
from codaflow.io.download.weather import weather_archive
from codaflow.results.fetched import sha256_of, write_copy, write_note

log = logging.getLogger(__name__)

_REQUESTS_NOTED = 20
_LONGEST_DELAY = 90  # days; weather that is still missing after this long is not asked for again


def fetch_tables(tables: Sequence[WantedTable], transport: Transport) -> dict[str, list[str]]:
    """The lines to tell the user. If any table fails, the others are stored before that is raised.

    A stored copy that only lacks the latest days stays in use, with a warning.
    """
    lines, failures = [], []
    for table in tables:
        if not table.is_due:
            continue
        try:
            changed = _fetch_file(table, transport) if table.kind == "url" else _fetch_rows(table, transport)
        except InputError as error:
            problem = f"{table.key}: {table.source} did not deliver the table: {str(error).rstrip('.')}."
            if table.is_usable and not table.forced:
                _note_failure(table)
                lines.append(f"Warning: {problem} The copy of {table.note['asked']} is used.")
            else:
                failures.append(problem + (" The stored copy is unchanged." if table.note else ""))
            continue
        lines.append(f"{table.key}: {'stored as' if changed else 'nothing new for'} {table.file}")
    for line in lines:
        log.info(line)
    if failures:
        raise InputError("\n".join(dict.fromkeys(failures)))
    return {"lines": lines}


def _note_failure(table: WantedTable) -> None:
    """So that a run without a network does not wait for the same failure again today."""
    cut_to = {} if table.first is None else {"cut_to": [table.first, table.last]}
    write_note(table.file, table.note | cut_to | {"tried": day_name(table.today)})


def _store(table: WantedTable, content: bytes, facts: dict[str, Any]) -> bool:
    """Whether the copy changed."""
    earlier = table.note
    changed = write_copy(table.file, content)
    now = f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ}"
    today = day_name(table.today)
    note = {
        "fetched": now if changed else earlier.get("fetched", now),
        "sha256": sha256_of(content),
        "asked": today,
        "tried": today,
    }
    write_note(table.file, note | facts)
    return changed


def _fetch_file(table: WantedTable, transport: Transport) -> bool:
    stated = table.settings.get("sha256")
    address = quote(table.source, safe="%/:?#[]@!$&'()*+,;=")

    def fetch(attempt: Attempt) -> bytes:
        return get_document(attempt, address, has_checksum=bool(stated))

    content = transport.ask(address.split("/")[2], table.key, fetch)
    if not content:
        raise RequestError("the answer is empty")
    if stated and sha256_of(content) != stated:
        raise InputError(
            f"its checksum is {sha256_of(content)}, and 'sha256' asks for {stated}. "
            "If the table was changed on purpose, correct 'sha256'"
        )
    if not stated and Path(table.file).is_file():
        _refuse_worse(table, content)
    return _store(table, content, {"address": table.source, "about": []})


def _refuse_worse(table: WantedTable, content: bytes) -> None:
    """Without a checksum, a new version must be no fragment of the stored copy, and must be readable."""
    copy = Path(table.file)
    stored = copy.read_bytes()
    if content == stored:
        return
    if stored.startswith(content):
        raise InputError(f"the answer is only the start of the stored copy. If that is right, delete {copy}")
    with tempfile.TemporaryDirectory() as folder:
        candidate = Path(folder, copy.name)
        candidate.write_bytes(content)
        problem = _why_unreadable(table, candidate)
    if problem and not _why_unreadable(table, copy):
        raise InputError(f"the new version cannot be read ({problem.rstrip('.')})")


def _why_unreadable(table: WantedTable, file: Path) -> str | None:
    # The readers need pandas, which most downloads can do without.
    from codaflow.io.tables import events, measurement, reader, series
    from codaflow.study.tables import Events, Series, TableMeasurement

    settings = {key: value for key, value in table.settings.items() if key != "url"} | {"file": str(file)}
    section, name = table.key.split(".")[:2]
    try:
        if section == "series":
            series.read_series(Series.parse(settings), name)
        elif section == "events":
            events.read_events(Events.parse(settings))
        elif section == "measurements":
            measurement.read_measurement(TableMeasurement.parse(settings))
        else:
            reader.read_table(file)
    except InputError as error:
        return str(error)
    return None


def _fetch_rows(table: WantedTable, transport: Transport) -> bool:
    """Ask a service for the days that the copy lacks, or that may have changed since."""
    assert table.first is not None
    service = EventCatalogue(table, transport) if table.kind == "fdsn" else weather_archive(table, transport)
    note = table.note
    rows = [*Path(table.file).read_text("utf-8").splitlines()[1:], *note["other_rows"]] if note else []
    # The days from ``first`` to ``last`` have been asked for, and those up to ``settled`` are final.
    first, settled, last = table.first, table.first - 1, table.first - 1
    if note:
        first, settled, last = (day_number(note[key]) for key in ("first", "settled", "last"))
    if table.first < first:
        rows += service.rows(table.first, first - 1)
        first = table.first
    if settled < table.last:
        last = max(last, table.last)
        renewed = service.rows(settled + 1, last)
        # A service that has lost its latest days must not take them from the copy.
        replaced_to = max(map(service.day_of, renewed), default=settled) if table.kind == "weather" else last
        rows = [row for row in rows if not settled < service.day_of(row) <= replaced_to] + renewed
        final = table.today - service.unsettled_days
        if table.kind == "weather":
            final = min(final, max(replaced_to, table.today - _LONGEST_DELAY))
        settled = max(settled, min(last, final))
    rows.sort(key=service.day_of)
    # The table holds the study's days alone, so that no result depends on what earlier runs asked for.
    wanted = range(table.first, table.last + 1)
    kept = [row for row in rows if service.day_of(row) in wanted]
    if not kept:
        service.refuse_nothing()
    facts = {
        "address": service.address,
        "about": service.about(),
        "place": table.place,
        "first": day_name(first),
        "settled": day_name(settled),
        "last": day_name(last),
        "cut_to": [table.first, table.last],
        "requests": [*note.get("requests", ()), *service.asked][-_REQUESTS_NOTED:],
        "other_rows": [row for row in rows if service.day_of(row) not in wanted],
    }
    if not service.asked:
        facts |= {key: note[key] for key in ("fetched", "asked")}
    return _store(table, "\n".join([service.header, *kept, ""]).encode(), facts)
