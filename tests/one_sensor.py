"""A few minutes of three channels under any names and headers, and their correlations."""

import numpy as np
from obspy import Trace, UTCDateTime

from codaflow.results.correlogram import read_correlogram
from tests.direct import Direct, planned

RATE = 20.0
START = UTCDateTime(2021, 7, 1)


def ground_motion(day=0):
    """(Z, N and E; sample), in counts. Each component has its own echoes of one source."""
    source = np.random.default_rng([7, day]).normal(size=4000)
    echoes = np.random.default_rng(8).normal(size=(3, 40))
    return np.array([300 * np.convolve(source, own, "same") for own in echoes])


def write_channel(folder, name, samples, day=0, sac=None):
    """miniSEED, or SAC if ``sac`` has the header's values."""
    header = dict(zip(("network", "station", "location", "channel"), name.split("."), strict=True))
    header |= {"starttime": START + 86_400 * day, "sampling_rate": RATE}
    trace = Trace(np.rint(samples).astype("i4"), header)
    path = folder / "data" / f"{day}_{name}"
    path.parent.mkdir(exist_ok=True)
    if sac is not None:
        trace.stats.sac = sac
    trace.write(str(path), "MSEED" if sac is None else "SAC")
    return path


def study_of(pairs="cross_component", **waveforms):
    correlation = {"pairs": pairs, "sampling_rate": 20, "band": [1, 6], "window": "50s", "max_lag": "3s"}
    return {"waveforms": {"archive": "data", **waveforms}, "correlations": {"c": correlation | {"steps": []}}}


def plan_of(folder, pairs="cross_component", **waveforms):
    return planned(folder, study_of(pairs, **waveforms))


def correlations(folder, pairs="cross_component", **waveforms):
    """(pair, day, lag), in the order of the pairs' names."""
    files = Direct(folder, study_of(pairs, **waveforms)).files
    return np.array([read_correlogram(files[name]).values for name in sorted(files)])
