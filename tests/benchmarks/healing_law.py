"""How often a known law of the healing time comes back, and how often one is claimed that is not there.

python -m tests.benchmarks.healing_law [DRAWS [FIRST_SEED [CASE ...]]]
"""

import sys

import numpy as np
from scipy.stats import linregress

from codaflow.analyses.healing.compute import analyse_healing
from codaflow.analyses.healing.settings import Healing
from tests.earthquakes.known import thirteen_years

SETTINGS = Healing(type="healing", events="quakes", measurement="daily")


def cases(seed):
    """``permanent`` is 0.1 % at either main shock, in turn. In ``trend``, up to 30 % of each drop stays."""
    rng = np.random.default_rng([seed, 1])
    return {
        "law": {"slope": 300},
        "constant": {"slope": 0},
        "permanent": {"slope": 0, "permanent": {(0, 9)[seed % 2]: 0.001}},
        "trend": {"slope": 0, "permanent": rng.uniform(0, 0.3, 19), "trend": rng.uniform(-3e-4, 3e-4)},
    }


def holds(interval, truth):
    return interval["low"] <= truth <= interval["high"]


def trial(case, seed):
    result, *_, summary, _ = analyse_healing(*thirteen_years(seed=seed, **case), SETTINGS)
    law, events = summary["law"], result[["pre_drop", "apparent_tau_max"]].to_dataframe().dropna()
    main = summary["main_shocks"]
    values = {
        "tau_max": law["tau_max"]["value"],
        "slope": law["tau_max_slope"]["value"],
        "main shocks": main["tau_max"]["value"],
        "as in the thesis": main["apparent_tau_max"] or np.nan,
    }
    counts = {
        "law claimed": law["significant"],
        "tau_max held": holds(law["tau_max"], 3887),
        "slope held": holds(law["tau_max_slope"], case["slope"]),
        "main shocks' interval holds 3887": holds(main["tau_max"], 3887),
        "apparent trend": linregress(events["pre_drop"], np.log(events["apparent_tau_max"])).pvalue < 0.05,
    }
    return values, counts


if __name__ == "__main__":
    runs, first = (int(word) for word in [*sys.argv[1:3], *["40", "0"][len(sys.argv[1:3]) :]])
    for name in sys.argv[3:] or cases(0):
        values, counts = zip(
            *(trial(cases(seed)[name], seed) for seed in range(first, first + runs)), strict=True
        )
        print(f"{name}, {runs} draws:")
        for key in values[0]:
            low, median, high = np.nanpercentile([own[key] for own in values], [16, 50, 84])
            print(f"  {key}: {median:.0f} (68 % within {low:.0f} to {high:.0f})")
        print("  " + "; ".join(f"{key}: {sum(own[key] for own in counts)}" for key in counts[0]), flush=True)
