"""How often the interval of a shared τ_max holds the truth, in synthetic networks.

    python -m tests.benchmarks.shared_healing [DRAWS] [FIRST_SEED] [CASE ...]

Eight stations record three years. Each has its own annual cycle, its own level of noise, a tenth of its days
missing, and its own drop of 1 to 3 %. All heal with a τ_max of 250 days.
"""

import sys

import numpy as np
import pandas as pd

from codaflow.models.fitting import prepare
from codaflow.models.intervals import assess
from codaflow.models.layout import along
from codaflow.models.search import search
from codaflow.models.shared.network import fit_shared
from tests.models import truth

DAYS, EVENT, TAU_MAX = truth.days("2015-01-01", 1096), "2015-11-01T12:00:00", 250
TERMS = {
    "year": {"type": "seasonal"},
    "damage": {"type": "relaxation", "events": "quakes", "tau_min": "1h", "tau_max": ["10d", "5000d"]},
}
SHARED = {"terms": TERMS, "shared": "damage.tau_max", "search": {"effort": 0.2}}
# The size of the common noise, and the correlation from day to day of it and of each station's own.
CASES = {"independent": (0.0, 0.9, 0.9), "common": (4e-4, 0.9, 0.9), "slow-common": (2e-4, 0.97, 0.5)}


def network(seed, common, common_correlation, own_correlation, taus=(TAU_MAX,) * 8):
    """Each station's dv/v, and its drop."""
    rng = np.random.default_rng(seed)
    common_noise = truth.red_noise(rng, len(DAYS), common, common_correlation)
    healing = {tau: truth.healing(DAYS, EVENT, 1 / 24, tau) for tau in set(taus)}
    series, drops = {}, {}
    for number, tau in enumerate(taus):
        drop = rng.uniform(0.01, 0.03)
        cycle = rng.uniform(0, 2e-3) * np.cos(2 * np.pi * (np.arange(len(DAYS)) / 365.25 + rng.random()))
        noise = truth.red_noise(rng, len(DAYS), rng.uniform(3e-4, 5e-4), own_correlation)
        dvv = cycle - drop * healing[tau] + noise + common_noise
        series[f"S{number}"], drops[f"S{number}"] = dvv.where(rng.random(len(DAYS)) > 0.1), drop
    return series, drops


def prepared(dvv, settings=SHARED):
    return prepare(dvv, {}, {"quakes": [EVENT]}, {}, settings)


def width_alone(dvv):
    """ln(high / low) of one station's own interval: that of ``fit``, without its other results."""
    fitting, rng = prepared(dvv), np.random.default_rng(0)
    time = fitting.data.time[fitting.fitted_times]
    found = assess(fitting.problem, search(fitting.problem, rng, 0.1), time, [], rng)
    low, high = along(fitting.problem, 0, [found.low[0], found.high[0]])
    return np.log(high / low)


def outcome(seed, case):
    series, _ = network(seed, *CASES[case])
    found = fit_shared(series, lambda name: prepared(series[name]))
    tau = found["parameters"]["damage.tau_max"]
    widths = [width_alone(dvv) for dvv in series.values()]
    width = np.log(tau["high"] / tau["low"])
    return {
        "holds the truth": tau["low"] <= TAU_MAX <= tau["high"],
        "narrower than all": width < min(widths),
        "said to disagree": bool(found["warnings"]),
        "width over the narrowest": width / min(widths),
        "width over the median": width / np.median(widths),
        "width": width,
        "error": np.log(tau["value"] / TAU_MAX),
    }


def main(draws="100", first_seed="0", *cases):
    for case in cases or CASES:
        seeds = range(int(first_seed), int(first_seed) + int(draws))
        table = pd.DataFrame([outcome(seed, case) for seed in seeds])
        print(f"{case}, of {draws} draws:", table.select_dtypes(bool).sum().to_dict())
        print("  medians:", table.filter(like="width").median().round(2).to_dict())
        print(
            f"  width that the scatter implies: {3.92 * np.sqrt(np.mean(table['error'] ** 2)):.2f}",
            flush=True,
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
