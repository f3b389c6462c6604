"""What a waveform file holds, whatever its format."""

from dataclasses import dataclass, field
from typing import NamedTuple

from codaflow.io.archive.runs import Run


class Segment(NamedTuple):
    """From the headers alone: the first and the last sample's time in nanoseconds."""

    channel: str
    first: int
    last: int
    rate: float
    quality: int = 0


@dataclass
class Headers:
    segments: list[Segment] = field(default_factory=list)
    problem: str = ""
    position: tuple[float, float] | None = None  # latitude and longitude, where the format has them
    mended: set[tuple[str, int]] = field(default_factory=set)  # channels and days that a release misread
    second_choice: bool = False  # it is slow to read, and not needed where plain files hold the same
    # Azimuth and dip in degrees, where the format has them.
    angles: dict[Segment, tuple[float | None, float]] = field(default_factory=dict)


@dataclass
class Samples:
    runs: dict[str, list[Run]] = field(default_factory=dict)
    problem: str = ""
