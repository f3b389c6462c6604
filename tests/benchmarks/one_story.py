"""Whether a comparison and the intervals agree on a term, in synthetic series with red, smoothed noise.

    python -m tests.benchmarks.one_story [DRAWS] [FIRST_SEED] [CASE ...]

Each series has 2,400 days. It is a 31-day mean, which the models are not told. Temperature alone is compared
with temperature and a reservoir.
"""

import sys

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from codaflow.models import compare, fit
from tests.models import truth

HEAT = {"heat": {"type": "thermal", "forcing": "air"}}
BOTH = HEAT | {"water": {"type": "reservoir", "forcing": "rain"}}
# The true sensitivity per metre, the noise's memory in days, and the days that rain needs to seep down.
CASES = {
    "short": (-0.01, 60, 0),
    "long": (-0.02, 400, 0),
    "weak": (-0.007, 400, 0),
    "wrong-response": (-0.02, 400, 20),
    "no-water": (0.0, 400, 0),
}


def draw(seed, sensitivity, memory, seepage):
    """dv/v, and the weather, which starts two years earlier."""
    rng, days = np.random.default_rng(seed), truth.days("2010-01-01", 730 + 2400)
    rain = pd.Series((rng.random(len(days)) < 0.25) * rng.gamma(0.8, 8, len(days)), days)
    air = truth.weather(rng, days)
    stored = lfilter([1], [1, -np.exp(-0.01)], rain / 1000)
    if seepage:
        stored = lfilter([1 / seepage], [1, 1 / seepage - 1], stored)
    noise = truth.red_noise(rng, len(days), 1.2e-3, np.exp(-1 / memory)) + rng.normal(0, 6e-4, len(days))
    dvv = sensitivity * stored + 1e-4 * truth.ground_temperature(air, 2.0) + noise
    return dvv.rolling(31, center=True, min_periods=1).mean()[730:], {"rain": rain, "air": air}


def outcome(seed, case):
    dvv, weather = draw(seed, *CASES[case])
    quick = {"series": weather, "profiles": "heat.depth", "search": {"effort": 0.3}}
    fits = {"heat": fit(dvv, HEAT, **quick), "both": fit(dvv, BOTH, **quick)}
    verdict, amplitude = compare(fits), fits["both"].parameters["water.sensitivity"]
    return {
        "likelier": verdict["tests"][0]["significant_effective"],
        "needed": verdict["supported"] == ["both"],
        "excludes zero": amplitude["low"] * amplitude["high"] > 0,
        "holds the truth": amplitude["low"] <= CASES[case][0] <= amplitude["high"],
    }


def main(draws="100", first_seed="0", *cases):
    for case in cases or CASES:
        seeds = range(int(first_seed), int(first_seed) + int(draws))
        table = pd.DataFrame([outcome(seed, case) for seed in seeds])
        table["likelier, and excludes zero"] = table["likelier"] & table["excludes zero"]
        table["needed, and excludes zero"] = table["needed"] & table["excludes zero"]
        print(f"{case}, of {draws} draws:", table.sum().to_dict(), flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
