"""What a measurement's band-pass costs and what it cures, on synthetic correlations.

`python -m tests.benchmarks.band [FIRST_SEED]` measures each case without and with the key `band`.
"""

import json
import sys
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd

from codaflow.measure import measure
from tests.measure.medium import Medium, gain_of

SEEDS = 4
SITE = Medium(days=48, source_band=(0.5, 5.2), local=0.5)
WEAK_LINE = replace(SITE, tones=((4.28, 0.1),))
STRONG_LINE = replace(SITE, tones=((4.28, 0.5),))
AUTO = {"kind": "auto", "whiten": 0.5}
# The medium, the recipe, and the coda's start in s. Each correlation has the band that is measured.
CASES = {
    "cross-components, 1-4 Hz": (SITE, {"band": (1, 4)}, 2),
    "cross-components, 2-4 Hz": (SITE, {"band": (2, 4)}, 2),
    "autocorrelations, 1-4 Hz, from 2 s": (SITE, {"band": (1, 4), **AUTO}, 2),
    "autocorrelations, 2-4 Hz, from 1 s": (SITE, {"band": (2, 4), **AUTO}, 1),
    "autocorrelations, 2-4 Hz, from 2 s": (SITE, {"band": (2, 4), **AUTO}, 2),
    "autocorrelations, 2-4 Hz, from 4 s": (SITE, {"band": (2, 4), **AUTO}, 4),
    "a weak line at 4.28 Hz, smooth whitening": (WEAK_LINE, {"band": (2, 4), "whiten": 0.5}, 2),
    "a strong line at 4.28 Hz, smooth whitening": (STRONG_LINE, {"band": (2, 4), "whiten": 0.5}, 2),
    "a strong line at 4.28 Hz, plain whitening": (STRONG_LINE, {"band": (2, 4), "whiten": 0.0}, 2),
}


def trial(site, recipe, coda_start, seed):
    """The gain, the scatter at unit gain in %, and the doubts, without and with ``band``."""
    twins = site.twins()
    correlations = [
        twin.correlations(seed, **recipe) if site.tones else twin.quick_correlations(seed, **recipe)
        for twin in twins
    ]
    for band in (None, recipe["band"]):
        up, down = (measure(stacks, coda=[coda_start, 20], band=band) for stacks in correlations)
        gain = gain_of(up["dvv"], down["dvv"], site.truth)
        scatter = 100 * np.nanstd(up["dvv"] / gain - site.truth)
        causes = " ".join(doubt["cause"] for doubt in json.loads(up.attrs["doubts"]))
        yield {"band": band is not None, "gain": gain, "scatter": scatter, "doubts": causes}


def main(first_seed):
    warnings.simplefilter("ignore")
    rows = [
        {"case": name, **row}
        for name, case in CASES.items()
        for seed in range(first_seed, first_seed + SEEDS)
        for row in trial(*case, seed)
    ]
    means = {"gain": "mean", "scatter": "mean", "doubts": lambda causes: ", ".join(filter(None, causes))}
    print(pd.DataFrame(rows).groupby(["case", "band"], sort=False).agg(means).round(4).to_string())


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 0)
