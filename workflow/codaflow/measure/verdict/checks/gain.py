"""Changes come out too small: a part of the coda stands still, or the method reads too little."""

from __future__ import annotations

from collections.abc import Iterator

from codaflow.measure.verdict.assessed import AssessedMeasurement
from codaflow.measure.verdict.check import Check
from codaflow.measure.verdict.doubt import Doubt, doubt
from codaflow.measure.verdict.gain import PATTERN_OF_SOUND_CODA
from codaflow.measure.verdict.slow_change import changes_slowly
from codaflow.results.gain import Gain
from codaflow.study.measurements import MultipleReferences, Mwcs

_LEAST_GAIN = 0.9
_WHITENING_CELLS = 0.3  # the width of fine whitening in Hz, times the coda's end in s


def search(measurement: AssessedMeasurement) -> Iterator[Doubt]:
    """A doubt if the gain is clearly under 1. It has no size, because it makes no false change."""
    estimates = measurement.gain
    gain = estimates.stated
    if gain is None or estimates.coda_name is None:
        return
    of_method = estimates.factors["method"].gain()
    of_coda = estimates.factors[estimates.coda_name].gain()
    by_method = _is_too_small(of_method, 1)
    by_coda = _is_too_small(of_coda, PATTERN_OF_SOUND_CODA if estimates.coda_name == "pattern" else 1)
    if not (by_method or by_coda):
        return
    if _resists_ringing(measurement) and gain.value >= _LEAST_GAIN:
        return

    seen = f"Changes {{when}} come out too small: the gain is {gain}."
    if by_coda and (not by_method or of_coda.value < of_method.value):
        seen += " A part of the coda stands still, as it does when sources of noise ring."
        advice = _advice_on_coda(measurement)
    else:
        seen += " The method finds less than a least-squares fit to a sharp reference does."
        advice = _advice_on_method(measurement)
    yield doubt(measurement, CHECK.cause, measurement.rows, None, seen, advice)


def _resists_ringing(measurement: AssessedMeasurement) -> bool:
    """The likelihood gives little weight to what all channels share, and so can make up for the coda."""
    return measurement.settings.is_joint and any(pair.kind != "auto" for pair in measurement.diagnostics)


def _is_too_small(gain: Gain, limit: float) -> bool:
    """Whether the value is low, and its whole interval is under the ``limit``."""
    return gain.value < _LEAST_GAIN and gain.high < limit


def _advice_on_method(measurement: AssessedMeasurement) -> str:
    settings = measurement.settings
    if isinstance(settings, Mwcs) and not settings.prestretch:
        return "Set prestretch: true."
    can_have_more_references = not (settings.causal or isinstance(settings.reference, MultipleReferences))
    if changes_slowly(measurement) and can_have_more_references:
        return "The coda changes slowly, so use multiple references, such as reference: {window: 10d}."
    if settings.denoise:
        return "Set denoise: false."
    if settings.method != "stretching":
        return "Use method: stretching, or a longer smooth."
    return "Lengthen the stack, or set a longer smooth."


def _advice_on_coda(measurement: AssessedMeasurement) -> str:
    """Whitening by itself erases an autocorrelation, so that needs the sensor's other components."""
    width = f"{_WHITENING_CELLS / measurement.settings.coda[1]:.1g}"
    if any(pair.kind == "auto" for pair in measurement.diagnostics):
        step = f"{{whiten: {{smooth: {width}, together: true}}}}, if the sensor has several components"
    else:
        step = f"{{whiten: {{smooth: {width}}}}}"
    return (
        f"If you correlate the waveforms here, use the step {step}. "
        "Otherwise, as for imported correlations, start the coda later or try another band."
    )


def _why_not(measurement: AssessedMeasurement) -> str | None:
    if measurement.gain.stated is None:
        return "The series varies too little to tell how large a change comes out."
    return None


CHECK = Check(
    "gain",
    search,
    explained_by=("clock", "instrument", "station", "range", "spectrum", "sources"),
    needs_coda=False,
    passed="Changes do not come out clearly too small.",
    why_not=_why_not,
)
