"""Checking what a source has sent, and joining several answers."""

from collections.abc import Iterable, Iterator
from typing import Any

from obspy import Inventory

from codaflow.core.channels import channel_name
from codaflow.io.archive.metadata import Fault, read_stationxml
from codaflow.io.archive.records import Records
from codaflow.io.download.transport import UnusableError


def checked_records(body: bytes) -> dict[str, list[bytes]]:
    """By channel. A server that states no length can be cut off without an error."""
    records = Records(body)
    if records.damaged or not body:
        raise UnusableError("the answer is cut off or is not miniSEED")
    return records.channels


def records_of(body: bytes, channel: str) -> list[bytes]:
    channels = checked_records(body)
    if channels and channel not in channels:
        raise UnusableError("the answer holds another channel")
    return channels.get(channel, [])


def stations_in(body: bytes, faults: list[Fault]) -> Inventory:
    try:
        return read_stationxml(body, faults)
    except Exception:  # lxml and ObsPy raise every kind
        raise UnusableError("the answer is cut off or is not StationXML") from None


def channels_in(inventory: Inventory) -> Iterator[tuple[str, Any, Any]]:
    """Each epoch's name, station and channel."""
    for network in inventory:
        for station in network:
            for channel in list(station):
                codes = network.code, station.code, channel.location_code, channel.code
                yield channel_name(*codes), station, channel


def joined(inventories: Iterable[Inventory | None]) -> Inventory:
    """Each channel from the first that has it: the same epoch twice would be an overlap."""
    whole = Inventory()
    known: set[str] = set()
    for inventory in filter(None, inventories):
        channels = list(channels_in(inventory))
        for name, station, channel in channels:
            if name in known:
                station.channels = [kept for kept in station.channels if kept is not channel]
        for network in inventory:
            network.stations = [station for station in network if station.channels]
        whole.source = whole.source if known else inventory.source
        whole.networks += [network for network in inventory if network.stations]
        known |= {name for name, _, _ in channels}
    return whole


def query_of(pattern: str) -> dict[str, str]:
    """NET.STA.LOC.CHA as FDSN's parameters."""
    codes = [*pattern.upper().split("."), "*", "*", "*"]
    query = dict(zip(("network", "station", "location", "channel"), codes, strict=False))
    return query | {"location": query["location"] or "--"}
