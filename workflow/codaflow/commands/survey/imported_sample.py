"""Which of an import's stacks the survey reads, and those stacks in the form of the waveforms' survey."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from codaflow.commands.survey.records import Band, Halves
from codaflow.commands.survey.sample import Sample, evenly, spread
from codaflow.core.errors import InputError
from codaflow.core.times import SECOND_NS
from codaflow.io.exchange.importing import import_correlogram
from codaflow.measure.coda.band_pass import band_passed
from codaflow.pipeline.planning.plan import Plan
from codaflow.results.correlogram import Correlogram
from codaflow.study.recipe import Recipe

_PAIRS, _STACKS = 8, 64  # at most
_FEWEST_STACKS = 3
_HALVED_FROM = 8  # stacks; from so many on, two neighbours are the halves of one piece
_SLIGHT_OVERLAP = 0.1
_SLOWEST_WAVE = 500.0  # m/s
_PERIODS = 75  # of a band's lowest frequency, that are looked at after the direct wave
_CLOCK_PERIODS = 1  # of a band's lowest frequency: the largest shift from one stack to the next
_EMPTY = 1e-6  # a band with a smaller share of the power holds only what leaks from others


@dataclass(frozen=True)
class ImportedSample:
    """Some pairs of one kind, with stacks that share no data.

    Attributes:
        correlograms: Each has the sample's stacks as the places of its time axis.
        pieces: The same in the terms of the waveforms' survey.
        reach: The longest distance between two stations in m, if all are known; else 0.
        is_only_kind: Whether the import has no other kind of pair.
        undoes_clocks: Whether ``halves`` shifts each pair's stacks so that they match.
    """

    correlograms: list[Correlogram]
    pieces: Sample
    reach: float
    is_only_kind: bool
    is_one_sided: bool
    undoes_clocks: bool = False

    @property
    def max_lag(self) -> float:
        """In s."""
        return float(self.correlograms[0].lag[-1])

    def halves(self, band: Band) -> Halves | None:
        """The stacks in a ``band`` (Hz), at a rate that suits it. None if the band is empty."""
        first = self.correlograms[0]
        every = max(1, int(first.sampling_rate / (4 * band[1])))
        rate = first.sampling_rate / every
        # Without coordinates, the direct wave between two stations may be anywhere.
        is_unplaced = first.pair.kind == "cross_station" and not self.reach
        wanted = _PERIODS / band[0] * (4 if is_unplaced else 1) + self.reach / _SLOWEST_WAVE
        stacks = len(first.time)
        recipe = Recipe(rate, band, first.stack_seconds, min(wanted, self.max_lag), first.stack_seconds)
        halves = Halves(recipe, [data.pair for data in self.correlograms], len(self.pieces.starts))
        lags = len(first.lag) // 2 + every * np.arange(-recipe.lag_samples, recipe.lag_samples + 1)
        # Too few stacks to make halves stand for both halves of a piece.
        in_turn = np.arange(stacks) if stacks >= _HALVED_FROM else np.repeat(np.arange(stacks), 2)
        of_halves = in_turn[: 2 * len(self.pieces.starts)].reshape(-1, 2)
        for number, data in enumerate(self.correlograms):
            near = np.abs(data.lag) <= 1.5 * wanted
            cut = replace(data, lag=data.lag[near], values=data.values[:, near])
            filtered = band_passed(cut, band, 0).values[:, lags - np.flatnonzero(near)[0]]
            if np.mean(filtered**2) < _EMPTY * np.mean(cut.values**2):
                continue
            if self.undoes_clocks:
                filtered = _unshifted(filtered, _CLOCK_PERIODS * rate / band[0])
            # A run gives loud and quiet stacks the same weight, and so does this.
            coda = filtered[:, np.abs(halves.lag) >= min(2 / band[0], halves.lag[-1] / 2)]
            values = np.zeros((stacks, len(lags)), np.float32)
            values[data.rows] = filtered / (coda.std(axis=1, keepdims=True) + np.float32(1e-30))
            is_held = np.isin(of_halves, data.rows).all(axis=1)
            halves.values[number, is_held] = values[of_halves[is_held]]
            halves.count[number, is_held] = 1
        halves.keep(halves.held.sum(axis=1) >= _FEWEST_STACKS)
        return halves if halves.pairs else None


def draw_stacks(plan: Plan, name: str, kind: str) -> ImportedSample | None:
    """A sample of the import ``name``, from pairs of one ``kind``. None if it has too few stacks of those."""
    settings, listed = plan.study.imports[name], plan.imported(name).stacks
    pairs = [pair for pair in listed if pair.kind == kind]
    most = max((len(listed[pair]) for pair in pairs), default=0)
    pairs = [pair for pair in pairs if 2 * len(listed[pair]) >= most]
    if not pairs:
        return None
    pairs = [pairs[at] for at in evenly(np.arange(len(pairs)), _PAIRS)]
    apart = (1 - _SLIGHT_OVERLAP) * settings.stack * SECOND_NS
    file_times = _apart(np.unique([stack.time for pair in pairs for stack in listed[pair]]), apart)
    read_times = set(spread(file_times, _STACKS))
    correlograms = []
    for pair in pairs:
        # A pair may have all its stacks in a few files, whose times are not those of other pairs' files.
        is_few = len(listed[pair]) <= 2 * _STACKS
        files = [stack.plain() for stack in listed[pair] if is_few or stack.time in read_times]
        try:
            correlograms.append(import_correlogram(pair, files, settings, plan.span_of(name), plan.positions))
        except InputError:  # the run names such files
            continue
    if not correlograms:
        return None
    length = correlograms[0].stack_intervals
    rows = _apart(
        np.unique(np.concatenate([data.rows for data in correlograms])), (1 - _SLIGHT_OVERLAP) * length
    )
    chosen = np.array(spread(rows, _STACKS), np.intp)
    correlograms = [_in_sequence(data, chosen, settings.stack) for data in correlograms]
    correlograms = [data for data in correlograms if len(data.rows) >= _FEWEST_STACKS]
    if not correlograms:
        return None

    distances = {frozenset(data.pair.stations): data.geometry.get("distance", 0.0) for data in correlograms}
    is_halved = len(chosen) >= _HALVED_FROM
    stack = round(settings.stack)
    starts = list(
        range(0, stack * (len(chosen) - 1), 2 * stack) if is_halved else range(0, stack * len(chosen), stack)
    )
    stacks = max(len(rows), len(file_times))
    # A piece of two stacks holds twice a stack's records.
    share = 2.0 if is_halved else 1.0
    pieces = Sample({}, {}, distances, starts, stack, stack, stack, stacks, share, settings.band[1])
    reach = max(distances.values()) if all(distances.values()) else 0.0
    is_only_kind = all(pair.kind == kind for pair in listed)
    return ImportedSample(correlograms, pieces, reach, is_only_kind, settings.one_sided)


def _unshifted(values: NDArray[np.float32], reach: float) -> NDArray[np.float32]:
    """``values`` (row, lag), each shifted to match those before it, by up to ``reach`` samples more."""
    length = 2 * values.shape[1]
    spectra = np.fft.rfft(values, length)
    trials = np.arange(-reach, reach, 0.25)
    ramps = np.exp(2j * np.pi * np.outer(trials, np.fft.rfftfreq(length)))  # (trial, frequency)
    earlier, ramp = spectra[0].copy(), np.ones(spectra.shape[1], complex)
    for row in range(1, len(spectra)):
        match = (ramps @ (ramp * spectra[row] * earlier.conj())).real
        ramp = ramp * ramps[match.argmax()]
        spectra[row] *= ramp
        earlier += spectra[row]
    return np.fft.irfft(spectra, length)[:, : values.shape[1]].astype(np.float32)


def _apart(times: NDArray[np.int64], least: float) -> list[int]:
    """Of ``times`` in order, each that is at least so far from the last one that was taken."""
    taken: list[int] = []
    for time in times.tolist():
        if not taken or time - taken[-1] >= least:
            taken.append(time)
    return taken


def _in_sequence(data: Correlogram, chosen: NDArray[np.intp], stack_seconds: float) -> Correlogram:
    """Only the ``chosen`` places of the time axis, as if those stacks followed each other."""
    data = data.select(np.isin(data.rows, chosen))
    time = data.time[0] + np.arange(len(chosen)) * np.timedelta64(round(stack_seconds * 1e6), "us")
    rows = np.searchsorted(chosen, data.rows)
    return replace(data, time=time, rows=rows, stack_seconds=stack_seconds, long_stack_seconds=0.0)
