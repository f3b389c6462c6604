"""Which days have left an archive, and whether from its start."""

import pytest

from codaflow.core.times import day_number
from codaflow.io.archive.index import Index, update_index
from codaflow.io.archive.index_changes import copy_index, find_vanished
from tests.small_archive import write_days

DAY_ONE = day_number("2020-01-01")
CHANNELS = {"A": "XX.A..BHZ", "B": "XX.B..BHZ"}


@pytest.mark.parametrize(
    ("removed", "at_start", "elsewhere"),
    [
        ("", "", ""),
        ("A0 A1 B0", "A0 A1 B0", ""),
        ("A0 A2 B3", "A0", "A2 B3"),
        ("A0 A1 A2 A3", "", "A0 A1 A2 A3"),  # a station that is taken out has not rolled away
        ("A0 A1 A2 A3 B0", "A0 A1 A2 A3 B0", ""),
    ],
)
def test_days_at_the_start_are_told_from_the_others(tmp_path, removed, at_start, elsewhere):
    def channel_days(words):
        return {(CHANNELS[word[0]], DAY_ONE + int(word[1])) for word in words.split()}

    archive, now, earlier = tmp_path / "archive", tmp_path / "now", tmp_path / "earlier"
    for channel in CHANNELS.values():
        write_days(archive, range(4), channel, seconds=60)
    update_index(archive, now)
    copy_index(now, earlier)
    for channel, day in channel_days(removed):
        (archive / f"{channel}.{day - DAY_ONE}").unlink()
    update_index(archive, now)
    vanished = find_vanished(Index(earlier), Index(now), CHANNELS.values(), {})
    assert set(vanished.at_start) == channel_days(at_start)
    assert vanished.elsewhere == channel_days(elsewhere)
