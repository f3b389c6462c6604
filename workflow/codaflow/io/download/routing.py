"""An EIDA routing service, which says which data centre holds a channel.

ObsPy's own routing client passes over a centre that fails, which would look like "no data". So it only
reads the routes here, and each centre is asked like any other.
"""

from typing import NamedTuple
from urllib.parse import urlencode

from obspy import Inventory, UTCDateTime
from obspy.clients.fdsn.routing.eidaws_routing_client import EIDAWSRoutingClient

from codaflow.core.times import DAY
from codaflow.io.archive.metadata import Fault
from codaflow.io.download.answers import joined, query_of
from codaflow.io.download.centre import Centre
from codaflow.io.download.sources import router_address
from codaflow.io.download.transport import Attempt, RequestError, Transport, UnusableError


class Route(NamedTuple):
    centre: str
    start: float
    end: float


class Router:
    has_stations = True

    def __init__(self, name: str, transport: Transport) -> None:
        self.name, self._transport = name, transport
        self._centres: dict[str, Centre] = {}
        self._known: dict[str, list[Route]] = {}

    def stations(self, pattern: str, faults: list[Fault]) -> Inventory | None:
        answers = []
        for centre in dict.fromkeys(route.centre for route in self._routes(pattern, "station")):
            try:
                answers.append(self._centre(centre).stations(pattern, faults))
            except RequestError as error:
                raise RequestError(f"{centre}: {error}", error.status, error.asked) from None
        return joined(answers)

    def day(self, channel: str, day: int) -> bytes:
        if not self._known.get(channel):
            self._known[channel] = self._routes(channel, "dataselect")
        routes = (
            route for route in self._known[channel] if route.start < (day + 1) * DAY and route.end > day * DAY
        )
        records = b""
        # A network may change its centre during a day.
        for centre in dict.fromkeys(route.centre for route in routes):
            try:
                records += self._centre(centre).day(channel, day)
            except RequestError as error:
                raise RequestError(f"{centre}: {error}", error.status, error.asked) from None
        return records

    def _centre(self, address: str) -> Centre:
        """It gets no password: the router, and not the user, has named it."""
        if address not in self._centres:
            self._centres.setdefault(address, Centre(address, self._transport))
        return self._centres[address]

    def _routes(self, pattern: str, service: str) -> list[Route]:
        query = urlencode(query_of(pattern) | {"service": service, "format": "post"})

        def fetch(attempt: Attempt) -> list[Route]:
            answer = attempt.get(f"{router_address(self.name)}/query?{query}")
            try:
                centres = EIDAWSRoutingClient._split_routing_response(answer.decode())
                if all(str(centre).startswith(("http://", "https://")) for centre in centres):
                    return [
                        _route(centre, line) for centre, text in centres.items() for line in text.splitlines()
                    ]
            except (ValueError, TypeError):
                pass
            raise UnusableError("the answer is no list of routes")

        return self._transport.ask(self.name, f"the route of {pattern}", fetch) or []


def _route(centre: str, line: str) -> Route:
    """The line is NET STA LOC CHA START END, where a time may be open."""
    start, end = [*line.split()[4:], "*", "*"][:2]
    return Route(
        centre,
        -float("inf") if start == "*" else UTCDateTime(start).timestamp,
        float("inf") if end == "*" else UTCDateTime(end).timestamp,
    )
