import os
import random
import shutil

import obspy
import pytest

from codaflow.core.channels import why_skipped
from codaflow.core.times import DAY_NS, day_number
from codaflow.io.archive.formats import read_recordings, scan
from codaflow.io.archive.index import Index, update_index
from codaflow.io.archive.index_files import opened, recent_file
from tests.records import DAY, counts, trace, write

FIRST = day_number(DAY)


def test_only_new_and_changed_files_are_read(tmp_path):
    archive, cache = tmp_path / "archive", tmp_path / "index"
    paths = [write(archive / f"{day}", trace(counts(100), start=day * 86_400)) for day in range(4)]
    assert update_index(archive, cache) == 4
    written = cache.stat().st_mtime_ns
    assert update_index(archive, cache) == 0
    assert cache.stat().st_mtime_ns == written
    paths[0].unlink()
    write(paths[1], trace(counts(100), start=9 * 86_400))
    os.utime(paths[1], (0, 0))  # as a copy that keeps its times would be
    assert update_index(archive, cache) == 1
    assert Index(cache).days("XX.A..BHZ", FIRST, FIRST + 30) == {FIRST + day: 5 for day in (2, 3, 9)}


def rows(cache):
    db = opened(cache)
    return {table: set(db.execute(f"SELECT * FROM {table}")) for table in ("files", "days", "channels")}


@pytest.fixture
def long_archive(tmp_path):
    for day in range(80):
        write(tmp_path / "archive" / f"{day}", trace(counts(100), start=day * 86_400))
    update_index(tmp_path / "archive", tmp_path / "index")
    return tmp_path / "archive", tmp_path / "index"


def test_a_new_day_writes_a_small_file_and_leaves_the_large_one(long_archive):
    archive, cache = long_archive
    before = cache.read_bytes(), cache.stat().st_mtime_ns
    write(archive / os.fsdecode(b"new\xe9"), trace(counts(100), "XX.B..BHZ", start=80 * 86_400))
    assert (update_index(archive, cache), update_index(archive, cache)) == (1, 0)
    assert Index(cache).holdings()["XX.B..BHZ"].last == FIRST + 80
    assert (cache.read_bytes(), cache.stat().st_mtime_ns) == before and recent_file(
        cache
    ).stat().st_size < 300


def test_any_changes_and_kills_leave_what_a_new_index_would_hold(long_archive, tmp_path):
    (archive, cache), draw, merges = long_archive, random.Random(1), 0
    recent = recent_file(cache)
    for night in range(40):
        path, day = archive / str(draw.randrange(100)), draw.randrange(100) * 86_400
        if draw.random() < 0.3:
            path.unlink(missing_ok=True)
        else:
            write(path, trace(counts(101 + night), draw.choice(["XX.A..BHZ", "XX.B..BHZ"]), start=day))
        earlier = recent.read_bytes() if recent.exists() else None
        update_index(archive, cache)
        if earlier and not recent.exists():  # as if killed before the merged changes were removed
            merges += 1
            recent.write_bytes(earlier)
        elif earlier and night % 13 == 0:
            recent.write_bytes(earlier[:20])
            update_index(archive, cache)
        if night % 4 == 0:
            update_index(archive, fresh := tmp_path / f"fresh{night}")
            assert rows(cache) == rows(fresh) and update_index(archive, cache) == 0
    assert merges


def test_linked_files_keep_their_state_and_need_no_right_to_write(long_archive, tmp_path, monkeypatch):
    archive, cache = long_archive
    (archive / "0").unlink()
    update_index(archive, cache)
    os.link(cache, frozen := tmp_path / "frozen")
    os.link(recent_file(cache), recent_file(frozen))
    then = rows(cache)
    shutil.rmtree(archive)
    archive.mkdir()
    update_index(archive, cache)
    assert rows(frozen) == then and len(then["files"]) == 79 and not rows(cache)["files"]
    monkeypatch.setattr(os, "access", lambda *_: False)
    assert rows(frozen) == then


def test_threads_index_what_one_would(long_archive, tmp_path, monkeypatch):
    archive, cache = long_archive
    monkeypatch.setattr("codaflow.io.archive.index._LARGE_FILE", 0)
    update_index(archive, tmp_path / "threaded", cores=2)
    assert rows(tmp_path / "threaded") == rows(cache)


def test_a_broken_index_is_rebuilt_and_results_are_not_indexed(tmp_path):
    write(tmp_path / "a", trace(counts(100)))
    write(tmp_path / "results" / "exported", trace(counts(100), "XX.B..BHZ"))
    cache = tmp_path / "results" / "index"
    cache.write_text("not a database")
    assert update_index(tmp_path, cache, ignore=[tmp_path / "results"]) == 1
    assert list(Index(cache).holdings()) == ["XX.A..BHZ"]


def test_a_file_that_ends_at_midnight_is_not_in_the_next_day(tmp_path):
    write(tmp_path / "archive" / "a", trace(counts(200), start=86_390))
    update_index(tmp_path / "archive", tmp_path / "index")
    assert Index(tmp_path / "index").days("XX.A..BHZ", FIRST, FIRST + 1) == {FIRST: 10}


@pytest.mark.parametrize("rate", [100, 40, 250, 0.1, 62.5, 3])
def test_sac_rates_and_coordinates_survive_single_precision(tmp_path, rate):
    record = trace(counts(10), rate=rate)
    record.stats.sac = obspy.core.AttribDict(stla=27.9, stlo=85.9)
    headers = scan(write(tmp_path / "a", record, format="SAC"))
    assert headers.segments[0].rate == pytest.approx(rate, rel=1e-12)
    assert headers.position == (27.9, 85.9)


@pytest.mark.parametrize("cut_off", [0, 100])
@pytest.mark.parametrize(("byte", "name"), [(15, "XX.A..+E9_H_Z"), (17, "XX.A..B_H_+E9")])
def test_a_record_whose_name_is_not_utf8_is_skipped_with_a_reason(tmp_path, byte, name, cut_off):
    path = write(tmp_path / "a", trace(counts(200)))
    good = path.read_bytes()
    odd = good[:byte] + b"\xe9" + good[byte + 1 :]
    path.write_bytes(odd + good + good[:cut_off])
    assert {segment.channel for segment in scan(path).segments} == {name, "XX.A..BHZ"}
    assert "no usable station or channel code" in why_skipped(name, [], [])
    recordings, _ = read_recordings([path], [name, "XX.A..BHZ"], FIRST * DAY_NS, 60)
    for recording in recordings.values():
        assert [len(run.samples) for run in recording.runs] == [200]
