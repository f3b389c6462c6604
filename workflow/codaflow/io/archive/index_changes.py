"""Which days have left an archive, from two states of its index.

A rolling archive loses each channel's oldest files. Those days are told apart from the ones that are removed
elsewhere, since only the second says that the data were bad.
"""

from bisect import bisect_left
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import NamedTuple

from codaflow.io.archive.index import Index
from codaflow.io.archive.index_files import recent_file
from codaflow.results.history import KeptDay, KeptDays, link

_EVER = -(10**6), 10**6  # days
_STRAY_DAYS = 1000  # a record that is so much older than a day, maybe by a wrong date, is not its start
_SPILL = 0.01  # the share of a day's data that may just have run over midnight, from the file beside it


class Vanished(NamedTuple):
    at_start: KeptDays
    """Days that are gone from the start of a channel's record, or whose own start is gone."""
    elsewhere: set[tuple[str, int]]
    """Other channels and days that are gone."""


def copy_index(cache: Path, copy: Path) -> None:
    """Keep the index as it is now."""
    if recent_file(cache).exists():
        link(recent_file(cache), recent_file(copy))
    else:
        recent_file(copy).unlink(missing_ok=True)
    link(cache, copy)


def find_vanished(
    earlier: Index, now: Index, channels: Collection[str], kept: Mapping[str, Collection[int]]
) -> Vanished:
    """Among these ``channels``. ``kept`` has each channel's days that are known to have gone before."""
    vanished = Vanished({}, set())
    archive_starts = [held.first for name, held in now.holdings().items() if name in channels]
    for channel, held in earlier.holdings().items():
        if channel not in channels:
            continue
        before = earlier.days(channel, *_EVER)
        after = now.days(channel, *_EVER)
        if before == after:
            continue
        history = sorted(kept.get(channel, ()))
        # A station that is taken out whole, while the others still have its days, has not rolled away.
        is_taken_out = not (after or history) and any(start <= held.first for start in archive_starts)
        remaining = sorted(after)
        usual_seconds = max(before.values())
        for day in before.keys() - set(history):
            if after.get(day) == before[day]:
                continue
            is_first = not is_taken_out and _is_first(day, remaining, history)
            if is_first and (day not in after or _has_lost_its_start(earlier, now, channel, day)):
                files = [file for _, file in earlier.files(channel, day, day)]
                begins = earlier.extent(channel, day)[0]
                vanished.at_start[channel, day] = KeptDay(
                    before[day], begins, held.rate, held.position, files
                )
            elif after.get(day, 0) < _SPILL * before[day] and before[day] > _SPILL * usual_seconds:
                vanished.elsewhere.add((channel, day))
    return vanished


def _is_first(day: int, remaining: list[int], history: list[int]) -> bool:
    """Whether no earlier day remains, but for strays and old days that were put back."""
    last_remaining = _last_before(day, remaining)
    if last_remaining is None or day - last_remaining > _STRAY_DAYS:
        return True
    last_kept = _last_before(day, history)
    return last_kept is not None and last_kept > last_remaining


def _last_before(day: int, days: list[int]) -> int | None:
    place = bisect_left(days, day)
    return days[place - 1] if place else None


def _has_lost_its_start(earlier: Index, now: Index, channel: str, day: int) -> bool:
    """A file that is only changed or renamed is the user's correction, and no loss."""
    paths_before, paths_now = (
        {file[0] for _, file in one.files(channel, day, day)} for one in (earlier, now)
    )
    return bool(paths_before - paths_now) and now.extent(channel, day)[0] > earlier.extent(channel, day)[0]


def returned(now: Index, kept: KeptDays) -> list[tuple[str, int]]:
    """The kept channels and days that are in the archive again, and not just in part."""
    back = []
    for channel in {channel for channel, _ in kept}:
        days = [day for name, day in kept if name == channel]
        for day, seconds in now.days(channel, min(days), max(days)).items():
            was = kept.get((channel, day))
            if was and seconds >= (1 - _SPILL) * was.seconds and now.extent(channel, day)[0] <= was.begins:
                back.append((channel, day))
    return back
