"""The figure of ``type: noise``."""

import numpy as np
import xarray as xr

from codaflow.analyses.shared.drawing import time_axis
from codaflow.core.times import DAY, to_time
from codaflow.figures import style
from codaflow.figures.images import draw_over_time
from codaflow.figures.signals import draw_signals, finish_time_axes
from codaflow.figures.style import Drawn, Settings
from codaflow.figures.truth import Truth
from codaflow.results.outcome import unpack

_NOISE_LABELS = {
    "centre_frequency": "Centre\nfrequency (Hz)",
    "snr": "Signal /\nnoise",
    "asymmetry": "Asymmetry",
    "polarisation": "Degree of\npolarisation",
    "azimuth": "Azimuth (°)",
}


def draw(result: xr.Dataset, settings: Settings, truth: Truth) -> Drawn:
    """Any dv/v, the spectrum and the other indicators, on one time axis."""
    dvv, axis = unpack("dvv", result), time_axis(result, "spectrum")
    names = [name for name in _NOISE_LABELS if name in result]
    figure, axes = style.panels(*[1.3] * len(dvv), 1.6, *[1.0] * len(names))
    if dvv:
        draw_signals(axes[0], dvv)
    spectrum, frequency, above = result["spectrum"].values, result["frequency"].values, axes[len(dvv)]
    rows, half = np.flatnonzero(np.isfinite(spectrum[:, 0])), (frequency[1] - frequency[0]) / 2
    decibels = 20 * np.log10(np.maximum(spectrum[rows], 1e-30))
    decibels -= np.median(decibels, axis=0)
    limit = max(1.0, float(np.percentile(np.abs(decibels), 99)))
    band = (frequency[0] - half, frequency[-1] + half)
    image = draw_over_time(above, axis.time, axis.step * DAY, rows, decibels, band, (-limit, limit))
    figure.colorbar(image, ax=above, label="dB over the median", pad=0.01)
    above.set_ylabel("Frequency (Hz)")
    for panel, name in zip(axes[len(dvv) + 1 :], names, strict=True):
        values = result[name]
        if name == "azimuth":
            panel.plot(to_time(axis.days), values, ".", markersize=2, rasterized=True)
            panel.set(ylim=(0, 180), yticks=(0, 90, 180))
        else:
            style.draw_series(panel, to_time(axis.days), values)
        title = style.plain(values.of)
        correlation = values.attrs.get("correlation", np.nan)
        if np.isfinite(correlation):
            title += f"; correlation with dv/v {correlation:.2f}"
        panel.set_title(title, size="medium")
        panel.set_ylabel(_NOISE_LABELS[name])
    finish_time_axes(axes, [axis], result)
    return figure, (
        f"The correlations of '{settings['correlation']}' through time: "
        "their spectrum and other indicators of the "
        "noise's sources. A change of dv/v that comes with a change in these may not be in the ground."
    )
