"""The processing steps. Each changes a sensor's windows in place."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from codaflow.core.plugins import Definition, Registry
from codaflow.correlate import spectra as spectral
from codaflow.correlate.kernel import keep_signs
from codaflow.correlate.lines import remove_lines
from codaflow.correlate.mute import mute
from codaflow.correlate.whitening import whiten
from codaflow.correlate.windows import ChannelWindows, SensorWindows
from codaflow.io.archive.losses import Status


def onebit(windows: ChannelWindows) -> None:
    samples = windows.samples()
    keep_signs(samples, samples.size)


def clip(windows: ChannelWindows, factor: float) -> None:
    """Clip at a multiple of each window's RMS."""
    limit = (factor * windows.rms()).astype(np.float32)[:, None]
    samples = windows.samples()
    np.clip(samples, -limit, limit, out=samples)


def running_mean(windows: ChannelWindows, window: float | None = None) -> None:
    """Divide by the running mean of the absolute value (Bensen et al. 2007).

    By default it is taken over half the band's longest period.
    """
    width = max(3, round((window or 0.5 / windows.recipe.band[0]) * windows.recipe.sampling_rate))
    whole = spectral.running_mean(np.ones(windows.recipe.samples), width)
    for row, samples in enumerate(windows.samples()):
        share = spectral.running_mean(windows.recorded(row), width) if windows.gaps[row] else whole
        samples *= spectral.ratio(share, spectral.running_mean(np.abs(samples), width))


def envelope(windows: ChannelWindows) -> None:
    """Divide the band-limited signal by its envelope."""
    quadrature = windows.to_samples(-1j * windows.spectra())
    for samples, shifted in zip(windows.samples(), quadrature, strict=True):
        samples[:] = spectral.ratio(samples, np.hypot(samples, shifted))


def reject(windows: ChannelWindows, factor: float) -> None:
    """Drop the windows whose RMS is over a multiple of the day's median."""
    rms = windows.rms()
    if len(rms):
        windows.drop(rms > factor * np.median(rms), Status.AMPLITUDE)


def _on_each_channel(step: Callable[..., None]) -> Callable[..., None]:
    def apply(sensor: SensorWindows, /, **settings: Any) -> None:
        for windows in sensor.values():
            step(windows, **settings)

    return apply


def _own_step(definition: Definition) -> Callable[..., None]:
    """A user's function of one window's samples, as a step."""
    takes_rate = "sampling_rate" in inspect.signature(definition.function).parameters

    def step(windows: ChannelWindows, /, **settings: Any) -> None:
        if takes_rate:
            settings["sampling_rate"] = windows.recipe.sampling_rate
        for samples in windows.samples():
            returned = definition.call(samples.astype(float), **settings)
            processed = definition.numbers(returned, len(samples), "sample of the window")
            if not np.all(np.abs(processed) <= np.finfo(np.float32).max):
                raise definition.error("returned samples that are NaN or infinite. Does it divide by zero?")
            samples[:] = processed

    return _on_each_channel(step)


_BUILT_IN: dict[str, Callable[..., None]] = {
    step.__name__: _on_each_channel(step) for step in (onebit, clip, running_mean, envelope, reject)
} | {"whiten": whiten, "mute": mute, "remove_lines": remove_lines}
STEPS = Registry("step", _own_step, _BUILT_IN)
