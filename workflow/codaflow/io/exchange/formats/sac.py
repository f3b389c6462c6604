"""A SAC file for each correlation. The first station is the event, and the second the station."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from codaflow.io.archive import sac
from codaflow.io.exchange.series import Axis, NotUsedError, Record, Series, channel_of, place_of

COUNT_LABEL = "windows"  # in kuser0: user0 is the number of windows in the stack


def scan(file: Path, named: Mapping[str, Any]) -> list[Series]:
    header = read_trace(file, headonly=True)
    if header is None:
        raise NotUsedError("not a SAC file")
    fields = {**identity(header), **named}
    if not (fields["first"] and fields["second"]) or fields["time"] is None:
        raise NotUsedError(
            "its header lacks the first station (kevnm), the second (kstnm) or the date; give a pattern"
        )
    channels = channels_of(fields)
    places = [
        place_of(*map(_decimal, place)) for place in ((header.evlo, header.evla), (header.stlo, header.stla))
    ]
    first, second = (channel.split(".")[1] for channel in channels)
    if header.kstnm == first != second:  # the path names the stations in the other order than the header
        places.reverse()
    return [Series(channels, [fields["time"]], places, axis_of(header))]


def read(file: Path, address: str) -> Iterator[Record]:
    trace = read_trace(file)
    if trace is None:
        raise ValueError("it has no SAC header")
    yield Record(trace.data, axis_of(trace), windows=int(trace.user0) if trace.kuser0 == COUNT_LABEL else 1)


def root(file: Path) -> Path:
    return file.parent


def read_trace(file: Path, headonly: bool = False) -> Any:
    """None if the file is not SAC. The footer of version 7 is passed over."""
    with file.open("rb") as stream:
        if not sac.recognises(stream.read(1024)):
            return None
        from obspy.io.sac import SACTrace  # slow to import

        stream.seek(0)
        return SACTrace.read(stream, headonly=headonly, checksize=False)


def identity(header: Any) -> dict[str, Any]:
    """The stations, components and time that a header gives."""
    from obspy.io.sac.util import SacError

    try:
        start = header.reftime.ns
    except SacError:
        start = None
    code = header.kcmpnm or ""
    codes = [header.knetwk or "", header.kstnm, header.khole or "", code * (len(code) != 2)]
    return {
        "first": header.kevnm,
        "second": header.kstnm and ".".join(codes),
        "components": code if len(code) == 2 else code[-1:] * 2,
        # Programs that have no date to give leave the first day of 1970.
        "time": start if start and abs(start) > 86_400e9 else None,
    }


def channels_of(fields: Mapping[str, Any]) -> list[str]:
    ends = zip(("first", "second"), fields.get("components") or "ZZ", strict=True)
    return [channel_of(fields[end], letter) for end, letter in ends]


def axis_of(header: Any) -> Axis:
    rate = 1 / sac.decimal(header.delta)
    return Axis(rate, int(header.npts), -sac.decimal(header.b or 0) * rate)


def _decimal(angle: float | None) -> float | None:
    return None if angle is None else sac.decimal(angle)
