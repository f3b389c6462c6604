"""Forecasts at four real stations, against pastas.

    python -m tests.benchmarks.utah [PYTHON_WITH_PASTAS]

Each model is fitted to the first two thirds of a station's values, without weights. The one with the least
error on its held-back blocks there is chosen, and scored on the last third.
"""

import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from codaflow.models import fit
from tests.support import real_data

STATIONS = ("CTU", "SRU", "MPU", "PNSU")
MELT = {"snow": {"temperature": "air", "load": 0}}
EVAPORATION = {"evaporation": {"temperature": "air", "latitude": 40}}
WATERS = {"plain": {}, "evaporation": EVAPORATION, "melt": MELT, "evaporation and melt": EVAPORATION | MELT}
HEATS = {"memory": {"type": "regressor", "memory": ["1d", "1000d"]}, "thermal": {"type": "thermal"}}


def read(station):
    """The column 'given' has the values of dv/v that may be fitted."""
    table = pd.read_csv(
        real_data("utah") / f"UU_{station}.csv", skipinitialspace=True, index_col=-1, parse_dates=True
    )
    table = pd.DataFrame({"dvv": table["dvv"] / 100, "rain": table["ppt_prism"], "air": table["temp_prism"]})
    is_early = table["dvv"].notna().cumsum() <= 2 * table["dvv"].count() // 3
    return table.assign(given=table["dvv"].where(is_early))


def errors(table, water, heat):
    """The RMS errors in percent."""
    terms = {"water": {"type": "reservoir", "forcing": "rain", **water}, "heat": {"forcing": "air", **heat}}
    days = {
        "fit": {"end": str(table["given"].last_valid_index().date())},
        "predict": {"end": str(table.index[-1].date())},
    }
    series = {name: table[name] for name in ("rain", "air")}
    statistics = fit(table["dvv"], terms, series=series, folds=5, profiles="water.decay", **days).statistics
    return {
        "held back": 100 * statistics["held_back_rms"],
        "last third": 100 * statistics["validation"]["rms"],
    }


def run_pastas(python, tables):
    with TemporaryDirectory() as folder:
        files = [f"{folder}/{station}.csv" for station in tables]
        for table, file in zip(tables.values(), files, strict=True):
            table.to_csv(file)
        subprocess.run([python, Path(__file__).with_name("with_pastas.py"), *files], check=True)


def main(python=None):
    tables = {station: read(station) for station in STATIONS}
    for station, table in tables.items():
        found = {
            f"{water}, {heat}": errors(table, WATERS[water], HEATS[heat])
            for water in WATERS
            for heat in HEATS
        }
        scores = pd.DataFrame(found).T
        print(f"{station}\n{scores.round(4)}\nChosen: {scores['held back'].idxmin()}", flush=True)
    if python:
        run_pastas(python, tables)


if __name__ == "__main__":
    main(*sys.argv[1:])
