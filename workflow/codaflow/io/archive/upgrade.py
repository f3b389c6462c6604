"""What the first run after an upgrade finds out about the correlations that are already stored.

Releases up to e58b27a left odd channel codes as they were, used no angles from SAC headers or tables, and
took short runs of zeros for data. Their correlations are redone only where that made them wrong.
"""

import json
import sys
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from codaflow.core.times import DAY, DAY_NS
from codaflow.io.archive.index import Index
from codaflow.results.files import atomic, read_cache

_NOTES = "upgrade.json"
_SAMPLED_DAYS = 600  # of all channels together, in which filled zeros are looked for
_FEWEST_DAYS = 2  # of each channel
_EVER = 10**6  # days


class Inherited(NamedTuple):
    """Whether a study has correlations of such a release, and each channel's days with filled zeros."""

    is_earlier: bool
    zero_filled: dict[str, set[int]]


def inherited(index: Path) -> Inherited:
    """What ``note_inherited`` stored beside the ``index``."""
    notes = read_cache(index.with_name(_NOTES))
    zero_filled = {channel: set(days) for channel, days in notes.get("zero_filled", {}).items()}
    return Inherited(notes.get("is_earlier", False), zero_filled)


def note_inherited(
    archive: Path, index: Path, has_correlations: bool, is_used: Callable[[str], bool]
) -> None:
    """Store it once. It is forgotten when the correlations are deleted."""
    file = index.with_name(_NOTES)
    notes = read_cache(file)
    if notes and (has_correlations or not notes.get("is_earlier")):
        return
    zero_filled = _zero_filled_days(archive, Index(index), is_used) if has_correlations else {}
    with atomic(file, shared=True) as partial:
        partial.write_text(json.dumps({"is_earlier": has_correlations, "zero_filled": zero_filled}))


def note_new_index(index: Path) -> None:
    """Before the index is first made: an earlier release would have left one."""
    if not index.exists():
        with atomic(index.with_name(_NOTES), shared=True) as partial:
            partial.write_text(json.dumps({"is_earlier": False}))


def _zero_filled_days(archive: Path, index: Index, is_used: Callable[[str], bool]) -> dict[str, list[int]]:
    """A channel is read in full only if an even sample of its days has filled zeros."""
    from codaflow.io.archive.formats import read_recordings  # it needs numpy

    def has_zeros(channel: str, day: int) -> bool:
        files = [archive / file[0] for _, file in index.files(channel, day, day)]
        try:
            return read_recordings(files, [channel], day * DAY_NS, DAY)[0][channel].zero_filled
        except OSError:  # the day's job names such a file
            return False

    channels = list(filter(is_used, index.holdings()))
    share = max(_FEWEST_DAYS, _SAMPLED_DAYS // max(len(channels), 1))
    zero_filled = {}
    for channel in channels:
        days = sorted(index.days(channel, -_EVER, _EVER))
        apart = -(-len(days) // share)
        if any(has_zeros(channel, day) for day in days[::-apart]):
            print(
                f"{channel} has gaps that were filled with a constant: those days are redone.",
                file=sys.stderr,
            )
            zero_filled[channel] = [day for day in days if has_zeros(channel, day)]
    return zero_filled
