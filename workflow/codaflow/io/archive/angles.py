"""The stated directions of a sensor's channels, and finding those that cannot be right."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from itertools import combinations

from codaflow.core.channels import by_sensor, is_ground_motion
from codaflow.io.archive.metadata import Epoch, Fault

Angles = tuple[float, float]  # azimuth east of north and dip below the horizontal, in degrees

_IMPOSSIBLE = 45.0  # degrees off the right angle
_ODD = 5.0


def distinct_angles(epochs: Iterable[Epoch]) -> set[Angles]:
    """Those of the epochs that have any. A vertical needs no azimuth."""
    return {
        (0.0 if abs(epoch.dip) == 90 else (epoch.azimuth or 0.0) % 360, epoch.dip)
        for epoch in epochs
        if epoch.dip is not None and _is_aimed(epoch)
    }


def angle_between(first: Angles, second: Angles) -> float:
    """From 0 to 180 degrees."""
    turn = math.radians(first[0] - second[0])
    a, b = math.radians(first[1]), math.radians(second[1])
    cosine = math.sin(a) * math.sin(b) + math.cos(a) * math.cos(b) * math.cos(turn)
    return math.degrees(math.acos(max(-1, min(1, cosine))))


def is_true_to_name(component: str, azimuth: float | None, dip: float | None) -> bool:
    """Whether an orientation is unknown, or is what the component's letter says."""
    if dip is None or (azimuth is None and abs(dip) != 90):
        return True
    if component == "Z":
        return dip == -90
    return dip == 0 and (azimuth or 0) % 360 == {"N": 0, "E": 90}.get(component)


def without_impossible_angles(epochs: dict[str, list[Epoch]], faults: list[Fault]) -> dict[str, list[Epoch]]:
    """The epochs, with no angles where these are fill values. Each such channel is added to ``faults``."""
    wrong: set[tuple[str, float]] = set()
    for channels in by_sensor(filter(is_ground_motion, epochs)).values():
        aimed = [(name, epoch) for name in channels for epoch in epochs[name] if _is_aimed(epoch)]
        for time in sorted({epoch.start for _, epoch in aimed}):
            together = {name: epoch for name, epoch in aimed if epoch.start <= time < epoch.end}
            for name, fault, usable in _faults(together):
                stated = f"azimuth {together[name].azimuth or 0:g} and dip {together[name].dip:g}"
                outcome = "are used" if usable else "are not used, so it is not rotated by them"
                faults.append((name, f"{stated} {fault}; they {outcome}"))
                wrong |= set() if usable else {(name, together[name].start)}
    return {
        name: [
            epoch._replace(azimuth=None, dip=None) if (name, epoch.start) in wrong else epoch for epoch in own
        ]
        for name, own in epochs.items()
    }


def _is_aimed(epoch: Epoch) -> bool:
    return epoch.dip is not None and (epoch.azimuth is not None or abs(epoch.dip) == 90)


def _faults(together: dict[str, Epoch]) -> Iterator[tuple[str, str, bool]]:
    """Of channels that record at one time: the channel, its fault, and whether it can be used even so."""
    skews = {
        (first, second): _skew(together[first], together[second])
        for first, second in combinations(together, 2)
        # Data centres may list a sensor twice: as 1 and 2, and rotated to N and E.
        if len(together) <= 3 or first[-1].isdigit() == second[-1].isdigit()
    }
    # Three axes at right angles are believed whatever their letters: cables do get swapped.
    if len(together) == 3 and max(skews.values()) <= _ODD:
        return
    against_name = set()
    for name, epoch in together.items():
        steep = abs(epoch.dip or 0) > _IMPOSSIBLE
        if name[-1] in ("NE" if steep else "Z"):
            against_name.add(name)
            yield name, f"cannot be those of a {'horizontal' if steep else 'vertical'} channel", False
    for two, skew in skews.items():
        if skew > _ODD and against_name.isdisjoint(two):
            for name, other in (two, two[::-1]):
                yield name, f"put it {90 - skew:.0f}° from the axis of {other}", skew <= _IMPOSSIBLE


def _skew(first: Epoch, second: Epoch) -> float:
    """How far two channels are from a right angle, in degrees."""
    angle = angle_between((first.azimuth or 0, first.dip or 0), (second.azimuth or 0, second.dip or 0))
    return round(abs(90 - angle), 3)
