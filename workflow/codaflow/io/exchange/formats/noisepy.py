"""NoisePy's stores: ASDF, numpy archives and Zarr, each with correlations or with stacks of them.

A file is named by the span of time that it covers. All but the ASDF files of correlations lie in ``A/B/``.
"""

import io
import json
import re
import tarfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import cache, partial
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

from codaflow.core.times import SECOND_NS
from codaflow.io.exchange.containers import check_shape, open_hdf5, read_zarr, values_of
from codaflow.io.exchange.series import Axis, NotUsedError, Record, Series, channel_of, place_of, time_of

_CHANNELS = re.compile(r"(\w{3})(?:_([\w-]{1,2}))?_(\w{3})(?:_([\w-]{1,2}))?")
_ROUNDING = 65  # seconds; stamps may be stored as float32
_MENDED_FROM = 32  # samples on each side


class _Entry(NamedTuple):
    """An array of a file: one correlation, or one for each row."""

    channels: tuple[str, str]
    group: str
    attrs: Mapping[str, Any]
    size: int
    load: Callable[[], Any]

    @property
    def address(self) -> str:
        return " ".join((*self.channels, self.group))

    @property
    def axis(self) -> Axis:
        check_shape([self.size])
        # NoisePy cuts its lags out one sample too early.
        return Axis(1 / float(self.attrs["dt"]), self.size, self.size // 2 + 1)


def scan(file: Path, named: Mapping[str, Any]) -> list[Series]:
    found: dict[str, Series] = {}
    with _entries(file) as entries:
        for entry in entries:
            times, seconds = _times(file, entry)
            places = [place_of(entry.attrs.get(f"lon{end}"), entry.attrs.get(f"lat{end}")) for end in "SR"]
            series = Series(entry.channels, [], places, entry.axis, entry.address, entry.group, "", seconds)
            series = found.get(entry.address, series)
            found[entry.address] = series._replace(times=[*series.times, *times])
    if not found:
        raise NotUsedError("it holds no correlations of NoisePy")
    return list(found.values())


def read(file: Path, address: str) -> Iterator[Record]:
    import numpy as np

    with _entries(file, address) as entries:
        for entry in (entry for entry in entries if entry.address == address):
            times, _ = _times(file, entry)
            counts = np.broadcast_to(entry.attrs.get("ngood", 1), len(times))
            # Rows beyond the times are padding.
            for time, count, row in zip(
                times, counts, np.atleast_2d(entry.load())[: len(times)], strict=True
            ):
                yield Record(_mended(row, int(entry.axis.zero)), entry.axis, time, int(count))


def root(file: Path) -> Path:
    if file.suffix == ".h5":
        with open_hdf5(file) as content:
            if any("." in name for name in content.get("AuxiliaryData", ())):
                return file.parent
    return _named(file).parents[2]


def _named(file: Path) -> Path:
    """The file, or the folder of a Zarr array: what the span names."""
    return file.parent if file.name.startswith("0.") else file


def _times(file: Path, entry: _Entry) -> tuple[list[int], float]:
    """An instant within each row's interval, and the interval's length if it is the file's."""
    import numpy as np

    start, stop = (time_of(text, "%Y_%m_%d_%H_%M_%S") for text in _named(file).name.split(".")[0].split("T"))
    if entry.group != "substacks":
        return [(start + stop) // 2], (stop - start) / SECOND_NS
    stamps = np.atleast_1d(entry.attrs["time"]).astype(float).tolist()
    later = min([_ROUNDING, *((second - first) / 2 for first, second in pairwise(stamps) if second > first)])
    return [round((stamp + later) * SECOND_NS) for stamp in stamps], 0


def _mended(row: Any, zero: int) -> Any:
    """NoisePy sets the sample at zero lag to 0. This is the value that leaves nothing at the Nyquist
    frequency, which lies outside the band."""
    import numpy as np

    half = min(_MENDED_FROM, len(row) - 1 - zero)
    weights = np.hanning(2 * half + 1) * (-1.0) ** np.arange(-half, half + 1)
    row = row.astype(float)
    row[zero] -= weights @ row[zero - half : zero + half + 1]
    return row


@contextmanager
def _entries(file: Path, address: str | None = None) -> Iterator[Iterator[_Entry]]:
    if file.suffix == ".h5":
        with open_hdf5(file) as content:
            yield _asdf(file, content.get("AuxiliaryData", {}), address)
    else:
        yield _packed(file)


def _asdf(file: Path, groups: Any, address: str | None) -> Iterator[_Entry]:
    # A file holds every pair of a network, so only the wanted pair is opened.
    wanted = address and "_".join(".".join(name.split(".")[:2]) for name in address.split()[:2])
    for outer in [wanted] if wanted and wanted in groups else groups:
        for inner, stored in groups[outer].items():
            if "dt" not in stored.attrs:
                continue
            data = stored.attrs, stored.shape[-1], partial(values_of, stored)
            if "." in outer and (codes := _CHANNELS.fullmatch(inner)):
                yield _correlation(outer.split("_"), codes.groups(""), *data)
            else:
                yield _stack(file, inner, outer, *data)


def _packed(file: Path) -> Iterator[_Entry]:
    import numpy as np

    if file.suffix == ".gz":
        with tarfile.open(file, "r:gz") as archive:
            held = {member.name: part.read() for member in archive if (part := archive.extractfile(member))}
        array = np.load(io.BytesIO(held["array.npy"]), allow_pickle=False)
        described, size, load = json.loads(held["params.json"]), array.shape[-1], lambda: array
    else:
        described = json.loads(file.with_name(".zattrs").read_bytes())
        size = json.loads(file.with_name(".zarray").read_bytes())["shape"][-1]
        load = cache(partial(read_zarr, file))
    for index, (*names, attrs) in enumerate(described["metadata"]):
        data = attrs, size, partial(lambda index: load()[index], index)
        if len(names) == 4:
            yield _correlation(_named(file).parts[-3:-1], names, *data)
        else:
            yield _stack(file, names[0], names[1], *data)


def _correlation(stations: Any, codes: Any, attrs: Any, size: int, load: Callable[[], Any]) -> _Entry:
    first, second = (
        channel_of(f"{station}.{location}.{channel.upper()}", "")
        for station, channel, location in zip(stations, codes[::2], codes[1::2], strict=True)
    )
    return _Entry((first, second), "substacks" if attrs.get("substack") else "spans", attrs, size, load)


def _stack(file: Path, components: str, name: str, attrs: Any, size: int, load: Callable[[], Any]) -> _Entry:
    ends = zip(_named(file).parts[-3:-1], components[:2].upper(), strict=True)
    first, second = (channel_of(*end) for end in ends)
    if re.fullmatch(r"T\d+", name):
        name, attrs = "substacks", {**attrs, "time": int(name[1:])}
    elif len(components) > 2:  # ZZ_R, which the rotation writes beside ZZ
        name += components[2:]
    return _Entry((first, second), name, attrs, size, load)
