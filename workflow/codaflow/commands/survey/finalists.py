"""Which recipes are tried in full, after the first reading of the sample."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from codaflow.commands.survey.records import Band, Steps
from codaflow.commands.survey.repeats import Candidate, Change, earliest_lag
from codaflow.commands.survey.sample import Sample, rounded
from codaflow.commands.survey.scan import Scan, Strip, usual_steps
from codaflow.commands.survey.tracking import Array
from codaflow.commands.survey.trial import Trial, fine_width
from codaflow.study.recipe import FLANK

_RINGING = 20.0  # the height of a resonance that can be followed
_NEGLIGIBLE = 0.03  # a share of the information that is not worth a wider band or a longer coda
_WIDEST = 8.5  # the top of a band over its bottom: three octaves, with rounded ends
_LONGEST = 3.0  # times the coda that suits stretching


def finalists(scan: Scan, sample: Sample) -> list[Trial]:
    """The best band with several sets of steps, the best that differ from it, and any resonance."""
    trials = []
    if scan.candidates:
        others = _unlike_best(scan)
        trials += _variants(scan, sample)
        trials += [_trial(other, _fine_steps(other, sample), scan, sample) for other in others]
        trials += _joint([scan.candidates[0], *others], scan, sample)
    return [*trials, *_resonance(scan, sample)]


def shortened(trial: Trial) -> Trial | None:
    """With an earlier end of the coda, where one stack is more coherent. None if too little would be left."""
    candidate = trial.candidate
    start, end = candidate.coda[0], rounded(0.55 * candidate.coda[1])
    if trial.resonance or (end - start) * np.ptp(candidate.band) < 8:
        return None
    # The likelihood's coda was made longer than that for which ``merged`` was chosen.
    merged = candidate.merged if trial.method == "likelihood" else max(1, candidate.merged // 2)
    shorter = replace(candidate, coda=(start, end), merged=merged)
    other = Trial(shorter, trial.steps, trial.penalty, method=trial.method)
    other.halves = trial.halves
    return other


def sees_another_depth(one: Candidate, other: Candidate) -> bool:
    """Whether the top of one band is an octave or more from that of the other."""
    return one.band[1] <= 0.51 * other.band[1] or other.band[1] <= 0.51 * one.band[1]


def _trial(candidate: Candidate, steps: Steps, scan: Scan, sample: Sample, penalty: float = 1.0) -> Trial:
    """A band with a tone gets ``remove_lines``, if its windows are long enough to tell a line."""
    if _has_tone(candidate.band, scan) and np.ptp(candidate.band) * sample.window > 50:
        steps = [("remove_lines", {}), *steps]
    return Trial(candidate, steps, penalty)


def _has_tone(band: Band, scan: Scan) -> bool:
    low, high = (1 - FLANK) * band[0], (1 + FLANK) * band[1]
    return any(peak.is_tone and low < peak.high and peak.low < high for peak in scan.peaks)


def _has_components(sample: Sample) -> bool:
    """Whether every sensor of the archive has a second channel."""
    return all(len(channels) > 1 for channels in (sample.sensors | sample.others).values())


def _fine_steps(candidate: Candidate, sample: Sample, together: bool = False) -> Steps:
    """Whitening that removes the sources' ringing. For the autocorrelation of one channel there is none."""
    if candidate.kind == "auto" and not _has_components(sample):
        return usual_steps(candidate.kind, candidate.band)
    settings = {"smooth": fine_width(candidate, sample)}
    if together or candidate.kind == "auto":
        settings["together"] = True
    return [("whiten", settings), ("clip", {})]


def _variants(scan: Scan, sample: Sample) -> list[Trial]:
    """The best candidate with fine whitening, and with steps that are safer against earthquakes and tones."""
    best = scan.candidates[0]
    whitening, clip = _fine_steps(best, sample)
    trials = [
        _trial(best, [whitening, clip], scan, sample),
        _trial(best, [whitening, ("onebit", {})], scan, sample, penalty=0.95),
    ]
    if best.kind != "auto":
        trials.append(_trial(best, [("whiten", {}), clip], scan, sample, penalty=0.95))
    return trials


def _unlike_best(scan: Scan) -> list[Candidate]:
    """The best candidates of another kind of pair, without a tone, and at another depth."""
    best = scan.candidates[0]
    tests: list[Callable[[Candidate], bool]] = [
        lambda candidate: candidate.kind != best.kind,
        lambda candidate: not _has_tone(candidate.band, scan),
        lambda candidate: sees_another_depth(candidate, best),
    ]
    chosen = [best]
    for test in tests:
        other = next(filter(test, scan.candidates), best)
        if not any(other is known for known in chosen):
            chosen.append(other)
    return chosen[1:]


def _joint(candidates: list[Candidate], scan: Scan, sample: Sample) -> list[Trial]:
    """``method: likelihood`` on all pairs of each sensor, around each candidate of cross-components.

    It weighs each frequency and lag by what it tells. So it gets all that tell anything, where stretching
    must do without the noisy ones.
    """
    if "auto" not in scan.pairs or not _has_components(sample):
        return []
    trials: list[Trial] = []
    for candidate in candidates:
        if candidate.kind != "cross_component":
            continue
        band, end = _informative(candidate, scan, sample)
        if any(trial.candidate.band[1] == band[1] for trial in trials):
            continue
        widest = replace(candidate, band=band, coda=(rounded(earliest_lag(candidate.kind, band)), end))
        # Autocorrelations follow the noise's spectrum more than other pairs do, so a draw is not enough.
        trial = _trial(widest, _fine_steps(widest, sample, together=True), scan, sample, penalty=1.05)
        trial.method = "likelihood"
        trials.append(trial)
    return trials


def _informative(candidate: Candidate, scan: Scan, sample: Sample) -> tuple[Band, float]:
    """The band (Hz) and the coda's end (s) that hold nearly all information, around the candidate's."""
    lags = earliest_lag(candidate.kind, candidate.band), _LONGEST * candidate.coda[1]
    low, high = candidate.band
    strips = [strip for strip in scan.strips if strip.kind == candidate.kind]
    inside = [strip for strip in strips if low <= strip.band[0] and strip.band[1] <= high]
    # Each strip overlaps its neighbours by half, so it adds half of what it holds.
    least = 2 * _NEGLIGIBLE * sum(_information(strip, lags, sample).sum() for strip in inside)
    # Upwards first, because high frequencies tell more, and because low ones delay the coda's start.
    above = sorted((strip for strip in strips if strip.band[1] > high), key=lambda strip: strip.band)
    below = sorted((strip for strip in strips if strip.band[0] < low), key=lambda strip: -strip.band[0])
    for side in (above, below):
        for strip in side:
            wider = min(low, strip.band[0]), max(high, strip.band[1])
            if wider[1] > _WIDEST * wider[0] or _information(strip, lags, sample).sum() <= least:
                break
            low, high = wider
            inside.append(strip)
    ends = np.concatenate([strip.edges[1:] for strip in inside])
    information = np.concatenate([_information(strip, lags, sample) for strip in inside])
    order = np.argsort(ends)
    cumulated = np.cumsum(information[order])
    end = ends[order][np.searchsorted(cumulated, (1 - _NEGLIGIBLE) * cumulated[-1])]
    return (low, high), max(float(end), candidate.coda[1])


def _information(strip: Strip, lags: tuple[float, float], sample: Sample) -> Array:
    """What each cell (cell,) that ends within ``lags`` (s) adds to 1 / error², up to a common factor.

    It grows with the signal over the noise, and with the square of frequency and of lag. A cell counts less
    if it is weak even in the mean of all stacks, which is the reference.
    """
    signal_to_noise = strip.coherence**2 / np.maximum(1 - strip.coherence**2, 1e-3)
    in_reference = signal_to_noise * sample.stacks
    size = np.diff(strip.edges**3) * (strip.band[1] ** 3 - strip.band[0] ** 3)
    information = size * signal_to_noise * in_reference / (1 + in_reference)
    ends = strip.edges[1:]
    return np.where((ends > lags[0]) & (ends <= lags[1]), information, 0)


def _resonance(scan: Scan, sample: Sample) -> Iterator[Trial]:
    """The lowest of the strong ones, which is a structure's or a layer's fundamental mode."""
    ringing = [
        peak for peak in scan.peaks if not peak.is_tone and peak.presence > 0.8 and peak.height > _RINGING
    ]
    if not ringing or "auto" not in scan.pairs:
        return
    strong = [peak for peak in ringing if peak.height > ringing[0].height / 3]
    peak = min(strong, key=lambda peak: peak.frequency)
    band = rounded(0.75 * peak.low), min(rounded(1.2 * peak.high), sample.top)
    if np.ptp(band) * sample.window <= 8:
        return
    change = Change(np.log(np.array([peak.low, peak.high]) / peak.frequency), False)
    for periods in ((1, 8), (4, 16)):
        coda = rounded(periods[0] / peak.frequency), rounded(periods[1] / peak.frequency)
        yield Trial(Candidate("auto", band, coda, None, math.nan, math.nan, 1, 1, change), [], resonance=peak)
