"""Finding gaps that another program has filled with a straight line, as ObsPy's ``merge`` can.

Such a line holds only its own rounding. Whitening would make that as strong as the ground's noise.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from codaflow.io.archive.fills import ranges_of

_SHORTEST = 1000  # samples; smooth waves can be straight for a shorter time
_APART = _SHORTEST // 5  # samples between probes, so that any line holds five of them


def straight_runs(samples: NDArray[Any]) -> list[tuple[int, int]]:
    """The (first, stop) of each long run that rises or falls in a straight line, to within its rounding."""
    probes = samples[::_APART].astype(np.float64)
    probes[~np.isfinite(probes)] = np.nan
    rounding = _rounding(probes, samples.dtype)
    rises = np.diff(probes)
    goes_on = (np.abs(np.diff(rises)) <= 2 * rounding) & (rises[1:] * rises[:-1] > 0)
    spans = ranges_of(goes_on)
    runs = []
    for first, stop in spans[spans[:, 1] - spans[:, 0] >= 3].tolist():
        runs += _on_line(samples, first * _APART, (stop + 1) * _APART, rounding)
    return [(first, stop) for first, stop in runs if _has_even_steps(samples[first:stop], rounding)]


def _has_even_steps(run: NDArray[Any], rounding: float) -> bool:
    """Whether nearly all steps differ only by their rounding. The faintest noise on a drift gives more."""
    smallest, largest = np.percentile(np.diff(run.astype(np.float64)), [1, 99])
    return bool(largest - smallest <= rounding)


def _rounding(probes: NDArray[np.float64], kind: np.dtype[Any]) -> float:
    """One count; or, for samples that are not whole numbers, a few steps of their precision."""
    known = probes[np.isfinite(probes)]
    if kind.kind != "f" or (known == np.rint(known)).all():
        return 1.0
    return 4 * float(np.finfo(kind).eps) * float(np.abs(known).max())


def _on_line(samples: NDArray[Any], one: int, other: int, rounding: float) -> list[tuple[int, int]]:
    """The long runs that keep to the line through two samples, between these and a little beyond."""
    origin = max(one - 2 * _APART, 0)
    near = samples[origin : other + 2 * _APART].astype(np.float64)
    slope = (float(samples[other]) - float(samples[one])) / (other - one)
    line = samples[one] + slope * (origin - one + np.arange(len(near)))
    is_close = np.abs(near - line) <= 2 * rounding
    # Quiet data may also keep close to a line, but they go up and down.
    with np.errstate(invalid="ignore"):
        is_on_line = is_close[1:] & is_close[:-1] & (slope * np.diff(near) >= 0)
    runs = origin + ranges_of(is_on_line)
    return [(first, last + 1) for first, last in runs.tolist() if last + 1 - first >= _SHORTEST]
