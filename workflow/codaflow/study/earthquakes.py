"""The earthquakes section: shaking, the drops that it causes, and their healing."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import Field, model_validator

from codaflow.core.errors import SettingError
from codaflow.core.times import DAY
from codaflow.results.paths import results_folder
from codaflow.study.correlations import PairKind
from codaflow.study.measurements import Stretching
from codaflow.study.section import Section, require, sections
from codaflow.study.values import (
    Distance,
    Moment,
    Name,
    Positive,
    PositiveDuration,
    Range,
    Several,
    Share,
    duration_text,
)
from codaflow.study.waveforms import ChannelPattern

if TYPE_CHECKING:
    from codaflow.study.root import Study


class Entry(Section):
    """What every type shares."""

    def check(self, study: Study) -> None:
        for section, name in _sources(self):
            require("events" if section == "events" else section[:-1], name, getattr(study, section), section)
        own = next(name for name, entry in study.earthquakes.items() if entry is self)
        if circle := _way_to(("earthquakes", own), self, study, set()):
            raise SettingError(
                "",
                f"it needs its own result, through {', then '.join(circle)}. "
                "Change the input of one of these entries.",
            )


class Shaking(Entry):
    """A catalogue of the shaking at the site, with its peak ground velocity (PGV), from the waveforms."""

    type: Literal["shaking"]
    """The type of analysis."""
    events: Name | None = None
    """An entry of `events` to which PGV is added. By default, the events are found in the waveforms."""
    select: Several[ChannelPattern] | None = None
    """The channels to read, written as in `waveforms`. By default, all. Each needs a response."""
    site: Several[ChannelPattern] | None = None
    """The stations, as `NET.STA`, whose median PGV is an event's. The others only confirm. By default,
    all."""
    band: Range[Positive] | None = None
    """The band, in Hz, in which PGV is measured. By default, from 0.01 Hz to 80 % of the Nyquist
    frequency."""
    threshold: Positive = 1e-4
    """The least peak, in m/s, that makes an event."""
    min_stations: int = Field(default=2, ge=1)
    """How many stations must record a peak."""
    coincidence: PositiveDuration = 30
    """How far apart in time two stations may record one peak."""
    separation: Annotated[PositiveDuration, Field(le=DAY)] = 1800
    """Peaks that follow each other within this time are one event."""
    min_swings: int = Field(default=10, ge=0)
    """An event with fewer half cycles over a fifth of its peak is a pulse, and is set aside as suspect."""
    window: Annotated[PositiveDuration, Field(le=DAY)] = 300
    """With `events`, how long after each origin time its peak is sought."""
    resolution: Annotated[PositiveDuration, Field(ge=1, le=600)] = 5
    """Peaks are kept, and events timed, to this interval. It must divide an hour."""

    @model_validator(mode="after")
    def _whole(self) -> Self:
        if 3600 % self.resolution:
            raise SettingError("resolution", "it must divide an hour, as 1s, 5s and 1min do.")
        return self

    def check(self, study: Study) -> None:
        super().check(study)
        if not study.synthetic and not (study.waveforms and study.waveforms.inventory):
            raise SettingError(
                "",
                "peak ground velocity (PGV) needs waveforms and responses, to convert counts to m/s. "
                "Give waveforms.archive, and StationXML or RESP in waveforms.inventory.",
            )


class AtEvents(Entry):
    """An analysis of dv/v at the events of a catalogue."""

    events: Name
    """The entry of `events` that lists the earthquakes."""
    measurement: Name | None = None
    """The dv/v series. Give this or `corrected`."""
    corrected: Name | None = None
    """A model whose dv/v, without what it subtracts and removes, is the series."""
    before: PositiveDuration | None = None
    """The time before an event that gives its baseline. By default 12h, or ten intervals if that is
    longer."""
    after: PositiveDuration | None = None
    """The time after an event over which its drop is measured. By default 1h, or one interval if longer."""
    significance: Positive = 3
    """A drop is significant if it is this many standard errors deep."""

    @model_validator(mode="after")
    def _one_series(self) -> Self:
        if (self.measurement is None) == (self.corrected is None):
            raise SettingError("measurement", "give either this key or 'corrected', a model's name.")
        return self

    def check(self, study: Study) -> None:
        if (
            self.corrected
            and len(require("corrected", self.corrected, study.models, "models").measurement) > 1
        ):
            raise SettingError("corrected", "this model fits several measurements. Name one that fits one.")
        super().check(study)


class Drops(AtEvents):
    """The drop in dv/v at each event, and its regression on PGV."""

    type: Literal["drops"]
    """The type of analysis."""


class Relaxing(AtEvents):
    """An analysis that fits the relaxation function."""

    tau_min: PositiveDuration = 3600
    """The shortest relaxation time."""
    tau_max: Range[PositiveDuration] = (DAY / 4, 30_000 * DAY)
    """The range in which the longest relaxation time is sought."""

    @model_validator(mode="after")
    def _rising(self) -> Self:
        if self.tau_min >= self.tau_max[0]:
            lowest = duration_text(self.tau_max[0])
            raise SettingError("tau_min", f"it must be below tau_max, whose range starts at {lowest}.")
        return self


class Recovery(Relaxing):
    """Log-linear, exponential and relaxation fits to the early recovery from each significant drop."""

    type: Literal["recovery"]
    """The type of analysis."""
    duration: PositiveDuration = DAY
    """How much of each recovery is fitted. The next event ends it."""
    largest: Annotated[int, Field(ge=1)] | None = None
    """Fit only this many of the largest drops. By default, all."""
    model: Name | None = None
    """A model of the long series, whose misfit over its `tau_max` is stacked with that of the recoveries."""
    term: Name | None = None
    """The model's relaxation term, if it has several."""
    averages: Several[PositiveDuration] | None = None
    """The figure also shows dv/v averaged over each of these lengths of time."""

    def check(self, study: Study) -> None:
        super().check(study)
        self.profile(study)

    def profile(self, study: Study) -> str | None:
        """The key of the model's parameter whose misfit is stacked."""
        if self.model is None:
            if self.term:
                raise SettingError("term", "it is a term of 'model', which is not given. Add it.")
            return None
        model = study.models[self.model]
        terms = {
            name: term
            for name, term in model.terms.items()
            if getattr(term, "tau_max_by", None) == "all" and f"{name}.tau_max" in model.searched()
        }
        if self.term not in terms and (self.term or len(terms) != 1):
            raise SettingError(
                "term" if terms else "model",
                f"'{self.model}' has {len(terms)} relaxation terms that fit one tau_max for all events. "
                + (f"Choose from: {', '.join(terms)}." if terms else "Add one."),
            )
        key = f"{self.term or next(iter(terms))}.tau_max"
        if model.profiles is not None and [key] not in model.profiles:
            raise SettingError("model", f"it stores no misfit profile of {key}. Add that to its 'profiles'.")
        return key


class Healing(Relaxing):
    """Each event's healing time in a long series, and whether the velocity before the drop sets it."""

    type: Literal["healing"]
    """The type of analysis."""
    duration: PositiveDuration = 10 * DAY
    """The early part of each recovery, which is drawn normalised and gives `apparent_tau_max`."""
    largest: int = Field(default=2, ge=1, le=7)
    """How many of the largest drops are followed for longer, and drawn in the phase portrait."""
    follow: PositiveDuration = 1000 * DAY
    """For how long they are followed."""
    velocity: Positive | None = None
    """The ground's velocity in m/s. With it, the figure also gives dv/v in m/s."""


class Ergodicity(Entry):
    """The scatter of dv/v in a quiet period, against stack length and number of pairs."""

    type: Literal["ergodicity"]
    """The type of analysis."""
    measurement: Name
    """A stretching measurement, which gives the correlations, pairs, band and coda."""
    start: Moment | None = None
    """The start of the quiet period. By default, that of the study."""
    end: Moment | None = None
    """Its end, not included. By default, that of the study."""
    stacks: Several[PositiveDuration] | None = None
    """The stack lengths to try. By default, the correlation's, and then longer ones while ten fit."""
    counts: Several[Annotated[int, Field(ge=1)]] | None = None
    """The numbers of pairs to try. By default, up to six from one to all."""
    subsets: int = Field(default=8, ge=1, le=50)
    """How many random subsets of each size are drawn."""
    pairs: Several[PairKind] | None = None
    """Use only these kinds of pair."""
    select: Several[ChannelPattern] | None = None
    """Use only pairs whose two channels both fit these patterns, written as in `waveforms`."""
    ring: Range[Distance] | None = None
    """Use only the stations whose distance from the mean place of the measurement's lies in this range."""
    precision: Annotated[Share, Field(gt=0)] = 0.0005
    """The scatter for which the stack length is wanted."""

    def check(self, study: Study) -> None:
        super().check(study)
        measurement = study.measurements[self.measurement]
        if not isinstance(measurement, Stretching):
            raise SettingError(
                "measurement",
                "this analysis needs a measurement made by stretching.",
            )
        if self.start and self.end and self.end <= self.start:
            raise SettingError("end", f"{self.end} is not after the start, {self.start}. Swap them.")
        stack = study.sources[measurement.correlation].stack
        for length in self.stacks or ():
            if abs(length / stack - round(length / stack)) > 1e-6:
                raise SettingError(
                    "stacks",
                    f"{duration_text(length)} is not a multiple of the correlation's stack, "
                    f"{duration_text(stack)}. Change one of them.",
                )


EarthquakeAnalysis = Annotated[Shaking | Drops | Recovery | Healing | Ergodicity, Field(discriminator="type")]

_SECTIONS = {
    "events": "events",
    "measurement": "measurements",
    "correlation": "correlations",
    "model": "models",
    "corrected": "models",
}


def _sources(entry: Section) -> Iterator[tuple[str, str]]:
    """The entries of other sections that an entry names."""
    for key, section in _SECTIONS.items():
        given = getattr(entry, key, None) or ()
        yield from ((section, name) for name in ([given] if isinstance(given, str) else given))


def _way_to(goal: tuple[str, str], entry: Section, study: Study, seen: set[tuple[str, str]]) -> list[str]:
    """The entries through which one entry needs another; none if it does not."""
    needed = [source for _, part in sections(entry) for source in _sources(part)]
    file = Path(getattr(entry, "file", None) or "")
    if file.parent == results_folder(study.name) / "earthquakes":
        needed.append(("earthquakes", file.stem))
    for source in needed:
        label, entries = ".".join(source), getattr(study, source[0])
        if source == goal:
            return [label]
        if source not in seen and source[1] in entries:
            seen.add(source)
            if way := _way_to(goal, entries[source[1]], study, seen):
                return [label, *way]
    return []
