"""Where in frequency and lag the correlations repeat, and the error that each band and coda would give."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from codaflow.commands.survey.records import Band, Halves
from codaflow.commands.survey.sample import Sample, rounded
from codaflow.commands.survey.tracking import Array, Codas, follow
from codaflow.correlate.spectra import fast_length, forward, running_mean
from codaflow.measure.coda.chance import chance_level
from codaflow.measure.coda.conditioning import narrow_band
from codaflow.measure.coda.stretching import stretch_rows, stretch_slope

COHERENT = 0.55  # the usual stack must reach this for nearly all to pass min_coherence
SLOW_WAVE = 2000.0  # m/s; where no direct wave is seen, the coda starts once this has arrived
LENGTHS = (1, 3, 5, 10, 20, 30)  # of a moving stack
_TRACKED = 6  # pairs
_SURE = 4  # standard deviations by which the repeating energy must exceed zero


class Change(NamedTuple):
    """``u`` is each piece's stretch. ``fades`` says that pieces far apart are less alike than neighbours."""

    u: Array
    fades: bool


@dataclass(frozen=True)
class Candidate:
    """A band and a coda, with what the sample predicts for one stack."""

    kind: str
    band: Band
    coda: tuple[float, float]
    speed: float | None  # m/s; the coda is counted from this arrival
    error: float
    coherence: float
    length: int  # stacks in a moving stack that is coherent enough
    merged: int  # and the pieces in one
    change: Change

    @property
    def cost(self) -> float:
        """Time resolution is worth some error, and so are a shorter coda and a narrower band."""
        return self.error * self.length**0.5 * (self.coda[1] * self.band[1] ** 2 / self.band[0]) ** 0.05


def direct_speed(halves: Halves, distances: Mapping[frozenset[str], float]) -> tuple[float, float] | None:
    """The speed (m/s) at which the station pairs' envelopes are highest, and that height over the usual."""
    from scipy.signal import hilbert

    speeds, heights, middle = np.geomspace(100, 6000, 300), [], len(halves.lag) // 2
    for pair, rows in zip(halves.pairs, halves.whole(), strict=True):
        metres = distances.get(frozenset(pair.stations), 0)
        envelope = np.abs(hilbert(rows.sum(axis=0))) ** 2
        folded = envelope[middle:] + envelope[middle::-1]
        # Within a period of zero lag, a wave's travel time cannot be told.
        if metres and halves.lag[middle + folded.argmax()] > 1 / halves.recipe.band[0]:
            heights.append(np.interp(metres / speeds, halves.lag[middle:], folded / folded.mean(), right=0))
    if not heights:
        return None
    mean = np.mean(heights, axis=0)
    best = int(mean.argmax())
    return (
        (float(speeds[best]), float(mean[best])) if mean[best] > 10 and 0 < best < len(speeds) - 1 else None
    )


class Repeats:
    """One kind of pair in one wide band, with the change taken out. ``edges`` divide the lags into cells."""

    def __init__(self, halves: Halves, sample: Sample, speed: float | None) -> None:
        self.kind, self.band = halves.pairs[0].kind, halves.recipe.band
        self._sample, self._speed, self._lag = sample, speed, halves.lag
        self._rate, self._held = halves.recipe.sampling_rate, halves.held
        self.pairs = halves.pairs
        self._after = lags_after_arrival(halves, sample, speed)
        longest, low = self._after.max(axis=1).min(), self.band[0]
        steps = np.arange(max(2, math.floor(2 * math.log2(max(longest * 0.9 * low, 1))) + 1))
        self.edges = np.array([rounded(one) for one in 2 ** (steps / 2) / low])
        start = earliest_lag(self.kind, self.band)
        some = np.argsort(-self._held.sum(axis=1), kind="stable")[:_TRACKED]
        # Without coordinates, the direct wave may be anywhere.
        ends = (40, 80) if self.kind == "cross_station" and not speed else (12, 40)
        masks = [(self._after[some] >= start) & (self._after[some] <= end / low) for end in ends]
        early, late = (
            [Codas(halves.values[some, :, half], self._lag, mask, self.band[1]) for half in (0, 1)]
            for mask in masks
        )
        u = follow(early, late)
        likeness = (late[0].likeness(u[0]) + late[1].likeness(u[1])) / 2
        near, far = np.diagonal(likeness, 1).mean(), likeness[np.triu_indices(len(u[0]), 1)].mean()
        self.change = Change(_agreed(u, late[0].period), bool(near > 0.1 and far < 0.7 * near))
        self._values = halves.values
        if u.any():
            shape = self._values.shape
            undo = np.broadcast_to(-u.T, shape[:3]).ravel()
            self._values = stretch_rows(self._values.reshape(-1, shape[3]), self._lag, undo).reshape(shape)

    def cells(self, band: Band) -> Array:
        """Sums over each cell of lags, for each pair: (pair, quantity, cell).

        The quantities are the samples; the power that repeats from piece to piece, and its sensitivity to a
        stretch; the power that does not; the part of that which a longer record averages out; and the
        variance of the first power's estimate.
        """
        sums = np.zeros((len(self.pairs), 6, len(self.edges) - 1))
        cell = np.searchsorted(self.edges, self._after, "right")
        for at, (values, held) in enumerate(zip(self._values, self._held, strict=True)):
            rows = values[held].reshape(-1, len(self._lag))
            rows = (narrow_band(rows, self._rate, band) if band != self.band else rows).reshape(
                -1, 2, len(self._lag)
            )
            whole = rows.mean(axis=1)
            blocks = max(1, len(whole) // 6) if self.change.fades else 1
            products = sum(len(block) * (len(block) - 1) for block in np.array_split(whole, blocks))
            signal, sensitivity = (
                sum(block.sum(axis=0) ** 2 - (block**2).sum(axis=0) for block in np.array_split(one, blocks))
                / products
                for one in (whole, stretch_slope(whole, self._lag))
            )
            noise = (whole**2).mean(axis=0) - signal
            within = ((rows[:, 0] - rows[:, 1]) ** 2).mean(axis=0) / 4
            doubt = 2 * noise**2 / products * self._rate / (2 * (band[1] - band[0]))
            for row, amount in enumerate((np.ones(len(noise)), signal, sensitivity, noise, within, doubt)):
                sums[at, row] = np.bincount(cell[at], amount, len(self.edges) + 1)[1:-1]
        return sums

    def coherence(self, cells: Array) -> Array:
        """That one stack would have with a clean reference, in each cell of lags."""
        _, signal, _, noise, within, doubt = cells.sum(axis=0)
        signal = np.where(signal > 3 * np.sqrt(doubt), signal, 0)
        return np.sqrt(
            signal / (signal + noise - (1 - self._sample.share) * np.minimum(within, noise) + 1e-30)
        )

    def is_narrow(self, candidate: Candidate) -> bool:
        """Whether a few frequencies rule the coda. A line or a sharp edge in the noise's own spectrum rings
        like a coda, but does not follow the ground."""
        (low, high), (start, end) = candidate.band, candidate.coda
        halves = narrow_band(self._values.sum(axis=1).reshape(-1, len(self._lag)), self._rate, candidate.band)
        slopes = stretch_slope(halves, self._lag).reshape(len(self.pairs), 2, -1)
        length, power = fast_length(2 * len(self._lag)), np.zeros(())
        for side in (self._lag > 0, self._lag < 0):
            spectra = forward(
                slopes * (side & (self._after >= start) & (self._after <= end))[:, None], length
            )
            power = power + (spectra[:, 0] * spectra[:, 1].conj()).real.sum(axis=0)
        width = max(0.06 * (high - low), 2 / (end - start))
        bins = 2 * round(width * length / self._rate / 2) + 1
        return bool(
            running_mean(power, bins).max() * bins > (0.22 + 1.5 * width / (high - low)) * power.sum()
        )

    def candidates(self, band: Band, cells: Array) -> Iterator[Candidate]:
        """Every coda that repeats in this band."""
        samples, signal, sensitivity, noise, within, doubt = np.moveaxis(cells, 1, 0)
        samples = np.maximum(samples, 1)
        # A coda dies away. What still repeats at the last lags is a tone, and counts as noise.
        steady = np.minimum((signal[:, -1:] / samples[:, -1:]).clip(0) * samples, signal.clip(0))
        sensitivity = sensitivity * (1 - steady / np.maximum(signal, 1e-30))
        within = np.minimum(within, noise)
        signal, lasting = signal - steady, noise - within + steady
        width, share = band[1] - band[0], self._sample.share
        spread = sensitivity.clip(0) * (lasting + share * within) / samples * self._rate / (2 * width)
        # The noise's sensitivity to a stretch, as if its spectrum were flat.
        lags = (self.edges[1:] + self.edges[:-1]) / 2 + (np.abs(self._lag) - self._after)[:, -1:]
        own = (
            (lasting + share * within) * (2 * np.pi * lags) ** 2 * (band[1] ** 3 - band[0] ** 3) / (3 * width)
        )
        first = int(np.searchsorted(self.edges, 0.95 * earliest_lag(self.kind, band)))
        for start in range(first, len(self.edges) - 2):
            for stop in range(start + 2, len(self.edges) - 1):
                power, slope, fixed, random, unsure, variance, size = (
                    float(one[:, start:stop].sum())
                    for one in (signal, sensitivity, lasting, within, doubt, spread, samples)
                )
                coda = float(self.edges[start]), float(self.edges[stop])
                if (coda[1] - coda[0]) * width < 5 or power <= _SURE * math.sqrt(unsure) or slope <= 0:
                    continue
                # Where few frequencies repeat, a neighbouring cycle matches nearly as well as the right one.
                chance = chance_level(size * 2 * width / self._rate, 0.06 * band[1] * coda[1])
                needed = max(COHERENT, float(chance) + 0.2)
                power -= math.sqrt(unsure)
                allowed = power * (1 / needed**2 - 1)
                stack = fixed + share * random
                lengths = [
                    n for n in LENGTHS if stack / n <= allowed and n <= max(1, self._sample.stacks / 2.5)
                ]
                if lengths:
                    merged = math.ceil((fixed + random) / allowed)
                    # The reference's own noise adds to the slope that a stack's noise is multiplied with.
                    in_reference = float(own[:, start:stop].sum()) / slope / self._sample.stacks
                    error = math.sqrt(variance * (1 + in_reference)) / slope
                    coherence = math.sqrt(power / (power + stack))
                    yield Candidate(
                        self.kind, band, coda, self._speed, error, coherence, lengths[0], merged, self.change
                    )


def lags_after_arrival(halves: Halves, sample: Sample, speed: float | None) -> Array:
    """(pair, lag); negative on the side of an autocorrelation that only mirrors the other."""
    lag = np.array([halves.lag if pair.kind == "auto" else np.abs(halves.lag) for pair in halves.pairs])
    metres = [sample.distances[frozenset(pair.stations)] / speed if speed else 0 for pair in halves.pairs]
    return lag - np.array(metres)[:, None]


def earliest_lag(kind: str, band: Band) -> float:
    """The lag by which the direct wave, or the peak at zero lag, has rung out."""
    return max(2 / band[0], 3 / (band[1] - band[0])) * (2 if kind == "auto" else 1)


def _agreed(u: Array, period: float) -> Array:
    """The mean of the halves' stretches, or NaN where they contradict each other."""
    return np.where(
        np.abs(u[0] - u[1]) < max(period, 0.2 * np.ptp(np.quantile(u, [0.1, 0.9]))), u.mean(axis=0), np.nan
    )
