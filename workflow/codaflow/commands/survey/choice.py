"""The whole survey: from the sample to a recipe, and what that recipe can detect."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from codaflow.commands.survey.checks import Injection, inject, silent_sensors
from codaflow.commands.survey.records import Reader
from codaflow.commands.survey.sample import Sample
from codaflow.commands.survey.scan import Scan, scan
from codaflow.commands.survey.trial import (
    Trial,
    assess,
    correlate_pieces,
    empty_halves,
    finalists,
    sees_another_depth,
    shortened,
    weigh_smoothing,
)
from codaflow.core.channels import sensor_of, station_of
from codaflow.measure.uncertainty.budget import SLOW_MARGIN
from codaflow.pipeline.planning.plan import Plan

Progress = Callable[[str, float], None]

DETECTABLE = 2.8  # errors: such a change is found 4 times in 5 by a test that noise passes once in 20
_RESPONSE = 0.8, 1.25  # the share of a known change that must come back
_INJECTIONS = 3
_SHORTENED = 3
_AUTO_HANDICAP = 4


@dataclass
class Survey:
    """``chosen`` is None if nothing repeats. ``reach`` is the distance (m) between neighbouring stations."""

    sample: Sample
    reach: float | None
    scan: Scan
    problems: dict[str, str]
    trials: list[Trial] = field(default_factory=list)
    chosen: Trial | None = None
    injection: Injection | None = None
    second: Trial | None = None  # at another depth
    silent: list[str] = field(default_factory=list)

    def error(self, trial: Trial, values: int = 1) -> float:
        """Of the mean of so many independent values of the whole study."""
        sample, random, response = self.sample, trial.random, 1.0
        within = random
        if trial is self.chosen and self.injection:
            # Only what differs between a piece's halves is known to average out in a longer record.
            within, response = min(self.injection.scatter, 1.5 * random), min(self.injection.response, 1)
            within = random if within > 0.7 * random and within < 1.3 * random else within
        variance = within**2 * sample.share + max(random**2 - within**2, 0)
        used = [name for name in sample.sensors | sample.others if name not in self.silent]
        stations = len({station_of(name) for name in used}) / len(
            {station_of(name) for name in trial.halves.channels if sensor_of(name) in used}
        )
        slow = trial.slow**2 / (1 + SLOW_MARGIN)  # as measured, without the margin of a stated error
        return math.sqrt((variance / trial.length / values + slow) / max(stations, 1)) / response

    def detectable(self, trial: Trial, values: int = 1) -> float:
        return DETECTABLE * self.error(trial, values)

    def rate(self, trial: Trial) -> float:
        """The change from one stack to the next, beyond the noise, when it is fast."""
        known = np.isfinite(trial.dvv)
        steps, gaps = (
            np.diff(trial.dvv[known]),
            np.diff(np.array(self.sample.starts)[known]) / self.sample.stack,
        )
        real = np.sqrt(np.maximum(steps**2 - 4 * trial.random**2, 0))
        return float(np.quantile(real / np.maximum(gaps, 1), 0.8))

    def reference_window(self, trial: Trial) -> int | None:
        """In stacks: so many that the change blurs a reference little. None if one reference will do."""
        stacks = self.sample.stacks
        sharp = 2 / (trial.phase * max(self.rate(trial), 1e-9))
        window = max(min(sharp, stacks / 4, 60), 4, 2 * trial.length, stacks / 150)
        return 2 * round(window / 2) if trial.needs_references and window < 0.7 * stacks else None


def survey(plan: Plan, sample: Sample, reach: float | None, progress: Progress) -> Survey:
    reader = Reader(plan, sample)
    found = scan(reader, sample, reach, lambda done: progress("Correlating it in every band", done))
    result = Survey(sample, reach, found, reader.problems, finalists(found, sample))
    if not (trials := result.trials):
        return result
    stage = f"Trying {len(trials)} recipe(s)"
    for trial in trials:
        trial.halves = empty_halves(trial, sample, found.pairs[trial.candidate.kind], reach)
    jobs = [trial.halves for trial in trials]
    correlate_pieces(
        reader, sample, jobs, range(len(sample.starts)), lambda done: progress(stage, 0.7 * done)
    )
    result.silent = silent_sensors(reader, sample, trials[0], lambda done: progress(stage, 0.7))
    for halves in jobs:
        halves.keep(np.array([not set(map(sensor_of, pair)) & set(result.silent) for pair in halves.pairs]))
    for done, trial in enumerate(trials[:]):
        progress(stage, 0.7 + 0.3 * done / len(trials))
        assess(trial, sample)
        if done < _SHORTENED and (trial.length > 1 or not trial.works) and (other := shortened(trial)):
            assess(other, sample)
            trials.append(other)
    weigh_smoothing(trials)
    ranked = _ranked([one for one in trials if one.works], sample)
    for trial in ranked[:_INJECTIONS]:
        injection = inject(reader, sample, trial, lambda done: progress("Putting in a known change", done))
        if _RESPONSE[0] < injection.response < _RESPONSE[1]:
            result.chosen, result.injection = trial, injection
            break
        trial.works = False
    if chosen := result.chosen:
        others = (one for one in ranked if one.works and not one.resonance and "tone" not in one.causes)
        others = (one for one in others if one.candidate.kind != "auto" or chosen.candidate.kind == "auto")
        result.second = next(
            (one for one in others if sees_another_depth(one.candidate, chosen.candidate)), None
        )
    return result


def _ranked(trials: list[Trial], sample: Sample) -> list[Trial]:
    """By their cost, with two exceptions for what follows the noise's spectrum more than its error shows.

    An autocorrelation must be far better than the other pairs, and agree with them. A resonance comes first
    only where no coda can be measured in every stack, free of lines.
    """
    has_coda = any(not one.resonance and one.length == 1 and "tone" not in one.causes for one in trials)
    crossed = [one for one in trials if one.candidate.kind != "auto" and "tone" not in one.causes]
    safest = min(crossed, key=lambda one: one.cost(sample), default=None)

    def place(trial: Trial) -> tuple[int, float]:
        if trial.resonance:
            return 3 if has_coda else 0, trial.cost(sample)
        if trial.candidate.kind != "auto" or not safest:
            return 1, trial.cost(sample)
        return 1 if _agree(trial, safest) else 2, _AUTO_HANDICAP * trial.cost(sample)

    return sorted(trials, key=place)


def _agree(one: Trial, other: Trial) -> bool:
    apart = (one.dvv - other.dvv)[np.isfinite(one.dvv - other.dvv)]
    error = math.hypot(*(trial.random / math.sqrt(trial.merged) for trial in (one, other)))
    return len(apart) > 2 and bool(apart.std() < 1.3 * error)
