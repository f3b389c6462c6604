"""Wavelets: dv/v at each frequency. Summed over all of them, the cross-spectrum is that of stretching."""

import math

import numpy as np
from numpy.typing import NDArray

from codaflow.core.statistics import ratio
from codaflow.correlate.spectra import fast_length, forward, inverse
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
KEPT, LEVELS = ("frequency_dvv",), own_levels

_BATCH = 512


def measure_pair(pair: CodaPair, settings: Wavelet) -> PairResult:
    whole, chain = stretching.stretched(pair, settings)
    data, frequencies = pair.data, np.array(settings.frequencies(pair.data.band))
    longest = pair.source.lag[-1] if settings.coda_velocity else pair.coda[1]
    steps = settings.wavelet_steps(data.band[1], longest)
    grid = np.linspace(-1, 1, 2 * steps + 1) * -math.log1p(-settings.max_change)
    used = chain.references if chain else pair.single_reference()
    typical = used.values[len(used.values) // 2]
    wavelets = Wavelets(data.lag, pair.coda, pair.sides, frequencies, grid, typical)
    similarity = np.empty((len(data.rows), len(frequencies), len(grid)), np.float32)
    terms = {name: np.zeros(similarity.shape[:2], np.float32) for name in (*TERMS, "dvv")}
    if chain:
        means = _aligned(pair, chain, wavelets, frequencies)
        used = used._replace(values=chain.weights @ means)
        terms["drift"][:] = _drift(wavelets, means, used.index, settings)
    stacks, windows = pair.stacks()
    for reference, near in used.groups():
        for first in range(near.start, near.stop, _BATCH):
            part = slice(first, min(first + _BATCH, near.stop))
            similarity[part], found, left = wavelets.compare(stacks[part], reference)
            values = left.variance, left.scale, left.even, left.odd, np.expm1(found.u)
            for name, value in zip(("variance", "share", "even", "odd", "dvv"), values, strict=True):
                terms[name][part] = value
    if len(data.rows):
        amplitude = pair.stacked(used.own / data.count) * windows
        # A stack that was chosen as the reference by itself is right by definition.
        terms["share"] *= np.where((amplitude > 0.999) & (not chain), 0, amplitude)[:, None]

    def write(file: store.Writer) -> None:
        whole.write(file)
        file.add("wavelet", "wavelet", frequencies, units="Hz", long_name="frequency of the wavelet")
        for name in ("centre", "width", "freedom"):
            file.add(f"frequency_{name}", "wavelet", getattr(wavelets, name))
        file.add("frequency_stretch", "frequency_stretch", np.expm1(grid), units="1", long_name="trial dv/v")
        file.add("trial", "trial", np.arange(len(frequencies) * len(grid)), long_name="frequency × stretch")
        flat = similarity.reshape(len(data.rows), len(frequencies) * len(grid))
        file.add_rows("frequency_similarity", ("time", "trial"), data.rows, flat, units="1")
        for name, text in (TERMS | {"dvv": "relative velocity change"}).items():
            file.add_rows(f"frequency_{name}", ("time", "wavelet"), data.rows, terms[name], long_name=text)

    return whole._replace(write=write)


def _aligned(
    pair: CodaPair, chain: ReferenceChain, wavelets: Wavelets, frequencies: NDArray[np.float64]
) -> NDArray[np.float32]:
    """The windows' means at the mean state of each frequency, and not only of the whole band."""
    mutual, lag = wavelets.mutual(chain.means), pair.data.lag
    length = fast_length(2 * len(lag))
    spectra, bins = forward(chain.means, length), np.fft.rfftfreq(length, lag[1] - lag[0])
    aligned = np.zeros_like(chain.means)
    for at, (frequency, alone) in enumerate(zip(frequencies, np.eye(len(frequencies)), strict=True)):
        cycle = 2 / (frequency * sum(pair.coda))
        offsets = fitted_offsets(mutual.u[..., at], mutual.coherence[..., at], cycle, warn=False)
        offsets -= np.interp(pair.data.rows, chain.centres, offsets).mean()
        band = inverse(spectra * np.interp(bins, frequencies, alone).astype(np.float32), length)
        aligned += stretch_rows(band[:, : len(lag)], lag, -offsets)
    return aligned


def _drift(
    wavelets: Wavelets, means: NDArray[np.float32], index: NDArray[np.intp], settings: Wavelet
) -> NDArray[np.float64]:
    """The variance (row, frequency) of the references' level, which walks at random as the coda changes.

    Its rate is the growth of their mismatch, from neighbours that share no data to those further apart.
    """
    several = settings.reference
    assert isinstance(several, MultipleReferences)
    near = math.ceil(several.window / (several.step or several.window / 2))
    far = min(2 * near, len(means) - 1)
    if far <= near:
        return np.zeros((len(index), len(wavelets.centre)))
    growth = []
    for at in range(0, len(means) - far, 1 + len(means) // 48):
        _, found, left = wavelets.compare(means[[at + near, at + far]], means[at])
        variance = ratio(left.variance, found.curvature**2)
        growth.append(np.where(np.isfinite(found.u).all(axis=0), variance[1] - variance[0], 0))
    later = np.tri(len(means))
    links = np.sum((later - later[index].mean(axis=0)) ** 2, axis=1)
    return np.outer(links[index], np.maximum(np.median(growth, axis=0), 0) / (far - near))


def combine(pairs: MeasuredPairs, settings: Wavelet) -> Combined:
    return stretching.combine(pairs, settings)._replace(write=FrequencyStack(pairs, settings).write)
