"""The sentences on how dv/v was measured."""

from pathlib import PurePath

from codaflow.report.methods.correlations import PAIR_KINDS
from codaflow.report.methods.wording import (
    Sentences,
    cited,
    code,
    duration,
    further_settings,
    percent,
    series_of,
    span,
)
from codaflow.study.coda_references import MovingReference
from codaflow.study.measurements import CodaMeasurement, FixedReference, MultipleReferences, Mwcs
from codaflow.study.tables import TableMeasurement

_METHODS = {
    "stretching": "by stretching",
    "mwcs": "from delays in moving windows, by their cross-spectrum",
    "wavelet": "at each frequency, from the wavelet cross-spectrum",
    "likelihood": "by stretching, with all pairs of a sensor or a small array in one likelihood",
}
_SIDES = {"both": "on both sides", "positive": "at positive lags", "negative": "at negative lags"}
_CORRECTIONS = {
    "equalise": "Each pair's correlations were given the same smoothed spectrum.",
    "correct_clock": "Clock errors between stations were measured and removed.",
    "correct_sensors": "Changes of phase or polarity at a replaced sensor were undone.",
    "causal": "No value after the reference period depends on later data.",
}
_WORDED = {*_CORRECTIONS, "method", "correlation", "pairs", "components", "select", "band", "denoise"}
_WORDED |= {"smooth", "coda", "coda_velocity", "sides", "reference", "max_change", "min_coherence"}
_WORDED |= {"window", "step", "prestretch", "accept", "keep_pairs"}


def measured(entry: CodaMeasurement) -> Sentences:
    """From the stacks to one series of dv/v."""
    method = _METHODS.get(entry.method, f"with the method {code(entry.method)}")
    papers = f" ({'; '.join(entry.cites)})" if entry.cites else ""
    said = {"method": f"We measured dv/v in the correlations {code(entry.correlation)} {method}{papers}."}
    chosen = [PAIR_KINDS[kind] for kind in entry.pairs or ()]
    chosen += [f"the components {', '.join(entry.components)}"] if entry.components else []
    chosen += [f"the channels {', '.join(map(code, entry.select))}"] if entry.select else []
    if chosen:
        said["pairs"] = f"Only these were used: {'; '.join(chosen)}."
    if entry.band:
        said["band"] = (
            f"They were filtered to {span(entry.band, 'Hz')} with a zero-phase Butterworth filter "
            "of fourth order."
        )
    if entry.denoise:
        said["smooth"] = (
            f"They were denoised by an SVD-Wiener filter over {duration(entry.smooth)} (Moreau et al. 2017)."
        )
    elif entry.smooth:
        kind = "trailing" if entry.causal else "centred"
        said["smooth"] = f"They were averaged in a {kind} moving stack of {duration(entry.smooth)}."
    said |= {key: sentence for key, sentence in _CORRECTIONS.items() if getattr(entry, key)}
    origin = f" after an arrival at {entry.coda_velocity:g} m/s" if entry.coda_velocity else ""
    said["coda"] = f"The coda window was {span(entry.coda, 's')}{origin}, {_SIDES[entry.sides]}."
    if isinstance(entry, Mwcs):
        said["windows"] = _moving_windows(entry)
    said["reference"] = _reference(entry.reference)
    said["limits"] = (
        f"Changes of up to ±{percent(entry.max_change)} were searched, and values with a coherence under "
        f"{entry.min_coherence:g} were flagged."
    )
    said["errors"] = "Errors were estimated from the misfit between each stack and its reference."
    return said | further_settings(entry, _WORDED)


def tabled(entry: TableMeasurement) -> Sentences:
    """How it was measured is for the user to add."""
    column = f", column {code(entry.column)}" if entry.column else ""
    table = code(PurePath(str(entry.url or entry.file).partition("?")[0]).name)
    return {
        "table": f"This dv/v was read from the table {table}{column}.",
        "source": "[Add how it was measured, and by whom.]",
    }


def _moving_windows(entry: Mwcs) -> str:
    sizes = [f"{entry.window:g} s long"] if entry.window else []
    sizes += [f"{entry.step:g} s apart"] if entry.step else []
    windows = f"windows {series_of(sizes)}" if sizes else "windows of the default length"
    against = "the reference at its best stretch" if entry.prestretch else "the unstretched reference"
    return f"Delays were measured in {windows}, against {against}."


def _reference(reference: str | FixedReference | MultipleReferences) -> str:
    if isinstance(reference, FixedReference):
        moments = (reference.start, reference.end)
        start, end = (moment.isoformat(" ").removesuffix(" 00:00:00") for moment in moments)
        text = f"The reference was the mean from {start} to {end}."
        if isinstance(reference, MovingReference):
            text += f" After that, it was the mean of the last {duration(reference.moving)}, at that zero."
        return text
    if isinstance(reference, MultipleReferences):
        return (
            f"We used multiple references{cited(reference)}: means over {duration(reference.window)}, "
            f"one every {duration(reference.step or reference.window / 2)}."
        )
    return "The reference was the mean of all stacks."
