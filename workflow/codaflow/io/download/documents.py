"""One whole answer from a web server: a table's file, or a service's text."""

import json
import re
from urllib.error import HTTPError

from codaflow.io.download.transport import Attempt, UnusableError

_WEB_PAGE = re.compile(
    rb"\s*(<\?xml[^>]*>\s*)?(<!--.*?-->\s*)*<(!doctype\s+html|html|head|body|h1)\b", re.I | re.S
)
_BYTE_ORDER_MARK = b"\xef\xbb\xbf"
_LONGEST_REASON = 200  # characters of a server's own words


def get_document(attempt: Attempt, address: str, has_checksum: bool = False) -> bytes:
    """The answer's content, unless it is a web page or is cut off. With status 204 it is empty."""
    body = attempt.get(address)
    if attempt.status == 204:
        return b""
    if not body.strip():
        raise UnusableError("the answer is empty")
    if _WEB_PAGE.match(body[:4000].removeprefix(_BYTE_ORDER_MARK)):
        raise UnusableError(
            "the answer is a web page and not a table; the address must be that of the file itself, "
            "and must need no login"
        )
    # Where a server states no length, a broken connection looks like the end of the file.
    is_text = b"\0" not in body[:4000] and not body.startswith((b"\x1f\x8b", b"PK\x03\x04"))
    ends_well = body.endswith((b"\n", b"\r", b">", b"}"))
    if is_text and not (ends_well or attempt.states_length or has_checksum):
        raise UnusableError("the answer is cut off within a line")
    return body


def get_from_service(attempt: Attempt, address: str) -> str:
    """A service's answer as text. Its own reason for a refusal is kept in ``attempt.explanation``."""
    try:
        return get_document(attempt, address).decode("utf-8-sig", errors="replace")
    except HTTPError as error:
        attempt.explanation = _explanation(error.read(10_000))
        raise


def _explanation(body: bytes) -> str:
    """Open-Meteo gives a ``reason``, NASA POWER ``messages`` or a ``detail``, and FDSN plain text."""
    if _WEB_PAGE.match(body):
        return ""
    text = body.decode(errors="replace")
    try:
        content = json.loads(text)
    except ValueError:
        content = None
    if isinstance(content, dict):
        text = str(content.get("reason") or content.get("messages") or content.get("detail") or "")
    printable = "".join(letter for letter in " ".join(text.split()) if letter.isprintable())
    return printable.partition("Usage details")[0][:_LONGEST_REASON].strip(" .")
