"""The studies that are timed, and their synthetic archives."""

import json
import shutil

import pandas as pd

from tests.direct import generate

RECIPE = {
    "sampling_rate": 50,
    "band": [4, 8],
    "window": "1h",
    "max_lag": "20s",
    "steps": ["whiten", "onebit"],
}
TARGET = "results/study/dvv/daily.csv"
MEASUREMENT = {
    "correlation": "hf",
    "method": "stretching",
    "coda": ["1s", "4s"],
    "max_change": "10%",
    "reference": {"window": "30d", "step": "15d"},
}


def _case(end, swing, period, synthetic, recipe, **measurement):
    change = {"wave": {"type": "sine", "swing": swing, "period": period}}
    return {
        "period": {"start": "2020-01-01", "end": end},
        "synthetic": {"medium": {"sources": 1}, "dvv": change, **synthetic},
        "recipe": {**RECIPE, **recipe},
        "measurement": {**MEASUREMENT, **measurement},
    }


_FULL_DAYS = {"sampling_rate": 100, "record": "1d", "step": "1h"}
CASES = {
    "station": _case("2020-01-30", "2%", "30d", _FULL_DAYS, {"pairs": "cross_component"}),
    "network": _case(
        "2020-01-10",
        "2%",
        "10d",
        {
            **_FULL_DAYS,
            "components": "Z",
            "stations": {f"S{n}": [100 * (n % 4), 100 * (n // 4)] for n in range(10)},
        },
        {"pairs": "cross_station"},
    ),
    # SeisMIC takes about 7 s for each window of 1,225 pairs, so the windows are long and the frequencies low.
    "large": _case(
        "2020-01-03",
        "0.5%",
        "3d",
        {
            **_FULL_DAYS,
            "sampling_rate": 20,
            "components": "Z",
            "stations": {f"S{n:02}": [400 * (n % 8), 400 * (n // 8)] for n in range(50)},
            "medium": {"sources": 1, "decay": "40s"},
        },
        {"pairs": "cross_station", "sampling_rate": 5, "band": [0.4, 0.8], "window": "4h", "max_lag": "200s"},
        coda=["10s", "40s"],
    ),
    # For the whole run, up to the report.
    "year": _case(
        "2020-12-30", "2%", "365d", {"sampling_rate": 50, "record": "1h"}, {"pairs": "cross_component"}
    ),
    # Only the stretching is timed, so a few minutes a day will do.
    "stretching": _case(
        "2029-12-31",
        "4%",
        "365d",
        {"sampling_rate": 50, "record": "10min", "components": "ZNE"},
        {"pairs": "cross_component", "components": ["NZ"], "window": "10min"},
    ),
}


def archive_of(name, folder):
    """The folder with a case's ``sds``, ``stations.xml`` and ``truth.nc``. It is kept for the next time."""
    case, place = CASES[name], folder / "archives" / name
    study = {**case["period"], "synthetic": case["synthetic"]}
    stamp, wanted = place / "done.json", json.dumps(study)
    if not stamp.exists() or stamp.read_text() != wanted:
        print(f"Generating the synthetic archive '{name}' ...", flush=True)
        shutil.rmtree(place, ignore_errors=True)
        place.mkdir(parents=True)
        generate(place, study)
        stamp.write_text(wanted)
    return place / "results" / "study" / "synthetic"


def study_of(name, archive, days_per_job, **measurement):
    """The archive is read as a user's own would be."""
    return {
        **CASES[name]["period"],
        "days_per_job": days_per_job,
        "waveforms": {"archive": str(archive / "sds"), "inventory": str(archive / "stations.xml")},
        "correlations": {"hf": CASES[name]["recipe"]},
        "measurements": {"daily": CASES[name]["measurement"] | measurement},
    }


def settings_of(name):
    """What the peers' scripts are told, in Hz and seconds."""
    recipe, coda = CASES[name]["recipe"], CASES[name]["measurement"]["coda"]
    return {
        "case": name,
        **CASES[name]["period"],
        "rate": recipe["sampling_rate"],
        "band": recipe["band"],
        "window": int(pd.Timedelta(recipe["window"]).total_seconds()),
        "max_lag": int(recipe["max_lag"].removesuffix("s")),
        "coda": [int(lag.removesuffix("s")) for lag in coda],
    }
