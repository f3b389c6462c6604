"""The sentences on correlations, made here or imported."""

from typing import NamedTuple

from codaflow.core.errors import listing
from codaflow.report.methods.wording import (
    Sentences,
    cited,
    code,
    counted,
    duration,
    further_settings,
    keys_text,
    percent,
    series_of,
    span,
)
from codaflow.study.correlations import Correlation
from codaflow.study.exchange import FORMATS, Import
from codaflow.study.steps import Step, Whiten

PAIR_KINDS = {
    "auto": "each channel with itself",
    "cross_component": "the components of each sensor with each other",
    "cross_station": "pairs of stations",
}
_WORDED = {"around", "remove_response", "rotate", "sampling_rate", "window", "overlap", "min_coverage"}
_WORDED |= {"band", "steps", "components", "max_distance", "station_pairs", "pairs", "max_lag", "stack"}


class Extent(NamedTuple):
    """What one entry of ``correlations`` or ``imports`` covers. The days are ISO dates."""

    stations: list[str]
    pairs: int
    first: str
    last: str

    def text(self) -> str:
        """The stations and the period, as part of a sentence."""
        stations = f"{counted(len(self.stations), 'station')} ({listing(map(code, self.stations), 8)})"
        return f"{stations} from {self.first} to {self.last}"


def correlated(entry: Correlation, extent: Extent, has_inventory: bool) -> Sentences:
    """From the waveforms to the stacks."""
    said = {"records": f"We used the records of {extent.text()}."}
    if entry.around:
        said["around"] = (
            f"Only the days from {duration(entry.around.before)} before to {duration(entry.around.after)} "
            f"after each event of {code(entry.around.events)} were correlated."
        )
    if entry.remove_response:
        said["response"] = f"The instrument responses were removed{cited(entry)}."
    if entry.rotate == "ZRT":
        said["rotation"] = "Station pairs were rotated to vertical, radial and transverse components."
    elif entry.rotate == "ZNE" and has_inventory:
        said["rotation"] = "Channels of a known orientation were rotated to up, north and east."
    overlap = f", which overlap by {percent(entry.overlap)}" if entry.overlap else ""
    said["windows"] = (
        f"The records were resampled to {entry.sampling_rate:g} Hz and cut into windows of "
        f"{duration(entry.window)}{overlap}. Windows with under {percent(entry.min_coverage)} of their data "
        "were dropped."
    )
    said["filter"] = f"Each window was detrended, tapered and filtered to {span(entry.band, 'Hz')}."
    if entry.steps:
        said["steps"] = f"We then {series_of(map(_step, entry.steps))}."
    limits = [f"components {', '.join(entry.components)}"] if entry.components else []
    limits += [f"stations up to {entry.max_distance / 1000:g} km apart"] if entry.max_distance else []
    limits += ["chosen station pairs only"] if entry.station_pairs else []
    limits += [f"{counted(extent.pairs, 'pair')} of channels"]
    kinds = series_of(PAIR_KINDS[kind] for kind in entry.pairs)
    said["pairs"] = f"We correlated {kinds} ({'; '.join(limits)}), up to a lag of {entry.max_lag:g} s."
    said["stack"] = f"The normalised correlations were averaged over {duration(entry.stack)}."
    return said | further_settings(entry, _WORDED)


def imported(entry: Import, extent: Extent) -> Sentences:
    """How another program made them is for the user to add."""
    program = FORMATS[entry.format].program or "another program"
    return {
        "records": f"We used correlations that {program} had made, of {extent.text()}.",
        "stack": (
            f"They hold {counted(extent.pairs, 'pair')} of channels at {span(entry.band, 'Hz')}, sampled at "
            f"{entry.sampling_rate:g} Hz. We took lags up to {entry.max_lag:g} s, in stacks of "
            f"{duration(entry.stack)}."
        ),
        "processing": "[Add how they were processed.]",
    }


def _step(step: Step) -> str:
    """What was done to a window, to follow "We"."""
    if step.whiten:
        done = _whitening(step.whiten)
    elif step.onebit:
        done = "kept only the sign of each sample"
    elif step.clip:
        done = f"clipped the amplitudes at {step.clip.factor:g} times their RMS"
    elif step.running_mean:
        window = step.running_mean.window
        length = duration(window) if window else "half the longest period"
        done = f"divided by the running mean of the absolute amplitude over {length}"
    elif step.envelope:
        done = "divided by the envelope"
    elif step.reject:
        done = f"dropped windows whose RMS was over {step.reject.factor:g} times the day's median"
    elif step.mute:
        done = (
            f"muted intervals of {duration(step.mute.interval)} whose amplitude was over "
            f"{step.mute.threshold:g} times the background"
        )
    elif step.remove_lines:
        done = f"removed spectral lines over {step.remove_lines.threshold:g} times the power around them"
    else:
        options = f" with {keys_text(step.options)}" if step.options else ""
        done = f"applied our own step {code(step.name)}{options}"
    return done + cited(getattr(step, step.name))


def _whitening(whiten: Whiten) -> str:
    done = "whitened the spectrum"
    if whiten.together:
        done = "whitened each sensor's components by their summed power"
    return f"{done}, smoothed over {whiten.smooth:g} Hz" if whiten.smooth else done
