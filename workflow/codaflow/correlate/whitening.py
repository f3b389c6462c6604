"""Spectral whitening: of each channel by itself, or of a sensor's channels by their summed power.

The spectrum of a record is that of its sources times the response of the ground. A sharp peak in the
sources' spectrum rings like a coda, but does not move when the velocity changes. Dividing by a finely
smoothed spectrum removes it, but also removes the channel's autocorrelation. The channels of a sensor share
the sources' peaks and differ in the ground's response. So dividing by their summed power removes the peaks,
and keeps most of each autocorrelation.
"""

import logging

import numpy as np
from numpy.typing import NDArray

from codaflow.core.times import day_name
from codaflow.correlate.spectra import ratio, running_mean
from codaflow.correlate.windows import ChannelWindows, SensorWindows
from codaflow.io.archive.losses import Status
from codaflow.study.recipe import Recipe

log = logging.getLogger(__name__)

_DEAD = 1e-3  # a channel with less than this share of the strongest one's power hears only its digitiser


def whiten(sensor: SensorWindows, smooth: float = 0.0, together: bool = False) -> None:
    """Flatten the spectra of a sensor's windows, in place.

    Args:
        sensor: The windows of each channel.
        smooth: The width, in Hz, over which the spectrum is averaged before it is divided by.
        together: Whether all channels are divided by one spectrum, from their summed power.
    """
    if together:
        _whiten_together(list(sensor.values()), smooth)
        return
    for windows in sensor.values():
        _whiten_channel(windows, smooth)


def warn_of_lone_channels(sensor: SensorWindows, recipe: Recipe, day: int) -> None:
    """Log the windows in which a channel was to be whitened together with others, and was alone."""
    if not any(step == "whiten" and settings.get("together") for step, settings in recipe.steps):
        return
    usable = {name: windows.status == Status.USED for name, windows in sensor.items()}
    is_alone = np.sum(list(usable.values()), axis=0) == 1
    for name, is_usable in usable.items():
        count = np.count_nonzero(is_usable & is_alone)
        if count:
            log.warning(
                "%s: %s is its sensor's only usable component in %d window(s). "
                "Whitening leaves little of its autocorrelation there.",
                day_name(day),
                name,
                count,
            )


def _whiten_channel(windows: ChannelWindows, smooth: float) -> None:
    """Unit amplitude in the band, or division by the amplitude averaged over ``smooth`` hertz."""
    width = round(smooth * windows.recipe.window)
    gain = windows.shape
    if width > 1:
        # Dividing by the band-pass's own smoothed shape keeps its flanks from lifting the band's edges.
        gain = gain * ratio(running_mean(gain, width), gain)
    for spectrum in windows.spectra():
        amplitude = np.abs(spectrum)
        if width > 1:
            amplitude = running_mean(amplitude, width)
        spectrum *= ratio(gain, amplitude)


def _whiten_together(channels: list[ChannelWindows], smooth: float) -> None:
    """In each window, one filter for all channels that are usable in it."""
    if not channels:
        return
    shape = channels[0].shape
    width = max(1, round(smooth * channels[0].recipe.window))
    gain = np.sqrt(running_mean(shape**2, width).clip(0))
    spectra_by_window: dict[int, list[NDArray[np.complex64]]] = {}
    for windows in channels:
        for window, spectrum in zip(windows.used, windows.spectra(), strict=True):
            spectra_by_window.setdefault(window, []).append(spectrum)
    for spectra in spectra_by_window.values():
        power, unit = summed_power(np.array(spectra), shape > 0.5)
        amplitude = np.sqrt(running_mean(power, width).clip(0))
        factors = ratio(gain, amplitude) / np.float32(unit)
        for spectrum in spectra:
            spectrum *= factors


def summed_power(
    spectra: NDArray[np.complex64], in_band: NDArray[np.bool_]
) -> tuple[NDArray[np.float64], float]:
    """The mean power (bin,) of spectra (channel, bin), and the amplitude that is its unit.

    Each channel is first brought to the level of the strongest. Otherwise a loud channel would be whitened
    by itself alone, and lose its autocorrelation. The level is the median in the band, which no tone moves.
    """
    powers = np.square(np.abs(spectra), dtype=np.float64)
    levels = np.median(powers[:, in_band], axis=1)
    strongest = levels.max()
    if not strongest > 0:
        return np.zeros(len(in_band)), 1.0
    levels = np.maximum(levels, _DEAD * strongest)
    return (powers / levels[:, None]).mean(axis=0), float(np.sqrt(strongest))
