"""A synthetic network whose stations hear the same noise through fixed echoes, for a few minutes a day."""

import numpy as np
import pymseed

from tests.small_archive import FIRST

REFERENCE = {"start": "2020-01-01", "end": "2020-01-10"}


def true_dvv(days):
    return 0.004 * np.sin(np.asarray(days) / 20)


def write_network(archive, stations, days, seconds=600, rate=5, seed=0, reach=None):
    """``stations`` are numbers. A station, a day and a seed always give the same samples.

    ``reach`` is the delay of the latest echo, in seconds.
    """
    size, reach = seconds * rate, reach or 100 / rate
    frequency = np.fft.rfftfreq(size, 1 / rate)
    fine = np.linspace(0, 0.51 * rate, 2**14)
    paths = {}
    for station in stations:
        draw = np.random.default_rng(station)
        times = draw.uniform(0, reach, 60)
        paths[station] = np.exp(-2j * np.pi * np.outer(fine, times)) @ (
            draw.normal(size=60) * np.exp(-2 * times / reach)
        )
        (archive / f"S{station:03}").mkdir(parents=True, exist_ok=True)
    for day in days:
        source = np.fft.rfft(np.random.default_rng([seed, day]).normal(size=size))
        for station, path in paths.items():
            heard = np.fft.irfft(source * np.interp(frequency / (1 + true_dvv(day)), fine, path), size)
            heard += 2 * np.random.default_rng([seed, day, station + 1]).normal(size=size)
            with pymseed.MS3TraceList() as traces:
                start, samples = (FIRST + 86_400 * day).ns, (100 * heard).astype(np.int32)
                traces.add_data(f"FDSN:SY_S{station:03}__B_H_Z", samples, "i", rate, starttime=start)
                records = b"".join(traces.generate(max_record_length=512, format_version=2))
            (archive / f"S{station:03}" / f"SY.S{station:03}..BHZ.{day:04}").write_bytes(records)


def network_study(archive, days_per_job=30, rate=5, max_lag=20, **measurement):
    recipe = {
        "pairs": "cross_station",
        "sampling_rate": rate,
        "band": [rate / 10, rate / 3],
        "window": "10min",
    }
    return {
        "days_per_job": days_per_job,
        "waveforms": {"archive": str(archive)},
        "correlations": {"noise": recipe | {"max_lag": max_lag}},
        "measurements": {"daily": {"correlation": "noise", "coda": [10 / rate, 60 / rate], **measurement}},
    }
