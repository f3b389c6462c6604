"""Taking the level and the slope out of samples."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from codaflow.compiler.kernel import Kernel, aligned
from codaflow.compiler.language import (
    LANES,
    Floats,
    Int,
    Ints,
    Value,
    Variable,
    constant,
    loop,
    multiply_add,
    smaller,
    total,
)

_SUMMED = 64 * LANES  # samples that are added up by themselves, which keeps the rounding small


def detrended(samples: NDArray[Any]) -> NDArray[np.float32]:
    """Less the least-squares line, of two samples or more."""
    values = aligned(len(samples))
    # The offset goes first, in the samples' own type: it may dwarf the signal.
    if samples.dtype == np.int32 and samples.flags.c_contiguous:
        _detrend_counts(samples, len(samples), values)
    else:
        np.subtract(samples, samples[len(samples) // 2], out=values, casting="unsafe")
        _detrend_values(len(samples), values)
    return values


@Kernel
def _detrend_counts(counts: Ints, length: Int, values: Floats) -> None:
    offset = counts[length >> 1]
    _detrend(lambda at, width: (counts.lanes(at, width) - offset).as_float(), length, values)


@Kernel
def _detrend_values(length: Int, values: Floats) -> None:
    _detrend(values.lanes, length, values)


def _detrend(source: Any, length: Value, values: Floats) -> None:
    count, even = length.as_float(), length & -LANES
    parts = (LANES, 0, even), (1, even, length)

    def from_middle(at: Value, width: int) -> Value:
        return constant([float(lane) for lane in range(width)]) + 0.5 * (2 * at + 1 - length).as_float()

    sums = []
    for width, first, stop in parts:
        zeros = constant([0.0] * width)
        level, slope = Variable(zeros), Variable(zeros)
        for start in loop(first, stop, _SUMMED):
            own_level, own_slope = Variable(zeros), Variable(zeros)
            for at in loop(start, smaller(start + _SUMMED, stop), width):
                value = source(at, width)
                own_level.set(own_level.get() + value)
                own_slope.set(multiply_add(value, from_middle(at, width), own_slope.get()))
            level.set(level.get() + own_level.get())
            slope.set(slope.get() + own_slope.get())
        sums.append((total(level.get()), total(slope.get())))
    mean = (sums[0][0] + sums[1][0]) / count
    rise = (sums[0][1] + sums[1][1]) / (count * (count * count - 1) / 12)
    for width, first, stop in parts:
        for at in loop(first, stop, width):
            values[at] = source(at, width) - multiply_add(from_middle(at, width), rise, mean)
