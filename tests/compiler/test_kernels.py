import os
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from codaflow.correlate.fft.fourier import grid_of
from codaflow.correlate.kernel import keep_signs
from codaflow.correlate.windows import forward_bins
from codaflow.io.archive.trend import detrended
from tests.support import ENVIRONMENT

SMOOTH = [n for a in range(9) for b in range(4) for c in range(5) if 2000 < (n := 2**a * 3**b * 5**c) < 10**5]


@given(st.sampled_from([960, 360_000, *SMOOTH]), st.floats(0, 1), st.floats(0, 1))
def test_transforms_equal_numpys_in_double_precision(length, one, other):
    grid, rows = grid_of(length), np.random.default_rng(length).normal(size=(2, length)).astype(np.float32)
    low, high = sorted(1 + round(share * (length // 2 - 1)) for share in (one, other))
    bins, whole = slice(low, high + 1), np.fft.rfft(rows.astype(float), norm="forward")
    np.testing.assert_allclose(forward_bins(rows, length, bins), whole[:, bins], atol=2e-6 / length**0.5)
    if grid:
        whole[:, :low] = whole[:, high + 1 :] = 0
        expected = np.fft.irfft(whole, length, norm="forward")
        np.testing.assert_allclose(grid.inverse(whole[:, bins], bins), expected, atol=3e-6)


def test_usual_windows_have_a_grid_and_others_are_left_to_numpy():
    assert all(grid_of(seconds * rate) for seconds in (600, 1800, 3600, 86_400) for rate in (5, 20, 40, 100))
    rows = np.random.default_rng(0).normal(size=(2, 7007)).astype(np.float32)
    assert grid_of(7007) is None
    np.testing.assert_allclose(
        forward_bins(rows, 7007, slice(9, 9999)), np.fft.rfft(rows)[:, 9:] / 7007, atol=1e-7
    )


@given(st.integers(3, 80) | st.just(360_001), st.sampled_from(["i4", ">i4", "i2", "f4", "f8"]))
def test_detrending_equals_scipys(length, kind):
    noise = np.random.default_rng(length).normal(0, 100, length) + np.linspace(0, 5000, length)
    samples = (noise + (2e9 if kind[-2:] == "i4" else 9000)).astype(kind)
    np.testing.assert_allclose(detrended(samples), signal.detrend(samples.astype(float)), atol=5e-3)


def test_signs_equal_numpys():
    samples = np.resize(np.array([3, -1e-40, 0, np.nan, -np.inf], np.float32), 41)
    expected = np.append(np.sign(samples[:-1]), 3)
    keep_signs(samples, 40)
    np.testing.assert_array_equal(samples, expected)


def test_a_kernel_refuses_an_array_that_it_would_misread():
    for samples in (np.ones(4), np.ones(8, np.float32)[::2]):
        with pytest.raises(TypeError, match="contiguous array of float32"):
            keep_signs(samples, 4)


def test_stored_code_is_used_and_renewed_if_damaged_and_not_needed(tmp_path):
    script = "import numpy; from codaflow.correlate.kernel import keep_signs as k\n"
    script += "a = numpy.full(3, -5, 'f4'); k(a, 3); assert a.sum() == -3"

    def run(folder):
        environment = {**ENVIRONMENT, "NUMBA_CACHE_DIR": os.fspath(folder)}
        subprocess.run([sys.executable, "-c", script], env=environment, check=True)

    run(tmp_path)
    (file,) = tmp_path.iterdir()
    whole, inode = file.read_bytes(), file.stat().st_ino
    run(file / "cannot be made")
    run(tmp_path)
    assert file.stat().st_ino == inode
    file.write_bytes(whole[:-200] + bytes(200))
    run(tmp_path)
    assert file.read_bytes() == whole
