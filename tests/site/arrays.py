"""Small arrays, recording plane waves that are made without the package."""

import numpy as np
from obspy import Trace, UTCDateTime

from codaflow.pipeline.planning.array import ArrayPlan
from codaflow.pipeline.planning.plan import Plan
from codaflow.study.load import load_study
from tests.support import write_study

RATE = 10.0
PLACES = np.array(
    [(0, 0), (90, 20), (-60, 110), (-150, -70), (40, -190), (260, 140), (-230, 220), (310, -160)], float
)


def plane_waves(seconds, velocity, back_azimuths, places=PLACES, rate=RATE, seed=0):
    """(station, sample): white noise from each direction, at one velocity."""
    draw, count = np.random.default_rng(seed), round(seconds * rate)
    frequencies, spectra = np.fft.rfftfreq(count, 1 / rate), 0
    for angle in np.radians(back_azimuths):
        delays = -places @ [np.sin(angle), np.cos(angle)] / velocity
        spectra += np.fft.rfft(draw.standard_normal(count)) * np.exp(
            -2j * np.pi * np.outer(delays, frequencies)
        )
    return np.fft.irfft(spectra, count)


def write_array(folder, samples, starts=None, places=PLACES):
    """An archive and a station table, and the waveforms section that names them."""
    (folder / "data").mkdir()
    for number, values in enumerate(samples):
        start = UTCDateTime(2020, 1, 1) + (starts[number] if starts else 0)
        header = {
            "network": "XX",
            "station": f"A{number}",
            "channel": "BHZ",
            "sampling_rate": RATE,
            "starttime": start,
        }
        Trace(values.astype(np.float32), header).write(str(folder / f"data/{number}.mseed"), "MSEED")
    rows = [f"XX.A{number},{x},{y}\n" for number, (x, y) in enumerate(places)]
    (folder / "stations.csv").write_text("station,x,y\n" + "".join(rows))
    return {"archive": "data", "inventory": "stations.csv"}


def array_plan(folder, waveforms, site, key="focal_spot"):
    study = load_study(write_study(folder, {"waveforms": waveforms, "site": site}))
    return ArrayPlan(Plan(study, cache_folder=folder / "index"), key)
