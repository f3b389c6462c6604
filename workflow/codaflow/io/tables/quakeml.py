"""QuakeML as a table. ObsPy would build every pick and arrival, where five values an event are needed."""

import re
from xml.etree import ElementTree

from codaflow.core.errors import InputError
from codaflow.io.tables.table import Table
from codaflow.io.tables.text import decode

_COLUMNS = {"time": "", "latitude": "", "longitude": "", "depth": "m", "magnitude": "", "type": ""}


def parse_quakeml(raw: bytes, name: str) -> Table:
    """Each event's preferred origin and magnitude, or else its first."""
    text = re.sub(r"^\s*<\?xml[^>]*>", "", decode(raw, name))
    if "<!ENTITY" in text:
        raise InputError(f"{name}: it declares XML entities, which QuakeML does not use. Export it again.")
    try:
        root = ElementTree.fromstring(text)
    except ElementTree.ParseError as error:
        raise InputError(f"{name}: the QuakeML is damaged or cut short ({error}). Export it again.") from None
    table = Table(name, list(_COLUMNS), list(_COLUMNS.values()), [], [])
    events = root.findall(".//{*}event")
    for number, event in enumerate(events, 1):
        origin, kind = _preferred(event, "Origin"), _text(event, "type")
        if _text(origin, "time", "value") and kind != "not existing":
            place = [_text(origin, field, "value") for field in ("time", "latitude", "longitude", "depth")]
            table.rows.append((*place, _text(_preferred(event, "Magnitude"), "mag", "value"), kind))
            table.lines.append(number)
    if len(table.rows) < len(events):
        table.notes.append(
            f"{len(events) - len(table.rows)} event(s) that are withdrawn or have no origin skipped"
        )
    return table


def _preferred(event: ElementTree.Element, part: str) -> ElementTree.Element | None:
    parts, wanted = event.findall(f"{{*}}{part.lower()}"), _text(event, f"preferred{part}ID")
    return next((item for item in parts if item.get("publicID") == wanted), parts[0] if parts else None)


def _text(element: ElementTree.Element | None, *path: str) -> str:
    return "" if element is None else element.findtext("/".join(f"{{*}}{tag}" for tag in path), "").strip()
