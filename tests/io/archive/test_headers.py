"""Angles in SAC headers and channel tables, the times of SAC 7, and gaps that were filled with zeros."""

import struct

import numpy as np
import pytest
from scipy.signal import lfilter

from codaflow.io.archive.fills import filled_runs
from codaflow.io.archive.formats import scan
from codaflow.pipeline.planning.checks import skipped_rows
from tests.one_sensor import START, correlations, ground_motion, plan_of, study_of, write_channel
from tests.support import run_study

# For each day, the azimuth and dip of HHZ, HH1 and HH2. The last sensor is upside down and left-handed.
ANGLES = [
    [(0, -90), (15, 0), (105, 0)],
    [(0, -90), (285, 0), (15, 0)],
    [(0, 90), (200, 0), (110, 0)],
]
FDSN_HEADER = (
    "#Network | Station | Location | Channel | Latitude | Longitude | Elevation | Depth | Azimuth | Dip | "
    "SensorDescription | Scale | ScaleFreq | ScaleUnits | SampleRate | StartTime | EndTime"
)


@pytest.fixture(scope="module")
def upright(tmp_path_factory):
    folder = tmp_path_factory.mktemp("upright")
    for day in range(3):
        for samples, letter in zip(ground_motion(day), "ZNE", strict=True):
            write_channel(folder, f"XX.A..HH{letter}", samples, day)
    return correlations(folder)


def write_turned(folder, header=lambda azimuth, dip: None, letters="Z12"):
    for day, angles in enumerate(ANGLES):
        up, north, east = ground_motion(day)
        for letter, (azimuth, dip) in zip("Z12", angles, strict=True):
            a, d = np.radians([azimuth, dip])
            samples = np.cos(d) * (north * np.cos(a) + east * np.sin(a)) - np.sin(d) * up
            if letter in letters:
                write_channel(folder, f"XX.A..HH{letter}", samples, day, header(azimuth, dip))


def sac_angles(azimuth, dip):
    return {"cmpaz": azimuth, "cmpinc": dip + 90}


def write_channel_text(folder, location="", has_ends=True):
    lines = [FDSN_HEADER]
    for day, angles in enumerate(ANGLES):
        start, end = START + 86_400 * day, START + 86_400 * day + 86_399 if has_ends and day < 2 else ""
        for letter, (azimuth, dip) in zip("Z12", angles, strict=True):
            lines.append(
                f"XX|A|{location}|HH{letter}|46|8|9|0|{azimuth}|{dip}|L4, 1 s|6E8|1|M/S|20|{start}|{end}"
            )
    (folder / "channels.txt").write_text("\r\n".join(lines))


def doubts(folder, **waveforms):
    return " ".join(reason for _, _, reason in skipped_rows(plan_of(folder, **waveforms)))


def assert_alike(values, expected):
    np.testing.assert_allclose(values, expected, atol=1e-3 * np.abs(expected).max())


def test_sac_headers_turn_a_sensor_back(tmp_path, upright):
    write_turned(tmp_path, sac_angles)
    assert_alike(correlations(tmp_path), upright)
    assert not doubts(tmp_path)


@pytest.mark.parametrize(("location", "has_ends"), [("", True), ("--", False)])
def test_channel_text_turns_a_sensor_back(tmp_path, upright, location, has_ends):
    write_turned(tmp_path)
    write_channel_text(tmp_path, location, has_ends)
    assert_alike(correlations(tmp_path, inventory="channels.txt"), upright)
    assert not doubts(tmp_path, inventory="channels.txt")


def test_channel_text_for_another_location_is_named(tmp_path):
    write_turned(tmp_path)
    write_channel_text(tmp_path, "00")
    assert "the table of channels lacks it" in doubts(tmp_path, inventory="channels.txt")


def test_the_inventory_overrules_sac_headers_and_says_so(tmp_path, upright):
    write_turned(tmp_path, lambda azimuth, dip: sac_angles(azimuth + 45, dip))
    write_channel_text(tmp_path)
    assert_alike(correlations(tmp_path, inventory="channels.txt"), upright)
    assert "its SAC headers point 45°" in doubts(tmp_path, inventory="channels.txt")


def test_a_turn_that_cannot_be_undone_is_named(tmp_path):
    write_turned(tmp_path, sac_angles, "Z1")
    assert "cannot be rotated without the other horizontal" in doubts(tmp_path)


@pytest.mark.slow
def test_a_run_for_one_file_warns_of_the_metadata(tmp_path):
    write_turned(tmp_path, sac_angles, "Z1")
    printed = run_study(
        tmp_path, study_of(), "results/study/correlograms/c/XX.A..HH1-XX.A..HHZ.nc", "--cores=1"
    )
    assert "Warning: metadata of XX.A..HH1: its direction changes" in printed


def test_angles_that_were_left_at_zero_are_not_used(tmp_path, upright):
    for day in range(3):
        for samples, letter in zip(ground_motion(day), "ZNE", strict=True):
            write_channel(tmp_path, f"XX.A..HH{letter}", samples, day, {"cmpaz": 0, "cmpinc": 0})
    assert_alike(correlations(tmp_path), upright)
    assert "in its SAC headers" in doubts(tmp_path)


def test_sac_7_is_timed_by_its_footer(tmp_path):
    path = write_channel(tmp_path, "XX.A..HHZ", ground_motion()[0], sac={})
    begin = 20_000_000.35  # s; single precision has steps of 2 s here
    content = bytearray(path.read_bytes())
    struct.pack_into("<f", content, 20, begin)
    struct.pack_into("<i", content, 304, 7)
    path.write_bytes(content + struct.pack("<22d", 0.05, begin, *[-12345] * 20))
    (segment,) = scan(path).segments
    assert (segment.first - START.ns) / 1e9 == pytest.approx(begin, abs=1e-6)


def noise(seed, size):
    """Integers from white to very smooth, with a standard deviation of ``size``."""
    random = np.random.default_rng(seed)
    samples = lfilter([1], [1, -random.choice([0, 0.9, 0.99])], random.normal(size=50_000))
    return np.rint(size * samples / samples.std()).astype("i4")


@pytest.mark.parametrize("seed", range(8))
def test_zeros_in_data_with_an_offset_are_gaps(seed):
    samples = noise(seed, 200) + (-1) ** seed * 5000
    gaps = [(0, 7), (900, 901), (2000, 2003), (9000, 9099), (49_990, 50_000)]
    for first, stop in gaps:
        samples[first:stop] = 0
    assert filled_runs(samples, 100) == filled_runs(samples.astype("f4") * 1e-9, 100) == gaps


@pytest.mark.parametrize("size", [0.4, 2, 30, 1000])
def test_the_true_zeros_of_quiet_data_stay(size):
    for seed in range(6):
        assert not filled_runs(noise(seed, size) + round(size * (seed % 3)), 100)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("fill", [-12345, 999_999, -(2**31), 2**31 - 1])
def test_short_fills_with_another_constant_are_gaps(seed, fill):
    samples = noise(seed, 200)
    gaps = [(0, 7), (900, 901), (2000, 2003), (2010, 2012), (9000, 9099), (49_990, 50_000)]
    for first, stop in gaps:
        samples[first:stop] = fill
    assert filled_runs(samples, 100) == filled_runs(samples.astype("f4") * 1e-9, 100) == gaps


@pytest.mark.parametrize("fill", [0, -12345])
@pytest.mark.parametrize("offset", [-100, -99, -98, -3, -2, -1, 0, 1])
def test_a_long_record_has_no_seams_at_which_a_fill_is_missed_or_cut(fill, offset):
    samples = np.tile(noise(0, 200), 45) + 5000
    gaps = [(2**19 + offset, 2**19 + offset + 3), (2**20 + offset, 2**20 + offset + 99)]
    too_long = (2**21 + offset, 2**21 + offset + 100)
    for first, stop in [*gaps, too_long]:
        samples[first:stop] = fill
    assert filled_runs(samples, 100) == gaps


def test_filled_zeros_are_found_after_the_mean_was_removed():
    samples = noise(0, 200) + 5000
    samples[700:720] = 0
    assert filled_runs(samples - samples.mean(), 100) == [(700, 720)]


@pytest.mark.parametrize("seed", range(6))
def test_clipped_samples_stay(seed):
    assert not filled_runs(noise(seed, 5000).clip(-4000, 4000), 100)
