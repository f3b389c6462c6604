"""How often a run without any fault is doubted. The noise is synthetic.

python -m tests.benchmarks.clean_runs [SEEDS]
"""

import json
import sys
from dataclasses import replace

from tests.measure.field import Field, measured

SENSOR = Field(days=40, windows=6, steps="smooth")
NETWORK = replace(SENSOR, stations=4, components="Z", kind="cross_station")
FIXED = {"reference": {"start": "2020-01-01", "end": "2020-01-12"}}
FIELDS = {
    "one sensor": replace(SENSOR, drop=0.005),
    "one noisy sensor": replace(SENSOR, swing=0.006, local=1.2),
    "autocorrelations": replace(SENSOR, drop=0.005, kind="auto", stations=2),
    "a network": replace(NETWORK, drop=0.01),
    "a noisy network with gaps": replace(NETWORK, swing=0.006, local=1.2, gaps=0.2),
    "a changing medium": replace(NETWORK, stations=3, turnover=0.005),
}
SETTINGS = ({}, FIXED, {"method": "mwcs", "smooth": "3d"})


def main(seeds):
    doubted = 0
    for name, field in FIELDS.items():
        for seed in range(seeds):
            data = field.correlations(seed)
            for keys in SETTINGS:
                result, causes = measured(data, **keys)
                if causes or json.loads(result.attrs["left_out"]):
                    doubted += 1
                    print(name, seed, keys, result.attrs["doubts"][:200], flush=True)
    print(f"{doubted} of {seeds * len(FIELDS) * len(SETTINGS)} runs are doubted.")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 5)
