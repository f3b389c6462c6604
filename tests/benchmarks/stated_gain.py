"""Whether the stated gain holds, and the doubt ``gain`` is raised when it should be, on synthetic noise.

    python -m tests.benchmarks.stated_gain ringing|clean SEEDS [FIRST_SEED]

The thresholds were chosen on seeds from 100 up.
"""

import json
import logging
import sys
import warnings
from dataclasses import replace

import numpy as np

from codaflow.measure import measure
from tests.measure.field import Field
from tests.measure.medium import QUIET, gain_of

HUMPS = replace(QUIET, humps=6)
RINGING = {
    "three autocorrelations": (HUMPS, "auto"),
    "the same, humps drifting by 1 %": (replace(HUMPS, hump_drift=0.01), "auto"),
    "one autocorrelation": (replace(HUMPS, components="Z"), "auto"),
    "three cross-components": (HUMPS, "cross_component"),
}
COHERENCE_AND_AMPLITUDE = [(0.6, 0.002), (0.85, 0.002), (0.95, 0.002), (0.6, 0.005), (0.85, 0.005)]

SWING = Field(steps="smooth", days=48, windows=6, swing=0.004)
NETWORK = replace(SWING, stations=6, components="Z", kind="cross_station")
CLEAN = {
    "a swing": (SWING, {}),
    "by MWCS": (SWING, {"method": "mwcs"}),
    "autocorrelations": (replace(SWING, kind="auto"), {}),
    "one autocorrelation": (replace(SWING, kind="auto", components="Z"), {}),
    "a drop": (replace(SWING, swing=0, drop=0.01), {}),
    "a swing of 7 %": (replace(SWING, swing=0.07), {"max_change": "6%", "reference": {"window": "6d"}}),
    "a noisy network with gaps": (replace(NETWORK, local=1.3, gaps=0.3), {}),
    "turnover, no swing": (replace(SWING, swing=0, turnover=0.005), {}),
    "turnover, multiple references": (replace(SWING, turnover=0.005), {"reference": {"window": "10d"}}),
    "turnover, mean reference": (replace(SWING, turnover=0.005), {}),
}


def outcome(correlations, **keys):
    """The result; and its stated gain with the interval, and whether it has the doubt gain or another."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "dv/v is")
        result = measure(correlations, **keys)
    causes = {doubt["cause"] for doubt in json.loads(result.attrs["doubts"])}
    stated = [result.attrs[name] for name in ("gain", "gain_low", "gain_high")]
    return result, [*stated, "gain" in causes, bool(causes - {"gain"})]


def of_medium(site, kind, coherence, seed):
    """The gain of twins, and then the ``outcome`` of the first twin."""
    site = replace(site, layout=seed).at_coherence(coherence, 5, kind=kind)
    (up, row), (down, _) = (
        outcome(twin.quick_correlations(seed, kind), coda=[2, 20], smooth="5d") for twin in site.twins()
    )
    return [gain_of(up["dvv"], down["dvv"], site.truth), *row]


def of_field(field, keys, seed):
    """The same. Only a coda that changes needs a twin: elsewhere the gain is taken as 1."""
    up, row = outcome(field.correlations(seed), coda=[2, 10], **keys)
    if not (field.turnover and field.swing):
        return [1.0, *row]
    down, _ = outcome(replace(field, swing=-field.swing).correlations(seed), coda=[2, 10], **keys)
    return [gain_of(up["dvv"], down["dvv"], field.truth), *row]


def report(label, rows):
    true, value, low, high, doubted, otherwise = np.array(rows, float).T
    is_stated = np.isfinite(value)
    stated = np.median(value[is_stated]) if is_stated.any() else np.nan
    is_silent = (doubted + otherwise == 0) & (low >= 0.8)
    print(
        f"{label:52} true {true.mean():.2f}  stated {stated:.2f} in {is_stated.sum():2}  "
        f"holds {np.sum((low <= true) & (true <= high)):2}  gain doubted {doubted.sum():2.0f}  "
        f"other doubt {otherwise.sum():2.0f}  sound with low >= 0.8: {is_silent.sum():2}  of {len(true)}",
        flush=True,
    )


def ringing(seeds):
    for name, (site, kind) in RINGING.items():
        for coherence, amplitude in COHERENCE_AND_AMPLITUDE:
            rows = [of_medium(replace(site, seasonal=amplitude), kind, coherence, seed) for seed in seeds]
            report(f"{name}, {coherence}, ±{amplitude:.1%}", rows)


def clean(seeds):
    for name, (field, keys) in CLEAN.items():
        report(name, [of_field(field, keys, seed) for seed in seeds])
    for kind in ("auto", "cross_component"):
        for coherence in (0.6, 0.85, 0.95):
            report(
                f"medium, {kind}, {coherence}", [of_medium(QUIET, kind, coherence, seed) for seed in seeds]
            )


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    trial, count, *first = sys.argv[1:]
    start = int(first[0]) if first else 0
    {"ringing": ringing, "clean": clean}[trial](range(start, start + int(count)))
