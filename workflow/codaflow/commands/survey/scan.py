"""The survey's first reading of the sample: every band and kind of pair, with plain steps."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from codaflow.commands.survey.records import Band, Halves, Reader, Steps, in_band, piece_recipe
from codaflow.commands.survey.repeats import SLOW_WAVE, Candidate, Repeats, direct_speed
from codaflow.commands.survey.sample import Sample, rounded
from codaflow.commands.survey.spectra import Peak, Spectra
from codaflow.commands.survey.tracking import Array
from codaflow.core.channels import station_of
from codaflow.core.pairs import Pair, choose_pairs
from codaflow.correlate.prepare import filtered_windows

KINDS = ("cross_component", "cross_station", "auto")
_MOST_BANDS = 7
_FEWEST_PERIODS = 25  # of a band's lowest frequency in a window
_UNPLACED_STATIONS = 8  # without coordinates, all pairs are correlated; so there must be few
_PARTS = ((0, 4), (0, 3), (1, 4), (0, 2), (1, 3), (2, 4))  # of a wide band, in half octaves from its top


class Strip(NamedTuple):
    """The coherence of one stack in an octave, between the lags ``edges``."""

    kind: str
    band: Band
    edges: Array
    coherence: Array


@dataclass
class Scan:
    """``pairs`` are those of each kind that were tried; ``speed`` is the direct wave's, in m/s."""

    spectra: Spectra
    peaks: list[Peak]
    pairs: dict[str, list[Pair]]
    speed: float | None = None
    strips: list[Strip] = field(default_factory=list)
    candidates: list[Candidate] = field(default_factory=list)


def usual_steps(kind: str, band: Band) -> Steps:
    """Plain whitening would erase an autocorrelation."""
    return [("whiten", {"smooth": rounded(band[0] / 2, 1)} if kind == "auto" else {}), ("clip", {})]


def pairs_of(sample: Sample, reach: float | None) -> dict[str, list[Pair]]:
    """For each kind of pair that most stations can have, its pairs in the sample."""
    every = sample.sensors | sample.others
    found = {kind: choose_pairs(sample.channels, {}, [kind]) for kind in KINDS}
    if 2 * sum(len(names) > 1 for names in every.values()) < len(every):
        found["cross_component"] = []
    between = [pair for pair in found["cross_station"] if len(set(pair.stations)) == 2]
    between = [pair for pair in between if pair.has_components(["ZZ"])] or between[:9]
    if reach:
        between = [
            pair for pair in between if sample.distances.get(frozenset(pair.stations), math.inf) <= reach
        ]
    elif len({station_of(name) for name in every}) > _UNPLACED_STATIONS:
        between = []
    found["cross_station"] = between
    return {kind: pairs for kind, pairs in found.items() if pairs}


def scan(reader: Reader, sample: Sample, reach: float | None, progress: Callable[[float], None]) -> Scan:
    edges = [rounded(sample.top / 2 ** (step / 2)) for step in range(2 * _MOST_BANDS + 3)]
    wide = [edges[at : at + 5] for at in range(0, 2 * _MOST_BANDS, 2)]
    wide = [own for own in wide if own[4] * sample.window >= _FEWEST_PERIODS] or wide[:1]
    pairs, pieces = pairs_of(sample, reach), len(sample.starts)
    jobs = []
    for own in wide:
        band = own[4], own[0]
        for kind, listed in pairs.items():
            travel = (reach or 0) / 500 if kind == "cross_station" else 0
            max_lag = min(max(75 / band[0], min(20, 200 / band[0])) + travel, sample.window / 2.5)
            # Scattered waves do not stay coherent over thousands of periods.
            if travel * band[0] < 1000:
                recipe = piece_recipe(sample, band, max_lag, usual_steps(kind, band))
                jobs.append((own, Halves(recipe, listed, pieces)))
    whole = piece_recipe(sample, (wide[-1][4], sample.top), 1)
    spectra = Spectra(whole)
    for piece, start in enumerate(sample.starts):
        progress(0.7 * piece / pieces)
        sensors = []
        for channels in sample.sensors.values():
            recordings = reader.read(channels, start)
            sensors.append({name: filtered_windows(recordings.pop(name), whole) for name in channels})
            spectra.clean(piece, sensors[-1])
        for _, halves in jobs:
            halves.add(piece, (in_band(halves.among(sensor), halves.recipe) for sensor in sensors))
    for _, halves in jobs:
        halves.keep(halves.held.sum(axis=1) >= max(3, pieces // 8))
    jobs = [(own, halves) for own, halves in jobs if halves.pairs]
    found = Scan(spectra, spectra.peaks(), {halves.pairs[0].kind: halves.pairs for _, halves in jobs})
    speeds = {
        halves: direct_speed(halves, sample.distances)
        for _, halves in jobs
        if reach and halves.pairs[0].kind == "cross_station"
    }
    if seen := [speed for speed in speeds.values() if speed]:
        found.speed = rounded(max(seen, key=lambda speed: speed[1])[0])
    for done, (own, halves) in enumerate(jobs):
        progress(0.7 + 0.3 * done / len(jobs))
        speed = None
        if halves in speeds:
            # The direct wave's slower part must have passed too.
            direct = (speeds[halves] or [found.speed])[0]
            speed = rounded(0.85 * direct) if direct else SLOW_WAVE
            if (reach or 0) / speed + 8 / own[4] > halves.lag[-1]:
                continue
        _examine(found, Repeats(halves, sample, speed), own, own is wide[-1])
    found.candidates.sort(key=lambda one: (one.kind == "auto", one.cost))
    return found


def _examine(found: Scan, repeats: Repeats, edges: list[float], is_lowest: bool) -> None:
    for top, bottom in _PARTS if is_lowest else _PARTS[:-1]:
        band = edges[bottom], edges[top]
        cells = repeats.cells(band)
        if bottom - top == 2:
            found.strips.append(Strip(repeats.kind, band, repeats.edges, repeats.coherence(cells)))
        best = min(repeats.candidates(band, cells), key=lambda one: one.cost, default=None)
        if best and not repeats.is_narrow(best):
            found.candidates.append(best)
