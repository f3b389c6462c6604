"""The gain and the scatter of dv/v after each way of whitening, under synthetic humps and tones.

python -m tests.benchmarks.whitening [SEED ...]
"""

import sys
import warnings
from dataclasses import replace

import numpy as np

from codaflow.correlate import correlate
from codaflow.measure import measure
from tests.measure.medium import QUIET, gain_of

SITE = replace(QUIET, days=16)
TONES = {"tones": ((2.083, 0.3), (3.317, 0.3))}
CASES = {  # the sources, and the steps before whitening
    "White": ({}, []),
    "Steady humps": ({"humps": 6}, []),
    "Drifting humps": ({"humps": 6, "hump_drift": 0.01}, []),
    "Two tones": (TONES, []),
    "The same, after `remove_lines`": (TONES, ["remove_lines"]),
}
FINE, TOGETHER, BROAD = {"smooth": 0.015}, {"smooth": 0.015, "together": True}, {"smooth": 0.5}
RECIPES = {
    "plain": ({}, ["cross_component"]),
    "0.5 Hz": (BROAD, ["cross_component", "auto"]),
    "0.015 Hz": (FINE, ["cross_component"]),
    "0.015 Hz, together": (TOGETHER, ["cross_component", "auto"]),
}


def series(stream, first_steps, whitening, kinds):
    """dv/v (day,) for each kind of pair."""
    steps = [*first_steps, {"whiten": whitening}, "clip"]
    stacks = correlate(
        stream, pairs=kinds, sampling_rate=12.5, band=[1, 4], window="10min", max_lag=25, steps=steps
    )
    return {kind: measure(stacks, pairs=kind, coda=[2, 20])["dvv"].values for kind in kinds}


def scores(site, first_steps, seed):
    """The gain, and the RMS error at unit gain, of each kind of pair and whitening."""
    streams = [twin.stream(seed) for twin in site.twins()]
    for name, recipe in RECIPES.items():
        up, down = (series(stream, first_steps, *recipe) for stream in streams)
        for kind in up:
            gain = gain_of(up[kind], down[kind], site.truth)
            yield (kind, name), (gain, np.nanstd(up[kind] / gain - site.truth, ddof=1))


def main(*seeds):
    warnings.simplefilter("ignore")
    table = {}
    for sources, first_steps in CASES.values():
        runs = [
            dict(scores(replace(SITE, layout=seed, **sources), first_steps, seed))
            for seed in seeds or range(2)
        ]
        for recipe in runs[0]:
            gain, error = np.mean([run[recipe] for run in runs], axis=0)
            table.setdefault(recipe, []).append(f"{gain:.2f}, {100 * error:.3f} %")
    print("| Pairs | Whitening |", " | ".join(CASES), "|")
    for recipe, cells in sorted(table.items(), key=lambda row: row[0][0] == "auto"):
        print("|", " | ".join([*recipe, *cells]), "|")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
