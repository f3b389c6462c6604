"""Our decoder must give what libmseed gives, or leave the file to it."""

import numpy as np
import obspy
import pymseed
import pytest
from hypothesis import given
from hypothesis import strategies as st

from codaflow.io.archive import miniseed, steim
from tests.records import MIDNIGHT, trace, write

CHANNEL = "XX.A..BHZ"


def of_every_size(seed, count=6000):
    draw = np.random.default_rng(seed)
    bits = np.repeat(draw.integers(1, 29, count // 20), 20)
    return draw.integers(-(2**bits) // 2, 2**bits // 2).astype(np.int32)


def decoded(path):
    with pymseed.MS3TraceList.from_file(path, record_list=True) as traces:
        return steim.decode(path, steim.listing(traces[0][0]))


def read(path, long):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(miniseed, "_LONG", long)
        found = miniseed.read(path, [CHANNEL], MIDNIGHT.ns, 86_400)
    runs = found.runs.get(CHANNEL, [])
    return found.problem, [(run.samples.tolist(), run.knots.tolist(), run.times.tolist()) for run in runs]


@given(st.integers(0, 999), st.sampled_from(["STEIM1", "STEIM2"]), st.sampled_from([256, 512, 4096]))
def test_differences_of_every_size(tmp_path_factory, seed, encoding, length):
    samples = of_every_size(seed)[seed:]
    path = write(tmp_path_factory.mktemp("steim") / "a", trace(samples), encoding=encoding, reclen=length)
    np.testing.assert_array_equal(decoded(path), samples)


def test_mixed_lengths_out_of_order_and_miniseed_3(tmp_path):
    samples = of_every_size(0)
    late = write(tmp_path / "late", trace(samples[2000:], start=100), reclen=4096).read_bytes()
    (tmp_path / "both").write_bytes(late + write(tmp_path / "early", trace(samples[:2000])).read_bytes())
    np.testing.assert_array_equal(decoded(tmp_path / "both"), samples)
    with pymseed.MS3TraceList.from_file(tmp_path / "both", unpack_data=True) as traces:
        traces.to_file(tmp_path / "three", format_version=3, encoding=pymseed.DataEncoding.STEIM2)
    np.testing.assert_array_equal(decoded(tmp_path / "three"), samples)


@pytest.mark.parametrize("options", [{"byteorder": "<"}, {"encoding": "INT32"}])
def test_what_is_unusual_is_left_to_libmseed(tmp_path, options):
    path = write(tmp_path / "a", trace(of_every_size(1)), **options)
    assert decoded(path) is None
    assert read(path, 0)[1][0][0] == obspy.read(path)[0].data.tolist()


@given(st.lists(st.tuples(st.integers(0, 2047), st.integers(0, 255)), max_size=3), st.sampled_from("12"))
def test_damaged_bytes_give_what_libmseed_alone_gives(tmp_path_factory, changes, kind):
    path = write(
        tmp_path_factory.mktemp("steim") / "a", trace(of_every_size(2, 1000)), encoding=f"STEIM{kind}"
    )
    raw = bytearray(path.read_bytes())
    for at, value in changes:
        raw[at] = value
    path.write_bytes(raw)
    assert read(path, 0) == read(path, 10**9)
