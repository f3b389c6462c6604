"""Reading files of station metadata with ObsPy, so that one fault costs as little as it can."""

import copy
import gzip
import hashlib
import io
import json
import math
import re
import warnings
import zlib
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from codaflow.core.channels import channel_name, station_of
from codaflow.core.errors import InputError
from codaflow.io.archive import packed
from codaflow.io.archive.units import input_unit, misread_by_evalresp

Fault = tuple[str, str]  # a station or channel, and what is wrong with its metadata

# ObsPy's names for the formats, with what their start looks like. SACPZ is read here.
_FORMATS = {
    "STATIONXML": rb"FDSNStationXML",
    "SEED": rb"\A.{6}V ",
    "RESP": rb"B050F03",
    "SCML": rb"<(\w+:)?seiscomp\b.*<(\w+:)?Inventory\b",
    "XSEED": rb"<xseed\b",
    "INVENTORYXML": rb"geofon\.gfz-potsdam\.de/ns/Inventory",
    "SACPZ": rb"(?im)^[ \t]*(ZEROS|POLES)[ \t]+\d+\s*$",
}
RESPONSES_ONLY = ("RESP", "SACPZ")  # they hold neither a place nor angles, and ObsPy makes some up
FOREVER = 1e11  # s
_LARGEST = 2**31  # bytes


class Epoch(NamedTuple):
    """A channel from ``start`` up to, but without, ``end`` (s since 1970).

    ``response`` is a digest that is equal for equal responses, and empty where there is none.
    The stated angles are the file's, also where these cannot be right and so are not used.
    """

    start: float
    end: float
    azimuth: float | None
    dip: float | None
    response: str
    file: str
    rate: float | None = None
    stated_azimuth: float | None = None
    stated_dip: float | None = None


def whole_end(end: float) -> float:
    """An end that is written as 23:59:59 means midnight."""
    return math.floor(end) + 1 if math.floor(end) % 60 == 59 else end


def overlapping(epochs: Iterable[Epoch], start: float, end: float) -> list[Epoch]:
    """The epochs in a span."""
    return [epoch for epoch in epochs if epoch.start < end and epoch.end > start]


def covering(epochs: Iterable[Epoch], start: float, end: float) -> list[Epoch]:
    """Of epochs in order, those in a span; or none if they leave part of it out."""
    within, reached = overlapping(epochs, start, end), start
    for epoch in within:
        if epoch.start <= reached:
            reached = max(reached, epoch.end)
    return within if reached >= end else []


def format_of(file: Path) -> str | None:
    """None for a table, or for anything else."""
    head = _content(file, 4096)
    for text in (head, head.replace(b"\0", b"")):
        for name, start in _FORMATS.items():
            if re.search(start, text, re.DOTALL):
                return name
    return None


def read_channels(file: Path, faults: list[Fault] | None = None) -> Iterator[tuple[str, Any, Any]]:
    """Each channel epoch's name, ObsPy station and channel. What is left out is added to ``faults``."""
    from obspy import read_inventory

    _refuse_huge(file)
    kind, content, faults = format_of(file), _content(file, _LARGEST), [] if faults is None else faults
    try:
        if kind == "STATIONXML":
            networks = read_stationxml(content, faults)
        elif kind == "SACPZ":
            from codaflow.io.archive.pole_zero import read_pole_zeros

            networks = list(read_pole_zeros(content.decode("utf-8-sig", "replace"), file.name))
        else:
            # Given a name, ObsPy would take it for a pattern or an address.
            networks = read_inventory(io.BytesIO(content), format=kind)
    except Exception as error:  # ObsPy's readers raise every kind
        raise InputError(f"{file} cannot be read as station metadata: {error}") from None
    for network in networks:
        for station in network:
            for channel in station.channels or [None]:
                codes = (channel.location_code, channel.code) if channel else ("", "")
                yield channel_name(network.code, station.code, *codes), station, channel


def read_stationxml(content: bytes, faults: list[Fault]) -> Any:
    """An ObsPy inventory, without the angles, responses, channels or stations that cannot be read."""
    from lxml import etree

    root = etree.fromstring(content, etree.XMLParser(resolve_entities=False))
    if etree.QName(root).localname != "FDSNStationXML":
        raise ValueError("it is not StationXML")
    inventory, _ = _attempt(content, len(root.findall("{*}Network/{*}Station/{*}Channel[@code]")))
    if inventory is not None:
        return inventory
    stations = [(network, station) for network in root for station in network.findall("{*}Station")]
    for network, station in stations:
        network.remove(station)
    kept = [(network, station) for network, station in stations if _mend(root, network, station, faults)]
    for network, station in kept:
        network.append(station)
    inventory, reason = _attempt(etree.tostring(root), 0)
    if inventory is None:
        raise ValueError(reason)
    return inventory


def _attempt(content: bytes, channels: int) -> tuple[Any, str]:
    """The inventory, or why there is none. ObsPy leaves some faulty channels out with only a warning."""
    from obspy import read_inventory

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            inventory = read_inventory(io.BytesIO(content), format="STATIONXML")
        except Exception as error:  # ObsPy's readers raise every kind
            return None, " ".join(str(error).split())[:200] or type(error).__name__
    if sum(len(station) for network in inventory for station in network) < channels:
        return None, "its coordinates or its depth are missing"
    return inventory, ""


def _mend(root: Any, network: Any, station: Any, faults: list[Fault]) -> bool:
    """Take from a station's element what cannot be read. Returns whether the rest can be."""
    from lxml import etree

    def fault(*channels: Any) -> str:
        network.append(trial := copy.deepcopy(station))
        trial.extend(map(copy.deepcopy, channels))
        reason = _attempt(etree.tostring(root), len(channels))[1]
        network.remove(trial)
        return reason

    for channel in (channels := station.findall("{*}Channel")):
        station.remove(channel)
    if not fault(*channels):
        station.extend(channels)
        return True
    codes = network.get("code", ""), station.get("code", "")
    if reason := fault():
        faults.append((station_of(channel_name(*codes, "", "")), f"its metadata are left out ({reason})"))
        return False
    kept = []
    for channel in channels:
        name = channel_name(*codes, channel.get("locationCode", ""), channel.get("code", ""))
        if not (reason := fault(channel)):
            kept.append(channel)
            continue
        for lost, tags in {"angles are": ("Azimuth", "Dip"), "response is": ("Response",)}.items():
            rest = copy.deepcopy(channel)
            etree.strip_elements(rest, *(f"{{*}}{tag}" for tag in tags))
            if not fault(rest):
                kept.append(rest)
                faults.append((name, f"its {lost} left out ({reason})"))
                break
        else:
            faults.append((name, f"its metadata are left out ({reason})"))
    station.extend(kept)
    return True


def response_digest(channel: Any) -> str:
    """Equal for equal responses, and empty where there is none."""
    if channel.response is None or not channel.response.response_stages:
        return ""
    notes = ("description", "resource_id", "name")
    stages: list[Any] = [
        {key: value for key, value in vars(stage).items() if not any(note in key for note in notes)}
        for stage in channel.response.response_stages
    ]
    # Results that were stored without this unit's conversion are wrong, and must be made again.
    if misread_by_evalresp(unit := input_unit(channel.response)):
        stages.append(unit)
    return hashlib.sha256(json.dumps(stages, default=_plain, sort_keys=True).encode()).hexdigest()[:20]


def _plain(value: Any) -> Any:
    """An object without a text of its own would give its address in memory."""
    text = str(value)
    return vars(value) if text == object.__repr__(value) else text


def _refuse_huge(file: Path) -> None:
    """A packed file is counted as it is unpacked, and nothing of it is kept."""
    size, limit = file.stat().st_size, _LARGEST
    with suppress(gzip.BadGzipFile, EOFError, zlib.error), gzip.open(file) as unpacked:
        size, limit = unpacked.seek(packed.LIMIT + 1), packed.LIMIT
    if size > limit:
        raise InputError(
            f"{file} holds more than {limit / 2**30:g} GiB, which is too much for station metadata. "
            "Keep only the stations that you need; or, if the file is damaged, get it again."
        )


def _content(file: Path, most: int) -> bytes:
    with file.open("rb") as stream:
        is_packed = stream.read(2) == b"\x1f\x8b"
        stream.seek(0)
        if not is_packed:
            return stream.read(min(most, file.stat().st_size))
        try:
            with gzip.open(stream) as unpacked:
                chunks = iter(lambda: unpacked.read(min(most - unpacked.tell(), 1 << 20)), b"")
                return b"".join(chunks)
        except (gzip.BadGzipFile, EOFError, zlib.error):
            return b""
