"""From a sensor's recordings of one day to its processed windows.

Band-pass, sub-sample shift, response removal and resampling share one FFT per window.
"""

import logging
from collections.abc import Mapping
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from codaflow.core.times import DAY, day_name
from codaflow.correlate.steps import STEPS
from codaflow.correlate.windows import ChannelWindows, SensorWindows, batches, forward_bins, passband
from codaflow.io.archive.inventory import Inventory
from codaflow.io.archive.losses import Status
from codaflow.io.archive.orientation import angles_during, mixing
from codaflow.io.archive.response import inverse_response
from codaflow.io.archive.runs import Recording
from codaflow.io.archive.windows import Window, cut_windows
from codaflow.study.recipe import Recipe

log = logging.getLogger(__name__)


def prepare_sensor(
    recordings: Mapping[str, Recording],
    channels: Mapping[str, bool],
    recipe: Recipe,
    inventory: Inventory,
    midnight: float,
) -> SensorWindows:
    """The windows of ``channels``, each marked True if it is made by rotation, after every step.

    ``midnight`` is the day's start in seconds since 1970, from which the recordings are timed.
    They give up their samples, to make room for the windows.
    """
    recorded = {}
    for name, recording in recordings.items():
        recorded[name] = filtered_windows(recording, recipe)
        recording.runs = []
    if recipe.remove_response:
        for name, windows in recorded.items():
            _remove_response(windows, name, inventory, midnight)
    sensor = {
        name: _rotated(name, recorded, inventory, midnight) if turned else recorded[name]
        for name, turned in channels.items()
    }
    del recorded
    for step, settings in recipe.steps:
        STEPS[step](sensor, **settings)
    for name, windows in sensor.items():
        windows.drop(~(windows.rms() > 0), Status.FLAT)
        if lines := ", ".join(map(str, windows.lines)):
            log.info("%s: %s: removed lines at %s", day_name(int(midnight // DAY)), name, lines)
    return sensor


def filtered_windows(recording: Recording, recipe: Recipe) -> ChannelWindows:
    """Detrended, tapered, band-passed windows, with their first sample exactly on the window's start."""
    starts = np.array(recipe.window_starts())
    bins, shape = passband(recipe)
    status = np.zeros(len(starts), np.int8)
    spectra = np.empty((len(starts), len(shape)), np.complex64)  # a short record fills only a few rows
    gaps: list[list[tuple[float, float]]] = []
    gain, gain_delay = shape.astype(np.complex64), 0.0
    cuts = cut_windows(recording, starts, recipe.window, recipe.band, recipe.min_coverage)
    highest_rate = max((run.rate for run in recording.runs), default=1.0)
    for rows in batches(len(starts), max(1, round(recipe.window * highest_rate))):
        batch = [next(cuts) for _ in range(rows.start, rows.stop)]
        status[rows] = [Status.USED if isinstance(cut, Window) else cut for cut in batch]
        usable = (cut for cut in batch if isinstance(cut, Window))
        for length, group in groupby(usable, key=lambda window: len(window.samples)):
            alike = list(group)
            transformed = forward_bins([window.samples for window in alike], length, bins)
            for window, spectrum in zip(alike, transformed, strict=True):
                if abs(window.delay - gain_delay) * recipe.band[1] > 1e-6:
                    gain, gain_delay = _delayed(shape, bins, window.delay / recipe.window), window.delay
                np.multiply(spectrum, gain[: len(spectrum)], out=spectra[len(gaps), : len(spectrum)])
                spectra[len(gaps), len(spectrum) :] = 0
                gaps.append(window.gaps)
    return ChannelWindows(recipe, status, spectra[: len(gaps)], gaps)


def _delayed(shape: NDArray[np.float32], bins: slice, share_of_window: float) -> NDArray[np.complex64]:
    phase = np.arange(bins.start, bins.stop, dtype=np.float32) * np.float32(-2 * np.pi * share_of_window)
    return (shape * (np.cos(phase) + 1j * np.sin(phase))).astype(np.complex64)


def _remove_response(windows: ChannelWindows, channel: str, inventory: Inventory, midnight: float) -> None:
    length, bins = windows.recipe.window, windows.bins
    frequencies = (bins.start / length, (bins.stop - 1) / length, len(windows.shape))
    starts = midnight + np.array(windows.recipe.window_starts())[windows.used]
    unknown = np.zeros(len(starts), bool)
    for row, (start, spectrum) in enumerate(zip(starts, windows.spectra(), strict=True)):
        factors = inverse_response(inventory, channel, start, start + length, frequencies)
        if factors is None:
            unknown[row] = True
        else:
            spectrum *= factors
    windows.drop(unknown, Status.RESPONSE)


def _rotated(channel: str, recorded: SensorWindows, inventory: Inventory, midnight: float) -> ChannelWindows:
    """One of Z, N and E, in each window from the channels that are usable in it."""
    first = next(iter(recorded.values()))
    recipe = first.recipe
    rows = {name: np.cumsum(windows.status == Status.USED) - 1 for name, windows in recorded.items()}
    statuses = np.array([windows.status for windows in recorded.values()])
    # Where the sensor has nothing usable, its own reason says more than "orientation" would.
    nothing = (statuses != Status.USED).all(axis=0)
    status = np.where(nothing, statuses.max(axis=0), Status.ORIENTATION).astype(np.int8)
    if channel in recorded:
        own = recorded[channel].status
        status = np.where((own != Status.USED) & (own != Status.NO_DATA), own, status)
    spectra = np.zeros((int((~nothing).sum()), len(first.shape)), np.complex64)
    gaps: list[list[tuple[float, float]]] = []
    starts = midnight + np.array(recipe.window_starts())
    for window in np.flatnonzero(~nothing):
        span = starts[window], starts[window] + recipe.window
        angles = {name: known for name in recorded if (known := angles_during(inventory, name, *span))}
        usable = {
            name: known for name, known in angles.items() if recorded[name].status[window] == Status.USED
        }
        if weights := mixing(usable).get(channel[-1]):
            for name, weight in weights.items():
                spectra[len(gaps)] += weight * recorded[name].spectra()[rows[name][window]]
            gaps.append([gap for name in weights for gap in recorded[name].gaps[rows[name][window]]])
            status[window] = Status.USED
        elif len(needed := mixing(angles).get(channel[-1], {})) == 1:
            status[window] = recorded[next(iter(needed))].status[window]
    return ChannelWindows(recipe, status, spectra[: len(gaps)], gaps)
