"""The most promising recipes, tried on the sample as a run would try them."""

from __future__ import annotations

import json
import logging
import math
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import xarray as xr

from codaflow.commands.survey.records import Halves, Reader, Steps, in_band, piece_recipe
from codaflow.commands.survey.repeats import LENGTHS, Candidate, Change
from codaflow.commands.survey.sample import Sample, rounded
from codaflow.commands.survey.scan import Scan, usual_steps
from codaflow.commands.survey.spectra import Peak
from codaflow.commands.survey.tracking import Array
from codaflow.core.channels import by_sensor
from codaflow.core.errors import InputError
from codaflow.core.pairs import Pair
from codaflow.correlate.lines import remove_lines
from codaflow.correlate.prepare import filtered_windows
from codaflow.measure.arrays import measure
from codaflow.results.flags import Flag
from codaflow.study.recipe import FLANK

_BLURRED = 0.6  # radians by which the change moves the coda, in RMS, before one reference is too few
_RINGING = 20.0  # the height of a resonance that can be followed
_CURES = {"clock": "correct_clock", "spectrum": "equalise"}
_LIMITS = (0.02, 0.03, 0.04, 0.05, 0.06, 0.08, 0.1, 0.12, 0.15, 0.2)


@dataclass
class Trial:
    """A recipe, and what was measured with it. The errors are those of a single piece."""

    candidate: Candidate
    steps: Steps
    penalty: float = 1.0  # higher for steps that are less safe against earthquakes and tones
    resonance: Peak | None = None
    halves: Halves = field(init=False)
    cures: list[str] = field(default_factory=list)
    causes: list[str] = field(default_factory=list)  # of the verdict's doubts
    dvv: Array = field(default_factory=lambda: np.empty(0))
    random: float = math.inf
    slow: float = math.inf
    coherence: float = 0.0  # of one value of the study
    length: int = 1  # stacks in that value
    merged: int = 1  # pieces in each value of ``dvv``
    shortfall: float = 0.0  # the share of a change that these steps may miss
    is_patchy: bool = False  # many values will not be coherent enough
    works: bool = False

    def cost(self, sample: Sample) -> float:
        error = math.hypot(self.random * math.sqrt(sample.share), self.slow)
        doubts = math.prod(10 if cause == "tone" else 1.4 for cause in self.causes)
        return error * self.length**0.5 * self.penalty * doubts * self.candidate.damping(self.shortfall)

    @property
    def phase(self) -> float:
        """Radians by which a unit stretch moves the middle of the coda."""
        (low, high), (start, end) = self.candidate.band, self.candidate.coda
        return 2 * math.pi * (low + 2 * high) / 3 * (start + (end - start) / 2.5)

    @property
    def change(self) -> Array:
        """As measured, or else as the first reading followed it."""
        known = self.dvv if np.isfinite(self.dvv).any() else self.candidate.change.u
        return np.append(known[np.isfinite(known)], [] if np.isfinite(known).any() else 0)

    @property
    def max_change(self) -> float:
        """With room for what happened between the pieces."""
        needed = 1.5 * np.abs(self.change - self.change.mean()).max() + 0.01
        return next((limit for limit in _LIMITS if limit >= needed), _LIMITS[-1])

    @property
    def needs_references(self) -> bool:
        return bool(self.candidate.change.fades or self.change.std() * self.phase > _BLURRED)


def finalists(found: Scan, sample: Sample) -> list[Trial]:
    """The best band with three sets of steps, the best that differ from it, and any resonance."""
    trials: list[Trial] = []

    def has_tone(one: Candidate) -> bool:
        low, high = (1 - FLANK) * one.band[0], (1 + FLANK) * one.band[1]
        return any(peak.is_tone and low < peak.high and peak.low < high for peak in found.peaks)

    def add(one: Candidate, steps: Steps, penalty: float = 1.0) -> None:
        first: Steps = (
            [("remove_lines", {})] if has_tone(one) and np.ptp(one.band) * sample.window > 50 else []
        )
        trials.append(Trial(one, [*first, *steps], penalty))

    if found.candidates:
        best = found.candidates[0]
        smoothed = ("whiten", {"smooth": rounded(best.band[0] / 2, 1)})
        add(best, usual_steps(best.kind, best.band))
        add(best, [usual_steps(best.kind, best.band)[0], ("onebit", {})], 0.95)
        if best.kind != "auto":
            add(best, [smoothed, ("clip", {})], 1.1)
        unlike: list[Callable[[Candidate], bool]] = [
            lambda one: one.kind != best.kind,
            lambda one: not has_tone(one),
            lambda one: sees_another_depth(one, best),
        ]
        for differs in unlike:
            other = next(filter(differs, found.candidates), best)
            if not any(other is trial.candidate for trial in trials):
                add(other, usual_steps(other.kind, other.band))
    return trials + list(_resonance(found, sample))


def shortened(trial: Trial) -> Trial | None:
    """With an earlier end of the coda, where one stack is more coherent. None if too little would be left."""
    one = trial.candidate
    start, end = one.coda[0], rounded(0.55 * one.coda[1])
    if trial.resonance or (end - start) * np.ptp(one.band) < 8:
        return None
    other = Trial(
        replace(one, coda=(start, end), merged=max(1, one.merged // 2), pull=one.pull / 2),
        trial.steps,
        trial.penalty,
    )
    other.halves = trial.halves
    return other


def weigh_smoothing(trials: Sequence[Trial]) -> None:
    """Smoothed whitening scatters less, but keeps the sharp edges of the sources' spectrum.

    These ring like a coda and do not follow the ground, so a change comes out too small. Slowing the records
    cannot show that, as it moves the edges too. So the dv/v must be shown to match that of plain whitening.
    """
    crossed = [one for one in trials if one.works and one.candidate.kind != "auto"]
    plain = [one for one in crossed if not dict(one.steps)["whiten"]]
    for trial in (one for one in crossed if dict(one.steps)["whiten"]):
        if other := min(plain, key=lambda one: one.random, default=None):
            known = np.isfinite(trial.dvv + other.dvv)
            mean, apart = (trial.dvv + other.dvv)[known] / 2, (trial.dvv - other.dvv)[known]
            trial.shortfall = 1.0
            if len(mean) > 3 and mean.std():
                slope = np.polyfit(mean, apart, 1)[0]
                doubt = (apart - slope * mean).std() / mean.std() * math.sqrt(other.merged / (len(mean) - 2))
                trial.shortfall = float(abs(slope) + doubt)


def sees_another_depth(one: Candidate, other: Candidate) -> bool:
    return one.band[1] <= 0.51 * other.band[1] or other.band[1] <= 0.51 * one.band[1]


def _resonance(found: Scan, sample: Sample) -> Iterator[Trial]:
    """The lowest of the strong ones, which is a structure's or a layer's fundamental mode."""
    ringing = [
        peak for peak in found.peaks if not peak.is_tone and peak.presence > 0.8 and peak.height > _RINGING
    ]
    if ringing and "auto" in found.pairs:
        peak = min(
            (one for one in ringing if one.height > ringing[0].height / 3), key=lambda one: one.frequency
        )
        band = rounded(0.75 * peak.low), min(rounded(1.2 * peak.high), sample.top)
        change = Change(np.log(np.array([peak.low, peak.high]) / peak.frequency), False)
        for periods in ((1, 8), (4, 16)) if np.ptp(band) * sample.window > 8 else ():
            coda = rounded(periods[0] / peak.frequency), rounded(periods[1] / peak.frequency)
            yield Trial(
                Candidate("auto", band, coda, None, math.nan, math.nan, 1, 1, change), [], resonance=peak
            )


def max_lag(candidate: Candidate, reach: float | None) -> float:
    """Beyond the coda are the lags at which a tone shows."""
    travel = (reach or 0) / candidate.speed if candidate.speed else 0
    return rounded(1.5 * candidate.coda[1] + 1.35 * travel)


def correlate_pieces(
    reader: Reader,
    sample: Sample,
    jobs: Sequence[Halves],
    pieces: Sequence[int],
    progress: Callable[[float], None],
    slowing: float = 0.0,
) -> None:
    """Fill in some pieces of each job, by the job's own band and steps."""
    sensors = by_sensor(sorted({name for halves in jobs for name in halves.channels}))
    groups: dict[Any, list[Halves]] = {}
    for halves in jobs:
        groups.setdefault((halves.recipe.band, "remove_lines" in dict(halves.recipe.steps)), []).append(
            halves
        )
    for done, piece in enumerate(pieces):
        progress(done / len(pieces))
        read = [reader.read(channels, sample.starts[piece], slowing) for channels in sensors.values()]
        # Filtering and removing lines are the slow parts, and are shared.
        for alike in groups.values():
            recipe = alike[0].recipe
            filtered = [{name: filtered_windows(one, recipe) for name, one in own.items()} for own in read]
            for sensor in filtered if "remove_lines" in dict(recipe.steps) else ():
                remove_lines(sensor, **dict(recipe.steps)["remove_lines"])
            for halves in alike:
                halves.add(piece, (in_band(halves.among(sensor), halves.recipe) for sensor in filtered))


def empty_halves(trial: Trial, sample: Sample, pairs: Sequence[Pair], reach: float | None) -> Halves:
    longest = min(max_lag(trial.candidate, reach), 0.9 * sample.window)
    return Halves(piece_recipe(sample, trial.candidate.band, longest, trial.steps), pairs, len(sample.starts))


def assess(trial: Trial, sample: Sample) -> None:
    """Measure the pieces as if they followed each other, and try the cure of any doubt that has one."""
    merged = trial.merged = min(trial.candidate.merged, max(1, len(sample.starts) // 3))
    if (result := _measured(trial, sample, merged, [])) is None:
        return
    if cures := [_CURES[cause] for cause in _causes(result) if cause in _CURES]:
        cured = _measured(trial, sample, merged, cures)
        if cured is not None and len(_causes(cured)) < len(_causes(result)):
            result, trial.cures = cured, cures
    trial.causes = _causes(result)
    held, good = result["count"].values > 0, result["flag"].values == Flag.GOOD
    if good.sum() < max(3, 0.5 * held.sum()):
        return
    trial.dvv = np.where(good, result["dvv"].values, np.nan)
    error, random = (float(np.median(result[key].values[good])) for key in ("dvv_error", "dvv_random_error"))
    # A moving stack of even width takes half of one more piece at each end, and so averages more noise.
    pieces = merged if merged % 2 else merged**2 / (merged - 0.5)
    trial.random, trial.slow = random * math.sqrt(pieces), math.sqrt(max(error**2 - random**2, 0))
    coherence = np.nan_to_num(result["coherence"].values[held]).clip(0.01, 0.999)
    power = coherence**2 / (1 - coherence**2) / (pieces * sample.share)
    needed = max(0.42, float(np.nanmedian(result["chance_coherence"])))
    allowed = [n for n in LENGTHS if n <= max(1, sample.stacks / 2.5)]
    weak, middle = np.quantile(power, (0.07, 0.5))

    def is_enough(length: int) -> bool:
        # The coherence of a shorter stack than was measured scatters more.
        spread = math.sqrt(max(1, pieces * sample.share / length))
        return bool(length * middle * (weak / middle) ** spread >= needed**2 / (1 - needed**2))

    trial.length = next(filter(is_enough, allowed), max(trial.candidate.length, min(allowed[-1], 5)))
    trial.is_patchy = not is_enough(trial.length)
    usual = trial.length * float(np.median(power))
    trial.coherence, trial.works = math.sqrt(usual / (1 + usual)), "noise" not in trial.causes


def _causes(result: xr.Dataset) -> list[str]:
    return list(dict.fromkeys(doubt["cause"] for doubt in json.loads(result.attrs["doubts"])))


def _measured(trial: Trial, sample: Sample, merged: int, cures: list[str]) -> xr.Dataset | None:
    halves, candidate = trial.halves, trial.candidate
    if not halves.pairs:
        return None
    time = np.datetime64(0, "s") + np.arange(len(sample.starts)) * np.timedelta64(sample.stack, "s")
    distances = [sample.distances.get(frozenset(pair.stations), np.nan) for pair in halves.pairs]
    coords = {"pair": [pair.name for pair in halves.pairs], "time": time, "lag": halves.lag}
    # With their settings, they are measured as the workflow measures its own correlations.
    attrs = {"band": candidate.band, "settings": json.dumps({"steps": trial.steps})}
    array = xr.DataArray(halves.whole(), coords, attrs=attrs).assign_coords(
        count=(("pair", "time"), halves.count.sum(axis=2)), distance=("pair", distances)
    )
    settings: dict[str, Any] = {"coda": candidate.coda, "max_change": trial.max_change}
    settings |= dict.fromkeys(cures, True) | ({"coda_velocity": candidate.speed} if candidate.speed else {})
    settings |= {"smooth": f"{merged * sample.stack}s"} if merged > 1 else {}
    if trial.needs_references and (window := max(4, 2 * merged)) < 0.7 * len(time):
        settings["reference"] = {"window": f"{window * sample.stack}s"}
    # What a run would log about this trial is not about the user's study.
    logger = logging.getLogger("codaflow.measure")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        with warnings.catch_warnings(action="ignore"):
            return measure(array, **settings)
    except InputError:
        return None
    finally:
        logger.setLevel(level)
