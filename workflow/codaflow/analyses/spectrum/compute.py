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
    """Against period in days, up to the length of the record, after a straight line is taken away."""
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
    variables, tables, findings = {}, [], []
    for number, signal in enumerate(inputs.signals(settings.series)):
        if not signal.varies:
            raise InputError(
                f"'{signal.label}' is constant or has fewer than 8 values, so it has no spectrum."
            )
        if settings.normalise == "annual" and signal.extent < YEAR:
            raise InputError(f"normalise: '{signal.label}' is shorter than a year. Use 'peak'.")
        table = spectra_of(signal, settings.highpass / DAY)
        low, high = np.divide(settings.periods, DAY) if settings.periods else (0, signal.extent / 2)
        searched = table[table["period"].between(low, high)].set_index("period")
        if searched.empty:
            shown = f"{2 * signal.step:.4g} to {signal.extent:.4g} days"
            raise InputError(f"periods: '{signal.label}' holds only periods of {shown}. Choose within them.")
        axis, peaks = f"period_{number}", searched.idxmax()
        peaks.update(table[table["period"] <= signal.extent / 2].set_index("period")[list(_METHODS)].idxmax())
        variables[axis] = variable(axis, table["period"], "days", signal.label)
        for name in searched:
            meaning = _METHODS[name.removesuffix("_highpassed")] + ", high-passed" * name.endswith("passed")
            variables[f"{name}_{number}"] = variable(
                axis, table[name], signal.units, meaning, peak_period=peaks[name]
            )
        if true := signal.true():
            put_in = spectra_of(true, settings.highpass / DAY)
            for suffix in ("", "_highpassed"):
                own = put_in[f"lomb_scargle{suffix}"]
                variables[f"true{suffix}_{number}"] = variable(axis, own, signal.units, "true amplitude")
        found = {f"peak_period{end}": peaks[f"lomb_scargle{end}"] for end in ("", "_highpassed")}
        unit = "fraction" if signal.units == DVV else signal.units
        tables.append(pd.DataFrame({"series": signal.label, **table, "unit": unit, **found}))
        findings.append(
            f"{signal.label} peaks at a period of {peaks['lomb_scargle']:.4g} d, "
            f"and at {peaks['lomb_scargle_highpassed']:.4g} d when high-passed."
        )
    return Outcome(xr.Dataset(variables), pd.concat(tables), findings)
