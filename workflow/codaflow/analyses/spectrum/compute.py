"""Amplitude spectra of series with gaps."""

import numpy as np
import pandas as pd
import xarray as xr

from codaflow.analyses.inputs import Inputs
from codaflow.analyses.spectrum.settings import Spectrum
from codaflow.core.errors import InputError
from codaflow.core.times import DAY, YEAR
from codaflow.core.timeseries import DVV, Array, TimeSeries
from codaflow.results.outcome import Outcome, variable

_OVERSAMPLING = 10
_METHODS = {"lomb_scargle": "Lomb-Scargle amplitude", "dft": "Fourier amplitude, with gaps interpolated"}


def lomb_scargle(values: Array, length: int) -> Array:
    """√2 times the RMS that a sinusoid and a free mean explain, at the frequencies of an FFT of ``length``.

    That is the sinusoid's amplitude, except that it stays bounded where the gaps hide a frequency. On a
    regular axis every sum of the least-squares fit is a Fourier transform.
    """
    known = np.isfinite(values)
    bins = np.arange(length // 2 + 1)
    data = np.fft.rfft(np.where(known, values - values[known].mean(), 0), length) / known.sum()
    window = np.fft.fft(known, length) / known.sum()
    once, twice = window[bins], window[2 * bins % length]
    # The covariance of cosine and sine has these two eigenvalues, on axes that are turned by this angle.
    total, uneven = 1 - np.abs(once) ** 2, twice - once**2
    turned = data * np.exp(-0.5j * np.angle(uneven))
    explained = np.zeros(len(bins))
    for part, spread in ((turned.real, total + np.abs(uneven)), (turned.imag, total - np.abs(uneven))):
        explained += np.divide(2 * part**2, spread, out=np.zeros(len(bins)), where=spread > 1e-9)
    return np.sqrt(2 * explained)


def dft(values: Array, length: int) -> Array:
    """The amplitude spectrum from the first value to the last, with gaps bridged by straight lines."""
    held = np.flatnonzero(np.isfinite(values))
    filled = np.interp(np.arange(held[0], held[-1] + 1), held, values[held])
    return 2 * np.abs(np.fft.rfft(filled - filled.mean(), length)) / len(filled)


def spectra_of(signal: TimeSeries, highpass: float) -> pd.DataFrame:
    """The amplitude spectra, in the series' unit, after a straight line is taken away.

    The columns are ``period`` in days, up to the length of the record, and each method with and without
    ``_highpassed``. ``highpass`` is in days.
    """
    length = _OVERSAMPLING * len(signal.values)
    frequency = np.fft.rfftfreq(length, signal.step)
    kept = frequency >= 1 / signal.extent
    columns = {"period": 1 / frequency[kept]}
    for suffix, days in (("", 0), ("_highpassed", highpass)):
        values = signal.detrended().highpassed(days).values
        for name, method in zip(_METHODS, (lomb_scargle, dft), strict=True):
            columns[name + suffix] = method(values, length)[kept]
    return pd.DataFrame(columns)


def compute(settings: Spectrum, inputs: Inputs) -> Outcome:
    """For each series, its amplitudes against ``period_<number>`` in days, whole and high-passed."""
    variables, tables, findings = {}, [], []
    highpass = settings.highpass / DAY
    for number, signal in enumerate(inputs.signals(settings.series)):
        if not signal.varies:
            raise InputError(
                f"'{signal.label}' is constant or has fewer than 8 values, so it has no spectrum."
            )
        if settings.normalise == "annual" and signal.extent < YEAR:
            raise InputError(f"normalise: '{signal.label}' is shorter than a year. Use 'peak'.")
        spectra = spectra_of(signal, highpass)
        peaks = _peak_periods(spectra, signal, settings)

        axis = f"period_{number}"
        variables[axis] = variable(axis, spectra["period"], "days", signal.label)
        for suffix, treatment in (("", ""), ("_highpassed", ", high-passed")):
            for method, meaning in _METHODS.items():
                name = method + suffix
                variables[f"{name}_{number}"] = variable(
                    axis, spectra[name], signal.units, meaning + treatment, peak_period=peaks[name]
                )
        true = signal.true()
        if true:
            true_spectra = spectra_of(true, highpass)
            for suffix in ("", "_highpassed"):
                amplitude = true_spectra[f"lomb_scargle{suffix}"]
                variables[f"true{suffix}_{number}"] = variable(
                    axis, amplitude, signal.units, "true amplitude"
                )

        table = pd.DataFrame({"series": signal.label, **spectra})
        table["unit"] = "fraction" if signal.units == DVV else signal.units
        table["peak_period"] = peaks["lomb_scargle"]
        table["peak_period_highpassed"] = peaks["lomb_scargle_highpassed"]
        tables.append(table)
        findings.append(
            f"{signal.label} peaks at a period of {peaks['lomb_scargle']:.4g} d, "
            f"and at {peaks['lomb_scargle_highpassed']:.4g} d when high-passed."
        )
    return Outcome(xr.Dataset(variables), pd.concat(tables), findings)


def _peak_periods(spectra: pd.DataFrame, signal: TimeSeries, settings: Spectrum) -> pd.Series:
    """In days, for each column. ``periods`` limits only the search in the high-passed spectra."""
    low, high = np.divide(settings.periods, DAY) if settings.periods else (0, signal.extent / 2)
    searched = spectra[spectra["period"].between(low, high)].set_index("period")
    if searched.empty:
        shown = f"{2 * signal.step:.4g} to {signal.extent:.4g} days"
        raise InputError(f"periods: '{signal.label}' holds only periods of {shown}. Choose within them.")
    peaks = searched.idxmax()
    repeating = spectra[spectra["period"] <= signal.extent / 2].set_index("period")
    peaks.update(repeating[list(_METHODS)].idxmax())
    return peaks
