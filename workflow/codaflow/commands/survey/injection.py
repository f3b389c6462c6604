"""Putting a known change into the records, to see how much of it a recipe gives back.

Slowing a record slows its sources too, and the ground does not do that. So the slowed record is given the
spectrum that it had before: all that a sensor's channels have in common is taken to belong to the sources.
A recipe that lets this common part ring then gives back too little, as it would in a real change.

The autocorrelation of a single channel is nothing but that spectrum. It is only slowed, which checks the
filters and steps, but not the sources.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from codaflow.commands.survey.records import Halves, Reader, in_band, without_lines
from codaflow.commands.survey.sample import Sample, evenly, rounded
from codaflow.commands.survey.tracking import Codas
from codaflow.commands.survey.trial import Trial, coda_masks, fine_width
from codaflow.core.channels import by_sensor
from codaflow.correlate.spectra import ratio, running_mean
from codaflow.correlate.whitening import summed_power
from codaflow.correlate.windows import SensorWindows
from codaflow.measure.coda.conditioning import moving_stack

_PIECES = 8


class Injection(NamedTuple):
    """A slowing of ``size`` came back as ``found``."""

    size: float
    found: float

    @property
    def response(self) -> float:
        return self.found / self.size


def inject(reader: Reader, sample: Sample, trial: Trial, progress: Callable[[float], None]) -> Injection:
    """Slow some pieces of the raw records, correlate them again, and measure them against the rest."""
    halves = trial.halves
    size = rounded(min(max(8 * trial.random, 0.3 / trial.phase), 0.02), 1)
    usable = _usable(trial)
    pieces = evenly(usable, min(_PIECES, max(3, len(usable) // 3)))
    slowed = Halves(halves.recipe, halves.pairs, len(sample.starts))
    for done, piece in enumerate(pieces):
        progress(done / len(pieces))
        sensors = by_sensor(sorted(halves.channels)).values()
        slowed.add(piece, (_slowed(reader, sample, trial, channels, piece, size) for channels in sensors))

    u = np.log1p(np.nan_to_num(trial.dvv))
    whole = _codas(halves.whole(), trial, sample)
    rows = whole.aligned(u)
    # The reference is made of the other pieces, so that no piece finds its own noise in it.
    others = np.setdiff1d(usable, pieces) if len(usable) > len(pieces) else usable
    references = [pair_rows[others].sum(axis=0) for pair_rows in rows]

    def stretch_of(aligned: list[NDArray[np.float32]]) -> float:
        # Stacked, so that weak pieces can be checked too.
        stacks = [pair_rows[pieces].sum(axis=0, keepdims=True) for pair_rows in aligned]
        return float(whole.stretches(stacks, references, min(2 * whole.period + size, 0.1))[0])

    before = stretch_of(rows)
    after = stretch_of(_codas(slowed.whole(), trial, sample).aligned(u))
    return Injection(size, float(np.nan_to_num(math.expm1(before - after))))


def hold_spectrum(slowed: SensorWindows, recorded: SensorWindows, smooth: float) -> None:
    """Filter a sensor's slowed windows, in place, so that their summed power is that of the recorded ones.

    Both powers are averaged over ``smooth`` hertz.
    """
    if not all(any(len(windows.used) for windows in sensor.values()) for sensor in (slowed, recorded)):
        return
    factors = ratio(_common_amplitude(recorded, smooth), _common_amplitude(slowed, smooth))
    for windows in slowed.values():
        windows.spectra()[:] *= factors


def _common_amplitude(sensor: SensorWindows, smooth: float) -> NDArray[np.float32]:
    """The root of the smoothed power (bin,) of all channels and windows."""
    first = next(iter(sensor.values()))
    spectra = np.concatenate([windows.spectra() for windows in sensor.values()])
    power, _ = summed_power(spectra, first.shape > 0.5)
    return np.sqrt(running_mean(power, round(smooth * first.recipe.window)).clip(0))


def _slowed(
    reader: Reader, sample: Sample, trial: Trial, channels: list[str], piece: int, size: float
) -> SensorWindows:
    """One sensor's piece, slowed by the share ``size``, after the trial's steps."""
    recipe, start = trial.halves.recipe, sample.starts[piece]
    slowed = without_lines(reader.read(channels, start, size), recipe)
    if not trial.hears_sources:
        recorded = without_lines(reader.read(channels, start), recipe)
        # Finer than the whitening, which would otherwise pass by its very construction.
        hold_spectrum(slowed, recorded, fine_width(trial.candidate, sample) / 2)
    return in_band(slowed, recipe)


def _codas(values: NDArray[np.float32], trial: Trial, sample: Sample) -> Codas:
    """The trial's coda in correlations (pair, piece, lag)."""
    return Codas(values, trial.halves.lag, coda_masks(trial, trial.halves, sample), trial.candidate.band[1])


def scatter_of_halves(trial: Trial, sample: Sample) -> float:
    """One piece's error by stretching, from its two halves. Weak halves are stacked with their neighbours."""
    u = np.log1p(np.nan_to_num(trial.dvv))
    usable = _usable(trial)
    references = [rows[usable].sum(axis=0) for rows in _codas(trial.halves.whole(), trial, sample).aligned(u)]
    width = 2 * trial.merged - 1
    places, weights = np.arange(len(usable)), np.ones(len(usable))
    picks = []
    for half in (0, 1):
        codas = _codas(trial.halves.values[:, :, half], trial, sample)
        stacks = [moving_stack(rows[usable], places, weights, width)[0] for rows in codas.aligned(u)]
        picks.append(codas.stretches(stacks, references, codas.period))
    apart = np.nan_to_num(np.abs(picks[0] - picks[1]), nan=codas.period)
    return float(np.quantile(apart, 0.68)) / 2 * math.sqrt(width)


def _usable(trial: Trial) -> NDArray[np.intp]:
    """The pieces that have a good value, and both halves."""
    return np.flatnonzero(np.isfinite(trial.dvv) & trial.halves.held.any(axis=0))
