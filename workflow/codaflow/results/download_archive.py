"""The archive as a place for downloads, with its notes in a hidden folder.

Each note is a file of its own, so that a kill loses none and no two writers share one.
"""

import hashlib
import json
import os
import re
from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import Any

from codaflow.core.times import day_name
from codaflow.results.files import atomic, read_cache, write_text

NOTES = ".fdsn"


class DownloadArchive:
    def __init__(self, folder: Path, sources: Sequence[str]) -> None:
        self.folder = folder
        name = re.sub(r"[^A-Za-z0-9.-]+", "_", sources[0])
        others = f"+{_digest(' '.join(sources).encode())[:8]}" if len(sources) > 1 else ""
        self._notes = folder / NOTES / (name + others)

    def stations(self, select: Sequence[str]) -> Path:
        """The data centre's StationXML for these patterns."""
        return self._notes / f"stations-{_digest(' '.join(sorted(select)).encode())[:12]}.xml"

    def channel_list(self, select: Sequence[str]) -> Path:
        """The days of each channel of that StationXML, which are quicker to read."""
        return self.stations(select).with_suffix(".json")

    def day_file(self, channel: str, day: int) -> Path:
        network, station, _, code = channel.split(".")
        when = date.fromisoformat(day_name(day))
        return self.folder / f"{when.year}/{network}/{station}/{code}.D/{channel}.D.{when:%Y.%j}"

    def no_data(self, channel: str, day: int) -> Path:
        """The note that no source had anything for a day that was no longer recent."""
        return self._notes / "no_data" / channel / day_name(day)

    def note_no_data(self, channel: str, day: int, today: int, login: str) -> bool:
        """Returns whether the answer is believed: an outage, or a lack of rights, can look the same."""
        file = self.no_data(channel, day)
        earlier = read_cache(file)
        believed = earlier.get("login") == login and (earlier["believed"] or earlier["asked"] < today)
        write_text(file, json.dumps({"asked": today, "login": login, "believed": believed}))
        return bool(believed)

    def is_empty(self, channel: str, day: int, today: int, login: str) -> bool:
        """Whether "no data" is believed for this login, or was said today already."""
        note = read_cache(self.no_data(channel, day))
        return bool(note.get("login") == login and (note["believed"] or note["asked"] >= today))

    def provisional(self, file: Path) -> dict[str, Any]:
        """The note on a file that may still grow, if any: the day it was ``asked`` for, our ``versions``."""
        return read_cache(self._note(file))

    def is_ours(self, file: Path) -> bool:
        """Whether a file is a provisional download that nobody has changed, and so may be replaced."""
        versions = self.provisional(file).get("versions")
        return versions is not None and file.is_file() and _digest(file.read_bytes()) in versions

    def put(self, file: Path, content: bytes, asked: int, final: bool) -> bool:
        """Store a download, unless a user's file has its place. Returns whether the file changed.

        Without ``content``, only the request is noted. A ``final`` file is never asked for again.
        """
        taken = file.exists() or file.is_symlink()
        if taken and not self.is_ours(file):
            self._note(file).unlink(missing_ok=True)
            return False
        held = file.read_bytes() if taken else b""
        changes = bool(content) and content != held
        # The note comes first: after a kill, neither version may pass for the user's own.
        if taken or not final:
            note = {"asked": asked, "versions": [_digest(version) for version in (held, content) if version]}
            write_text(self._note(file), json.dumps(note))
        if changes:
            with atomic(file, shared=True) as partial:
                partial.write_bytes(content)
        if final:
            self._note(file).unlink(missing_ok=True)
        return changes

    def _note(self, file: Path) -> Path:
        # A day file's name is unique; that of an inventory needs its folder.
        suffix = "" if file.suffix[1:].isdigit() else _digest(os.fsencode(os.path.relpath(file, self.folder)))
        return self.folder / NOTES / "provisional" / f"{file.name}{suffix[:12]}.json"


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
