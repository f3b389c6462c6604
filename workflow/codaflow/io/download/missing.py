"""Which channel-days a study still needs from its sources. Nothing here makes contact."""

import json
import shutil
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from codaflow.core.channels import why_skipped
from codaflow.core.errors import InputError, listing, size_text
from codaflow.core.times import DAY, day_name, day_number
from codaflow.io.archive.index import Index
from codaflow.io.download.login import fingerprint
from codaflow.results.download_archive import DownloadArchive
from codaflow.results.paths import Paths

BLOCK_DAYS = 20  # of a download job, counted from 1970
_HELD = 0.9 * DAY  # with this much of a day in the user's own files, the day is not fetched
_BYTES_A_SAMPLE = 1.5  # Steim compression gives 1 to 2
_USUAL_RATE = 100  # Hz, where the metadata state none
_LARGE = 1e9  # bytes


def download_bytes(rate: float, days: int) -> float:
    """The rough size of some days of one channel."""
    return _BYTES_A_SAMPLE * rate * DAY * days


@dataclass
class MissingDays:
    """Made of plain values, so that a job can make it again from its params."""

    sources: list[str]
    archive: str
    inventory: list[str]
    select: list[str]
    exclude: list[str]
    first: int
    last: int
    today: int
    recent_days: int
    again_today: bool
    results: str

    @property
    def data_centre(self) -> str:
        return " or ".join(self.sources)

    @cached_property
    def login(self) -> str:
        return fingerprint()

    @cached_property
    def files(self) -> DownloadArchive:
        return DownloadArchive(Path(self.archive), self.sources)

    @property
    def index_file(self) -> Path:
        return Paths(Path(self.results)).archive_index

    def receipt(self, name: str) -> Path:
        return Path(Paths(Path(self.results)).download(name).json)

    @cached_property
    def listed(self) -> dict[str, Any] | None:
        """What the last request for stations found."""
        file = self.files.channel_list(self.select)
        return json.loads(file.read_text(encoding="utf-8")) if file.exists() else None

    @cached_property
    def channels(self) -> dict[str, list[list[int]]] | None:
        """The first and last day of each selected channel's epochs; None until the stations are fetched."""
        if self.listed is None:
            return None
        return {
            channel: epochs
            for channel, epochs in self.listed["channels"].items()
            if not why_skipped(channel, self.select, self.exclude)
            and any(first <= self.last and last >= self.first for first, last in epochs)
        }

    def check_channels(self) -> None:
        if not self.channels:
            raise InputError(
                "waveforms.select: "
                f"{self.data_centre} has no such seismometer from {day_name(self.first)} to "
                f"{day_name(self.last)}. For {listing(self.select)} it lists: "
                f"{listing((self.listed or {}).get('channels', ()))}."
            )

    def not_listed_by(self, channel: str) -> list[str]:
        """The sources that have answered, and do not have a channel."""
        return [source for source, held in self._holdings.items() if channel not in held]

    @cached_property
    def _holdings(self) -> dict[str, set[str]]:
        listed = self.listed or {}
        held = {
            name: set(own) for name, own in listed.get("holdings", {}).items() if name not in listed["failed"]
        }
        return held if len(self.sources) > 1 else {}

    def is_recent(self, day: int, on: int | None = None) -> bool:
        return day >= (self.today if on is None else on) - self.recent_days

    @property
    def needs_stations(self) -> bool:
        """Also daily while a study reaches into the present, when stations and responses may change."""
        if self.listed is None or not self.channels:
            return True
        needed = [self.files.stations(self.select), *map(Path, self.inventory)]
        asked, failed = self.listed["asked"], self.listed.get("failed")
        if not all(file.exists() for file in needed) or (failed and self.again_today):
            return True
        unsettled = failed or self.listed.get("unconfirmed") or self.is_recent(self.last, on=asked)
        return bool(asked < self.today and unsettled)

    def days_of(self, block: str) -> range:
        start = day_number(block)
        return range(max(start, self.first), min(start + BLOCK_DAYS, self.last + 1))

    def channel_days(self, days: range) -> Iterator[tuple[str, int]]:
        """The channel-days to ask for."""
        index = Index(self.index_file) if self.index_file.exists() and self.files.folder.is_dir() else None
        for channel, epochs in (self.channels or {}).items():
            held = index.days(channel, days[0], days[-1]) if index else {}
            for day in days:
                if any(first <= day <= last for first, last in epochs) and self._lacks(channel, day, held):
                    yield channel, day

    @cached_property
    def days_by_channel(self) -> Counter[str]:
        """How many days of each channel are to be asked for."""
        return Counter(channel for channel, _ in self.channel_days(range(self.first, self.last + 1)))

    def size_notice(self) -> list[str]:
        """What to tell the user before a large download, and nothing before a small one."""
        rates = (self.listed or {}).get("rates", {})
        size = sum(
            download_bytes(rates.get(channel) or _USUAL_RATE, days)
            for channel, days in self.days_by_channel.items()
        )
        if size < _LARGE:
            return []
        archive = Path(self.archive)
        free = shutil.disk_usage(next(path for path in (archive, *archive.parents) if path.exists())).free
        lines = [
            f"The download is roughly {size_text(size)}, if no day has a gap. "
            f"{size_text(free)} are free for {archive}."
        ]
        if size > free:
            lines.append("Warning: it may not fit. Shorten the study, or put the archive on another disk.")
        return lines

    def _lacks(self, channel: str, day: int, held: dict[int, float]) -> bool:
        file = self.files.day_file(channel, day)
        if note := self.files.provisional(file):
            return self.again_today or note["asked"] < self.today
        if held.get(day, 0) >= _HELD or file.exists():
            return False
        return not self.files.is_empty(channel, day, self.today, self.login)

    @cached_property
    def blocks(self) -> list[str]:
        """The first day of each block that may lack something."""
        starts = range(self.first - self.first % BLOCK_DAYS, self.last + 1, BLOCK_DAYS)
        blocks = [day_name(start) for start in starts]
        # A source that did not answer before may now list channels for any day.
        listed = self.listed or {}
        if not self.channels or (self.needs_stations and (listed.get("failed") or listed.get("unconfirmed"))):
            return blocks
        # A newly listed station is fetched for the latest days now, and for any others by the next run.
        latest = blocks[-1] if self.needs_stations else None
        return [block for block in blocks if block == latest or any(self.channel_days(self.days_of(block)))]

    def summary(self) -> str:
        """Of the jobs that have just run."""
        counts: Counter[str] = Counter()
        for block in self.blocks:
            counts.update(json.loads(self.receipt(block).read_text(encoding="utf-8")))
        outcomes = ", ".join(f"{count:,} {outcome}" for outcome, count in counts.items())
        lines = [f"Channel-days from {self.data_centre}: {outcomes or 'none was missing'}."]
        if problems := (replace(self).listed or {}).get("problems"):
            lines.append(f"Warning: {listing(problems, 5)}.")
        return "\n".join(lines)
