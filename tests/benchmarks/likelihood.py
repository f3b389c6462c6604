"""``method: likelihood`` beside stretching on the same pairs: gain, scatter, errors and time.

python -m tests.benchmarks.likelihood synthetic
python -m tests.benchmarks.likelihood real
"""

import sys
import time
from dataclasses import replace

import numpy as np
import pandas as pd

from tests.benchmarks.gain import real
from tests.benchmarks.gain.synthetic import measured
from tests.measure.medium import NOISY, QUIET, gain_of

BAND, CODA = (1, 4), (2, 20)
SEEDS = 4
METHODS = ("likelihood", "stretching")


def quick(site, seed):
    return site.quick_correlations(seed, "all")


def by_windows(whiten, limit, summed=False):
    return lambda site, seed: site.correlations(seed, "all", whiten, limit, summed)


def steep(site, seed):
    """As without whitening, where the records' power falls by 24 dB over the band."""
    array = site.quick_correlations(seed, "all", max_lag=35)
    gain = np.maximum(np.fft.rfftfreq(2048, 1 / site.rate), 0.5) ** -4
    values = np.fft.irfft(np.fft.rfft(array.values, 2048) * gain)[..., : array.sizes["lag"]]
    return array.copy(data=values).sel(lag=slice(-25, 25))


def cases():
    """Each has a name, a site, what makes its correlations, the keys, and the number of seeds."""
    weak = NOISY.at_coherence(0.5, kind="all")
    fixed = {"reference": {"start": "2021-01-01", "end": "2021-01-30"}}
    yield "noisy site", NOISY, quick, {}, SEEDS
    yield "quiet site", QUIET, quick, {}, SEEDS
    yield "coherence 0.5", weak, quick, {}, SEEDS
    yield "coherence 0.95", NOISY.at_coherence(0.95, kind="all"), quick, {}, SEEDS
    yield "coherence 0.5 after smooth", NOISY.at_coherence(0.5, 5, kind="all"), quick, {"smooth": "5d"}, SEEDS
    yield "fixed reference, 0.5", weak, quick, fixed, SEEDS
    yield "multiple references, 0.5", weak, quick, {"reference": {"window": "30d"}}, SEEDS
    yield "8 days", replace(NOISY, days=8), quick, {}, 3 * SEEDS
    yield "16 days, 0.5", replace(weak, days=16), quick, {}, 3 * SEEDS
    yield "a change of 2 %", replace(NOISY, seasonal=0.02), quick, {"max_change": 0.05}, SEEDS
    yield "ringing sources", replace(QUIET, humps=6), quick, {}, SEEDS
    yield "steep spectrum", QUIET, steep, {}, SEEDS
    yield "three stations", replace(QUIET, stations=3), quick, {}, 2
    yield "whiten 0.5 Hz, clip", QUIET, by_windows(0.5, "clip"), {}, 3
    yield "whiten 0.02 Hz together, clip", QUIET, by_windows(0.02, "clip", summed=True), {}, 3
    yield "whiten 0.02 Hz, clip", QUIET, by_windows(0.02, "clip"), {}, 3
    yield "whiten 0.5 Hz, onebit", QUIET, by_windows(0.5, "onebit"), {}, 3


def trial(site, twins, method, keys):
    """One seed's figures. ``twins`` are the correlations of the site and of its opposite."""
    started = time.process_time()
    up, down = (measured(array, method=method, coda=CODA, **keys) for array in twins)
    seconds = (time.process_time() - started) / 2
    days = int(keys.get("smooth", "1d")[:-1])
    truth = pd.Series(site.truth).rolling(days, center=True, min_periods=1).mean().to_numpy()
    gain = gain_of(up["dvv"], down["dvv"], truth)
    return {
        "coherence": float(up["coherence"].median()),
        "gain": gain,
        "noise": np.nanvar(up["dvv"].values - gain * truth, ddof=1) * days / site.bound(BAND, CODA) ** 2,
        "real": np.nanvar(up["dvv"].values - truth, ddof=1),
        "stated": np.nanmean(up["dvv_error"].values ** 2),
        "sound": up.attrs["verdict"] == "sound",
        "seconds": seconds,
    }


def synthetic():
    """The scatter is that about the truth times the gain, over the gain and the bound."""
    for name, site, make, keys, seeds in cases():
        twins = [[make(twin, seed) for twin in site.twins()] for seed in range(seeds)]
        for method in METHODS:
            mean = pd.DataFrame([trial(site, arrays, method, keys) for arrays in twins]).mean()
            print(
                f"{name:30} {method:10}  coherence {mean.coherence:.2f}  gain {mean.gain:.3f}  "
                f"scatter / bound {mean.noise**0.5 / mean.gain:.2f}  "
                f"real / stated {(mean['real'] / mean.stated) ** 0.5:.2f}  "
                f"sound {mean.sound:.0%}  {mean.seconds:.2f} s",
                flush=True,
            )


def on_real_records():
    """The odd and the even windows are independent halves. Flagged values count too."""
    for name, record in real.RECORDS.items():
        windows = real.windows_of(name, "smooth", "likelihood")
        halves = [real.stacked(windows, 3, slice(first, None, 2)) for first in (0, 1)]
        for method, pairs in (("likelihood", None), ("stretching", None), ("stretching", record["pairs"])):
            keys = {"method": method, "pairs": pairs, "coda": record["coda"], "max_change": 0.04}
            gain = np.mean(
                [real.with_stretch(half, phase, **keys)[1] for half in halves for phase in (0, 1.6)]
            )
            even, odd = (measured(half, **keys) for half in halves)
            difference = even["dvv"] - odd["dvv"]
            in_errors = difference / np.hypot(even["dvv_error"], odd["dvv_error"])
            print(
                f"{name:9} {method:10} {pairs or 'all pairs':16} {int(difference.count())} values  "
                f"coherence {even['coherence'].median():.2f}  gain {gain:.2f}  "
                f"scatter / gain {100 * difference.std() / 2**0.5 / gain:.3f} %  "
                f"real / stated {in_errors.std():.2f}",
                flush=True,
            )


if __name__ == "__main__":
    {"synthetic": synthetic, "real": on_real_records}[sys.argv[1]]()
