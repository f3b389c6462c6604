"""From a sensor's channels, as the inventory orients them, to vertical, north and east."""

from collections.abc import Mapping, Sequence
from functools import lru_cache

import numpy as np

from codaflow.io.archive.angles import Angles, distinct_angles
from codaflow.io.archive.inventory import Inventory
from codaflow.io.archive.metadata import covering

_AXES = "ZNE"
_MISAIM = np.sin(np.radians(1.0))


def angles_during(inventory: Inventory, channel: str, start: float, end: float) -> Angles | None:
    """A channel's one orientation in a span. Outside its epochs, one that it has never changed."""
    epochs = inventory.aims(channel)
    known = distinct_angles(covering(epochs, start, end)) or distinct_angles(epochs)
    return known.pop() if len(known) == 1 else None


def mixing(angles: Mapping[str, Angles]) -> dict[str, dict[str, float]]:
    """For each of Z (up), N and E that these channels determine, the weight of each channel in it."""
    return _mixing(tuple(angles.items())) if angles else {}


def turned_channels(inventory: Inventory, channels: Sequence[str]) -> dict[str, bool]:
    """The channels that a sensor yields: True for one made by rotation, False for one left as recorded."""
    oriented = {channel: sorted(distinct_angles(inventory.aims(channel))) for channel in channels}
    turned: set[str] = set()
    consumed: set[str] = set()
    # A channel that is ever off its axis can be turned only with its partner, so try every epoch.
    settings = [
        {name: known[min(turn, len(known) - 1)] for name, known in oriented.items() if known}
        for turn in range(max(map(len, oriented.values())))
    ]
    # In sorted order, an azimuth can meet its partner's of another epoch, and lie parallel to it.
    for start in {epoch.start for channel in channels for epoch in inventory.aims(channel)}:
        at_start = {channel: angles_during(inventory, channel, start, start + 1) for channel in channels}
        settings.append({channel: angles for channel, angles in at_start.items() if angles})
    for setting in settings:
        mixes = mixing(setting)
        turned |= {channels[0][:-1] + axis for axis in mixes}
        consumed |= {name for weights in mixes.values() for name in weights}
    kept = set(channels) - consumed
    return {name: name not in kept for name in sorted(turned | kept)}


@lru_cache(maxsize=64)
def _mixing(angles: tuple[tuple[str, Angles], ...]) -> dict[str, dict[str, float]]:
    azimuth, dip = np.radians([pair for _, pair in angles]).T
    directions = np.column_stack([-np.sin(dip), np.cos(dip) * np.cos(azimuth), np.cos(dip) * np.sin(azimuth)])
    weights = np.linalg.pinv(directions, rcond=0.1)
    misaim = np.linalg.norm(weights @ directions - np.eye(3), axis=1)
    return {
        axis: {
            name: float(weight) for (name, _), weight in zip(angles, row, strict=True) if abs(weight) > 1e-6
        }
        for axis, row, off in zip(_AXES, weights, misaim, strict=True)
        if off < _MISAIM
    }
