"""Correlograms as SAC files. The first station is the event, and the second the station."""

import shutil
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from obspy import UTCDateTime
from obspy.io.sac import SACTrace

from codaflow.core.statistics import weighted_mean
from codaflow.io.exchange.formats.sac import COUNT_LABEL
from codaflow.results import provenance
from codaflow.results.correlogram import Correlogram, read_correlogram
from codaflow.results.files import PathLike, write_text

_GEOMETRY = {
    "first_latitude": "evla",
    "first_longitude": "evlo",
    "second_latitude": "stla",
    "second_longitude": "stlo",
    "azimuth": "az",
    "back_azimuth": "baz",
}


def export_sac(correlograms: Sequence[PathLike], folder: Path, content: str, listing: PathLike) -> None:
    """Write each pair's stacks, or its mean, and last the list of the files."""
    shutil.rmtree(folder, ignore_errors=True)
    written = []
    for path in correlograms:
        data = read_correlogram(path)
        times, name = data.time[data.rows], data.pair.name
        files: Iterable[tuple[str, Any, Any, Any]] = []
        if content == "stacks":
            names = (f"{name}/{stamp.replace(':', '')}.sac" for stamp in np.datetime_as_string(times, "s"))
            files = zip(names, times, data.values, data.count, strict=True)
        elif len(times):
            files = [(f"{name}.sac", times[0], weighted_mean(data.values, data.count), data.count.sum())]
        for file, time, values, count in files:
            (folder / file).parent.mkdir(parents=True, exist_ok=True)
            with (folder / file).open("wb") as stream:
                _trace(data, time, values, count).write(stream)
            written.append(file)
    write_text(listing, "".join(f"{file}\n" for file in written))


def _trace(data: Correlogram, time: np.datetime64, values: Any, count: int) -> SACTrace:
    codes = zip(("knetwk", "kstnm", "khole", "kcmpnm"), data.pair.second.split("."), strict=True)
    header: dict[str, Any] = {key: code[:8] for key, code in codes if code}
    header |= {key: data.geometry[name] for name, key in _GEOMETRY.items() if name in data.geometry}
    if "distance" in data.geometry:
        header["dist"] = data.geometry["distance"] / 1000
    if provenance.synthetic:
        header["kuser1"] = "synthetc"
    trace = SACTrace(
        data=values,
        delta=1 / data.sampling_rate,
        kevnm=data.pair.first[:16],
        kuser0=COUNT_LABEL,
        user0=float(count),
        lcalda=False,
        **header,
    )
    trace.reftime = UTCDateTime(str(time))
    trace.b, trace.o = float(data.lag[0]), 0.0
    return trace
