"""One FDSN data centre, through ObsPy's client."""

import io
import logging
import re
import threading
from typing import Any

from obspy import Inventory, UTCDateTime
from obspy.clients.fdsn import Client

from codaflow.core.times import DAY
from codaflow.io.archive.metadata import Fault
from codaflow.io.download.answers import joined, query_of, records_of, stations_in
from codaflow.io.download.login import TOKEN, eida_token, password_login
from codaflow.io.download.transport import REFUSED, TOO_LARGE, Attempt, RequestError, Transport, UnusableError

log = logging.getLogger(__name__)

_SHORTEST = 600  # s; a request is not split further

Login = tuple[str, str]


class Centre:
    """``variables`` name its user and password in the environment. Without them, an EIDA token is tried."""

    has_stations = True

    def __init__(self, name: str, transport: Transport, variables: tuple[str, str] | None = None) -> None:
        self.name, self._transport, self._variables = name, transport, variables
        self._login = password_login(variables) if variables else None
        self._token = None if self._login else eida_token()
        self._refusal: RequestError | None = None
        self._logging_in = threading.Lock()

    def stations(self, pattern: str, faults: list[Fault]) -> Inventory | None:
        """Every epoch, with its response, of the channels that fit NET.STA.LOC.CHA."""
        query = query_of(pattern)
        try:
            return self._stations(query, "response", faults)
        except RequestError as error:
            if error.status != TOO_LARGE:
                raise
        listed = self._stations(query, "station", []) or ()
        codes = sorted({(network.code, station.code) for network in listed for station in network})
        queries = (query | {"network": network, "station": station} for network, station in codes)
        return joined(self._stations(one, "response", faults) for one in queries)

    def day(self, channel: str, day: int) -> bytes:
        """The records of a channel's day; empty if there are none."""
        return b"".join(self._records(channel, UTCDateTime(day * DAY), DAY))

    def _stations(self, query: dict[str, str], level: str, faults: list[Fault]) -> Inventory | None:
        def fetch(attempt: Attempt) -> Inventory:
            self._client(attempt).get_stations(**query, level=level, filename=(body := io.BytesIO()))
            return stations_in(body.getvalue(), faults)

        return self._transport.ask(self.name, ".".join(query.values()), fetch)

    def _records(self, channel: str, start: UTCDateTime, seconds: float, renew: bool = True) -> list[bytes]:
        login = self._logged_in()

        def fetch(attempt: Attempt) -> list[bytes]:
            client, body = self._client(attempt, login), io.BytesIO()
            client.get_waveforms(*channel.split("."), start, start + seconds - 1e-6, filename=body)
            return records_of(body.getvalue(), channel)

        try:
            return self._transport.ask(self.name, f"{channel} {start.date}", fetch) or []
        except RequestError as error:
            if error.status == TOO_LARGE and seconds > 2 * _SHORTEST:
                halves = (self._records(channel, start + at, seconds / 2) for at in (0, seconds / 2))
                # A record across the cut comes with both halves.
                return list(dict.fromkeys(record for half in halves for record in half))
            if error.status not in REFUSED:
                raise
            if self._token and renew:  # the login that a token buys is short-lived
                self._logged_in(stale=login)
                return self._records(channel, start, seconds, renew=False)
            names = f"{' and '.join(self._variables)}, or {TOKEN}" if self._variables else TOKEN
            reason = f"access is refused; set or correct {names}, or exclude the channel"
            raise RequestError(reason, error.status) from None

    def _logged_in(self, stale: Login | None = None) -> Login | None:
        with self._logging_in:
            if self._refusal:
                raise self._refusal
            if self._token and self._login in (None, stale):
                self._login = self._redeem(self._token)
                self._token = self._token if self._login else None
            return self._login

    def _redeem(self, token: str) -> Login | None:
        """The token goes only to a centre that says it takes one, and ObsPy sends it only by HTTPS."""

        def takes_tokens(attempt: Attempt) -> bool:
            description = attempt.get(self._client(attempt)._build_url("dataselect", "application.wadl"))
            return bool(re.search(rb"""path=["']/?auth["']""", description))

        def redeem(attempt: Attempt) -> Login:
            client = self._client(attempt, secret=True)
            client.services["eida-auth"] = True
            try:
                user, password = client._resolve_eida_token(token)
            except ValueError:
                raise UnusableError("its answer to the EIDA token is no login") from None
            return user.strip(), password.strip()

        if not self._transport.ask(self.name, "its description", takes_tokens, nothing=404):
            log.warning("%s takes no EIDA token, and is asked without a login.", self.name)
            return None
        try:
            return self._transport.ask(self.name, "a login for the token", redeem)
        except RequestError as error:
            if error.status in (400, *REFUSED):
                self._refusal = RequestError(f"the token in {TOKEN} is refused; it may have expired")
            raise self._refusal or error from None

    def _client(self, attempt: Attempt, login: Login | None = None, secret: bool = False) -> Any:
        # Discovery would cost several requests, and fail where they do. A client's digest login keeps state,
        # so that threads cannot share one.
        client = Client(self.name, timeout=attempt.timeout, _discover_services=False)
        client.user = login[0] if login else None
        client._url_opener = attempt.opener(client.base_url, login, secret)
        return client
