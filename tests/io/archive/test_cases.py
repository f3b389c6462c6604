"""What real archives contain, each from files to correlations or to the quality record."""

import gzip

import numpy as np
import pymseed
import pytest

from codaflow.pipeline.planning.checks import skipped
from tests.direct import Direct, planned
from tests.records import DAY, MIDNIGHT, counts, ground, peak_lag, sampled, study, trace, write

A, B = "XX.A..BHZ", "XX.B..BHZ"
DELAY = 0.437  # s by which B records later
SECONDS = 1800
TRACE_A, TRACE_B = sampled(A, 20, SECONDS), sampled(B, 20, SECONDS, delay=DELAY)


def part(whole, start, end):
    return whole.slice(MIDNIGHT + start, MIDNIGHT + end - 1e-3, nearest_sample=False).copy()


def run(folder, **settings):
    """With station A's clean record beside whatever the test wrote for B."""
    write(folder / "archive" / "a", TRACE_A)
    return Direct(folder, study(**settings))


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    folder = tmp_path_factory.mktemp("clean")
    write(folder / "archive" / "b", TRACE_B)
    return run(folder).correlogram()


def same(result, clean, rows=(0, 1, 2), tolerance=2e-6):
    found = result.correlogram()
    assert list(found.rows) == list(rows)
    np.testing.assert_allclose(found.values, clean.values[list(rows)], atol=tolerance)


def lost(result, channel=B):
    row = result.quality.loc[channel, DAY]
    return {key: value for key, value in row["gaps":"muted"].items() if value}


def test_positive_lag_means_that_the_second_station_records_later(clean):
    assert clean.pair == (A, B)
    np.testing.assert_allclose(peak_lag(clean.values, clean.lag), DELAY, atol=5e-4)


def miniseed3(path, whole):
    traces = pymseed.MS3TraceList()
    traces.add_data(pymseed.nslc2sourceid(*whole.id.split(".")), whole.data, "i", 20, starttime=MIDNIGHT.ns)
    traces.to_file(path, format_version=3)


def shuffled_records(path, whole):
    records = np.frombuffer(write(path, whole).read_bytes(), "V512")
    path.write_bytes(np.random.default_rng(0).permutation(records).tobytes())


def as_type(whole, dtype):
    return trace(whole.data.astype(dtype), whole.id, 20, whole.stats.starttime - MIDNIGHT)


LAYOUTS = {
    "short files with odd names": lambda to: [
        write(to / "ünï {x} $y" / f"[{start}] *.txt", part(TRACE_B, start, start + 450))
        for start in range(0, SECONDS, 450)
    ],
    "several channels in a file": lambda to: write(to / "b", sampled("XX.B..BDH", 20, 600), TRACE_B),
    "miniSEED 3": lambda to: miniseed3(to / "b", TRACE_B),
    "little-endian miniSEED": lambda to: write(to / "b", TRACE_B, byteorder="<", encoding="INT32"),
    "SAC": lambda to: write(to / "b", TRACE_B, format="SAC"),
    "big-endian SAC": lambda to: write(to / "b", TRACE_B, format="SAC", byteorder=">"),
    "duplicate files": lambda to: [write(to / name, TRACE_B) for name in "bcd"],
    "a duplicate in another format": lambda to: [
        write(to / "b", TRACE_B),
        write(to / "c", TRACE_B, format="SAC"),
    ],
    "overlaps": lambda to: [
        write(to / "z", part(TRACE_B, 0, 1000)),
        write(to / "b", part(TRACE_B, 700, 1800), part(TRACE_B, 10, 20)),
    ],
    "records out of order": lambda to: shuffled_records(to / "b", TRACE_B),
    "integers and floats in a file": lambda to: (to / "b").write_bytes(
        b"".join(
            write(to.parent / "piece", as_type(part(TRACE_B, start, start + 450), dtype)).read_bytes()
            for start, dtype in zip(range(0, SECONDS, 450), ("i4", "f4", "f8", "i4"), strict=True)
        )
    ),
    "a large constant offset": lambda to: write(
        to / "b", trace(TRACE_B.data + 2_000_000_000, B), encoding="INT32"
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_an_ordinary_archive_gives_the_clean_result(tmp_path, clean, layout):
    (tmp_path / "archive").mkdir()
    LAYOUTS[layout](tmp_path / "archive")
    result = run(tmp_path)
    same(result, clean)
    assert not lost(result)
    assert result.quality.loc[B, DAY]["damage"] == ""


def test_a_day_that_starts_in_the_previous_days_file(tmp_path, clean):
    longer = sampled(B, 20, SECONDS + 600, start=-600, delay=DELAY)
    write(tmp_path / "archive" / "060", part(longer, -600, 190))
    write(tmp_path / "archive" / "061", part(longer, 190, SECONDS))
    result = run(tmp_path)
    np.testing.assert_allclose(result.correlogram().values, clean.values, atol=2e-6)
    assert result.quality.loc[B, "2020-02-29"]["used"] == 1


@pytest.mark.parametrize("format", ["MSEED", "SAC"])
def test_a_file_of_several_days(tmp_path, format):
    write(
        tmp_path / "archive" / "long", trace(counts(3 * 86_400), "XX.A..LHZ", 1, start=43_200), format=format
    )
    result = Direct(
        tmp_path, study(pairs="auto", sampling_rate=1, band=[0.1, 0.3], window="1h", stack="1d", max_lag=50)
    )
    assert list(result.correlogram().count) == [12, 24, 24, 12]


def test_strays_are_listed_and_skipped(tmp_path, clean):
    archive = tmp_path / "archive"
    write(archive / "b", TRACE_B)
    write(archive / "log", trace(np.frombuffer(b"GPS lock lost", "S1"), "XX.B..LOG", 0), encoding="ASCII")
    write(archive / "pressure", sampled("XX.B..BDH", 20, 600))
    (archive / "notes.txt").write_text("serviced\n" * 500)
    (archive / "stations.xml").write_text("<?xml version='1.0'?><FDSNStationXML/>")
    (archive / "empty").touch()
    (archive / "b.gz").write_bytes(gzip.compress((archive / "b").read_bytes()))
    (archive / "dangling").symlink_to("nowhere")
    (archive / "loop").symlink_to(archive)
    result = run(tmp_path)
    same(result, clean)
    reasons = {entry.name: entry.reason for entry in skipped(result.plan)}
    assert set(reasons) == {"log", "notes.txt", "stations.xml", "empty", "dangling", "XX.B..BDH"}
    assert "not a seismometer" in reasons["XX.B..BDH"]


def drifting(channel, error_at, piece=10):
    """Records that say 20 Hz, each stamped with the true time of its first sample."""
    index = np.arange(20 * SECONDS)
    times = index / 20 + error_at(index / 20)
    samples = np.rint(ground(times - DELAY)).astype(np.int32)
    return [trace(samples[at : at + 20 * piece], channel, 20, times[at]) for at in index[:: 20 * piece]]


TIMING = {
    "off the grid": lambda: [sampled(B, 20, SECONDS, start=0.0195, delay=DELAY)],
    "segments on different grids": lambda: [
        sampled(B, 20, 280, start=start + shift, delay=DELAY)
        for start, shift in zip(range(0, SECONDS, 300), (0, 0.013, 0.031, 0.044, 0.02, 0.007), strict=True)
    ],
    "record times that drift": lambda: drifting(B, lambda time: 4e-5 * time),
    "a drift that comes back": lambda: drifting(B, lambda time: 0.02 * np.sin(np.pi * time / SECONDS)),
    "19.999 Hz": lambda: [sampled(B, float(np.float32(19.999)), SECONDS, delay=DELAY)],
    "99.9999 Hz": lambda: [sampled(B, float(np.float32(99.9999)), SECONDS, delay=DELAY)],
    "100 Hz": lambda: [sampled(B, 100, SECONDS, delay=DELAY)],
    "50 Hz": lambda: [sampled(B, 50, SECONDS, start=0.003, delay=DELAY)],
    "40 Hz": lambda: [sampled(B, 40, SECONDS, delay=DELAY)],
    "12.5 Hz": lambda: [sampled(B, 12.5, SECONDS, delay=DELAY)],
    "a rate that changes within a window": lambda: [
        sampled(B, 100, 900, delay=DELAY),
        sampled(B, 40, 900, start=900, delay=DELAY),
    ],
}


@pytest.mark.parametrize("case", TIMING)
def test_samples_are_placed_by_true_time(tmp_path, clean, case):
    write(tmp_path / "archive" / "b", *TIMING[case]())
    found = run(tmp_path).correlogram()
    assert len(found.rows) == 3
    # A hundredth of a sample.
    np.testing.assert_allclose(peak_lag(found.values, found.lag), DELAY, atol=5e-4)
    assert found.values.max() > 0.85 * clean.values.max()


@pytest.mark.parametrize("steps", [[], ["whiten", "onebit"], ["running_mean"], ["envelope"]])
def test_the_same_gap_at_two_stations_makes_no_zero_lag_peak(tmp_path, steps):
    swell = 30_000 * np.sin(2 * np.pi * 0.15 * np.arange(12_000) / 20)
    for seed, channel in enumerate((A, B)):
        whole = trace(counts(12_000, seed) + swell.astype(np.int32) + 5_000_000, channel)
        write(
            tmp_path / "archive" / channel,
            *(part(whole, start, start + 91.5) for start in range(0, 600, 100)),
        )
    (values,) = Direct(tmp_path, study(steps=steps)).correlogram().values
    # Unrelated noise of this length and band correlates at about 0.017.
    assert np.abs(values).max() < 0.06


def test_low_coverage_drops_and_counts_a_window(tmp_path, clean):
    write(tmp_path / "archive" / "b", part(TRACE_B, 0, 700), part(TRACE_B, 800, SECONDS))
    result = run(tmp_path)
    same(result, clean, rows=(0, 2))
    assert lost(result) == {"gaps": 1}
    assert len(run(tmp_path, min_coverage="80%").correlogram().rows) == 3


def test_twenty_one_sample_gaps_lose_no_window(tmp_path, clean):
    write(
        tmp_path / "archive" / "b",
        *(part(TRACE_B, start + 0.05, start + 20) for start in range(0, 400, 20)),
        part(TRACE_B, 400, SECONDS),
    )
    same(run(tmp_path), clean, tolerance=2e-3)


def test_thousands_of_fragments_leave_a_reason(tmp_path):
    write(
        tmp_path / "archive" / "b", *(trace(counts(6, at), B, 20, at / 2) for at in range(3600)), reclen=256
    )
    result = run(tmp_path)
    assert not len(result.correlogram().rows)
    assert lost(result) == {"gaps": 3}


def test_conflicting_data_are_masked_and_counted(tmp_path, clean):
    write(tmp_path / "archive" / "b", TRACE_B)
    write(tmp_path / "archive" / "c", trace(counts(6000), B, 20, 700))
    result = run(tmp_path)
    same(result, clean, rows=(0, 2))
    assert lost(result) == {"conflict": 1}
    assert result.quality.loc[B, DAY]["conflict_seconds"] == pytest.approx(300, abs=0.2)


def cut_short(raw):
    return raw[: len(raw) // 1024 * 512 + 192]


def zeroed(first, stop):
    def damage(raw):
        middle = len(raw) // 1024 * 512
        return raw[: middle + first] + bytes(stop - first) + raw[middle + stop :]

    return damage


def flipped_bits(raw):
    at = len(raw) // 1024 * 512 + 203
    return raw[:at] + bytes([raw[at] ^ 0x55]) + raw[at + 1 :]


@pytest.mark.parametrize(
    ("damage", "rows"),
    [(cut_short, [0]), (zeroed(0, 512), [0, 1, 2]), (zeroed(64, 512), [0, 1, 2]), (flipped_bits, [0, 1, 2])],
    ids=["truncated", "zeroed record", "zeroed samples", "flipped bits"],
)
def test_good_records_of_a_damaged_file_are_kept(tmp_path, clean, damage, rows):
    path = write(tmp_path / "archive" / "b", TRACE_B)
    path.write_bytes(damage(path.read_bytes()))
    result = run(tmp_path)
    same(result, clean, rows, tolerance=0.06)
    np.testing.assert_allclose(result.correlogram().values[0], clean.values[0], atol=2e-6)
    assert result.quality.loc[B, DAY]["damage"].startswith("b: ")


def test_a_zeroed_first_record_and_a_cut_off_sac_file(tmp_path):
    for path, damage in (
        (write(tmp_path / "archive" / "a", TRACE_A), lambda raw: bytes(512) + raw[512:]),
        (write(tmp_path / "archive" / "b", TRACE_B, format="SAC"), lambda raw: raw[:100_001]),
    ):
        path.write_bytes(damage(path.read_bytes()))
    result = Direct(tmp_path, study())
    assert list(result.correlogram().rows) == [0, 1]
    assert "cut off" in result.quality.loc[B, DAY]["damage"]


@pytest.mark.parametrize(
    ("value", "reason"), [(0, "flat"), (1234, "flat"), (np.nan, "not_finite"), (np.inf, "not_finite")]
)
def test_dead_windows_are_rejected_and_counted(tmp_path, clean, value, reason):
    samples = TRACE_B.data.astype(np.float32)
    samples[12_000:24_000] = value
    write(tmp_path / "archive" / "b", trace(samples, B))
    result = run(tmp_path)
    same(result, clean, rows=(0, 2))
    assert lost(result) == {reason: 1}


def test_a_channel_that_slows_down_is_dropped_while_it_is_slow(tmp_path, clean):
    write(tmp_path / "archive" / "b", part(TRACE_B, 0, 1200), trace(counts(3000), B, 5, 1200))
    result = run(tmp_path)
    same(result, clean, rows=(0, 1))
    assert lost(result) == {"low_rate": 1}


@pytest.mark.parametrize("step", [-1.0, 0.37, -0.13])
def test_a_clock_step_is_reported(tmp_path, clean, step):
    late = part(TRACE_B, 1500, SECONDS)
    late.stats.starttime += step
    write(tmp_path / "archive" / "b", part(TRACE_B, 0, 1500), late)
    result = run(tmp_path)
    np.testing.assert_allclose(result.correlogram().values[:2], clean.values[:2], atol=2e-6)
    assert result.quality.loc[B, DAY]["clock_steps"] == 1
    assert result.quality.loc[A, DAY]["clock_steps"] == 0


def test_a_missing_component_day_or_station_stops_no_other_pair(tmp_path):
    for channel, days in {"XX.A..BHZ": (0, 1, 3), "XX.A..BHN": (0, 3), "XX.B..BHZ": (3,)}.items():
        write(
            tmp_path / "archive" / channel,
            *(trace(counts(12_000, day), channel, 20, day * 86_400) for day in days),
        )
    result = Direct(tmp_path, study(pairs=["auto", "cross_component", "cross_station"], stack="1d"))
    rows = {name: list(result.correlogram(name).rows) for name in result.files}
    assert rows["XX.A..BHZ-XX.A..BHZ"] == [0, 1, 3]
    assert rows["XX.A..BHN-XX.A..BHZ"] == [0, 3]
    assert rows["XX.A..BHZ-XX.B..BHZ"] == [3]
    assert result.quality.loc["XX.A..BHZ", "2020-03-03"]["no_data"] == 144


def test_two_sensors_at_a_station_are_never_mixed(tmp_path):
    channels = [
        f"XX.{station}.{sensor}{axis}"
        for station in "AB"
        for sensor in ("00.BH", "00.HH", "10.HH")
        for axis in "ZN"
    ]
    write(tmp_path / "archive" / "all", *(trace(counts(100), name) for name in [*channels, "XX.A.00.BDH"]))
    pairs = planned(tmp_path, study(pairs=["cross_component", "cross_station"])).pairs("c")
    assert len(pairs) == 6 + 3 * 4
    assert all(pair.first[-6:-1] == pair.second[-6:-1] for pair in pairs)
    assert "XX.A.00.BDH" not in planned(tmp_path, study({"select": "XX.*.*.*"}, pairs="auto")).channels
    assert list(planned(tmp_path, study({"select": "*.*.*.BDH"}, pairs="auto")).channels) == ["XX.A.00.BDH"]


def test_a_header_cannot_name_a_path_outside_the_results(tmp_path):
    hostile = trace(counts(12_000))
    hostile.stats.station, hostile.stats.network = "../{x}-;", "/"
    write(tmp_path / "archive" / "a", hostile, format="SAC")
    (name,) = Direct(tmp_path, study(pairs="auto")).files
    assert name.split("-")[0] == "+2F.+2E+2E+2F+7Bx+7D+2D+3B..BHZ"
