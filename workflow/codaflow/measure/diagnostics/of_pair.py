"""What one pair's correlations show of tones, clocks, sensors and sources, over a few blocks of time."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from codaflow.core.statistics import ratio
from codaflow.correlate.spectra import band_shape, fast_length, forward, inverse, running_mean
from codaflow.measure.coda.conditioning import coda_mask, envelope, narrow_band, unit_rows
from codaflow.measure.coda.phase import PhaseChange, PhaseTracker
from codaflow.measure.coda.stretching import stretch_slope
from codaflow.measure.diagnostics.block_means import BlockMeans
from codaflow.measure.pair.coda_pair import CodaPair
from codaflow.results import store

Array = NDArray[np.float64]

LINE_CELLS = 1.0  # a line's half-width, times the coda's length
_GAIN_TERMS = 3


class Blocks(NamedTuple):
    """A value for each block of a pair's rows."""

    first: Array  # its first and last place on the time axis
    last: Array
    phase: Array
    line_frequency: Array  # of the strongest peak in the coda's spectrum
    line_share: Array  # of the coda's sensitivity to dv/v
    spectrum_shift: Array  # of the mean frequency, as a fraction, beyond what dv/v explains
    spectrum_bias: Array  # the false dv/v that the change of the spectrum makes
    mismatch: Array  # not of this block: the mean between blocks that are this many apart
    kinship: Array  # between the blocks before and after this one, over that among themselves; 1 if unknown


class CodaDiagnostics(NamedTuple):
    """``spectra`` are the frequencies, the power at late lags, and the share of the sensitivity to dv/v."""

    blocks: Blocks
    spectra: Array
    turn: PhaseChange
    change: float  # the share of the coda's energy that changes slowly, apart from the stretch
    gain_change: float  # the part of it that a smooth change of the spectrum explains
    ringing: float  # the share of the coda's sensitivity that is the band-pass filter's own

    def write(self, file: store.Writer) -> None:
        file.describe(turn=np.array(self.turn, float), changes=np.array(self[3:]))
        for name, dims, values in (
            ("blocks", ("block_quantity", "block"), self.blocks),
            ("spectra", ("spectrum", "frequency"), self.spectra),
        ):
            file.add(name, dims, np.array(values, np.float32), long_name="evidence for the verdict")

    @classmethod
    def read(cls, file: store.Reader) -> CodaDiagnostics:
        turn = PhaseChange.of(file.attrs["turn"])
        return cls(Blocks(*file["blocks"].astype(float)), file["spectra"], turn, *file.attrs["changes"])


def diagnose_pair(pair: CodaPair, means: BlockMeans, freedom: float) -> CodaDiagnostics:
    """``means`` are the blocks. Of ``pair``, only the axes and the coda are used."""
    data, (aligned, source, undone, _, *places) = pair.data, means
    phase, turn = np.zeros(len(aligned)), PhaseChange()
    if data.pair.kind != "auto":
        phase, turn = PhaseTracker(aligned, data.lag, pair.coda, freedom, pair.has_two_clocks).follow()
    spectra, frequency, share = _lines(source, pair)
    shift, bias, mismatch, change, gain_change = _slow_changes(aligned, pair)
    shift = np.sign(shift) * np.maximum(np.abs(shift) - np.abs(undone), 0)
    blocks = Blocks._make(
        [*places, phase, frequency, share, shift, bias, mismatch, _kinship(aligned[:, pair.in_coda])]
    )
    ringing = _ringing(source, pair) if data.pair.kind == "auto" else 0.0
    return CodaDiagnostics(blocks, spectra, turn, change, gain_change, ringing)


def _kinship(codas: NDArray[np.float32]) -> Array:
    codas, kinship = unit_rows(codas), np.ones(len(codas))
    next_to, across = np.vecdot(codas[1:], codas[:-1]), np.vecdot(codas[2:], codas[:-2])[1:-1]
    within = np.minimum(next_to[:-3], next_to[3:])
    kinship[2:-2] = np.where(within > 0.6, ratio(across, within), 1)
    return kinship


def _taper(size: int) -> NDArray[np.float32]:
    ramp = np.minimum(np.arange(size) + 0.5, size - 0.5 - np.arange(size)) / (0.2 * size)
    return (np.sin(np.pi / 2 * np.minimum(ramp, 1)) ** 2).astype(np.float32)


def _lines(blocks: NDArray[np.float32], pair: CodaPair) -> tuple[Array, Array, Array]:
    """The spectra of the third of the blocks in which the strongest peak is strongest, and each block's peak.

    A tone does not decay, so it stands out most at lags beyond the coda.
    """
    source, rate = pair.source, pair.source.sampling_rate
    length = fast_length(round(2 * pair.longest_lag * rate))
    frequency = np.fft.rfftfreq(length, 1 / rate)
    late, sensitivity = np.zeros((2, len(blocks), len(frequency)))
    for side in ("negative", "positive") if pair.sides == "both" else (pair.sides,):
        part = unit_rows(blocks[:, coda_mask(source.lag, (pair.coda[0], pair.longest_lag), side)])
        flat = part / envelope(np.sqrt(np.mean(part**2, axis=0)))
        late += np.abs(forward(flat * _taper(part.shape[1]), length)) ** 2
        in_coda = coda_mask(source.lag, pair.coda, side)
        lever = np.abs(source.lag[in_coda]).astype(np.float32) * _taper(in_coda.sum()) ** 0.5
        sensitivity += np.abs(forward(unit_rows(blocks)[:, in_coda] * lever, length)) ** 2
    sensitivity *= (frequency * band_shape(frequency, pair.data.band, 0.5001 * rate)) ** 2
    step = frequency[1]
    kept = (frequency > source.band[0] - step) & (frequency < source.band[1] + step)
    sensitivity = ratio(sensitivity, sensitivity.sum(axis=1, keepdims=True))[:, kept]
    frequency, late = frequency[kept], ratio(late[:, kept], late[:, kept].mean(axis=1, keepdims=True))
    half = max(1, round(LINE_CELLS / (pair.coda[1] - pair.coda[0]) / step))
    shares = running_mean(sensitivity, 2 * half) * (2 * half + 1)
    peak = int(np.argmax(shares.mean(axis=0) * late.mean(axis=0)))
    near = slice(max(peak - half, 0), peak + half + 1)
    centre = ratio(late[:, near] ** 2 @ frequency[near], np.sum(late[:, near] ** 2, axis=1))
    strongest = np.argsort(shares[:, peak])[2 * len(blocks) // 3 :]
    spectra = np.array([frequency, late[strongest].mean(axis=0), shares[strongest].mean(axis=0)])
    return spectra, centre, shares[:, peak].astype(float)


def _slow_changes(blocks: NDArray[np.float32], pair: CodaPair) -> tuple[Array, Array, Array, float, float]:
    """How the de-stretched blocks differ from their mean, and how much of that a smooth filter explains."""
    lag, in_coda, size = pair.data.lag, pair.in_coda, len(blocks)
    blocks = blocks / np.maximum(np.linalg.norm(blocks[:, in_coda], axis=1, keepdims=True), 1e-30)
    mean, codas, length = blocks.mean(axis=0), blocks[:, in_coda].astype(float), fast_length(2 * len(lag))
    frequency, power = np.fft.rfftfreq(length), np.abs(forward(mean * in_coda, length)) ** 2 + 1e-30
    centre = np.average(frequency, weights=power)
    width = np.sqrt(np.average((frequency - centre) ** 2, weights=power))
    offset = np.sin(np.clip((frequency - centre) / (1.5 * width), -np.pi / 2, np.pi / 2))
    gains = offset ** np.arange(1, _GAIN_TERMS + 1)[:, None]
    filtered = inverse(forward(mean, length) * gains, length)[:, : len(lag)]
    basis = np.vstack([mean, stretch_slope(mean, lag), filtered])[:, in_coda].astype(float)

    def fit(terms: Array, values: Array) -> tuple[Array, Array]:
        norms = np.linalg.norm(terms, axis=1) + 1e-30
        factors = values @ np.linalg.pinv(terms / norms[:, None], 0.03) / norms
        return factors, values - factors @ terms

    def lasting(rest: Array) -> float:
        """Noise is new in every block, and so drops out, but for its share in the mean."""
        return float(np.sum(rest[1:] * rest[:-1]) / max(size - 1, 1) + np.sum(rest**2) / size**2)

    (_, plain), (factors, rest) = fit(basis[:2], codas), fit(basis, codas)
    factors = ratio(factors[:, 2:], factors[:, :1].clip(0.2))
    bias = factors @ fit(basis[:2], basis[2:])[0][:, 1]
    # Noise does not match the mean, and so moves the cross-spectrum's centre no more than by chance.
    cross = np.abs(
        running_mean((forward(blocks * in_coda, length) * forward(mean * in_coda, length).conj()).real, 5)
    )
    shift = 2 * (ratio(cross @ frequency, cross.sum(axis=1)) / centre - 1)
    apart = np.sum(rest**2, axis=1) + np.sum(rest**2, axis=1)[:, None] - 2 * rest @ rest.T
    mismatch = np.array([np.diagonal(apart, distance).mean() for distance in range(size)])
    return shift - shift.mean(), bias, mismatch, lasting(plain), lasting(plain) - lasting(rest)


def _ringing(blocks: NDArray[np.float32], pair: CodaPair) -> float:
    """An autocorrelation's peak at zero lag rings at the band's edges, even if the noise has no coda."""
    source, (count, size) = pair.source, blocks.shape
    rate, length, middle = source.sampling_rate, fast_length(4 * size), size // 2
    frequency = np.fft.rfftfreq(length, 1 / rate)
    inside = (frequency >= source.band[0]) & (frequency <= source.band[1])
    if abs(source.lag[middle]) > 0.1 / rate or inside.sum() < 8 or count < 2:
        return 0.0
    halves = np.array([unit_rows(blocks[first::2]).mean(axis=0) for first in (0, 1)])
    spectrum = np.abs(forward(halves.mean(axis=0), length))[inside]
    smooth = np.polynomial.Polynomial.fit(frequency[inside], np.log(spectrum + 1e-30), 2)
    # The steps decide how often the band-pass is applied.
    flanks = band_shape(frequency, source.band, 0.5001 * rate) ** np.array([[1], [2], [4]])
    peaks = inverse(np.exp(smooth(frequency.clip(*source.band))) * flanks, length)
    rows = np.vstack([halves, np.roll(peaks, middle, axis=1)[:, :size]]).astype(np.float32)
    if pair.data.band != source.band:
        rows = narrow_band(rows, rate, pair.data.band)
    slopes = stretch_slope(rows, source.lag)[:, coda_mask(source.lag, pair.coda, "positive")]
    # The halves' noise is independent, and so drops out of their product.
    odd, even, *filters = slopes.astype(float)
    rest = min((odd - one) @ (even - one) for one in filters)
    return float(np.clip(ratio(odd @ even - rest, odd @ even), 0, 1))
