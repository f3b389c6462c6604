"""Measurements of dv/v from correlations."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, model_validator

from codaflow.core.errors import SettingError, suggestion
from codaflow.core.pairs import Pair
from codaflow.study.arrays import check_arrays
from codaflow.study.coda_references import FixedReference as FixedReference
from codaflow.study.coda_references import MovingReference, Reference
from codaflow.study.coda_references import MultipleReferences as MultipleReferences
from codaflow.study.correlations import Component, PairKind
from codaflow.study.recipe import Recipe
from codaflow.study.section import Section, require
from codaflow.study.values import (
    Duration,
    Kind,
    Lag,
    Name,
    Positive,
    Range,
    Several,
    Share,
    duration_text,
)
from codaflow.study.view import StudyView
from codaflow.study.waveforms import ChannelPattern

_VOICES, _LEAST_PERIODS = 6, 3
_FEWEST_MOVING = 8  # stacks in a moving reference
NO_OVERLAP = "it needs stacks that share no data, and these overlap. Use stretching."

# The causes of a false dv/v, in the order of the search. Each has a file in ``measure/verdict/checks``.
Cause = Literal[
    "dates",
    "unlinked",
    "tone",
    "clock",
    "instrument",
    "station",
    "range",
    "spectrum",
    "sources",
    "noise",
    "disagreement",
    "gain",
]
Station = Annotated[str, Field(pattern=r"^[^.\s-]*\.[^.\s-]+$"), Kind("station")]


class CodaMeasurement(Section):
    """What every method shares."""

    folder: ClassVar[str]  # of the pairs' files, among the results
    has_matrix: ClassVar[bool] = False  # whether the result holds a similarity matrix
    is_joint: ClassVar[bool] = False  # whether the pairs of an array are measured together
    can_move: ClassVar[bool] = True  # whether it takes a moving reference
    cites: ClassVar[dict[str, tuple[str, str]]] = {}  # each paper's DOI, and what it is cited for

    method: str
    """The method."""
    correlation: Name
    """The entry of `correlations` or `imports` to measure."""
    coda: Range[Lag]
    """The lags that are compared."""
    coda_velocity: float | None = None
    """In m/s. With it, `coda` is counted from each pair's direct arrival, at distance / velocity. Pairs
    without coordinates, or whose coda would end beyond `max_lag`, are left out and listed."""
    sides: Literal["both", "positive", "negative"] = "both"
    """Which side of zero lag."""
    band: Range[Positive] | None = None
    """A band in Hz within the correlation's, for a zero-phase Butterworth filter of fourth order. By default,
    a correlation is measured as it is, and an import is filtered to its own `band`."""
    smooth: Duration = Field(default=0, ge=0)
    """The length of a centred moving stack of the correlations. An interval without data of its own stays
    empty."""
    causal: bool | None = None
    """Let no value after the reference period depend on a later day. `smooth` then trails: it ends with the
    value's own interval. A measurement that a monitor watches is always causal."""
    denoise: bool = False
    """Use an SVD-Wiener filter as long as `smooth` in place of the moving stack. It blurs sudden changes
    less."""
    reference: Reference = "mean"
    """What each correlation is compared with: the `mean` of all, a period, a period that then moves, or
    multiple references."""
    pairs: Several[PairKind] | None = None
    """Use only these kinds of the correlation's pairs."""
    components: Several[Component] | None = None
    """Use only these components, written as in `correlations`."""
    select: Several[ChannelPattern] | None = None
    """Use only pairs whose two channels both fit these patterns, written as in `waveforms`."""
    min_coherence: Share = Field(default=0.4, ge=0, le=1)
    """A value with a lower coherence is flagged. So is one that unrelated noise could reach."""
    max_change: Share = Field(default=0.02, gt=0, le=0.3)
    """The largest dv/v that is tried, either way. A best match at that limit is no measurement."""
    correct_clock: bool = False
    """Measure each station pair's clock error, and shift its correlations back before measuring dv/v. A
    monitor turns this on, unless you set it."""
    max_clock_error: Annotated[Lag, Field(gt=0)] = 1
    """How far, either way, `correct_clock` takes the best match for the clock error. From 1 s up, it is at
    least half a period. A larger error is corrected too where its match is clear, if the lags allow."""
    equalise: bool = False
    """Give all of a pair's correlations the same smoothed spectrum. It helps where the noise's spectrum
    changes."""
    join: bool | dict[Station, Station] = True
    """Measure a sensor that follows another at its station as one record with it, if their correlations
    match. Where a station's own name changed, give a map such as `{XX.NEW: XX.OLD}`."""
    correct_sensors: bool = False
    """Find sensors that were replaced under the same name, and undo the change of phase or polarity."""
    accept: Several[Cause] | None = None
    """Doubts that are expected here, such as `tone` where a resonance is the signal. They are still listed,
    but do not change the verdict."""
    keep_pairs: bool = True
    """Whether each pair has a file, in `similarity/`, `mwcs/` or `wavelet/`. The pairs' series are in the
    measurement's own file either way."""

    @model_validator(mode="after")
    def _plausible(self) -> Self:
        if self.coda_velocity is not None and self.coda_velocity < 20:
            raise SettingError(
                "coda_velocity", "it is in m/s, and must be 20 or more. For 3 km/s write 3000."
            )
        if self.max_clock_error != 1 and not self.correct_clock:
            raise SettingError("max_clock_error", "it has no effect by itself. Add 'correct_clock: true'.")
        if self.causal and not isinstance(self.reference, FixedReference):
            raise SettingError(
                "causal", "it needs a fixed reference. Add 'reference: {start: ..., end: ...}'."
            )
        if isinstance(self.reference, MovingReference) and not self.can_move:
            raise SettingError("reference.moving", f"{self.method} has none. Use stretching or mwcs.")
        if isinstance(self.reference, MovingReference) and self.denoise:
            raise SettingError("denoise", "it mixes a stack with its moving reference. Remove it.")
        for key in self.looking_ahead() if self.causal else ():
            raise SettingError(key, "it uses later days, and so cannot be causal. Remove it.")
        return self

    def looking_ahead(self) -> list[str]:
        """The keys that are set and have no causal form."""
        return [key for key in ("denoise", "correct_sensors") if getattr(self, key)]

    def check(self, study: StudyView) -> None:
        self.check_source(require("correlation", self.correlation, study.sources, "correlations").recipe)

    def check_source(self, source: Recipe) -> None:
        """Raise a ``SettingError`` if correlations with this band and these axes cannot be measured so."""
        low, high = self.band or source.band
        if low < source.band[0] or high > source.band[1]:
            raise SettingError(
                "band", f"it must lie within the correlation's, {source.band[0]:g} to {source.band[1]:g} Hz."
            )
        needed = self.coda[1] * self.lag_reach
        if needed > source.lag_samples / source.sampling_rate + 1e-9:
            stretched = f", and {needed:.4g} s when stretched," if self.coda[1] <= source.max_lag else ","
            raise SettingError(
                "coda",
                f"it ends at {self.coda[1]:g} s{stretched} beyond max_lag, {source.max_lag:g} s. "
                f"End it earlier, or raise the max_lag of '{self.correlation}' to {math.ceil(needed)}s.",
            )
        if self.coda[1] - self.coda[0] < 2 / (low + high):
            raise SettingError(
                "coda", f"it is under one period of the band. Make it {10 / (low + high):.3g} s or longer."
            )
        if self.correct_clock and self.max_clock_error > max(source.max_lag, 1):
            raise SettingError("max_clock_error", f"it is beyond max_lag, {source.max_lag:g} s. Lower it.")
        if self.denoise and self.smooth < 3 * source.stack:
            least = duration_text(3 * source.stack)
            raise SettingError(
                "denoise", f"it filters over the length of smooth. Set that to {least} or more."
            )
        least_moving = _FEWEST_MOVING * source.stack
        if isinstance(self.reference, MovingReference) and self.reference.moving < least_moving:
            least = duration_text(least_moving)
            raise SettingError(
                "reference.moving", f"it must hold {_FEWEST_MOVING} stacks. Make it {least} or longer."
            )
        lengths = {"smooth": self.smooth, "reference.window": getattr(self.reference, "window", 0)}
        for key, length in lengths.items():
            if 0 < length < source.stack:
                raise SettingError(
                    key, f"it is shorter than one stack, {duration_text(source.stack)}. Lengthen it."
                )

    def check_pairs(self, pairs: Sequence[Pair], held: Sequence[Pair]) -> None:
        """Raise a ``SettingError`` if these ``pairs``, of those ``held``, cannot be measured together."""

    def of_single_pair(self) -> CodaMeasurement:
        """The settings with which a pair's own file is made."""
        return self

    @property
    def lag_reach(self) -> float:
        """The longest lag that is looked at, as a multiple of the coda's end."""
        return 1 / (1 - self.max_change)

    @property
    def measures_clock(self) -> bool:
        return self.correct_clock

    def clock_reach(self, band: tuple[float, float]) -> float:
        """How far in s the best match counts as the clock error, for a ``band`` in Hz.

        Half a period cannot skip a cycle, and so is searched unless the limit was lowered.
        """
        if self.max_clock_error < 1:
            return self.max_clock_error
        return max(self.max_clock_error, 0.5 / math.sqrt(band[0] * band[1]))

    def why_no_coda(self, distance: float, max_lag: float) -> str | None:
        """Why a pair at this distance (m; NaN if unknown) cannot be measured; None if it can."""
        if not self.coda_velocity:
            return None
        if math.isnan(distance):
            return "coda_velocity needs coordinates for both stations in waveforms.inventory"
        needed = (distance / self.coda_velocity + self.coda[1]) * self.lag_reach
        too_far = f"at {distance / 1000:.4g} km its coda needs a max_lag of {math.ceil(needed)}s"
        return too_far if needed > max_lag + 1e-9 else None

    def stretch_steps(self, highest_frequency: float, longest_lag: float) -> int:
        """Trial stretches on each side of zero: each moves the coda's end by at most 1/16 of a period."""
        return max(50, math.ceil(-math.log1p(-self.max_change) * 16 * highest_frequency * longest_lag))


class Stretching(CodaMeasurement):
    """dv/v from the stretch of the reference that best matches each correlation."""

    folder = "similarity"
    has_matrix = True
    cites: ClassVar = {"Sens-Schönfelder and Wegler 2006": ("10.1029/2006GL027797", "stretching")}

    method: Literal["stretching"] = "stretching"
    """The method."""


class Mwcs(CodaMeasurement):
    """dv/v from delays in moving lag windows: the moving-window cross-spectrum, or doublet, method."""

    folder = "mwcs"
    cites: ClassVar = {
        "Poupinet et al. 1984": ("10.1029/JB089iB07p05719", "the moving-window cross-spectrum")
    }

    method: Literal["mwcs"]
    """The method."""
    window: Annotated[Lag, Field(gt=0)] | None = None
    """The length of each lag window. By default, four times the band's longest period or the inverse of its
    width, whichever is longer, and at most half the coda."""
    step: Annotated[Lag, Field(gt=0)] | None = None
    """From one window to the next; it is rounded to whole samples. By default, half a window."""
    correct_clock: bool = True
    """Shift each station pair's correlations back by its clock error first. Without this, only errors under
    a quarter of the shortest period are told from dv/v."""
    prestretch: bool = True
    """Measure the delays against the reference at its best stretch. With `false`, the reference is used as it
    is, as in the classic doublet method. That makes an independent check of stretching, but the delays come
    out a little too small, and must stay under half of the shortest period."""

    @property
    def measures_clock(self) -> bool:
        """A station pair's line always has an intercept."""
        return True

    def check_source(self, source: Recipe) -> None:
        super().check_source(source)
        length = self.coda[1] - self.coda[0]
        window = self.window or length / 2
        shortest = max(2 / sum(self.band or source.band), 4 / source.sampling_rate)
        if window < shortest:
            raise SettingError(
                "window" if self.window else "coda",
                f"a window of {window:g} s is under one period or four samples, {shortest:.3g} s. "
                "Lengthen it.",
            )
        if window + (self.step or window / 2) > length + 1e-9:
            raise SettingError(
                "window" if self.window else "step",
                f"the coda, {length:g} s long, must hold two windows. Shorten window or step.",
            )


class Wavelet(CodaMeasurement):
    """dv/v at each frequency, from the wavelet cross-spectrum of each correlation and its reference."""

    folder = "wavelet"
    can_move = False
    has_matrix = True
    cites: ClassVar = {"Mao et al. 2020": ("10.1093/gji/ggz495", "dv/v by frequency, from wavelets")}

    method: Literal["wavelet"]
    """The method."""

    def frequencies(self, band: tuple[float, float]) -> list[float]:
        """Six in an octave, counted from 1 Hz: those of the band of which the coda holds three periods."""
        lowest = max(band[0], _LEAST_PERIODS / (self.coda[1] - self.coda[0]))
        first, last = (_VOICES * math.log2(end) for end in (lowest, band[1]))
        return [2 ** (k / _VOICES) for k in range(math.ceil(first - 1e-6), math.floor(last + 1e-6) + 1)]

    def wavelet_steps(self, highest_frequency: float, longest_lag: float) -> int:
        """As ``stretch_steps``. There is a matrix for each frequency, so its steps are 1/12 of a period."""
        return max(8, math.ceil(-math.log1p(-self.max_change) * 12 * highest_frequency * longest_lag))

    def check_source(self, source: Recipe) -> None:
        super().check_source(source)
        low, high = self.band or source.band
        if self.denoise:
            raise SettingError(
                "denoise", "it would hide the noise that gives each frequency its error. Remove it."
            )
        if high < 1.5 * low:
            raise SettingError(
                "band",
                f"{low:g} to {high:g} Hz is about as narrow as one wavelet. Widen it to {low:g} to "
                f"{1.5 * low:.3g} Hz or more, or use stretching.",
            )
        if len(self.frequencies((low, high))) < 3:
            raise SettingError(
                "coda",
                f"a wavelet needs {_LEAST_PERIODS} periods of coda. For {low:g} Hz, make it "
                f"{_LEAST_PERIODS / low:.3g} s long or more.",
            )


class Likelihood(CodaMeasurement):
    """dv/v from all pairs of a sensor or a small array together, so that the noise that they share cancels.
    It needs every pair of the channels, autocorrelations too."""

    folder = "similarity"
    has_matrix = True
    is_joint = True
    can_move = False
    cites: ClassVar = Stretching.cites

    method: Literal["likelihood"]
    """The method."""

    def check_pairs(self, pairs: Sequence[Pair], held: Sequence[Pair]) -> None:
        check_arrays(pairs, held, self.correlation)

    def of_single_pair(self) -> CodaMeasurement:
        """A pair by itself is measured by stretching."""
        return Stretching.parse(self.settings() | {"method": "stretching"})


# Each method's settings. Its numerical code is the module of the same name in ``measure/methods``.
METHODS: dict[str, type[CodaMeasurement]] = {
    "stretching": Stretching,
    "mwcs": Mwcs,
    "wavelet": Wavelet,
    "likelihood": Likelihood,
}


def parse_measurement(given: Mapping[str, Any]) -> CodaMeasurement:
    method = str(given.get("method", "stretching"))
    if method not in METHODS:
        raise SettingError("method", f"'{method}' is unknown. {suggestion(method, METHODS)}")
    return METHODS[method].parse(given)
