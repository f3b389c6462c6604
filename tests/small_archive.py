"""A tiny archive of ringing noise, written by ObsPy, and the cheapest study that takes it to dv/v."""

import io

import netCDF4
import numpy as np
from obspy import Trace, UTCDateTime

FIRST = UTCDateTime(2020, 1, 1)
CHANNEL = "XX.AAA..BHZ"
TARGET = "results/study/dvv/daily.csv"


def records(channel, start, seconds=1200, rate=5.0, seed=0):
    """miniSEED of noise with fixed echoes, so that its autocorrelation has a coda."""
    noise = np.random.default_rng([seed, int(start.timestamp), *channel.encode()]).normal(
        size=int(seconds * rate)
    )
    echoes = np.random.default_rng(1).normal(size=100) * np.exp(-np.arange(100) / 40)
    header = dict(zip(("network", "station", "location", "channel"), channel.split("."), strict=True))
    samples = (100 * np.convolve(noise, echoes, "same")).astype(np.int32)
    Trace(samples, {**header, "starttime": start, "sampling_rate": rate}).write(
        body := io.BytesIO(), "MSEED", reclen=512
    )
    return body.getvalue()


def write_days(archive, days, channel=CHANNEL, **options):
    archive.mkdir(parents=True, exist_ok=True)
    for day in days:
        (archive / f"{channel}.{day}").write_bytes(records(channel, FIRST + 86_400 * day, **options))


def small_study(archive, days_per_job=10, **waveforms):
    correlation = {"pairs": "auto", "sampling_rate": 5, "band": [0.5, 2], "window": "10min", "max_lag": 20}
    return {
        "days_per_job": days_per_job,
        "waveforms": {"archive": str(archive), **waveforms},
        "correlations": {"noise": correlation},
        "measurements": {"daily": {"correlation": "noise", "coda": [2, 12]}},
    }


def contents(folder):
    """Every result of the study in a folder, hidden files too: netCDF by its values, the rest by its
    bytes."""
    results, found = folder / "results/study", {}
    for file in sorted(results.rglob("*")):
        name = file.relative_to(results)
        if name.parts[0] == "history":  # second names of day files
            continue
        if file.suffix == ".nc":
            with netCDF4.Dataset(file) as data:
                data.set_auto_mask(False)
                found[str(name)] = {key: repr(np.asarray(data[key][...]).tolist()) for key in data.variables}
        elif ".kept" in file.suffixes:  # a second name of a result, and its files' stamps
            continue
        elif file.is_file() and name.parts[0] not in ("logs", "index") and file.suffix != ".pdf":
            found[str(name)] = file.read_bytes()
    return found
