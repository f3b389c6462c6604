"""Valid files that are easily misread: odd miniSEED, other formats, packed files and hidden names."""

import bz2
import gzip
import io
import lzma
import pickle
import struct
import tarfile
import zipfile
from pathlib import Path

import numpy as np
import obspy
import pytest
from hypothesis import given
from hypothesis import strategies as st

from codaflow.core.times import DAY_NS, day_number
from codaflow.io.archive import packed
from codaflow.io.archive.formats import read_recordings
from codaflow.io.archive.index import Index, update_index
from codaflow.io.archive.losses import Status
from codaflow.io.archive.records import Records
from tests.direct import planned
from tests.records import DAY, counts, study, trace, write

FIRST, CHANNEL, SAMPLES = day_number(DAY), "XX.A..BHZ", counts(4000)
NOISE = b"000041".ljust(512)


def encoded(samples=SAMPLES, channel=CHANNEL, start=0.0, quality="D", **options):
    record = trace(samples, channel, start=start)
    record.stats.mseed = {"dataquality": quality}
    record.write(raw := io.BytesIO(), "MSEED", **{"reclen": 512, "encoding": "INT32"} | options)
    return raw.getvalue()


class Archive:
    def __init__(self, folder, files=None):
        self.folder = folder / "archive"
        self.folder.mkdir(exist_ok=True)
        for name, content in (files or {}).items():
            (self.folder / name).write_bytes(content)
        update_index(self.folder, folder / "index.sqlite")
        self.index = Index(folder / "index.sqlite")
        self.problems = {path: problem for path, problem, _ in self.index.problems()}

    def files(self, channel=CHANNEL, day=0):
        return [file for _, file in self.index.files(channel, FIRST + day, FIRST + day)]

    def recording(self, channel=CHANNEL, day=0):
        paths = [self.folder / file[0] for file in self.files(channel, day)]
        return read_recordings(paths, [channel], (FIRST + day) * DAY_NS, 86_400)[0][channel]

    def assert_holds(self, samples=SAMPLES, channel=CHANNEL, day=0, start=0.0):
        recording = self.recording(channel, day)
        (run,) = recording.runs
        np.testing.assert_array_equal(run.samples, samples)
        assert run.start == pytest.approx(start, abs=1e-6)
        assert not recording.damaged and not recording.losses

    def is_redone(self, channel=CHANNEL, day=0):
        """Whether a job's params differ from the path, size and time that they always were."""
        return any(len(file) != 3 for file in self.files(channel, day))


def without_samples(record, rate):
    return record[:30] + bytes(2) + (record[32:36] if rate else bytes(4)) + record[36:512]


@pytest.mark.parametrize("at", [0, 7 * 512, None], ids=["first", "between", "last"])
@pytest.mark.parametrize("kind", ["noise", "empty", "empty with a rate"])
def test_noise_and_empty_records_are_no_damage(tmp_path, at, kind):
    raw = encoded()
    filler = NOISE if kind == "noise" else without_samples(raw[1024:], "rate" in kind)
    at = len(raw) if at is None else at
    archive = Archive(tmp_path, {"a": raw[:at] + filler + raw[at:]})
    archive.assert_holds()
    assert not archive.problems and not archive.is_redone()


@pytest.mark.parametrize("headers", [3, 700])
def test_a_full_seed_volume_is_no_damage(tmp_path, headers):
    volume = b"000001V 0100030 2.4092020,061~~~~~".ljust(512) + b"000002S*052 text~".ljust(512) * headers
    archive = Archive(tmp_path, {"a": volume + encoded()})
    archive.assert_holds()
    assert not archive.problems


def test_a_zeroed_record_beside_a_noise_record_is_still_damage(tmp_path):
    raw = encoded()
    archive = Archive(tmp_path, {"a": raw[:1024] + NOISE + bytes(512) + raw[1536:]})
    assert "not miniSEED" in archive.problems["a"] and archive.recording().damaged


def wrapped(raw, at, order):
    """A record that starts on a whole second, rewritten as the second before and 10000 ten-thousandths."""
    year, day, hour, minute, second, fraction = struct.unpack_from(f"{order}HHBBBxH", raw, at + 20)
    assert fraction == 0
    time = obspy.UTCDateTime(year=year, julday=day, hour=hour, minute=minute, second=second) - 1
    stamp = struct.pack(
        f"{order}HHBBBxH", time.year, time.julday, time.hour, time.minute, time.second, 10_000
    )
    return raw[: at + 20] + stamp + raw[at + 30 :]


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("record", [0, 10], ids=["at midnight", "within the file"])
def test_a_fraction_of_a_whole_second_loses_no_record(tmp_path, order, record):
    others = encoded(start=86_400) + encoded(channel="XX.B..BHZ")
    archive = Archive(tmp_path, {"a": wrapped(encoded(byteorder=order), 512 * record, order) + others})
    archive.assert_holds()
    assert not archive.problems
    assert archive.is_redone() and not archive.is_redone(day=1) and not archive.is_redone("XX.B..BHZ")


def test_codes_that_differ_only_in_foreign_letters_stay_apart(tmp_path):
    def named(code, seed):
        return encoded(counts(500, seed), "XX.GXR..BHZ").replace(b"GXR", code)

    archive = Archive(tmp_path, {"a": named(b"GR ", 0) + named(b"GR\xd6", 1) + named(b"GR\xc4", 2)})
    assert len(archive.index.holdings()) == 3 and archive.is_redone("XX.GR..BHZ")
    for seed, station in enumerate(("GR", "GR+D6", "GR+C4")):
        archive.assert_holds(counts(500, seed), f"XX.{station}..BHZ")


def test_a_code_in_utf8_keeps_its_name_and_its_results(tmp_path):
    archive = Archive(tmp_path, {"a": encoded(channel="XX.GXR..BHZ").replace(b"GXR", "GÖ".encode())})
    archive.assert_holds(channel="XX.G+D6..BHZ")
    assert not archive.is_redone("XX.G+D6..BHZ")


@pytest.mark.parametrize("together", [True, False], ids=["in one file", "in two"])
@pytest.mark.parametrize(("worse", "better"), ["DQ", "RD", "QM"])
@pytest.mark.parametrize("late", [0.3, -0.3])
def test_the_higher_quality_wins(tmp_path, together, worse, better, late):
    raw, corrected = encoded(start=10 + late, quality=worse), encoded(start=10, quality=better)
    archive = Archive(tmp_path, {"a": raw + corrected} if together else {"a": raw, "b": corrected})
    archive.assert_holds(start=10)
    assert archive.is_redone()


def test_a_lower_quality_fills_what_the_higher_lacks(tmp_path):
    files = {"a": encoded(start=0.3), "b": encoded(SAMPLES[:1000], quality="Q")}
    corrected, raw = Archive(tmp_path, files).recording().runs
    np.testing.assert_array_equal(corrected.samples, SAMPLES[:1000])
    assert (raw.start, raw.end) == pytest.approx((52, 200.3))


def test_qualities_that_agree_or_follow_each_other_redo_nothing(tmp_path):
    files = {"a": encoded(SAMPLES[:3000]), "b": encoded(SAMPLES[2000:], start=100, quality="M")}
    archive = Archive(tmp_path, files)
    archive.assert_holds()
    assert not archive.is_redone()


def test_different_data_of_one_quality_are_still_a_conflict(tmp_path):
    archive = Archive(tmp_path, {"a": encoded(), "b": encoded(counts(4000, 1))})
    assert archive.recording().seconds_lost(Status.CONFLICT) == pytest.approx(200, abs=0.1)


def zipped(raw):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as file:
        file.writestr("day/one", raw[:1024])
        file.writestr("day/two", raw[1024:])
    return content.getvalue()


def tarred(raw):
    with tarfile.open(fileobj=(content := io.BytesIO()), mode="w:gz") as file:
        (entry := tarfile.TarInfo("day/one")).size = len(raw)
        file.addfile(entry, io.BytesIO(raw))
    return content.getvalue()


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, zipped, tarred])
def test_packed_files_are_read(tmp_path, pack):
    archive = Archive(tmp_path, {"a": pack(encoded())})
    archive.assert_holds()
    assert not archive.problems and [file.name for file in archive.folder.iterdir()] == ["a"]


def test_a_packed_copy_changes_no_job_until_the_plain_file_is_gone(tmp_path):
    archive = Archive(tmp_path, {"a": encoded(), "a.gz": gzip.compress(encoded())})
    assert [file[0] for file in archive.files()] == ["a"]
    assert len(Archive(tmp_path, {"a": encoded(SAMPLES[:900])}).files()) == 2
    (archive.folder / "a").unlink()
    Archive(tmp_path).assert_holds()


def test_broken_and_huge_packed_files_are_named(tmp_path, monkeypatch):
    whole = gzip.compress(encoded())
    archive = Archive(tmp_path, {"cut": whole[: len(whole) // 2], "wrong sum": whole[:-8] + bytes(8)})
    assert all("cut off, damaged" in archive.problems[name] for name in ("cut", "wrong sum"))
    assert [file[0] for file in archive.files()] == ["cut"]
    (run,) = archive.recording().runs
    np.testing.assert_array_equal(run.samples, SAMPLES[: len(run.samples)])
    monkeypatch.setattr(packed, "LIMIT", 5000)
    assert "unpack it" in Archive(tmp_path, {"huge": whole}).problems["huge"]


@pytest.mark.parametrize("format", ["GSE2", "GCF", "SLIST", "SACXY", "SH_ASC"])
def test_other_formats_join_their_channel(tmp_path, format):
    write(tmp_path / "archive" / "a", trace(SAMPLES, start=86_400), format=format)
    archive = Archive(tmp_path, {"b": encoded()})
    assert list(archive.index.holdings()) == [CHANNEL] and not archive.problems
    archive.assert_holds(day=1)


def test_data_without_a_network_join_no_channel_if_two_would_fit(tmp_path):
    write(tmp_path / "archive" / "a", trace(SAMPLES, start=86_400), format="GCF")
    assert len(Archive(tmp_path, {"b": encoded()}).index.holdings()) == 1
    assert len(Archive(tmp_path, {"c": encoded(channel="YY.A..BHZ")}).index.holdings()) == 3


def test_a_pickled_stream_is_never_loaded(tmp_path):
    archive = Archive(tmp_path, {"a": pickle.dumps(obspy.Stream([trace(SAMPLES)]), protocol=2)})
    assert not archive.index.holdings() and "neither" in archive.problems["a"]


def test_a_name_that_starts_with_an_empty_network_is_not_hidden(tmp_path):
    other = encoded(counts(4000, 1), ".A..BHZ")
    hidden = dict.fromkeys(("._.A..BHZ.061", ".A..BHZ.061.partial", ".backup"), other)
    hidden[".XX.A.00.BHZ.061.Ab3dEf"] = encoded(channel="XX.A.00.BHZ")  # being copied by rsync
    archive = Archive(tmp_path, {".A..BHZ.061": encoded(channel=".A..BHZ"), **hidden})
    assert list(archive.index.holdings()) == ["_.A..BHZ"] and not archive.problems
    archive.assert_holds(channel="_.A..BHZ")


def test_only_the_job_of_a_misread_day_changes(tmp_path):
    Archive(tmp_path, {"a": wrapped(encoded(), 5120, ">"), "b": encoded(start=86_400)})
    plan = planned(tmp_path, study(pairs="auto") | {"days_per_job": 1})
    for name, day, same in (("a", "2020-03-01", False), ("b", "2020-03-02", True)):
        status = Path(tmp_path, "archive", name).stat()
        files = plan.block("c", "XX.A..BH", day)["sensors"]["XX.A..BH"]["files"]
        assert (files == {day_number(day): [(name, status.st_size, status.st_mtime_ns)]}) == same


@given(st.lists(st.tuples(st.integers(0, 35), st.none() | st.binary(min_size=1, max_size=300)), max_size=5))
def test_whatever_lies_between_records_none_is_lost_and_only_junk_is_damage(inserts):
    raw = encoded()
    parts = [raw[at : at + 512] for at in range(0, len(raw), 512)]
    for at, junk in inserts:
        parts[at] += NOISE if junk is None else b"\xff\0" + junk
    records = Records(b"".join(parts))
    assert b"".join(records.channels[CHANNEL]) == raw
    assert records.damaged == any(junk for _, junk in inserts)
