"""The correlations section."""

from __future__ import annotations

import re
from dataclasses import asdict
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from codaflow.core.errors import SettingError
from codaflow.core.times import DAY
from codaflow.study.own import with_plugins
from codaflow.study.recipe import Recipe
from codaflow.study.section import Section, require
from codaflow.study.steps import Mute, Steps
from codaflow.study.values import (
    Distance,
    Duration,
    Kind,
    Lag,
    Name,
    Positive,
    PositiveDuration,
    Range,
    Several,
    Share,
    ShortForm,
    duration_text,
)
from codaflow.study.view import StudyView

MAX_DAY_SAMPLES = 500_000_000  # in all windows of one channel's day


def _component(value: Any) -> str:
    if not re.fullmatch(r"[A-Za-z0-9]{1,2}", str(value)):
        raise ValueError(
            f"{value!r} is not a component. Write letters, as in [Z, N, E], or pairs, as in [ZZ, ZN]."
        )
    return str(value).upper()


def _station_pair(value: Any) -> list[str]:
    ends = value.split("-") if isinstance(value, str) else value
    codes = [str(end).strip().upper() for end in ends] if isinstance(ends, list | tuple) else []
    if len(codes) != 2 or not all(re.fullmatch(r"([\w*?+]*\.)?[\w*?+]+", code) for code in codes):
        raise ValueError(f"{value!r} is not two stations. Write it like [XX.A-XX.B, XX.A-XX.C].")
    if codes[0] == codes[1] and not re.search("[*?]", codes[0]):
        raise ValueError(f"{codes[0]} is paired with itself. For that, add auto or cross_component to pairs.")
    return sorted(code if "." in code else f"*.{code}" for code in codes)


StationPair = Annotated[list[str], BeforeValidator(_station_pair), ShortForm(str)]
PairKind = Literal["auto", "cross_component", "cross_station"]
Component = Annotated[str, BeforeValidator(_component), Kind("component")]


class Around(Section):
    """Correlates only the UTC days that overlap the time around an event."""

    events: Name
    """The entry of `events` that lists the events."""
    before: Annotated[Duration, Field(ge=0, le=3660 * DAY)] = DAY
    """How long before each event."""
    after: Annotated[PositiveDuration, Field(le=3660 * DAY)] = DAY
    """How long after each event."""

    def check(self, study: StudyView) -> None:
        require("events", self.events, study.events, "events")


class Correlation(Section):
    """One way of correlating the waveforms."""

    pairs: Several[PairKind]
    """The pairs to correlate: each channel with itself (`auto`), the components of one sensor
    (`cross_component`), or different stations (`cross_station`)."""
    sampling_rate: Positive
    """The sampling rate of the correlations, in Hz. Every channel is resampled to it."""
    band: Range[Positive]
    """The band-pass in Hz. It falls to zero at 0.75 times the lower and 1.25 times the upper frequency."""
    window: PositiveDuration = 3600
    """The length of the windows that are processed and correlated."""
    overlap: Share = Field(default=0, ge=0, le=0.95)
    """The overlap of successive windows within a stack."""
    stack: PositiveDuration = DAY
    """The interval over which windows are averaged. It is at least one window, and must divide a day."""
    max_lag: Lag
    """The longest lag that is kept, on each side."""
    steps: Steps = Field(default_factory=list)
    """The processing steps for each window, in order. They follow the detrend, taper and band-pass."""
    components: Several[Component] | None = None
    """The component pairs to correlate, as in `[ZZ, ZN]`. Single components, as in `[Z, N]`, give all their
    combinations. By default, all."""
    station_pairs: Several[StationPair] | None = None
    """Correlate only these pairs of stations, as in `[XX.A-XX.B, XX.A-XX.C]` or `[[XX.A, XX.B]]`. The order
    of the two does not matter, the network may be left out, and `XX.A-*` pairs one station with all. By
    default, every pair."""
    max_distance: Annotated[Distance, Field(gt=0)] | None = None
    """Stations further apart are not correlated."""
    min_coverage: Share = Field(default=0.9, gt=0, le=1)
    """A window is dropped if less than this fraction of it was recorded."""
    remove_response: bool = False
    """Convert to ground velocity with the inventory's responses. Data without one are left out."""
    rotate: Literal["ZNE", "ZRT", "none"] = "ZNE"
    """`ZNE` rotates channels to up, north and east, if the inventory gives their orientation. `ZRT` also
    gives station pairs radial and transverse components."""
    around: Around | None = None
    """Correlate only the days around the events of a catalogue. By default, every day."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        low, high = self.band
        window = duration_text(self.window)
        check_band_and_stack(self.band, self.sampling_rate, self.stack)
        if self.window > self.stack:
            raise SettingError(
                "window", f"{window} is longer than the stack, {duration_text(self.stack)}. Shorten it."
            )
        if not _whole(self.window * self.sampling_rate):
            raise SettingError(
                "window", f"{window} is not a whole number of samples at {self.sampling_rate:g} Hz."
            )
        check_window(self.window, low, high - low)
        if not 1 / self.sampling_rate <= self.max_lag < self.window:
            raise SettingError(
                "max_lag", f"it must be at least one sample, and shorter than the window, {window}."
            )
        recipe = self.recipe
        if self.overlap and recipe.windows_per_stack == 1:
            raise SettingError(
                "overlap",
                "windows overlap within a stack, but only one window fits in this stack. Lengthen 'stack'.",
            )
        if recipe.windows_per_day * recipe.samples > MAX_DAY_SAMPLES or recipe.windows_per_day > DAY:
            raise SettingError(
                "sampling_rate",
                f"a day would hold over {MAX_DAY_SAMPLES:,} samples or {DAY:,} windows for each "
                "channel, which is the limit. Lower 'sampling_rate' or 'overlap', or lengthen 'window'.",
            )
        self._check_whitening()
        limits = {"station_pairs": self.station_pairs, "max_distance": self.max_distance}
        for key, given in (*limits.items(), ("rotate", self.rotate == "ZRT")):
            if given and "cross_station" not in self.pairs:
                raise SettingError(
                    key, "this setting is for station pairs. Add cross_station to pairs, or remove it."
                )
        self._check_mute()
        return self

    def _check_whitening(self) -> None:
        separate = [step.whiten for step in self.steps if step.whiten and not step.whiten.together]
        if "auto" in self.pairs and any(whiten.smooth * self.window < 2 for whiten in separate):
            low, high = self.band
            raise SettingError(
                "steps",
                "unsmoothed whitening erases an autocorrelation. Remove whiten, remove auto from pairs, "
                f"or write {{whiten: {{smooth: {(high - low) / 2:g}}}}}. With three components, write "
                f"{{whiten: {{smooth: {0.3 / self.max_lag:.2g}, together: true}}}}.",
            )

    def _check_mute(self) -> None:
        if self.mute is None:
            return
        names = [step.name for step in self.steps]
        if names.count("mute") > 1 or set(names[: names.index("mute")]) - {"reject", "remove_lines"}:
            raise SettingError("steps", "mute needs the true amplitudes. Give it once, as the first step.")
        low, high = self.mute.band or self.band
        if low < self.band[0] or high > self.band[1]:
            raise SettingError("steps", "mute's band must lie within the correlation's band.")
        # With fewer independent samples, plain noise would often cross the threshold.
        if self.mute.interval * (high - low) < 5:
            raise SettingError(
                "steps",
                f"mute's interval of {duration_text(self.mute.interval)} is too short for this narrow band. "
                f"Make its interval {5 / (high - low):.3g}s or more, as in {{mute: {{interval: 10min}}}}.",
            )

    @property
    def mute(self) -> Mute | None:
        return next((step.mute for step in self.steps if step.mute), None)

    @property
    def whitens_together(self) -> bool:
        """Whether a step needs all components of a sensor, even those that are in no pair."""
        return any(step.whiten and step.whiten.together for step in self.steps)

    def check(self, study: StudyView) -> None:
        if study.synthetic:
            return
        if study.waveforms is None:
            raise SettingError("", "there are no waveforms to correlate. Add 'waveforms: {archive: FOLDER}'.")
        if self.remove_response and not study.waveforms.inventory:
            raise SettingError(
                "remove_response",
                "it needs the instrument responses. Give StationXML or RESP in waveforms.inventory.",
            )

    @property
    def recipe(self) -> Recipe:
        steps = [(step.name, step.options) for step in self.steps]
        shared = {key: getattr(self, key) for key in Recipe.__dataclass_fields__}
        return Recipe(**{**shared, "steps": steps})

    @property
    def listed_pairs(self) -> list[list[str]]:
        """``station_pairs`` in one order, so that sorting the list redoes nothing."""
        return [list(pair) for pair in sorted({tuple(pair) for pair in self.station_pairs or ()})]

    @property
    def pairing(self) -> dict[str, Any]:
        """The options of ``choose_pairs``."""
        return {
            "pairs": sorted(set(self.pairs)),
            "components": self.components,
            "max_distance": self.max_distance,
            "radial": self.rotate == "ZRT",
            # Absent if unset, or the correlations of every earlier study would be made again.
            **({"station_pairs": self.listed_pairs} if self.station_pairs else {}),
        }

    def job_settings(self) -> dict[str, Any]:
        """What a correlation job needs, as plain values: it has no time to import these models."""
        # Which days are chosen changes no day's correlations.
        settings = {key: value for key, value in self.settings().items() if key != "around"}
        settings |= {"station_pairs": self.listed_pairs} if self.station_pairs else {}
        job = {"recipe": asdict(self.recipe), "pairing": self.pairing, "settings": settings}
        return with_plugins(job, self)


def check_band_and_stack(band: tuple[float, float], sampling_rate: float, stack: float) -> None:
    if band[1] >= sampling_rate / 2:
        raise SettingError(
            "band",
            f"{band[1]:g} Hz is not below the Nyquist frequency, {sampling_rate / 2:g} Hz. "
            f"Lower it, or raise sampling_rate to {2.5 * band[1]:g}.",
        )
    if not _whole(DAY / stack):
        raise SettingError(
            "stack",
            "it must divide a day, as 10min, 1h and 1d do. For longer stacks, use a measurement's smooth.",
        )


def check_window(window: float, low: float, width: float) -> None:
    if window * min(low, width) < 4 - 1e-12:  # four cycles, but for rounding
        fix = f"Make it {4 / min(low, width):.3g}s or more."
        raise SettingError("window", f"{duration_text(window)} is too short to resolve the band. {fix}")


def _whole(number: float) -> bool:
    return round(number) >= 1 and abs(number - round(number)) < 1e-6
