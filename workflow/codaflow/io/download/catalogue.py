"""Earthquakes from an FDSN event service, in its text format."""

from datetime import datetime, timedelta
from typing import Any
from urllib.parse import urlencode

from codaflow.core.errors import InputError, suggestion
from codaflow.core.times import day_name, day_number
from codaflow.io.download.documents import get_from_service
from codaflow.io.download.transport import TOO_LARGE, Attempt, RequestError, Transport, UnusableError
from codaflow.io.download.wanted import WantedTable, rounded_place
from codaflow.study.tables import Events

_HEADER = (
    "#EventID|Time|Latitude|Longitude|Depth/km|Author|Catalog|Contributor|ContributorID|MagType|Magnitude|"
    "MagAuthor|EventLocationName"
)
_COLUMNS = _HEADER.count("|") + 1
_METRES_A_DEGREE = 110_000  # a little short, so that the circle is cut by our distances and not the service's
_SECOND = timedelta(seconds=1)
_SHORTEST = timedelta(hours=1)  # a request is not split further


def event_service(source: str) -> str:
    """The address of the queries to a provider or a server."""
    from obspy.clients.fdsn.header import URL_MAPPINGS  # slow to import

    if "://" not in source and source not in URL_MAPPINGS:
        raise InputError(f"'{source}' is an unknown provider. {suggestion(source, URL_MAPPINGS)}")
    return f"{URL_MAPPINGS.get(source, source)}/fdsnws/event/1/query"


class EventCatalogue:
    """The events that pass an entry's magnitude and circle. Its other filters act when the table is read."""

    header = _HEADER
    unsettled_days = 30  # the latest events are still reviewed, and are asked for again

    def __init__(self, table: WantedTable, transport: Transport) -> None:
        self._table, self._transport = table, transport
        self._events = Events.parse(table.settings)
        self.name = table.source
        self.address = event_service(table.source)
        self.asked: list[str] = []  # the addresses of the requests

    def about(self) -> list[str]:
        """Sentences for the report."""
        period = f"{day_name(self._table.first or 0)} to {day_name(self._table.last)}"
        return [f"the events are those of {period}; the catalogue's 'start' can add earlier ones"]

    @staticmethod
    def day_of(row: str) -> int:
        """The day of a stored row."""
        return day_number(_time_of(row).date())

    def refuse_nothing(self) -> None:
        """For a period without any event. The entry's own list may be enough."""
        if not self._events.entries:
            raise InputError(
                f"{self.name} has no such event from {day_name(self._table.first or 0)} to "
                f"{day_name(self._table.last)}. Lower 'min_magnitude', or widen 'within' or the period"
            )

    def rows(self, first: int, last: int) -> list[str]:
        """The events of these days, both included, in the order of time."""
        start, end = (datetime.fromisoformat(day_name(day)) for day in (first, last + 1))
        timed = sorted((_time_of(row), row) for row in self._between(start, end))
        return [row for time, row in timed if start <= time < end and not _is_withdrawn(row)]

    def _between(self, start: datetime, end: datetime) -> set[str]:
        """A service refuses a large request, or silently sends only the latest events of it.

        So a refused request is split, and the time before an answer's first event is asked for again.
        """
        rows: set[str] = set()
        while True:
            try:
                answer = self._request(start, end)
            except RequestError as error:
                is_too_large = error.status == TOO_LARGE or (error.status == 400 and "exceed" in str(error))
                if not is_too_large or end - start < _SHORTEST:
                    raise
                middle = (start + (end - start) / 2).replace(microsecond=0)
                return rows | self._between(start, middle) | self._between(middle, end)
            if rows.issuperset(answer):
                return rows
            rows.update(answer)
            end = min(end, min(map(_time_of, answer)).replace(microsecond=0) + _SECOND)
            if end <= start:
                return rows

    def _request(self, start: datetime, end: datetime) -> list[str]:
        query: dict[str, Any] = {"starttime": start.isoformat(), "endtime": end.isoformat()}
        if self._events.min_magnitude is not None:
            query["minmagnitude"] = self._events.min_magnitude
        circle = self._events.within
        if circle:
            query["latitude"], query["longitude"] = rounded_place(circle.latitude, circle.longitude)
            query["maxradius"] = round(min(circle.distance / _METRES_A_DEGREE + 1e-3, 180), 4)
        address = f"{self.address}?{urlencode(query | {'orderby': 'time', 'format': 'text'}, safe=':')}"

        def fetch(attempt: Attempt) -> list[str]:
            return parse_events(get_from_service(attempt, address))

        self.asked.append(address)
        return self._transport.ask(self.name, self._table.key, fetch) or []


def parse_events(text: str) -> list[str]:
    """The rows of an answer, with the standard's columns alone. A withdrawn event keeps only its time."""
    lines = [line for line in text.splitlines() if line.strip()]
    if lines and not lines[0].lstrip("# ").lower().startswith("eventid"):
        raise UnusableError("the answer is no list of events")
    rows = []
    for line in lines[1:]:
        cells = [cell.strip() for cell in line.split("|")]
        try:
            _time_of(line)
        except (ValueError, IndexError):
            cells = []
        if len(cells) < _COLUMNS:
            raise UnusableError("the answer is cut off, or has a row that is no event")
        standard, added = cells[:_COLUMNS], cells[_COLUMNS:]
        rows.append("|".join(standard[:2] if "not existing" in added else standard))
    return rows


def _is_withdrawn(row: str) -> bool:
    return row.count("|") == 1


def _time_of(row: str) -> datetime:
    return datetime.fromisoformat(row.split("|")[1].strip().removesuffix("Z")).replace(tzinfo=None)
