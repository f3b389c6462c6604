"""Files laid out as other programs write them. Their correlation is a known function of lag, which differs
between its two sides and is stretched by a known dv/v."""

import io
import json
import pickle
import sqlite3
import tarfile
from contextlib import closing
from datetime import UTC, datetime, timedelta

import h5py
import numcodecs
import numpy as np
import obspy
import xarray as xr
from obspy.io.sac import SACTrace

from codaflow.io.exchange.importing import import_correlogram
from tests.direct import planned

RATE, SIDE = 20, 200
LAG = np.arange(-SIDE, SIDE + 1) / RATE
AXES = {"folder": "in", "sampling_rate": RATE, "band": [1, 4], "max_lag": 8}
DAYS = {datetime(2020, 2, 28): 0.0, datetime(2020, 2, 29): 0.004, datetime(2020, 3, 2): -0.007}
DAY, HALF = timedelta(days=1), timedelta(hours=12)
PLACES = {"A": (11.0, 48.0), "B": (11.02, 48.01)}
_FREQUENCY, _PHASE = np.random.default_rng(5).uniform([[1], [0]], [[4], [2 * np.pi]], (2, 300))


def wave(dvv=0.0, lag=LAG):
    """At positive lags, XX.B records later than XX.A."""
    time = lag * (1 + dvv)
    return np.cos(2 * np.pi * np.outer(time, _FREQUENCY) + _PHASE).mean(axis=1) * np.exp(-np.abs(time) / 5)


def imported(folder, period=None, **settings):
    plan = planned(folder, {"imports": {"old": AXES | settings}, **(period or {})})
    entry, days = plan.study.imports["old"], plan.span_of("old")
    return [
        import_correlogram(pair, [stack.plain() for stack in stacks], entry, days, plan.positions)
        for pair, stacks in plan.imported("old").stacks.items()
    ]


def made(path):
    path.parent.mkdir(parents=True, exist_ok=True)
    return path


def sac(path, values=None, **header):
    data = (wave() if values is None else values).astype(np.float32)
    SACTrace(data=data, **{"delta": 1 / RATE, "b": -10.0, **header}).write(str(made(path)))


def msnoise(folder, components="ZZ", pair="XX_A_XX_B", turn=1):
    for day, dvv in DAYS.items():
        trace = obspy.Trace(wave(dvv)[::turn].astype(np.float32), {"sampling_rate": RATE})
        trace.write(str(made(folder / components / pair / f"{day:%Y-%m-%d}.MSEED")), "MSEED")


def msnoise_windows(folder):
    for day, dvv in DAYS.items():
        with h5py.File(made(folder / f"01/XX.A/XX.B/ZZ/{day:%Y-%m-%d}.h5"), "w") as file:
            file["data/axis0"], file["data/block0_values"] = LAG, halves(dvv)
            file["data/axis1"] = np.array([str(day), str(day + HALF)], "S19")


def msnoise2(folder, kind="daily", filter=1):
    top, pair = folder / f"OUTPUT/preprocess_1/cc_1/filter_{filter}", "ZZ/XX.A.--_XX.B.00"

    def save(path, values, **times):
        array = xr.DataArray(np.float32(values), {**times, "taxis": LAG}, [*times, "taxis"], name="CCF")
        array.to_netcdf(made(top / path))

    for day, dvv in DAYS.items():
        if kind == "daily":
            save(f"_output/daily/{pair}/{day:%Y-%m-%d}.nc", wave(dvv))
        elif kind == "all":
            save(f"_output/all/{pair}/{day:%Y-%m-%d}.nc", halves(dvv), times=[day + HALF, day + DAY])
    if kind not in ("daily", "all"):
        stacks = [wave(dvv) for dvv in DAYS.values()]
        save(f"stack_1/_output/{kind}/{pair}.nc", stacks, times=[day + DAY for day in DAYS])


def halves(dvv):
    """Two windows, whose mean is the day's correlation."""
    return [1.5 * wave(dvv), 0.5 * wave(dvv)]


def _step(name, **arguments):
    return {"function": f"seismic.correlate.preprocessing.{name}", "args": arguments}


SEISMIC_SETTINGS = {
    "subdivision": {"corr_inc": 43_200, "corr_len": 43_200},
    "corr_args": {
        "TDpreProcessing": [_step("detrend"), _step("mute", std_factor=2), _step("signBitNormalization")],
        "FDpreProcessing": [_step("spectralWhitening"), _step("FDfilter", flimit=[0.5, 1.1, 3.9, 5])],
    },
}


def seismic(folder, tag="stack_86400", location="-00/"):
    """Its lags reach further on the positive side, and its windows start a little early."""
    early, lag = timedelta(milliseconds=20), np.arange(-SIDE, SIDE + 31) / RATE
    places = dict(zip(("stlo", "stla", "evlo", "evla"), PLACES["A"] + PLACES["B"], strict=True))
    with h5py.File(made(folder / "corr" / "XX-XX.A-B.-00.HHZ-HHZ.h5"), "a") as file:
        file.require_dataset("co", (1,), float).attrs["co"] = str(SEISMIC_SETTINGS)
        for day, dvv in DAYS.items():
            parts = [(day, HALF, 1.5), (day + HALF, HALF, 0.5)] if tag == "subdivision" else [(day, DAY, 1)]
            for start, length, size in parts:
                times = (f"{time - early:%Y%jT%H%M%S.%f}"[:-2] + "Z" for time in (start, start + length))
                name = f"{tag}/XX-XX/A-B/{location}HHZ-HHZ/{'/'.join(times)}"
                stored = file.create_dataset(name, data=size * wave(dvv, lag))
                stored.attrs.update(sampling_rate=float(RATE), start_lag=-10.0, **places)


def yam(folder, key="c1_s1d"):
    codes = {"network1": "XX", "station1": "A", "location1": "", "channel1": "HHZ"}
    codes |= {"network2": "XX", "station2": "B", "location2": "00", "channel2": "HHZ"}
    with h5py.File(made(folder / ("stack.h5" if "_s" in key else "corr.h5")), "a") as file:
        for day, dvv in DAYS.items():
            windows = zip((day - timedelta(milliseconds=20), day + HALF), halves(dvv), strict=True)
            for start, values in [(day, wave(dvv))] if "_s" in key else windows:
                name = f"{key}/XX.A-XX.B/.HHZ-00.HHZ/{start:%Y-%m/%Y-%m-%dT%H:%M}"
                stored = file.create_dataset(name, data=values[::-1], dtype="float16")
                stored.attrs.update(codes, delta=1 / RATE, starttime=f"{start.isoformat()}Z")
                stored.attrs.update({"num": 2} if "_s" in key else {})


def noisepy(folder, store="asdf", substack=False, stacked=False):
    """The source is XX.B, so the pair is not sorted. Zero lag is zeroed, one sample after the middle."""
    lag = LAG - 1 / RATE
    places = dict(zip(("lonS", "latS", "lonR", "latR"), PLACES["B"] + PLACES["A"], strict=True))
    for day, dvv in DAYS.items():
        span = f"{day:%Y_%m_%d_%H_%M_%S}T{day + DAY:%Y_%m_%d_%H_%M_%S}"
        start = day.replace(tzinfo=UTC).timestamp()
        rows = np.outer([1.5, 0.5] if substack else [1], wave(dvv, -lag)).astype(np.float32)
        rows[:, SIDE + 1] = 0
        attrs = {"dt": 1 / RATE, "maxlag": 10, "substack": substack, **places, "time": start, "ngood": 2}
        if substack:
            attrs |= {"time": np.float32([start, start + 43_200]).tolist(), "ngood": [1, 1]}
        rows = rows[0] if stacked else rows
        names = ["ZZ", f"T{start:.0f}"] if stacked else ["hhz", "00", "hhz", ""]
        described, stem = json.dumps({"metadata": [[*names, attrs]]}), folder / "XX.B" / "XX.A" / span
        padded = np.pad(rows, ((0, 1), (0, 0)), constant_values=np.nan)[None] if substack else rows[None]
        if store == "asdf":
            inner = f"{names[1]}/ZZ" if stacked else "XX.B_XX.A/hhz_00_hhz"
            with h5py.File(made((stem if stacked else folder / span).with_suffix(".h5")), "w") as file:
                file.create_dataset(f"AuxiliaryData/{inner}", data=rows).attrs.update(attrs)
        elif store == "numpy":
            np.save(array := io.BytesIO(), padded)
            with tarfile.open(made(stem.with_suffix(".tar.gz")), "w:gz") as archive:
                for name, content in {
                    "array.npy": array.getvalue(),
                    "params.json": described.encode(),
                }.items():
                    member = tarfile.TarInfo(name)
                    member.size = len(content)
                    archive.addfile(member, io.BytesIO(content))
        else:
            codec = numcodecs.Blosc()
            layout = {"shape": padded.shape, "chunks": padded.shape, "dtype": "<f4", "order": "C"}
            made(stem / ".zarray").write_text(json.dumps(layout | {"compressor": codec.get_config()}))
            (stem / ".zattrs").write_text(described)
            (stem / ".".join("0" * padded.ndim)).write_bytes(codec.encode(padded))


def database(folder, prefix="", **tables):
    """An MSNoise project's db.ini and SQLite file, from each table's rows."""
    made(folder / "db.ini").write_bytes(pickle.dumps([1, "msnoise.sqlite", None, None, None, prefix], 2))
    with closing(sqlite3.connect(folder / "msnoise.sqlite")) as connection, connection:
        for name, rows in tables.items():
            table = f"{prefix}_{name}" if prefix else name
            connection.execute(f"CREATE TABLE {table} ({', '.join(rows[0])})")
            marks = ", ".join("?" * len(rows[0]))
            connection.executemany(f"INSERT INTO {table} VALUES ({marks})", [[*row.values()] for row in rows])
