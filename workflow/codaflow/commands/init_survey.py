"""What the survey found, in words: the study's entries with their comments, and what ``init`` prints."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from codaflow.commands.study_text import Line, value_text
from codaflow.commands.survey.choice import FULL_RESPONSE, Survey
from codaflow.commands.survey.injection import Injection
from codaflow.commands.survey.sample import Sample, rounded
from codaflow.commands.survey.trial import Trial, max_lag
from codaflow.core.errors import listing
from codaflow.core.times import DAY
from codaflow.study.values import duration_text

_KINDS = {
    "auto": "each channel with itself",
    "cross_component": "each sensor's components with each other",
    "cross_station": "pairs of stations",
}
_DOUBTS = {
    "tone": "a narrow line rules the coda, so dv/v follows its frequency",
    "spectrum": "the noise's spectrum changes",
    "sources": "the noise sources change",
    "clock": "a station's clock drifts",
    "instrument": "a sensor's phase or polarity changes",
    "station": "a station or channel stops matching",
    "range": "some picks skip a cycle or outrun the reference",
    "unlinked": "parts of the record share no pair",
    "disagreement": "the sides, lags or pairs of the coda disagree",
    "gain": "changes come out too small",
}


def _percent(share: float) -> str:
    return f"{np.format_float_positional(rounded(100 * share), trim='-')} %"


def _range(ends: tuple[float, float], unit: str) -> str:
    return f"{ends[0]:g}-{ends[1]:g} {unit}"


def sample_text(sample: Sample) -> str:
    length = duration_text(sample.length)
    return f"{len(sample.starts)} pieces of {length} from {listing(sample.sensors, 5)}"


def headline(found: Survey) -> str:
    if not (trial := found.chosen):
        return "No band and coda were found that repeat"
    one = trial.candidate
    value = duration_text(trial.length * found.sample.stack)
    pairs = f"likelihood of {' and '.join(trial.kinds)}" if trial.method == "likelihood" else one.kind
    return f"{pairs} at {_range(one.band, 'Hz')}, coda {_range(one.coda, 's')}, stacks of {value}"


def findings(found: Survey) -> Iterator[str]:
    """Sentences for the console and for the top of the file."""
    if found.problems:
        yield f"Damaged files in the sample, used as far as they can be read: {listing(found.problems, 3)}."
    if tones := [f"{peak.frequency:.3g}" for peak in found.scan.peaks if peak.is_tone]:
        yield f"Steady tones, as of machines: {listing(tones, 5)} Hz."
    if not (trial := found.chosen) or not found.injection:
        yield from _no_recipe(found)
        return
    yield f"Recipe: {headline(found)}."
    yield (
        f"Smallest detectable change: {_percent(found.detectable(trial))} in one stack, and "
        f"{_percent(found.detectable(trial, 10))} in the mean of ten."
    )
    yield from _size_of_changes(trial, found.injection)
    if trial.resonance:
        yield (
            f"WARNING: no coda repeats well enough, but a resonance at {trial.resonance.frequency:.3g} Hz "
            "does. dv/v will follow its frequency, and the run may doubt it as a tone. If it belongs to the "
            "structure or the ground that you study, set accept: tone."
        )
    elif trial.candidate.kind == "auto":
        yield "Autocorrelations also follow changes of the noise's spectrum, so read the run's verdict."
    if doubts := [
        _DOUBTS.get(cause, cause) for cause in trial.causes if not (trial.resonance and cause == "tone")
    ]:
        yield f"WARNING: the result will probably be doubted. In the sample, {'; and '.join(doubts)}."
    if trial.is_patchy:
        yield "WARNING: some stacks repeat poorly, so many values may be flagged as low_coherence."
    if found.sample.stacks < 5 * trial.length:
        yield "WARNING: the record holds under five independent stacks, too few to be sure of the errors."
    if found.silent:
        yield f"Left out, because their coda does not repeat: {listing(found.silent, 6)}."


def _size_of_changes(trial: Trial, injection: Injection) -> Iterator[str]:
    """What the sample shows of the gain. The injection is quoted only where it held the sources still."""
    if trial.low_gain:
        yield (
            f"WARNING: changes come out at about {_percent(trial.low_gain.value)} of their size: the "
            f"sample's gain is {trial.low_gain}. No recipe was found that avoids this and measures as well."
        )
    elif trial.gain and trial.hears_sources:
        yield f"The gain, or the measured over the true size of a change, is {trial.gain} in the sample."
    if not trial.hears_sources:
        warning = "WARNING: a" if injection.response < FULL_RESPONSE else "A"
        yield (
            f"{warning} slowing of {_percent(injection.size)} that was put into the records, but not into "
            f"their sources, came back as {_percent(injection.found)}."
        )
    elif not trial.resonance:
        yield (
            "WARNING: in the autocorrelation of a single channel, no step can remove the ringing of sources "
            "such as buildings and trees. If they ring, changes come out too small, perhaps by half. "
            "Read the gain in the run's verdict. Three components, or a station nearby, would avoid this."
        )


def _no_recipe(found: Survey) -> Iterator[str]:
    strips = found.scan.strips
    if not strips:
        yield (
            "WARNING: the sample has no usable windows: its records are flat, damaged or full of gaps. "
            "The settings are a guess from the headers. After a run, quality.csv gives the reasons."
        )
        return
    band = min(strip.band[0] for strip in strips), max(strip.band[1] for strip in strips)
    seen = f"no coda repeats well enough at {_range(band, 'Hz')}, in {listing(found.scan.pairs)} pairs"
    if found.trials:
        one = found.trials[0].candidate
        seen += (
            f". The best, {one.kind} at {_range(one.band, 'Hz')} and {_range(one.coda, 's')}, was no better "
            "than chance when measured, or did not follow a known change"
        )
    yield f"WARNING: {seen}. The settings are a guess from the headers, and may give no usable dv/v."
    helps = ["a longer record" if found.sample.stacks < 60 or found.sample.stack < DAY else "a longer smooth"]
    helps += ["more hours of each day"] * (
        found.sample.share == 1 and found.sample.length < found.sample.stack / 2
    )
    helps += ["three components"] * ("cross_component" not in found.scan.pairs)
    helps += ["stations closer together" if found.reach else "neighbouring stations with coordinates"]
    yield f"What might help: {', '.join(helps)}, or a sensor that resolves the background noise."


def _correlation(found: Survey, trial: Trial) -> dict[str, Any]:
    one, recipe = trial.candidate, trial.halves.recipe
    keys: dict[str, Any] = {"pairs": trial.kinds}
    if one.kind == "cross_station":
        if all(pair.has_components(["ZZ"]) for pair in trial.halves.pairs) and len(
            found.sample.channels
        ) > len(found.sample.sensors):
            keys["components"] = ["ZZ"]
        if found.reach:
            keys["max_distance"] = f"{found.reach / 1000:g}km"
    return keys | {
        "sampling_rate": recipe.sampling_rate,
        "band": one.band,
        "window": duration_text(recipe.window),
        "stack": duration_text(found.sample.stack),
        "max_lag": f"{min(max_lag(one, found.reach), recipe.max_lag):g}s",
        "steps": [{name: settings} if settings else name for name, settings in trial.steps],
    }


def _measurement(found: Survey, trial: Trial, correlation: str) -> dict[str, Any]:
    one, stack, window = trial.candidate, found.sample.stack, found.reference_window(trial)
    keys: dict[str, Any] = {"correlation": correlation, "method": trial.method}
    keys["coda"] = [f"{end:g}s" for end in one.coda]
    keys |= {"coda_velocity": one.speed} if one.speed else {}
    keys["max_change"] = f"{100 * trial.max_change:g}%"
    keys |= {"smooth": duration_text(trial.length * stack)} if trial.length > 1 else {}
    several = window and {"window": duration_text(window * stack), "step": duration_text(window // 2 * stack)}
    return keys | {"reference": several or "mean"} | dict.fromkeys(trial.cures, True)


def _comments(found: Survey, trial: Trial) -> dict[str, str]:
    one, scan, stack = trial.candidate, found.scan, duration_text(found.sample.stack)
    best = {other.kind: other.error for other in reversed(scan.candidates)}
    kinds = ", ".join(f"{kind} {_percent(best[kind]) if kind in best else 'none'}" for kind in scan.pairs)
    tops = [other.band for other in scan.candidates if other.kind == one.kind] or [one.band]
    repeats = min(band[0] for band in tops), max(band[1] for band in tops)
    alike = [
        other
        for other in found.trials
        if other.candidate.coda == one.coda and other.candidate.band == one.band and other.works
    ]
    errors = [other.error for other in (trial, *(o for o in alike if o is not trial))]
    steps = f"error of a piece {_percent(errors[0])}"
    steps += f"; with other steps {', '.join(map(_percent, errors[1:]))}" if errors[1:] else ""
    lines = [
        f"{peak.frequency:.3g}"
        for peak in scan.peaks
        if 0.75 * one.band[0] < peak.frequency < 1.25 * one.band[1]
    ]
    steps += f"; lines at {listing(lines, 3)} Hz" if lines else ""
    single = 1 / np.sqrt(1 + trial.length * (1 / trial.coherence**2 - 1))
    direct = f"a direct wave was seen at {scan.speed:g} m/s" if scan.speed else "no direct wave was seen"
    speed = f"up to {_percent(found.rate(trial))} in {stack}" if found.rate(trial) else "slowly"
    comments = {
        "pairs": f"{_KINDS[one.kind]}; expected errors: {kinds}",
        "max_distance": "every station has a neighbour within this",
        "sampling_rate": "Hz; at least 2.5 times the band's top",
        "band": f"Hz; the smallest error within {_range(repeats, 'Hz')}, where a coda repeats",
        "stack": f"one dv/v for each; its coherence is about {single:.2f}",
        "max_lag": "beyond the coda, so that a tone can be told",
        "steps": steps,
        "coda": "from where the first arrival has rung out, to where later lags add mostly noise",
        "coda_velocity": f"m/s; the coda is counted from this arrival; {direct}",
        "max_change": f"dv/v spans {_percent(np.ptp(trial.change))} in the sample; raise it for earthquakes",
        "smooth": f"a moving stack, which raises the coherence to about {trial.coherence:.2f}",
        "reference": "the change is too small to blur the mean",
        "correct_clock": "a clock drifts in the sample",
        "equalise": "the noise's spectrum changes in the sample",
    }
    if found.reference_window(trial):
        why = (
            "the coda itself changes with time" if one.change.fades else "the change would blur a single mean"
        )
        comments["reference"] = f"{why}; dv/v moves {speed}"
    elif trial.needs_references:
        comments["reference"] = "the record is too short for several"
    if trial.method == "likelihood":
        comments |= _likelihood_comments(found, trial)
    if peak := trial.resonance:
        comments["pairs"] = _KINDS[one.kind]
        comments["band"] = f"Hz; a resonance moves from {peak.low:.3g} to {peak.high:.3g} Hz"
        comments["steps"] = "none, as whitening would flatten the resonance"
        comments["coda"] = "the first periods of its ringing"
    return comments


def _likelihood_comments(found: Survey, trial: Trial) -> dict[str, str]:
    errors = [other.error for other in found.trials if other.works and other.method == "stretching"]
    method = f"error of a piece {_percent(trial.error)}"
    if errors:
        method += f"; by stretching {_percent(min(errors))} at best"
    return {
        "pairs": "all pairs of each sensor's channels, as the method needs",
        "band": "Hz; as wide as adds information",
        "steps": "removes the sources' ringing",
        "method": method,
        "coda": "from where the first arrival has rung out, for as long as adds information",
    }


def entries(found: Survey, trial: Trial) -> Iterator[Line]:
    """The sections ``correlations`` and ``measurements``."""
    comments, second, nowhere = _comments(found, trial), found.second, Path()
    name = "deeper" if second and second.candidate.band < trial.candidate.band else "shallower"
    sections = (
        ("correlations", "noise", _correlation(found, trial), second and _correlation(found, second)),
        (
            "measurements",
            "coda",
            _measurement(found, trial, "noise"),
            second and _measurement(found, second, name),
        ),
    )
    for section, entry, keys, other in sections:
        yield from ("", f"{section}:", f"  {entry}:")
        for key, value in keys.items():
            text = f"    {key}: {value_text(value, nowhere)}"
            yield (text, comments[key]) if key in comments else text
        if trial.resonance and entry == "coda":
            yield "    # accept: tone", "if the resonance is what you want to follow"
        if second and other:
            yield (
                f"  ## {_range(second.candidate.band, 'Hz')} works too, and sees {name}. It detects "
                f"{_percent(found.detectable(second))}. To add it, uncomment both entries '{name}'."
                if entry == "noise"
                else None
            )
            yield f"  # {name}:"
            yield from (f"  #   {key}: {value_text(value, nowhere)}" for key, value in other.items())
