"""The recipe through yam, in yam's own environment: ``python with_yam.py ARCHIVE SETTINGS``.

SETTINGS is the JSON of ``cases.settings_of``. yam has a single reference, and whitens a day at a time.
"""

import json
import sys
from pathlib import Path

import numpy as np
import yam
from yam.stretch import average_dicts

archive, given = sys.argv[1], json.loads(sys.argv[2])
day_file = "{network}.{station}.{location}.{channel}.D.{t.year}.{t.julday:03d}"
settings = {
    "loglevel": 1,
    "io": {
        "inventory": f"{archive}/stations.xml",
        "data": archive + "/sds/{t.year}/{network}/{station}/{channel}.D/" + day_file,
        "data_format": "MSEED",
        "corr": "corr.h5",
        "stack": "stack.h5",
        "stretch": "stretch.h5",
        "plot": "plots",
    },
    "correlate": {
        "1": {
            "startdate": given["start"],
            "enddate": given["end"],
            "length": given["window"],
            "overlap": 0,
            "discard": 0.9,
            "downsample": given["rate"],
            "filter": given["band"],
            "max_lag": given["max_lag"],
            "normalization": ["spectral_whitening", "1bit"],
            "spectral_whitening_options": {"filter": given["band"]},
            "stack": "1d",
        }
    },
    "stretch": {"1": {"max_stretch": 10, "num_stretch": 501, "tw": given["coda"], "sides": "both"}},
}
if given["case"] == "station":
    settings["correlate"]["1"] |= {
        "only_auto_correlation": True,
        "component_combinations": ["ZN", "ZE", "NE"],
    }
else:
    stations = sorted(path.name for path in Path(archive, "sds").glob("*/*/*"))
    pairs = [f"{a}-{b}" for at, a in enumerate(stations) for b in stations[at + 1 :]]
    settings["correlate"]["1"] |= {"station_combinations": pairs, "component_combinations": ["ZZ"]}
Path("conf.json").write_text(json.dumps(settings))
yam.run("correlate", conf="conf.json", corrid="1", njobs=0)
yam.run("stretch", conf="conf.json", key="c1_s1d", stretchid="1", njobs=0)
np.savetxt("dvv.txt", average_dicts(yam.read_dicts("stretch.h5"))["velchange_vs_time"] / 100)
