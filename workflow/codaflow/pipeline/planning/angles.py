"""Which angles from SAC headers and tables a study uses, and what is doubtful about them."""

from collections.abc import Collection, Iterator, Mapping
from typing import Any

from codaflow.core.channels import by_sensor, is_ground_motion
from codaflow.core.errors import listing
from codaflow.io.archive.angles import angle_between, distinct_angles, is_true_to_name
from codaflow.io.archive.header_angles import sensor_epochs
from codaflow.io.archive.index import Index
from codaflow.io.archive.inventory import Inventory
from codaflow.io.archive.metadata import Fault

_DISAGREEING = 5.0  # degrees


def add_header_angles(inventory: Inventory, index: Index) -> None:
    """For the sensors that SAC headers turn off their letters, unless the inventory gives their angles."""
    stated = {channel: angles for channel, angles in index.angles().items() if is_ground_motion(channel)}
    for channels in by_sensor(stated).values():
        if all(is_true_to_name(name[-1], *angles) for name in channels for angles in stated[name]):
            continue
        described = [name for name in channels if distinct_angles(inventory.aims(name))]
        faults: list[Fault] = []
        epochs = sensor_epochs({name: index.angles_by_file(name) for name in channels}, faults)
        inventory.faults += [fault for fault in faults if fault[0] not in described]
        for name in channels:
            if name not in described:
                inventory.header_angles[name] = epochs[name]
                continue
            apart = [
                min(angle_between(ours, theirs) for theirs in distinct_angles(inventory.aims(name)))
                for ours in distinct_angles(epochs[name])
            ]
            if max(apart, default=0) > _DISAGREEING:
                doubt = f"its SAC headers point {max(apart):.0f}° from the inventory's angles, which are used"
                inventory.faults.append((name, doubt))


def leave_steady_sensors(inventory: Inventory, channels: Collection[str], how_to_change: str) -> None:
    """Use no angles from headers or tables that never change: correlations made without them are right."""
    for own in by_sensor(channels).values():
        new = [name for name in own if inventory.aims(name) is not inventory.epochs.get(name)]
        angles = {name: distinct_angles(inventory.aims(name)) for name in new}
        if any(len(distinct) > 1 for distinct in angles.values()):
            continue
        for name, distinct in angles.items():
            inventory.header_angles.pop(name, None)
            inventory.table_angles.pop(name, None)
            if not all(is_true_to_name(name[-1], *pair) for pair in distinct):
                doubt = f"it is not rotated by its stated angles, which never change. {how_to_change}"
                inventory.faults.append((name, doubt))


def missing_from_tables(inventory: Inventory, channels: Collection[str]) -> Iterator[Fault]:
    """The channels without angles, at stations of which a table gives other channels' angles."""
    tabled: dict[str, list[str]] = {}
    for name in inventory.table_angles:
        tabled.setdefault(name.split(".")[1], []).append(name)
    for name in channels:
        others = tabled.get(name.split(".")[1])
        if others and name not in others and not distinct_angles(inventory.aims(name)):
            yield name, f"the table of channels lacks it, and has {listing(others, 6)}; so it is not rotated"


def unrotated_turns(inventory: Inventory, sensors: Mapping[str, Mapping[str, Any]]) -> Iterator[Fault]:
    """The channels whose direction changes, and that cannot be rotated."""
    for sensor in sensors.values():
        for name, is_turned in sensor["channels"].items():
            angles = () if is_turned else distinct_angles(inventory.aims(name))
            turn = max((angle_between(one, other) for one in angles for other in angles), default=0)
            if turn > _DISAGREEING:
                yield (
                    name,
                    f"its direction changes by {turn:.0f}°, and it cannot be rotated without the other "
                    "horizontal and its angles. Add those, or set start and end to one side of the change",
                )
