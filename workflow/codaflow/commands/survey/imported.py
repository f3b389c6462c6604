"""The survey of imported correlations: the band and the coda in which they repeat best.

A sample of the stacks is put into the form of the waveforms' survey, whose ``Repeats`` then proposes bands
and codas. The best few are measured as a run would measure them.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from codaflow.commands.survey.imported_sample import ImportedSample, draw_stacks
from codaflow.commands.survey.records import Band, Halves
from codaflow.commands.survey.repeats import SLOW_WAVE, Candidate, Repeats, direct_speed
from codaflow.commands.survey.sample import rounded
from codaflow.core.errors import InputError
from codaflow.measure.engine.measurement import measure_pairs
from codaflow.measure.engine.sources import in_memory
from codaflow.pipeline.planning.plan import Plan
from codaflow.results.flags import Flag
from codaflow.study.measurements import Stretching
from codaflow.study.values import duration_text

_MOST_BANDS = 9
_FEWEST_PERIODS = 8  # of a band's lowest frequency within the lags
_PARTS = ((0, 4), (0, 3), (1, 4), (0, 2), (1, 3), (2, 4))  # of a wide band, in half octaves from its top
_EMPTY_EDGE = 0.03  # of a band's power; the half octave at each of its ends must hold more
_FINALISTS = 6
_USUAL_CHANGE = 0.02  # the default of max_change
_FALSE_CODA = {"tone", "gain", "noise"}  # doubts that another band or coda can avoid


class ImportedRecipe(NamedTuple):
    """What the survey chose."""

    keys: dict[str, Any]
    """Of the measurement. Lags are in s."""
    repeating: Band
    """The frequencies between which any coda repeats, in Hz."""
    error: float
    """The usual error of one dv/v in the sample, as a fraction."""
    causes: list[str]
    """Of the doubts in the sample."""


def survey_import(plan: Plan, name: str, limits: Band) -> ImportedRecipe | None:
    """The best measurement of the import ``name`` within ``limits`` (Hz). None if no coda repeats.

    Autocorrelations are used only if no other pair will do, since they follow the noise's spectrum.
    """
    for samples in _samples(plan, name):
        proposed = [(one, sample) for sample in samples if sample for one in _candidates(sample, limits)]
        proposed.sort(key=lambda entry: entry[0].cost)
        bands = [candidate.band for candidate, _ in proposed]
        ranked = []
        for candidate, sample in proposed[:_FINALISTS]:
            repeating = min(low for low, _ in bands), max(high for _, high in bands)
            recipe = _tried(candidate, sample, repeating)
            if recipe:
                cost = candidate.cost * recipe.error / candidate.error
                ranked.append((bool(_FALSE_CODA.intersection(recipe.causes)), cost, recipe))
        if ranked:
            return min(ranked, key=lambda entry: entry[:2])[2]
    return None


def _samples(plan: Plan, name: str) -> Iterator[list[ImportedSample | None]]:
    """The samples to try, until a coda repeats. A drifting clock can hide that of two stations."""
    between_stations = draw_stacks(plan, name, "cross_station")
    yield [draw_stacks(plan, name, "cross_component"), between_stations]
    if between_stations and not between_stations.is_one_sided:
        yield [replace(between_stations, undoes_clocks=True)]
    yield [draw_stacks(plan, name, "auto")]


def _wide_bands(limits: Band, max_lag: float) -> Iterator[list[float]]:
    """Bands of two octaves, an octave apart. Each is given by its half octaves in Hz, from the top down."""
    lowest = max(limits[0], _FEWEST_PERIODS / max_lag)
    for octave in range(_MOST_BANDS):
        edges = [min(rounded(limits[1] / 2 ** (octave + step / 2)), limits[1]) for step in range(5)]
        if edges[0] < 1.9 * lowest and (octave or edges[0] <= lowest):
            return
        yield [max(edge, limits[0], rounded(lowest)) for edge in edges]
        if edges[-1] <= lowest:
            return


def _candidates(sample: ImportedSample, limits: Band) -> Iterator[Candidate]:
    """The best coda of each band in which one repeats, and is not ruled by a narrow line."""
    tried: set[Band] = set()
    for edges in _wide_bands(limits, sample.max_lag):
        wide = edges[-1], edges[0]
        halves = sample.halves(wide) if wide[1] > 1.2 * wide[0] else None
        if halves is None:
            continue
        speed = None
        if sample.reach:
            direct = direct_speed(halves, sample.pieces.distances)
            # The direct wave's slower part must have passed too.
            speed = rounded(0.85 * direct[0]) if direct else SLOW_WAVE
            if sample.reach / speed + _FEWEST_PERIODS / 2 / wide[0] > halves.lag[-1]:
                continue
        repeats = Repeats(halves, sample.pieces, speed)
        power = _half_octave_power(halves, edges)
        for top, bottom in _PARTS:
            band = edges[bottom], edges[top]
            if band in tried or (band != wide and band[1] < 1.8 * band[0]):
                continue
            # A band must not reach beyond the frequencies that were correlated.
            parts = [power[at] for at in range(top, bottom) if edges[at] > 1.2 * edges[at + 1]]
            if not parts or min(parts[0], parts[-1]) < _EMPTY_EDGE * sum(parts):
                continue
            tried.add(band)
            codas = repeats.candidates(band, repeats.cells(band))
            best = min(codas, key=lambda candidate: candidate.cost, default=None)
            if best and not repeats.is_narrow(best):
                yield best


def _half_octave_power(halves: Halves, edges: list[float]) -> list[float]:
    """The stacks' power between each two of the falling ``edges`` (Hz), without the peak at zero lag."""
    lapse_time = np.abs(halves.lag)
    taper = np.minimum(1, 4 * np.sin(np.pi * lapse_time / lapse_time.max()) ** 2)
    power = np.sum(np.abs(np.fft.rfft(halves.whole() * taper)) ** 2, axis=(0, 1))
    frequency = np.fft.rfftfreq(len(halves.lag), 1 / halves.recipe.sampling_rate)
    return [float(power[(frequency > low) & (frequency <= high)].sum()) for high, low in pairwise(edges)]


def _keys(candidate: Candidate, sample: ImportedSample) -> dict[str, Any]:
    """The measurement's keys, without those that have their defaults."""
    keys: dict[str, Any] = {"band": list(candidate.band), "coda": list(candidate.coda)}
    if candidate.speed:
        keys["coda_velocity"] = candidate.speed
    if not sample.is_only_kind:
        keys["pairs"] = [candidate.kind]
    largest = 1.5 * float(np.abs(np.nan_to_num(candidate.change.u)).max())
    if largest > _USUAL_CHANGE:
        keys["max_change"] = f"{math.ceil(100 * largest)}%"
    if candidate.length > 1:
        keys["smooth"] = duration_text(candidate.length * sample.pieces.stack)
    return keys


def _tried(candidate: Candidate, sample: ImportedSample, repeating: Band) -> ImportedRecipe | None:
    """The candidate as it is, or with corrected clocks if that removes the doubt about them."""
    keys = _keys(candidate, sample)
    recipe = None if sample.undoes_clocks else _measured(keys, sample, repeating)
    needs_clocks = sample.undoes_clocks or (recipe is not None and "clock" in recipe.causes)
    if not needs_clocks or sample.is_one_sided:
        return recipe
    # What looked like a large change was the clock.
    keys = {key: value for key, value in keys.items() if key != "max_change"}
    longest_period = max(1, rounded(1 / candidate.band[0], 1))
    keys |= {"correct_clock": True, "max_clock_error": f"{longest_period:g}s"}
    corrected = _measured(keys, sample, repeating)
    return corrected if corrected and "clock" not in corrected.causes else recipe


def _measured(keys: dict[str, Any], sample: ImportedSample, repeating: Band) -> ImportedRecipe | None:
    """After the engine has measured the sample with these ``keys``. None if that gives few good values."""
    trial = keys | {"correlation": "sample", "sides": "positive" if sample.is_one_sided else "both"}
    correlograms = [replace(data, band=tuple(keys["band"])) for data in sample.correlograms]
    pairs = [data.pair for data in correlograms]
    try:
        result = measure_pairs(in_memory(correlograms), pairs, "sample", Stretching.parse(trial))
    except InputError:
        return None
    is_good: NDArray[np.bool_] = result.series.flag == Flag.GOOD
    if 2 * is_good.sum() <= np.count_nonzero(result.series.count):
        return None
    doubts: Sequence[dict[str, Any]] = result.verdict["doubts"]
    causes = list(dict.fromkeys(doubt["cause"] for doubt in doubts))
    return ImportedRecipe(keys, repeating, float(np.median(result.series.dvv_error[is_good])), causes)
