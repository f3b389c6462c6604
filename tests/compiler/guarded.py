"""Runs every kernel with each of its arrays against memory that may be neither read nor written.

    python -m tests.compiler.guarded before|after [overrun]

One byte beyond an array kills the process, so this is a process of its own. An array can touch only one of
its guards, since a guard is made of whole pages: the first word says which. It prints the kernels that ran.
"""

import ctypes
import faulthandler
import mmap
import resource
import sys
import tempfile
from pathlib import Path

import numpy as np
import pymseed

from codaflow.compiler.kernel import Kernel
from codaflow.correlate.fft.fourier import Grid
from codaflow.correlate.kernel import keep_signs
from codaflow.correlate.products import DaySpectra
from codaflow.io.archive import steim
from codaflow.io.archive.resample import interpolate
from codaflow.io.archive.trend import detrended
from codaflow.study.recipe import Recipe

GUARD = 2**24  # bytes; more than any array here, so that no stride leaps over it
DRAW = np.random.default_rng(0)
LIBC = ctypes.CDLL(None)


def guarded_copy(array, side):
    room = -(-max(array.nbytes, 1) // mmap.PAGESIZE) * mmap.PAGESIZE
    memory = np.frombuffer(mmap.mmap(-1, GUARD + room + GUARD), np.uint8)
    for guard in (0, GUARD + room):
        assert LIBC.mprotect(ctypes.c_void_p(memory.ctypes.data + guard), ctypes.c_size_t(GUARD), 0) == 0
    start = GUARD if side == "before" else GUARD + room - array.nbytes
    copy = memory[start : start + array.nbytes].view(array.dtype).reshape(array.shape)
    copy[...] = array
    return copy


def guard_all_kernels(side):
    """From now on a kernel works on guarded copies. The returned set collects those that are called."""
    called, usual = set(), Kernel.given

    def call(kernel, *arguments):
        called.add(kernel._function.__name__)
        arrays = {id(each): each for each in arguments if isinstance(each, np.ndarray)}
        copies = {key: guarded_copy(array, side) for key, array in arrays.items()}
        result = usual(kernel)(*(copies.get(id(each), each) for each in arguments))
        for key, array in arrays.items():
            array[...] = copies[key]
        return result

    Kernel.given = lambda kernel, *leading: lambda *rest: call(kernel, *leading, *rest)
    return called


def noise(*shape):
    return DRAW.normal(size=shape).astype(np.float32)


def short_loops():
    for length in (*range(2, 35), 1023, 1024, 1025, 2065):
        keep_signs(noise(length), length)
        detrended(noise(length))
        detrended(DRAW.integers(-99, 99, length, np.int32))
        interpolate(noise(length), np.array([-3, 0, 0.5, length - 1, length - 1e-9, length, length + 40]))


def transforms():
    """The smallest grid, and odd sides that leave the last strip and the last tile overlapping."""
    for rows, columns in ((30, 32), (45, 45), (32, 75), (75, 36), (81, 125), (64, 64)):
        grid, samples = Grid(rows, columns), noise(1, rows * columns)
        last = rows * columns // 2
        for bins in (slice(1, last + 1), slice(1, 2), slice(last, last + 1), slice(17, 50), slice(5, 5)):
            spectrum = grid.forward(samples, bins)
            np.testing.assert_allclose(spectrum, np.fft.rfft(samples, norm="forward")[:, bins], atol=1e-6)
            grid.inverse(spectrum, bins)


def correlations():
    """Windows that fill no row evenly, windows that are missing, and pairs that fill no task."""
    for rate, window, max_lag, channels in ((1, 675, 1, 1), (1, 1350, 333, 3), (5, 225, 41, 6)):
        recipe = Recipe(rate, (0.1, 0.3), window, max_lag)
        spectra = DaySpectra(recipe, channels)
        for channel in range(channels):
            windows = np.array([0, 1 + channel, recipe.windows_per_day - 1])
            spectra.put(channel, windows, noise(3, recipe.samples), np.ones(3))
        values, _ = spectra.correlate(np.transpose(np.triu_indices(channels)))
        assert np.isfinite(values).all()


def steim_records(folder):
    """Sound records; then with random frames, and with headers that claim any count and offset of samples."""
    path = folder / "records"
    for encoding in (pymseed.DataEncoding.STEIM1, pymseed.DataEncoding.STEIM2):
        for count, size in ((1, 9), (17, 2**20), (1001, 4), (1001, 2**27)):
            samples = DRAW.integers(-size, size, count, np.int32)
            with pymseed.MS3TraceList() as traces:
                traces.add_data("FDSN:XX_A__B_H_Z", samples, "i", 20, starttime=0)
                sound = b"".join(traces.generate(max_record_length=256, encoding=encoding, format_version=2))
            path.write_bytes(sound)
            with pymseed.MS3TraceList.from_file(path, record_list=True) as traces:
                records = steim.listing(traces[0][0])
            np.testing.assert_array_equal(steim.decode(path, records), samples)
            # The fullest words of Steim 1 and of Steim 2, words that hold nothing, and anything.
            fillings = [b"\x55" * 64, b"\xff" * 4 + b"\x80" * 60, bytes(64), DRAW.bytes(len(sound))]
            for filling in fillings:
                path.write_bytes((filling * len(sound))[: len(sound)])
                for claimed in (1, 15, 313, 3 * 128, 3 * 128 + 1, 65_535):
                    for offset in (1, 63, 64, 192, 255, 999):
                        same = np.ones_like(records.samplecnt)
                        steim.decode(
                            path, records._replace(samplecnt=claimed * same, dataoffset=offset * same)
                        )


if __name__ == "__main__":
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    faulthandler.enable()
    kernels = guard_all_kernels(sys.argv[1])
    if "overrun" in sys.argv:
        keep_signs(noise(20), 21)
        sys.exit()
    short_loops()
    transforms()
    correlations()
    with tempfile.TemporaryDirectory() as scratch:
        steim_records(Path(scratch))
    print(*kernels)
