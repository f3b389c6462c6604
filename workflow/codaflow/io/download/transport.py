"""HTTP for every kind of source: redirects, retries, pauses, and giving up on a host."""

import itertools
import logging
import re
import time
import urllib.request
from collections import Counter
from collections.abc import Callable
from email.utils import parsedate_to_datetime
from http import HTTPStatus
from http.client import HTTPException
from typing import Any, TypeVar
from urllib.parse import urlsplit

from obspy.clients.fdsn.header import FDSNException

from codaflow.core.errors import InputError
from codaflow.core.version import __version__

log = logging.getLogger(__name__)

T = TypeVar("T")

PATIENCE = 3  # requests in a row that find a host out of reach, before a run stops asking it
REFUSED = (401, 403)
TOO_LARGE = 413
_FINAL = (*REFUSED, 400, 404, 410, TOO_LARGE, 414, 422, 501)
_LONGEST_PAUSE = 900  # s; a server that wants more is left alone until the next run


class RequestError(InputError):
    """``status`` is the server's, if it answered. A request is not ``asked`` if its host is down."""

    def __init__(self, reason: str, status: int | None = None, asked: bool = True) -> None:
        super().__init__(reason)
        self.status, self.asked = status, asked


class Attempt(urllib.request.HTTPRedirectHandler):
    """One try of a request. It notes the last answer's status and headers, which ObsPy does not pass on."""

    def __init__(self, timeout: float) -> None:
        self.timeout = timeout
        self.status: int | None = None
        self.pause = 0.0
        self.states_length = False  # whether a cut answer would be noticed
        self.explanation = ""  # a server's own words, only for a request without a login
        self.barred = ""  # where a redirect led that was not followed
        self._secret = False

    def opener(self, address: str = "", login: tuple[str, str] | None = None, secret: bool = False) -> Any:
        """``secret`` is for a request whose body is one. An Attempt serves one opener at a time."""
        self._secret, self.status = secret or bool(login), None
        handlers: list[Any] = [self]
        if login:
            passwords = urllib.request.HTTPPasswordMgrWithDefaultRealm()
            passwords.add_password(None, urlsplit(address).netloc, *login)
            handlers.append(urllib.request.HTTPDigestAuthHandler(passwords))
        return urllib.request.build_opener(*handlers)

    def get(self, address: str) -> bytes:
        """Without any login."""
        request = urllib.request.Request(address, headers={"User-Agent": f"codaflow/{__version__}"})
        with self.opener().open(request, timeout=self.timeout) as answer:
            return bytes(answer.read())

    def http_response(self, request: Any, response: Any) -> Any:
        self.status, self.pause = response.status, _seconds(response.headers.get("Retry-After", ""))
        self.states_length = any(name in response.headers for name in ("Content-Length", "Transfer-Encoding"))
        return response

    https_response = http_response

    def redirect_request(self, req: Any, fp: Any, code: int, msg: str, headers: Any, newurl: str) -> Any:
        old, new = urlsplit(req.full_url), urlsplit(newurl)
        stays = new.netloc.lower() == old.netloc.lower() and new.scheme in (old.scheme, "https")
        if new.scheme not in ("http", "https") or (self._secret and not stays):
            self.barred = f"{new.scheme}://{new.netloc.rpartition('@')[2]}"
            return None
        self.status = None
        kept = {name: value for name, value in req.headers.items() if name.lower() != "content-length"}
        return urllib.request.Request(newurl.replace(" ", "%20"), req.data, kept)


class Transport:
    """Safe to use from several threads. The durations are in seconds."""

    def __init__(self, retries: int, wait: float, timeout: float) -> None:
        self._retries, self._wait, self._timeout = retries, wait, timeout
        self.unanswered: Counter[str] = Counter()  # requests in a row, by source
        self._not_before: dict[str, float] = {}

    def ask(self, source: str, what: str, fetch: Callable[[Attempt], T], nothing: int = 204) -> T | None:
        """None if the status is ``nothing``. ``fetch`` raises ValueError for an answer that is not usable."""
        if self.unanswered[source] >= PATIENCE:
            raise RequestError(f"{source} is out of reach", asked=False)
        for tries in itertools.count():
            time.sleep(max(0, self._not_before.get(source, 0) - time.monotonic()))
            attempt = Attempt(self._timeout)
            try:
                answer: T | None = fetch(attempt)
            except (
                FDSNException,
                HTTPException,
                OSError,
                EOFError,
                ValueError,
                NotImplementedError,
            ) as error:
                if attempt.status != nothing:
                    self._failed(source, what, attempt, error, last=tries == self._retries)
                    time.sleep(self._wait * 2**tries)
                    continue
                answer = None
            self.unanswered[source] = 0
            return answer
        raise AssertionError

    def _failed(self, source: str, what: str, attempt: Attempt, error: Exception, last: bool) -> None:
        """Raises the error, unless another try may help."""
        status, reason = attempt.status, _reason(attempt, error)
        log.warning("%s from %s: %s", what, source, reason)
        if attempt.pause > _LONGEST_PAUSE:
            self.unanswered[source] = PATIENCE
            raise RequestError(
                f"{reason}, and asks for a pause of {attempt.pause / 60:.0f} min", status
            ) from None
        if attempt.pause:
            self._not_before[source] = time.monotonic() + attempt.pause
        if last or attempt.barred or status in _FINAL:
            # These concern one request. Any other failure may mean that the whole service is out of reach.
            answered = attempt.barred or status in (*_FINAL, 200, 500)
            self.unanswered[source] = 0 if answered else self.unanswered[source] + 1
            raise RequestError(reason, status) from None


def _reason(attempt: Attempt, error: Exception) -> str:
    """Never with the server's own text where that may repeat a login."""
    if attempt.barred:
        return (
            f"it redirects to {attempt.barred}, and a login is not passed on to another host; "
            "if you trust that one, name it in waveforms.fdsn"
        )
    if attempt.status is None:
        return re.split(r"\n|Detailed response", str(error))[0].strip(" .") or type(error).__name__
    if attempt.status == 200:
        return str(error) if isinstance(error, UnusableError) else "the answer is cut off"
    phrase = next((known.phrase for known in HTTPStatus if known == attempt.status), "unknown")
    explanation = f" ({attempt.explanation})" if attempt.explanation else ""
    return f"it answers {attempt.status}, {phrase}{explanation}"


class UnusableError(ValueError):
    """An answer that is not what was asked for."""


def _seconds(retry_after: str) -> float:
    """The header gives seconds, or a time."""
    if retry_after.strip().isdecimal():
        return float(retry_after)
    try:
        return max(0.0, parsedate_to_datetime(retry_after).timestamp() - time.time())
    except ValueError:
        return 0.0
