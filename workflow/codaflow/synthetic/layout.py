"""The files of a generated archive, which are known before they exist."""

import math
from collections.abc import Iterator
from datetime import date
from typing import Any, NamedTuple

from codaflow.core.channels import SYNTHETIC_NETWORK
from codaflow.core.projection import offset_position
from codaflow.core.times import DAY, DAY_NS, SECOND_NS, day_name, day_number, instant
from codaflow.io.archive.index import Holding, StampedFile
from codaflow.study.synthetic import Synthetic

COUNTS_PER_VELOCITY = 1e9  # per m/s, at every frequency
BACKGROUND = 1e-7  # m/s: the RMS of the noise that stations share


class Instrument(NamedTuple):
    """What records one component of a station on some days: from ``first`` to before ``stop``."""

    name: str
    corner: float  # Hz, or 0 for a flat response
    polarity: int
    first: float
    stop: float

    @property
    def poles(self) -> list[complex]:
        """In rad/s. There are as many zeros, all at 0."""
        return [math.sqrt(2) * math.pi * self.corner * complex(-1, side) for side in (1, -1) if self.corner]


def instruments(settings: Synthetic, station: str) -> list[Instrument]:
    """Component by component, and each component's in order of time."""
    rate, found = settings.sampling_rate, []
    band = "H" if rate >= 80 else "B" if rate >= 10 else "M" if rate > 1 else "L"
    for component in settings.components:
        state: dict[str, Any] = {"channel": f"{band}H", "location": "", "corner": 0.0, "reversed": False}
        states = {-math.inf: state}
        for change in sorted(settings.sensor_changes or (), key=lambda change: change.start):
            if station in (change.stations or [station]) and component in (change.components or component):
                state = states[day_number(change.start)] = state | change.new
        for (first, state), stop in zip(states.items(), [*list(states)[1:], math.inf], strict=True):
            name = f"{SYNTHETIC_NETWORK}.{station}.{state['location']}.{state['channel']}{component}"
            found.append(Instrument(name, state["corner"], -1 if state["reversed"] else 1, first, stop))
    return found


def sds_path(channel: str, day: int) -> str:
    network, station, _, code = channel.split(".")
    when = date.fromisoformat(day_name(day))
    return f"{when.year}/{network}/{station}/{code}.D/{channel}.D.{when:%Y.%j}"


def is_recording(settings: Synthetic, station: str, day: int) -> bool:
    return not any(
        day_number(outage.start) <= day <= day_number(outage.end)
        and station in (outage.stations or [station])
        for outage in settings.outages
    )


def recorded_steps(settings: Synthetic, day: int) -> list[int]:
    """Which of a day's steps are recorded: the regular ones, and those around earthquakes."""
    length = max(1, round(settings.record / settings.step))
    steps = {round(start / settings.step) + n for start in settings.record_at or [0] for n in range(length)}
    for earthquake in settings.catalogue:
        before, after = earthquake.record_around or settings.record_around or (0, 0)
        if before or after:
            at = (instant(earthquake.time) - day * DAY_NS) / SECOND_NS
            first, stop = max(at - before, 0), min(at + after, DAY)
            steps.update(range(math.floor(first / settings.step), math.ceil(stop / settings.step)))
    return sorted(steps)


class SyntheticArchive:
    """Answers what an index would, from the settings alone."""

    def __init__(self, settings: Synthetic, start: date, end: date) -> None:
        self._settings = settings
        self._span = day_number(start), day_number(end)

    def holdings(self, first: int = -(10**6), last: int = 10**6) -> dict[str, Holding]:
        found: dict[str, Holding] = {}
        for station, place in sorted(self._settings.places.items()):
            position = offset_position(self._settings.origin, *place)
            for channel in sorted({one.name for one in instruments(self._settings, station)}):
                if days := self.days(channel, first, last):
                    found[channel] = Holding(min(days), max(days), self._settings.sampling_rate, position)
        return found

    def days(self, channel: str, first: int, last: int) -> dict[int, float]:
        station = channel.split(".")[1]
        first, stop = max(first, self._span[0]), min(last, self._span[1]) + 1
        own = (one for one in instruments(self._settings, station) if one.name == channel)
        days = (day for one in own for day in range(int(max(first, one.first)), int(min(stop, one.stop))))
        return {day: self._settings.record for day in days if is_recording(self._settings, station, day)}

    def files(self, channel: str, first: int, last: int) -> Iterator[tuple[int, StampedFile]]:
        return ((day, StampedFile(sds_path(channel, day), 0, 0)) for day in self.days(channel, first, last))

    def problems(self) -> list[tuple[str, str, bool]]:
        return []
