"""Wavelets: dv/v at each frequency. Summed over all of them, the cross-spectrum is that of stretching.

So the whole band is measured by ``stretching``. This module adds each pair's similarity at each frequency,
from ``coda/wavelets.py``, and ``by_frequency`` combines the pairs.
"""

import math

import numpy as np
from numpy.typing import NDArray

from codaflow.core.statistics import ratio
from codaflow.correlate.spectra import fast_length, forward, inverse
from codaflow.measure.coda.own_noise import OwnNoise
from codaflow.measure.coda.stretching import stretch_rows
from codaflow.measure.coda.wavelets import Wavelets
from codaflow.measure.combining.measured_pairs import Combined, MeasuredPairs
from codaflow.measure.methods import stretching
from codaflow.measure.methods.by_frequency import TERMS, FrequencyStack, frequency_sums, own_levels
from codaflow.measure.pair.coda_pair import CodaPair, PairResult
from codaflow.measure.pair.references import ReferenceChain, fitted_offsets
from codaflow.results import store
from codaflow.study.measurements import MultipleReferences, Wavelet

SUMMANDS = (*stretching.SUMMANDS, frequency_sums)
AXES = (*stretching.AXES, "wavelet", "frequency_stretch")
KEPT = ("frequency_dvv",)
LEVELS = own_levels

_BATCH_ROWS = 512
_DRIFT_SAMPLES = 48  # references that are enough to tell the rate of drift


def measure_pair(pair: CodaPair, settings: Wavelet) -> PairResult:
    """One pair's dv/v (row) in the whole band.

    The result also writes the similarity (row, frequency, stretch), and for each (row, frequency) dv/v and
    the ``TERMS`` of its error.
    """
    whole_band, chain = stretching.stretched(pair, settings)
    data = pair.data
    frequencies = np.array(settings.frequencies(data.band))
    grid = _grid(pair, settings)
    references = chain.references if chain else pair.single_reference()
    typical = references.values[len(references.values) // 2]
    wavelets = Wavelets(data.lag, pair.coda, pair.sides, frequencies, grid, typical)

    similarity = np.empty((len(data.rows), len(frequencies), len(grid)), np.float32)
    terms = {name: np.zeros(similarity.shape[:2], np.float32) for name in (*TERMS, "dvv")}
    own_offsets = np.zeros((len(frequencies), len(data.rows)))
    if chain:
        means, own_offsets = _aligned(pair, chain, wavelets, frequencies)
        references = references._replace(values=chain.weights @ means)
        terms["drift"][:] = _drift(wavelets, means, references.index, settings)

    # Until a batch is compared, its rows of the result hold the products of its own noise.
    _fill_with_own_noise(similarity, whole_band.own_noise, own_offsets, wavelets)
    stacks, _ = pair.stacks()
    for reference, rows in references.groups():
        for first in range(rows.start, rows.stop, _BATCH_ROWS):
            batch = slice(first, min(first + _BATCH_ROWS, rows.stop))
            similarity[batch], picks, mismatch = wavelets.compare(stacks[batch], reference, similarity[batch])
            terms["dvv"][batch] = np.expm1(picks.u)
            terms["variance"][batch] = mismatch.variance
            terms["share"][batch] = mismatch.scale
            terms["even"][batch] = mismatch.even
            terms["odd"][batch] = mismatch.odd
    terms["share"] *= pair.lone_factor(references, whole_band.own_noise)[:, None]

    def write(file: store.Writer) -> None:
        whole_band.write(file)
        file.add("wavelet", "wavelet", frequencies, units="Hz", long_name="frequency of the wavelet")
        file.add("frequency_centre", "wavelet", wavelets.centre)
        file.add("frequency_width", "wavelet", wavelets.width)
        file.add("frequency_freedom", "wavelet", wavelets.freedom)
        file.add("frequency_stretch", "frequency_stretch", np.expm1(grid), units="1", long_name="trial dv/v")
        trials = len(frequencies) * len(grid)
        file.add("trial", "trial", np.arange(trials), long_name="frequency × stretch")
        flat = similarity.reshape(len(data.rows), trials)
        file.add_rows("frequency_similarity", ("time", "trial"), data.rows, flat, units="1")
        for name, text in (TERMS | {"dvv": "relative velocity change"}).items():
            file.add_rows(f"frequency_{name}", ("time", "wavelet"), data.rows, terms[name], long_name=text)

    return whole_band._replace(write=write)


def combine(pairs: MeasuredPairs, settings: Wavelet) -> Combined:
    """dv/v (time) of the whole band, as from stretching. The result also writes dv/v (frequency, time)."""
    whole_band = stretching.combine(pairs, settings)
    return whole_band._replace(write=FrequencyStack(pairs, settings).write)


def _grid(pair: CodaPair, settings: Wavelet) -> NDArray[np.float64]:
    """The trial stretches u. They are the same for all pairs, wherever their codas end."""
    longest_lag = pair.source.lag[-1] if settings.coda_velocity else pair.coda[1]
    steps = settings.wavelet_steps(pair.data.band[1], longest_lag)
    largest_u = -math.log1p(-settings.max_change)
    return np.linspace(-1, 1, 2 * steps + 1) * largest_u


def _fill_with_own_noise(
    products: NDArray[np.float32], noise: OwnNoise | None, offsets: NDArray[np.float64], wavelets: Wavelets
) -> None:
    """Set ``products`` (row, frequency, stretch) to the part of each stack's own noise in its reference.

    At each frequency, a row lies in its reference at ``noise.u`` plus its ``offsets`` (frequency, row).
    """
    if noise is None:
        products[:] = 0
        return
    spectra, gains = wavelets.noise_spectra(noise.values)
    for wavelet, gain in enumerate(gains):
        of_rows = spectra.products(spectra.power * gain, wavelets.grid, noise.u + offsets[wavelet])
        products[:, wavelet] = noise.weighted(of_rows)


def _aligned(
    pair: CodaPair, chain: ReferenceChain, wavelets: Wavelets, frequencies: NDArray[np.float64]
) -> tuple[NDArray[np.float32], NDArray[np.float64]]:
    """The chain's means (reference, lag) at the mean state of each frequency, and not only of the band.

    They are split into bands that add up to the original, and each band is stretched by itself. Those
    stretches follow, as (frequency, row).
    """
    lag = pair.data.lag
    spectra_of_noise, gains = wavelets.noise_spectra(chain.noise.whole())
    likeness = spectra_of_noise.likeness(wavelets.grid)

    def shared(index: int) -> NDArray[np.float32]:
        power = chain.spans.shared_power(index, spectra_of_noise.power)
        scales = chain.mean_scales * chain.mean_scales[index]
        return (power * scales[:, None])[:, None] * gains @ likeness

    mutual = wavelets.mutual(chain.means, shared)
    length = fast_length(2 * len(lag))
    spectra = forward(chain.means, length)
    bins = np.fft.rfftfreq(length, lag[1] - lag[0])
    corners = np.eye(len(frequencies))
    aligned = np.zeros_like(chain.means)
    row_offsets = np.empty((len(frequencies), len(pair.data.rows)))
    for wavelet, frequency in enumerate(frequencies):
        cycle = 2 / (frequency * sum(pair.coda))  # the change of u that moves the coda's middle by a period
        offsets = fitted_offsets(mutual.u[..., wavelet], mutual.coherence[..., wavelet], cycle, warn=False)
        offsets -= np.interp(pair.data.rows, chain.spans.centres, offsets).mean()
        row_offsets[wavelet] = np.interp(pair.data.rows, chain.spans.centres, offsets)
        triangle = np.interp(bins, frequencies, corners[wavelet]).astype(np.float32)
        in_band = inverse(spectra * triangle, length)[:, : len(lag)]
        aligned += stretch_rows(in_band, lag, -offsets)
    return aligned, row_offsets


def _drift(
    wavelets: Wavelets, means: NDArray[np.float32], index: NDArray[np.intp], settings: Wavelet
) -> NDArray[np.float64]:
    """The variance (row, frequency) of the references' level, which walks at random as the coda changes.

    Its rate is the growth of the mismatch of the ``means`` (reference, lag), from neighbours that share no
    data to those further apart. ``index`` (row) is the reference of each row.
    """
    spans = settings.reference
    assert isinstance(spans, MultipleReferences)
    near = math.ceil(spans.window / (spans.step or spans.window / 2))
    far = min(2 * near, len(means) - 1)
    if far <= near:
        return np.zeros((len(index), len(wavelets.centre)))

    growth = []
    for first in range(0, len(means) - far, 1 + len(means) // _DRIFT_SAMPLES):
        _, picks, mismatch = wavelets.compare(means[[first + near, first + far]], means[first])
        near_variance, far_variance = ratio(mismatch.variance, picks.curvature**2)
        has_both = np.isfinite(picks.u).all(axis=0)
        growth.append(np.where(has_both, far_variance - near_variance, 0))
    variance_per_step = np.maximum(np.median(growth, axis=0), 0) / (far - near)

    # A reference's level is the sum of the steps up to it, less the mean of that over all rows.
    steps_taken = np.tri(len(means))
    steps_from_mean = np.sum((steps_taken - steps_taken[index].mean(axis=0)) ** 2, axis=1)
    return np.outer(steps_from_mean[index], variance_per_step)
