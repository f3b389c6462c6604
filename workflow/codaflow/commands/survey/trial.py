"""The most promising recipes, tried on the sample as a run would try them."""

from __future__ import annotations

import json
import logging
import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from codaflow.commands.survey.records import Halves, Reader, Steps, in_band, piece_recipe, without_lines
from codaflow.commands.survey.repeats import LENGTHS, Candidate, lags_after_arrival
from codaflow.commands.survey.sample import Sample, rounded
from codaflow.commands.survey.spectra import Peak
from codaflow.commands.survey.tracking import Array
from codaflow.core.channels import by_sensor
from codaflow.core.errors import InputError
from codaflow.core.pairs import Pair
from codaflow.measure.arrays import measure
from codaflow.results.flags import Flag
from codaflow.results.gain import Gain, read_gain

_BLURRED = 0.6  # radians by which the change moves the coda, in RMS, before one reference is too few
_DOUBT_COSTS = {"tone": 10.0, "gain": 3.0}  # factors on the error; any other doubt costs 1.4
_CURES = {"clock": "correct_clock", "spectrum": "equalise"}
_LIMITS = (0.02, 0.03, 0.04, 0.05, 0.06, 0.08, 0.1, 0.12, 0.15, 0.2)


@dataclass
class Trial:
    """A recipe, and what was measured with it. The errors are those of a single piece."""

    candidate: Candidate
    steps: Steps
    penalty: float = 1.0  # higher for steps that are less safe against earthquakes and tones
    resonance: Peak | None = None
    method: str = "stretching"
    halves: Halves = field(init=False)
    cures: list[str] = field(default_factory=list)
    causes: list[str] = field(default_factory=list)  # of the verdict's doubts
    gain: Gain | None = None  # as the measurement of the sample states it
    dvv: Array = field(default_factory=lambda: np.empty(0))
    random: float = math.inf
    slow: float = math.inf
    coherence: float = 0.0  # of one value of the study
    length: int = 1  # stacks in that value
    merged: int = 1  # pieces in each value of ``dvv``
    is_patchy: bool = False  # many values will not be coherent enough
    works: bool = False

    def cost(self, sample: Sample) -> float:
        """The error of one stack, raised for a moving stack, for unsafe steps and for doubts."""
        error = math.hypot(self.random * math.sqrt(sample.share), self.slow)
        doubts = math.prod(_DOUBT_COSTS.get(cause, 1.4) for cause in self.causes)
        return error * self.length**0.5 * self.penalty * doubts

    @property
    def error(self) -> float:
        """Of a single piece."""
        return math.hypot(self.random, self.slow)

    @property
    def low_gain(self) -> Gain | None:
        """The gain, if the verdict finds that changes come out too small."""
        return self.gain if "gain" in self.causes else None

    @property
    def kinds(self) -> list[str]:
        """The kinds of pair that are correlated."""
        return ["auto", self.candidate.kind] if self.method == "likelihood" else [self.candidate.kind]

    @property
    def hears_sources(self) -> bool:
        """Whether the sources' ringing stays in the correlations, and cannot be told from the coda."""
        return self.candidate.kind == "auto" and not dict(self.steps).get("whiten", {}).get("together")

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


def fine_width(candidate: Candidate, sample: Sample) -> float:
    """The ``smooth`` of whitening, in Hz, that removes ringing up to the coda's end: three bins or more."""
    return rounded(max(0.3 / candidate.coda[1], 3 / sample.window))


def coda_masks(trial: Trial, halves: Halves, sample: Sample) -> NDArray[np.bool_]:
    """Which lags (pair, lag) of these correlations are in the trial's coda."""
    after = lags_after_arrival(halves, sample, trial.candidate.speed)
    start, end = trial.candidate.coda
    return (after >= start) & (after <= end)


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
) -> None:
    """Fill in some pieces of each job, by the job's own band and steps."""
    sensors = by_sensor(sorted({name for halves in jobs for name in halves.channels}))
    groups: dict[Halves, list[Halves]] = {}
    for halves in jobs:
        groups.setdefault(_widest_around(halves, jobs), []).append(halves)
    for done, piece in enumerate(pieces):
        progress(done / len(pieces))
        read = [reader.read(channels, sample.starts[piece]) for channels in sensors.values()]
        # Filtering and removing lines are the slow parts, and are shared.
        for widest, alike in groups.items():
            filtered = [without_lines(recordings, widest.recipe) for recordings in read]
            for halves in alike:
                halves.add(piece, (in_band(halves.among(sensor), halves.recipe) for sensor in filtered))


def _widest_around(halves: Halves, jobs: Sequence[Halves]) -> Halves:
    """Of the jobs that treat lines as this one does, the widest whose band includes this one's."""
    low, high = halves.recipe.band
    removes_lines = "remove_lines" in dict(halves.recipe.steps)
    alike = [job for job in jobs if ("remove_lines" in dict(job.recipe.steps)) == removes_lines]
    around = [job for job in alike if job.recipe.band[0] <= low and high <= job.recipe.band[1]]
    return max(around, key=lambda job: job.recipe.band[1] - job.recipe.band[0])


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
    trial.gain = read_gain(result.attrs)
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
    """The pieces, measured in moving stacks of ``merged`` with the keys ``cures`` set. None if that fails."""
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
    settings: dict[str, Any] = {
        "method": trial.method,
        "coda": candidate.coda,
        "max_change": trial.max_change,
    }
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
