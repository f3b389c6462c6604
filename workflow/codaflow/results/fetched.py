"""The stored copies of tables that come by address, each with a note of where and when it was fetched.

They are inputs, so they lie beside ``results/`` and not within it: deleting the results loses none.
"""

import hashlib
import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from codaflow.results.files import PathLike, atomic, read_cache, write_text
from codaflow.results.stations import EACH_STATION

FOLDER = "fetched"


def stored_copy(study: str, label: str, origin: Mapping[str, Any], suffix: str = ".csv") -> str:
    """The absolute path of a table's copy. ``origin`` is all that tells it from another table."""
    text = json.dumps(origin, sort_keys=True)
    name = re.sub(r"[^A-Za-z0-9_.-]+", "_", label.replace(EACH_STATION, "")).strip("_.-")[:60] or "table"
    station = f"-{EACH_STATION}" if EACH_STATION in text else ""
    digest = sha256_of(text.encode())[:8]
    return str(Path(FOLDER, study).resolve() / f"{name}-{digest}{station}{suffix}")


def sha256_of(content: bytes) -> str:
    """The checksum as ``sha256sum`` prints it."""
    return hashlib.sha256(content).hexdigest()


def note_file(copy: PathLike) -> Path:
    """Where the note on a copy is kept. The two belong together wherever the copy is taken."""
    return Path(f"{copy}.source.json")


def read_note(copy: PathLike) -> dict[str, Any]:
    """What is known of a copy; nothing if the copy or its note is absent.

    ``address`` is where it came from, ``fetched`` the UTC time at which it last changed, ``sha256`` its
    checksum, and ``about`` a list of sentences for the report. The other keys serve the next download.
    """
    return read_cache(note_file(copy)) if Path(copy).is_file() else {}


def write_note(copy: PathLike, note: Mapping[str, Any]) -> None:
    """Replace the note on a copy."""
    write_text(note_file(copy), json.dumps(note, indent=2, ensure_ascii=False) + "\n")


def write_copy(copy: PathLike, content: bytes) -> bool:
    """Whether the copy changed. One that has this content already is not touched, so no job is redone."""
    path = Path(copy)
    if path.is_file() and path.read_bytes() == content:
        return False
    with atomic(path) as partial:
        partial.write_bytes(content)
    return True
