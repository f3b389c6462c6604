"""The whole survey: from the sample to a recipe, and what that recipe can detect."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from codaflow.commands.survey.finalists import finalists, sees_another_depth, shortened
from codaflow.commands.survey.injection import Injection, inject, scatter_of_halves
from codaflow.commands.survey.records import Reader
from codaflow.commands.survey.sample import Sample
from codaflow.commands.survey.scan import Scan, scan
from codaflow.commands.survey.silence import silent_sensors
from codaflow.commands.survey.trial import Trial, assess, coda_masks, correlate_pieces, empty_halves
from codaflow.core.channels import sensor_of, station_of
from codaflow.measure.uncertainty.budget import SLOW_MARGIN
from codaflow.pipeline.planning.plan import Plan

Progress = Callable[[str, float], None]

DETECTABLE = 2.8  # errors: such a change is found 4 times in 5 by a test that noise passes once in 20
_RESPONSE = 0.8, 1.25  # the share of a known change that must come back
FULL_RESPONSE = 0.9  # with less, a recipe is chosen only if no other does better
_INJECTIONS = 4
_SHORTENED = 3
_CLEARLY_NOISIER = 0.8  # in signal over noise, which makes the error 12 % larger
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
    within_pieces: float = 1.0  # the chosen recipe's error from the halves of pieces, over its stated one
    second: Trial | None = None  # at another depth
    silent: list[str] = field(default_factory=list)

    def error(self, trial: Trial, values: int = 1) -> float:
        """Of the mean of so many independent values of the whole study."""
        sample, random, response = self.sample, trial.random, 1.0
        within = random
        if trial is self.chosen and self.injection:
            # Only what differs between a piece's halves is known to average out in a longer record.
            if not 0.7 < self.within_pieces < 1.3:
                within = random * min(self.within_pieces, 1.5)
            response = min(self.injection.response, 1)
        if trial.low_gain:
            response = min(response, trial.low_gain.value)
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
        pairs = sorted(pair for kind in trial.kinds for pair in found.pairs[kind])
        trial.halves = empty_halves(trial, sample, pairs, reach)
    jobs = [trial.halves for trial in trials]
    correlate_pieces(
        reader, sample, jobs, range(len(sample.starts)), lambda done: progress(stage, 0.7 * done)
    )
    result.silent = silent_sensors(reader, sample, trials[0], lambda done: progress(stage, 0.7))
    for halves in jobs:
        halves.keep(np.array([not set(map(sensor_of, pair)) & set(result.silent) for pair in halves.pairs]))
    reserve = _assess_promising(trials, sample, lambda done: progress(stage, 0.7 + 0.3 * done))
    ranked = _ranked([trial for trial in trials if trial.works], sample)
    result.chosen, result.injection = _first_that_responds(reader, sample, ranked, progress)
    if reserve and not (result.injection and result.injection.response >= FULL_RESPONSE):
        for trial in reserve:
            if not _would_fare_alike(trial, trials[0]):
                assess(trial, sample)
        ranked = _ranked([trial for trial in trials if trial.works], sample)
        result.chosen, result.injection = _first_that_responds(reader, sample, ranked, progress)
    if chosen := result.chosen:
        result.within_pieces = _within_pieces(chosen, ranked, sample)
        others = (one for one in ranked if one.works and not one.resonance and "tone" not in one.causes)
        others = (one for one in others if one.candidate.kind != "auto" or chosen.candidate.kind == "auto")
        result.second = next(
            (one for one in others if sees_another_depth(one.candidate, chosen.candidate)), None
        )
    return result


def _assess_promising(trials: list[Trial], sample: Sample, progress: Callable[[float], None]) -> list[Trial]:
    """Assess the trials, and add any with shorter codas. Returns those that were not worth the time so far.

    These differ from the first only in their steps, and are clearly noisier, while the first has no fault.
    """
    first, reserve = trials[0], []
    for done, trial in enumerate(trials[:]):
        progress(done / len(trials))
        is_faultless = first.works and first.length == 1 and not first.causes
        if is_faultless and trial.candidate is first.candidate and _is_noisier(trial, first, sample):
            reserve.append(trial)
            continue
        assess(trial, sample)
        if trial.method == "likelihood":
            trials += _with_shorter_codas(trial, sample, most=2)
        elif done < _SHORTENED:
            trials += _with_shorter_codas(trial, sample, most=1)
    return reserve


def _is_noisier(trial: Trial, other: Trial, sample: Sample) -> bool:
    return _signal_to_noise(trial, sample) < _CLEARLY_NOISIER * _signal_to_noise(other, sample)


def _signal_to_noise(trial: Trial, sample: Sample) -> float:
    """The coda's power that the halves of the pieces share, over that in which they differ."""
    in_coda = coda_masks(trial, trial.halves, sample)[:, None]
    first, second = (np.where(in_coda, trial.halves.values[:, :, half], 0) for half in (0, 1))
    return float(np.sum(first * second) / max(np.sum((first - second) ** 2), 1e-30))


def _within_pieces(chosen: Trial, ranked: list[Trial], sample: Sample) -> float:
    """The halves are stretched, so for another method the best stretching of the same pairs stands in."""
    for trial in (chosen, *ranked):
        if trial.method == "stretching" and trial.candidate.kind == chosen.candidate.kind:
            return scatter_of_halves(trial, sample) / max(trial.random, 1e-12)
    return 1.0


def _with_shorter_codas(trial: Trial, sample: Sample, most: int) -> list[Trial]:
    """Up to ``most`` assessed trials with ever shorter codas, for as long as one stack is too weak."""
    shorter: list[Trial] = []
    while len(shorter) < most and (trial.length > 1 or not trial.works):
        following = shortened(trial)
        if following is None:
            break
        assess(following, sample)
        shorter.append(following)
        trial = following
    return shorter


def _first_that_responds(
    reader: Reader, sample: Sample, ranked: list[Trial], progress: Progress
) -> tuple[Trial | None, Injection | None]:
    """The best recipe that gives back a known change in full, or else the best that gives back most of it.

    Those that give back too little no longer count as working.
    """
    fallback: tuple[Trial | None, Injection | None] = None, None
    tried: list[Trial] = []
    for trial in ranked:
        if len(tried) == _INJECTIONS:
            break
        if any(_would_fare_alike(trial, earlier) for earlier in tried):
            trial.works = False
            continue
        # Where the sources cannot be held still, the test is easier, and a better result shows nothing.
        if fallback[0] and trial.hears_sources:
            continue
        tried.append(trial)
        injection = inject(reader, sample, trial, lambda done: progress("Putting in a known change", done))
        if not _RESPONSE[0] < injection.response < _RESPONSE[1]:
            trial.works = False
        elif injection.response >= FULL_RESPONSE:
            return trial, injection
        elif fallback[0] is None:
            fallback = trial, injection
    return fallback


def _would_fare_alike(trial: Trial, other: Trial) -> bool:
    """Whether two recipes differ only in how they limit amplitudes. A second try would be won by chance."""
    return (
        trial.candidate is other.candidate
        and not trial.hears_sources
        and dict(trial.steps).get("whiten") == dict(other.steps).get("whiten")
    )


def _ranked(trials: list[Trial], sample: Sample) -> list[Trial]:
    """By their cost, with exceptions for what follows the noise's spectrum more than its error shows.

    A recipe with autocorrelations must agree with the best one without. If it has nothing else, it must also
    be far better. A resonance comes first only where no coda can be measured in every stack, free of lines.
    """
    has_coda = any(not one.resonance and one.length == 1 and "tone" not in one.causes for one in trials)
    crossed = [one for one in trials if "auto" not in one.kinds and "tone" not in one.causes]
    safest = min(crossed, key=lambda one: one.cost(sample), default=None)

    def place(trial: Trial) -> tuple[int, float]:
        cost = trial.cost(sample)
        if trial.resonance:
            return 3 if has_coda else 0, cost
        if "auto" not in trial.kinds or not safest:
            return 1, cost
        if trial.kinds == ["auto"]:
            cost *= _AUTO_HANDICAP
        return 1 if _agree(trial, safest) else 2, cost

    return sorted(trials, key=place)


def _agree(one: Trial, other: Trial) -> bool:
    """Whether two series differ by no more than their errors explain."""
    apart = (one.dvv - other.dvv)[np.isfinite(one.dvv - other.dvv)]
    error = math.hypot(*(trial.random / math.sqrt(trial.merged) for trial in (one, other)))
    return len(apart) > 2 and bool(apart.std() < 1.3 * error)
