"""One model for four real stations, against pastas, on years that neither was fitted to.

    python -m tests.benchmarks.utah [MODEL PYTHON_WITH_PASTAS]

Without arguments it chooses the model, and never sees dv/v from 2020 on: it predicts each third of the
earlier data from the other two, and names the model whose worst station gains most over the plain one. With
them, it fits that model and pastas up to 2019, and predicts the rest.
"""

import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from codaflow.core.times import to_days
from codaflow.models import inputs
from codaflow.models.problem import Problem, contribution, own_values
from codaflow.models.search import search
from codaflow.models.terms import TERMS
from codaflow.models.terms.base import Setting
from codaflow.models.timeline import Windows
from codaflow.study.models import Model
from tests.support import real_data

STATIONS, HELD_OUT = ("CTU", "SRU", "MPU", "PNSU"), "2020-01-01"
SNOW = {"snow": {"temperature": "air"}}
MELT = {"snow": {"temperature": "air", "load": 0}}
STORE = {"type": "reservoir", "forcing": "rain", "initial_level": 1}
PORES = {"type": "pore_pressure", "forcing": "rain"}
MEMORY = {"type": "regressor", "forcing": "air", "memory": ["1d", "1000d"]}
THERMAL = {"type": "thermal", "forcing": "air"}
USUAL = {"snow": {"temperature": "air", "threshold": 0, "melt_rate": 3, "spread": 4}}
MODELS = {
    "reservoir+memory": [STORE, MEMORY],
    "reservoir+melt+memory": [STORE | MELT, MEMORY],
    "reservoir+snow+memory": [STORE | SNOW, MEMORY],
    "reservoir+snow+thermal": [STORE | SNOW, THERMAL],
    "drained+snow+memory": [PORES | SNOW | {"response": "drained"}, MEMORY],
    "two reservoirs+snow+memory": [
        STORE | SNOW | {"decay": [0.005, 0.5]},
        STORE | {"decay": [0.0005, 0.005]},
        MEMORY,
    ],
    "reservoir+usual snow+memory": [STORE | USUAL, MEMORY],
    "reservoir+usual snow+thermal": [STORE | USUAL, THERMAL],
    "reservoir+thermal": [STORE, THERMAL],
    "coupled+memory": [PORES, MEMORY],
    "reservoir+memory+seasonal": [STORE, MEMORY, {"type": "seasonal"}],
    "reservoir+memory+thermal": [STORE, MEMORY, THERMAL],
    "reservoir+memory+trend": [STORE, MEMORY, {"type": "trend"}],
}


def read(station, choosing):
    """With a column 'given...' for each set of values that is fitted."""
    table = pd.read_csv(
        real_data("utah") / f"UU_{station}.csv", skipinitialspace=True, index_col=-1, parse_dates=True
    )
    table = pd.DataFrame({"dvv": table["dvv"] / 100, "rain": table["ppt_prism"], "air": table["temp_prism"]})
    early = table["dvv"].where(table.index < HELD_OUT)
    if not choosing:
        return table.assign(given=early)
    third = 3 * (early.notna().cumsum() - 1) // early.count()
    return table.assign(dvv=early, **{f"given{part}": early.where(third != part) for part in range(3)})


def predict(table, column, terms, effort):
    """The search of an unweighted fit, without its intervals."""
    model = Model.parse({"measurement": "m", "terms": {f"t{at}": term for at, term in enumerate(terms)}})
    days, known = to_days(table.index.values), table[column].notna().values
    series = {name: inputs.forcing(name, table[name]) for name in ("rain", "air")}
    setting = Setting(series, {}, days[0], (days[known][0], days[known][-1] + 1), 0.01, np.array([np.nan]))
    fitted, whole = (
        {name: TERMS[term.type](term, setting, Windows(own, own + 1)) for name, term in model.terms.items()}
        for own in (days[known], days)
    )
    problem = Problem(fitted, table[column].values[None, known], np.ones((1, known.sum())), ["offset"])
    best = search(problem, np.random.default_rng(0), effort)
    values = problem.values(best.x, best.amplitudes)
    return values["offset"] + sum(
        contribution(term, own_values(values, name)) for name, term in whole.items()
    )


def rms(table, predictions):
    """In percent, over the values that each prediction was not fitted to."""
    misses = [(table["dvv"] - own)[table[column].isna()] for column, own in predictions.items()]
    return 100 * np.sqrt(np.square(pd.concat(misses)).mean())


def scores(tables, name, effort):
    return [
        rms(table, {own: predict(table, own, MODELS[name], effort) for own in table.filter(like="given")})
        for table in tables
    ]


def choose():
    tables, found = [read(station, choosing=True) for station in STATIONS], {}
    for name in MODELS:
        found[name] = np.array(scores(tables, name, 0.1))
        print(name, found[name].round(4), flush=True)
    plain = found.pop("reservoir+memory")  # which is pastas's model
    print("Chosen:", min(found, key=lambda name: max(found[name] / plain)))


def compare(name, python):
    tables = [read(station, choosing=False) for station in STATIONS]
    print(name, np.round(scores(tables, name, 1), 4), flush=True)
    with TemporaryDirectory() as folder:
        files = [f"{folder}/{station}.csv" for station in STATIONS]
        for table, file in zip(tables, files, strict=True):
            table.to_csv(file)
        subprocess.run([python, Path(__file__).with_name("with_pastas.py"), *files], check=True)


if __name__ == "__main__":
    print("RMS in percent at", *STATIONS)
    compare(*sys.argv[1:]) if sys.argv[1:] else choose()
