"""SAC pole-zero files, as ObsPy's stations and channels."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
from obspy import UTCDateTime
from obspy.core.inventory import Channel, Network, Response, Station

_CODES = ("NETWORK", "STATION", "LOCATION", "CHANNEL")
_COMMENT = re.compile(r"\*\s*([A-Z][A-Z ]*?)\s*(?:\(.*?\))?\s*:\s*(.*)")
_NAMES = (
    r"SAC_PZs_(?P<NETWORK>[^_]*)_(?P<STATION>[^_]+)_(?P<CHANNEL>[^_.]+)(?:_(?P<LOCATION>[^_]{0,2})(?=_|$))?"
    r"(?:_+(?P<START>\d{4}\.[\d.]+)_(?P<END>[\d.]+))?",
    r"(?:SAC_?PZs?\.)?(?P<NETWORK>\w{0,2})\.(?P<STATION>\w+)\.(?P<LOCATION>[\w-]{0,2})\.(?P<CHANNEL>\w{3})\b",
)


def read_pole_zeros(text: str, file_name: str) -> Iterator[Network]:
    """A network for each response. Its codes and dates come from its comments, or else from the file's name.

    The input is displacement in metres, as SAC defines it, unless a comment gives another unit.
    """
    match = next(filter(None, (re.match(name, file_name, re.IGNORECASE) for name in _NAMES)), None)
    named = {key: value for key, value in match.groupdict().items() if value} if match else {}
    for comments, numbers in _blocks(text):
        header = named | comments
        if not (header.get("STATION") and header.get("CHANNEL")):
            raise ValueError(
                "neither its comments nor its name give the channel. Name it SAC_PZs_NET_STA_CHA_LOC"
            )
        network, station, location, code = (header.get(key, "") for key in _CODES)
        span = {"start_date": _time(header.get("START")), "end_date": _time(header.get("END"))}
        response = _response(numbers, header.get("INPUT UNIT") or "M")
        channel = Channel(code, location.strip("_"), 0, 0, 0, 0, response=response, **span)
        yield Network(network, [Station(station, 0, 0, 0, [channel])])


def _blocks(text: str) -> list[tuple[dict[str, str], dict[str, list[complex]]]]:
    """Each response's comments, and under each keyword its own number and then those of the lines below."""
    blocks: list[tuple[dict[str, str], dict[str, list[complex]]]] = [({}, {})]
    section = ""
    for line in filter(None, (line.strip() for line in text.upper().splitlines())):
        word, *rest = line.split()
        if (word.startswith("*") and len(blocks[-1][1]) == 3) or word in blocks[-1][1]:
            blocks.append(({}, {}))
        comments, numbers = blocks[-1]
        if word.startswith("*"):
            if match := _COMMENT.fullmatch(line):
                comments[match[1]] = match[2]
        elif word in ("ZEROS", "POLES", "CONSTANT") and rest:
            numbers[section := word] = [float(rest[0])]
        elif section in numbers and section != "CONSTANT" and rest:
            numbers[section].append(complex(float(word), float(rest[0])))
        else:
            raise ValueError(f"the line {line[:40]!r} is not part of a pole-zero file")
    return [block for block in blocks if block[1]]


def _response(numbers: dict[str, list[complex]], unit: str) -> Response:
    roots = []
    for keyword in ("ZEROS", "POLES"):
        count, *listed = numbers.get(keyword, [0])
        if not len(listed) <= count.real <= 1000:
            raise ValueError(f"it lists {len(listed)} {keyword.lower()}, and announces {count.real:g}")
        roots.append(listed + [0j] * (int(count.real) - len(listed)))  # those at the origin may be left out
    if "CONSTANT" not in numbers:
        raise ValueError("a response has no CONSTANT")
    zeros, poles = roots
    at_1_hz = abs(np.prod(2j * np.pi - np.array(zeros)) / np.prod(2j * np.pi - np.array(poles)))
    gain = numbers["CONSTANT"][0].real * at_1_hz
    response = Response.from_paz(zeros, poles, gain, 1, "M", "COUNTS", 1, normalization_factor=1 / at_1_hz)
    response.response_stages[0].input_units = response.instrument_sensitivity.input_units = unit
    return response


def _time(text: str | None) -> Any:
    if not text or text in ("NONE", "NO ENDING TIME"):
        return None
    if match := re.match(r"(\d{4})[.,](\d{3})\b((?:[.,:]\d\d\b){0,3})", text):
        parts = map(int, re.findall(r"\d+", match[3]))
        seconds = sum(part * size for part, size in zip(parts, (3600, 60, 1), strict=False))
        return UTCDateTime(year=int(match[1]), julday=int(match[2])) + seconds
    return UTCDateTime(text)
