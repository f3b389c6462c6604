"""What the readers of all formats return."""

import re
from collections.abc import Sequence
from datetime import datetime
from typing import Any, NamedTuple, Self

from codaflow.core.channels import channel_name
from codaflow.core.errors import InputError
from codaflow.core.times import DAY_NS, SECOND_NS, instant
from codaflow.study.exchange import FORMATS, Import

UNKNOWN_LENGTH = 1e9  # s; of a stack of everything, or of one that only its program's settings describe


class NotUsedError(Exception):
    """A file holds no correlations of this format. The message says why."""


class Axis(NamedTuple):
    """The lags of a stored correlation. ``zero`` is the sample at zero lag, as far as the file tells."""

    rate: float
    size: int
    zero: float

    @classmethod
    def of_lags(cls, lags: Sequence[float]) -> Self:
        rate = (len(lags) - 1) / (float(lags[-1]) - float(lags[0]))
        return cls(rate, len(lags), -float(lags[0]) * rate)

    def zero_for(self, settings: Import, file: object) -> float:
        """The sample at zero lag. It is an error if these lags are not as the import states them.

        It is a whole number, unless an even number of samples lie evenly about zero.
        """
        if not abs(self.rate / settings.sampling_rate - 1) <= 1e-5:
            raise InputError(
                f"{file} is sampled at {self.rate:g} Hz, "
                f"but the import's sampling_rate is {settings.sampling_rate:g}."
            )
        stated = self.zero * settings.sampling_rate / self.rate
        place, start = settings.zero_lag or FORMATS[settings.format].zero_lag, -self.zero / self.rate + 0
        if place == "header" and stated <= 0:
            raise InputError(
                f"{file} has no negative lags by its header (b = {start:g}). If zero lag is its middle "
                "sample, give the import 'zero_lag: centre'. If it is one-sided, give 'zero_lag: first'."
            )
        if place == "header" and stated >= self.size - 1:
            raise InputError(
                f"{file} has no positive lags by its header (b = {start:g}). If zero lag is its middle "
                "sample, give the import 'zero_lag: centre'."
            )
        if place == "first" and abs(stated) > 0.05:
            raise InputError(
                f"{file} starts at a lag of {start:g} s by its header, not at 0. Remove 'zero_lag: first'."
            )
        zero = self._replace(zero=stated).zero_at(place)
        if place == "header" and abs(stated - zero) > 0.05:
            raise InputError(
                f"{file} has no sample at zero lag, which falls at sample {stated:.2f}. "
                "Check the import's zero_lag."
            )
        if (reach := self.reach(zero)) < settings.recipe.lag_samples:
            raise InputError(
                f"{file} reaches a lag of {reach / self.rate:g} s. Lower the import's max_lag to that."
            )
        return zero

    def zero_at(self, place: str) -> float:
        """The sample at zero lag for a value of the import's ``zero_lag``."""
        if place != "header":
            return self.size // 2 if place == "centre" else 0
        middle = (self.size - 1) / 2
        return middle if abs(self.zero - middle) <= 0.05 else round(self.zero)

    def reach(self, zero: float) -> int:
        """Samples on the shorter side, or on the only one."""
        return int(min(zero, self.size - 1 - zero)) if zero else self.size - 1


class Series(NamedTuple):
    """One pair's correlations of one kind, within a file. All of it can be stored as JSON."""

    channels: Sequence[str]
    times: Sequence[int]  # an instant within each correlation's interval
    places: Sequence[Sequence[float] | None] = ()  # each station's longitude and latitude
    axis: Sequence[float] | None = None  # of the first correlation, if the file had to be opened anyway
    address: str = ""  # within the file
    group: str = ""  # the kind
    source: str = ""  # groups with the same source hold the same correlations, stacked in other ways
    seconds: float = 0  # that each stands for; 0 for single windows


class Record(NamedTuple):
    """One correlation. Without a ``time``, it has that of its series."""

    samples: Any
    axis: Axis
    time: int | None = None
    windows: int = 1


def place_in_time(time: int, settings: Import) -> int:
    """The instant (ns) that places a correlation on the time axis, from the ``time`` that its reader gives.

    For a stack longer than a day, that is the midnight at which it starts.
    """
    if not settings.has_long_stacks:
        return time
    length = round(settings.stack * SECOND_NS)
    stamp = settings.stamp or FORMATS[settings.format].stamp
    before = {"start": 0, "centre": (length - DAY_NS) // 2, "end": length - DAY_NS}[stamp]
    return (time - before) // DAY_NS * DAY_NS


def channel_of(name: str, component: str) -> str:
    """From STA, NET.STA, NET_STA, NET.STA.LOC or a whole channel name."""
    codes = re.split(r"[._]", name, maxsplit=1) if name.count(".") < 2 else name.split(".")[:4]
    network, station, location, channel = [*[""] * (len(codes) == 1), *codes, "", ""][:4]
    return channel_name(network, station, location, channel or component)


def place_of(longitude: Any, latitude: Any) -> list[float] | None:
    """None for coordinates that are missing or cannot be degrees."""
    if longitude is None or latitude is None:
        return None
    # Through text, a float32 becomes the short decimal that it stands for.
    east, north = float(str(longitude)), float(str(latitude))
    return [east, north] if abs(east) <= 360 and abs(north) <= 90 else None


def time_of(text: str, form: str, later: float = 0) -> int:
    """The instant that lies some seconds after a written time."""
    return instant(datetime.strptime(text, form)) + round(later * SECOND_NS)
