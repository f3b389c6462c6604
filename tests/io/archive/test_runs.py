import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from codaflow.io.archive.formats import read_recordings, scan
from codaflow.io.archive.losses import Status
from codaflow.io.archive.resample import interpolate
from codaflow.io.archive.runs import Run, assemble
from tests.records import MIDNIGHT, counts, trace, write

SAMPLES = counts(2000)
START = 60  # s; nearer to midnight, a gap of one second is taken for a leap second
PIECES = st.lists(st.tuples(st.integers(0, 199), st.integers(1, 60)), min_size=1, max_size=12)


def runs_of(pieces, samples=SAMPLES):
    return [Run.regular(samples[10 * at : 10 * (at + size)], 50.0, START + at / 5) for at, size in pieces]


def laid_out(recording):
    """Every sample at its place, having checked that no place is taken twice."""
    places = np.full(len(SAMPLES), np.nan)
    for run in recording.runs:
        span = slice(round((run.start - START) * 50), round((run.end - START) * 50))
        assert np.isnan(places[span]).all()
        places[span] = run.samples
    return places


def covered(pieces):
    return np.any(
        [(np.arange(2000) // 10 >= at) & (np.arange(2000) // 10 < at + size) for at, size in pieces], axis=0
    )


@given(PIECES)
def test_equal_data_are_used_once_in_any_order(pieces):
    recording = assemble(runs_of(pieces))
    np.testing.assert_array_equal(laid_out(recording), np.where(covered(pieces), SAMPLES, np.nan))
    assert not recording.losses and not recording.clock_steps


@given(PIECES, PIECES, st.randoms(use_true_random=False))
def test_exactly_the_disputed_samples_are_masked(ours, theirs, order):
    runs = runs_of(ours) + runs_of(theirs, SAMPLES + 1)
    order.shuffle(runs)
    recording = assemble(runs)
    disputed = covered(ours) & covered(theirs)
    np.testing.assert_array_equal(np.isfinite(laid_out(recording)), covered(ours) ^ covered(theirs))
    assert round(50 * recording.seconds_lost(Status.CONFLICT)) == disputed.sum()


@given(st.floats(0.01, 0.42), st.floats(0, 1))
def test_interpolation_follows_a_sinusoid(frequency, offset):
    wave = np.cos(2 * np.pi * frequency * np.arange(400)).astype(np.float32)
    positions = np.arange(50, 350) * 0.9997 + offset
    np.testing.assert_allclose(
        interpolate(wave, positions), np.cos(2 * np.pi * frequency * positions), atol=2e-3
    )


@given(
    st.sampled_from(["MSEED", "SAC"]),
    st.lists(st.tuples(st.integers(0, 700), st.integers(0, 255)), max_size=8),
    st.integers(0, 5000),
)
def test_no_damage_to_a_file_crashes_the_reader(tmp_path_factory, format, changes, length):
    path = write(tmp_path_factory.getbasetemp() / "damaged", trace(SAMPLES), format=format)
    raw = bytearray(path.read_bytes())
    for at, value in changes:
        raw[at] = value
    path.write_bytes(raw[: len(raw) - length % len(raw)])
    headers = scan(path)
    assert headers.segments or headers.problem
    recordings, _ = read_recordings([path], ["XX.A..BHZ"], MIDNIGHT.ns, 86_400)
    assert all(np.isfinite(run.samples).all() for run in recordings["XX.A..BHZ"].runs)
