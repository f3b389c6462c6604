"""The directions of channels over time, from the CMPAZ and CMPINC of their SAC files."""

from collections.abc import Mapping, Sequence
from itertools import groupby

from codaflow.core.times import DAY, day_name
from codaflow.io.archive.angles import without_impossible_angles
from codaflow.io.archive.metadata import FOREVER, Epoch, Fault

# A file's start and end (s since 1970), and its azimuth and dip (degrees) if it states them.
FileAngles = tuple[float, float, float | None, float | None]

_SLACK = 1.0  # s by which the files of a sensor's channels may start apart
_DIP_AS_INCLINATION = -180.0  # the dip that comes out if CMPINC holds SEED's -90 for up


def sensor_epochs(files: Mapping[str, Sequence[FileAngles]], faults: list[Fault]) -> dict[str, list[Epoch]]:
    """Epochs without gaps for the channels of one sensor. Doubts are added to ``faults``."""
    holds_dips = any(dip == _DIP_AS_INCLINATION for own in files.values() for *_, dip in own)
    epochs = {}
    for channel, own in files.items():
        stated = [(start, end, azimuth, dip) for start, end, azimuth, dip in own if dip is not None]
        if holds_dips:
            stated = [(start, end, azimuth, dip + 90) for start, end, azimuth, dip in stated]
        epochs[channel] = _while_recorded(stated)
        unstated = [start for start, _, _, dip in own if dip is None]
        if stated and unstated and channel[-1] != "Z":
            first = day_name(int(unstated[0] // DAY))
            faults.append(
                (
                    channel,
                    f"{len(unstated):,} of its files, from {first}, state no angles, and take those of the "
                    "files beside them. If the sensor was turned, give its angles in waveforms.inventory",
                )
            )
    impossible: list[Fault] = []
    epochs = without_impossible_angles(epochs, impossible)
    faults += [(channel, f"in its SAC headers, {fault}") for channel, fault in dict.fromkeys(impossible)]
    return {channel: _without_gaps(own) for channel, own in epochs.items() if own}


def _while_recorded(files: Sequence[FileAngles]) -> list[Epoch]:
    """An epoch for each series of files with equal angles. It ends a little early, to overlap no other."""
    epochs = []
    for (azimuth, dip), alike in groupby(files, key=lambda file: file[2:]):
        starts, ends, _, _ = zip(*alike, strict=True)
        epochs.append(Epoch(starts[0] + _SLACK, max(ends) - _SLACK, azimuth, dip, "", ""))
    return epochs


def _without_gaps(epochs: list[Epoch]) -> list[Epoch]:
    """Each lasts until the next, which starts at the whole minute before its first sample."""
    changes = [epoch.start // 60 * 60 for epoch in epochs[1:]]
    spans = zip([-FOREVER, *changes], [*changes, FOREVER], strict=True)
    return [epoch._replace(start=start, end=end) for epoch, (start, end) in zip(epochs, spans, strict=True)]
