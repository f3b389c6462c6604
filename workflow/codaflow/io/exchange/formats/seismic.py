"""SeisMIC's HDF5 files: ``/TAG/N1-N2/S1-S2/L1-L2/C1-C2/START/END``. Older ones lack the locations."""

import ast
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from codaflow.core.channels import channel_name
from codaflow.core.times import SECOND_NS
from codaflow.io.exchange.containers import check_shape, open_hdf5, text_of, values_of
from codaflow.io.exchange.series import Axis, NotUsedError, Record, Series, place_of, time_of


def scan(file: Path, named: Mapping[str, Any]) -> list[Series]:
    found = []
    with open_hdf5(file) as content:
        tags = [tag for tag in content if hasattr(content[tag], "keys")]
        for pair in (pair for tag in tags for pair in _pairs(content[tag])):
            tag, *codes = pair.name.strip("/").split("/")
            if len(codes) == 3:
                codes.insert(2, "-")
            if len(codes) != 4 or not (held := list(_correlations(pair))):
                continue
            channels = [channel_name(*own) for own in zip(*map(_halves, codes), strict=True)]
            stored = pair[held[0][0]]
            places = [place_of(*map(stored.attrs.get, keys)) for keys in (("stlo", "stla"), ("evlo", "evla"))]
            seconds = 0 if tag == "subdivision" else max(end - start for _, start, end in held) / SECOND_NS
            times = [(start + end) // 2 for _, start, end in held]
            found.append(Series(channels, times, places, _axis(stored), pair.name, tag, seconds=seconds))
    if not found:
        raise NotUsedError("it holds no correlations of SeisMIC")
    return found


def read(file: Path, address: str) -> Iterator[Record]:
    with open_hdf5(file) as content:
        pair, old = content[address], settings_in(content)
        window = old and not address.startswith("/subdivision/") and old["subdivision"]["corr_inc"]
        for name, start, end in _correlations(pair):
            stored = pair[name]
            # A stack may be of a single window, and only its length tells.
            windows = max(1, round((end - start) / SECOND_NS / window)) if window else 1
            yield Record(values_of(stored), _axis(stored), (start + end) // 2, windows)


def settings_in(content: Any) -> dict[str, Any] | None:
    """Of an open file. They are stored as the text of a Python literal, in which numpy may name its types."""
    if "co" not in content:
        return None
    text = re.sub(r"\b(np\.\w+|array|UTCDateTime)\(", "(", text_of(content["co"].attrs["co"]))
    try:
        return ast.literal_eval(text)
    except (SyntaxError, ValueError):
        return None


def root(file: Path) -> Path:
    return file.parent


def _pairs(group: Any) -> Iterator[Any]:
    """The groups whose members are named by times."""
    names = list(group) if hasattr(group, "keys") else []
    if names and names[0][:7].isdecimal() and names[0][7:8] == "T":
        yield group
    elif group.name.count("/") < 5:
        for name in names:
            if "-" in name:
                yield from _pairs(group[name])


def _halves(codes: str) -> list[str]:
    """Of two codes joined by a hyphen. An empty location may itself be written as two hyphens."""
    first, _, second = codes.replace("---", "-").partition("-")
    return [first, second]


def _correlations(pair: Any) -> Iterator[tuple[str, int, int]]:
    for start in pair:
        for end in pair[start]:
            yield f"{start}/{end}", _time(start), _time(end)


def _time(text: str) -> int:
    return time_of(text[:12], "%Y%jT%H%M", float(text[12:].rstrip("Z")))


def _axis(stored: Any) -> Axis:
    check_shape(stored.shape)
    rate = float(stored.attrs["sampling_rate"])
    return Axis(rate, len(stored), -float(stored.attrs["start_lag"]) * rate)
