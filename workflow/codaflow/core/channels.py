"""Names of channels, sensors and stations, and choosing among them.

A channel is ``NET.STA.LOC.CHA``. A sensor is that without the component letter, and a station is
``NET.STA``.
"""

import re
from collections.abc import Iterable, Sequence
from fnmatch import fnmatchcase

SYNTHETIC_NETWORK = "SY"  # the FDSN's code for synthetic seismograms

# SEED instrument codes of ground motion: high gain, low gain, accelerometer, geophone, computed.
_GROUND_MOTION = "HLNPX"


def channel_name(network: str, station: str, location: str, channel: str) -> str:
    """A name that is safe in a path, whatever the header holds: other characters become ``+XX``."""
    codes = (network.strip() or "_", station.strip(), location.strip().strip("-"), channel.strip())
    return ".".join(map(safe_code, codes))


def safe_code(code: str) -> str:
    """One code of such a name."""
    return re.sub(r"[^A-Za-z0-9_]", lambda odd: f"+{ord(odd[0]):02X}", code)


def sensor_of(channel: str) -> str:
    return channel[:-1]


def station_of(channel: str) -> str:
    return ".".join(channel.split(".")[:2])


def may_be(unnamed: str, channel: str) -> bool:
    """Whether a channel from a format that stores no network code may be this one.

    Such formats seldom store the location. GCF has only the component, and ObsPy makes up the rest,
    and writes a station's code with exactly four letters.
    """
    (network, station, location, code), other = unnamed.split("."), channel.split(".")
    same_code = code == other[3] or (code[:-1] in ("", "HH") and code[-1:] == other[3][-1:])
    same_station = station in (other[1], other[1].ljust(4, "X")[:4])
    return network == "_" and same_station and location in ("", other[2]) and same_code


def is_ground_motion(channel: str) -> bool:
    code = channel.rpartition(".")[2]
    return len(code) != 3 or code[1].upper() in _GROUND_MOTION


def by_sensor(channels: Iterable[str]) -> dict[str, list[str]]:
    sensors: dict[str, list[str]] = {}
    for channel in sorted(channels):
        sensors.setdefault(sensor_of(channel), []).append(channel)
    return sensors


def matches(channel: str, pattern: str) -> bool:
    """Whether a channel fits a pattern of one to four codes; the codes left off match anything."""
    codes = zip(channel.upper().split("."), pattern.upper().split("."), strict=False)
    return all(fnmatchcase(code, "" if wanted == "--" else wanted) for code, wanted in codes)


def why_skipped(
    channel: str, select: Sequence[str], exclude: Sequence[str], headers: Sequence[str] = ()
) -> str | None:
    """Why a channel is left out of a study, or None if it is used. Its names in the ``headers`` count too."""

    def fits(pattern: str) -> bool:
        return any(matches(name, pattern) for name in (channel, *headers))

    _, station, _, code = channel.split(".")
    if not station or not code or "+" in code:
        return "its header has no usable station or channel code; waveforms.rename can give it one"
    if any(map(fits, exclude)):
        return "named in waveforms.exclude"
    chosen = list(filter(fits, select or ["*"]))
    if not chosen:
        return "not in waveforms.select"
    if not is_ground_motion(channel) and not any(map(_names_instrument, chosen)):
        return f"not a seismometer; to use it, add '*.*.*.{code}' to waveforms.select, or rename it"
    return None


def _names_instrument(pattern: str) -> bool:
    codes = pattern.split(".")
    return len(codes) == 4 and codes[3][1:2].isalnum()
