"""Synthetic tables of a network, made without the package's own terms."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter


def station_table(number, days):
    """Daily dv/v in percent, rain and temperature; and the station's drainage rate per day."""
    rng = np.random.default_rng(number)
    day = np.arange(days)
    season = np.cos(2 * np.pi * day / 365.25)
    rain = rng.exponential(8, days) * (rng.random(days) < 0.25 + 0.15 * np.sin(2 * np.pi * day / 365.25))
    air = 10 - 10 * season + lfilter([1], [1, -0.8], rng.normal(0, 2, days))
    decay = rng.uniform(0.01, 0.04)
    head = lfilter([1], [1, -np.exp(-decay)], rain - rain.mean())
    ground = lfilter([0.05], [1, -0.95], air - air.mean())
    noise = lfilter([1], [1, -0.7], rng.normal(0, 0.01, days))
    dvv = -rng.uniform(0.05, 0.15) * head / head.std() + rng.uniform(0.02, 0.1) * ground / ground.std()
    dates = pd.date_range("2012-01-01", periods=days).strftime("%Y-%m-%d")
    table = pd.DataFrame({"date": dates, "dvv": dvv + noise, "rain": rain, "air": air})
    return table.round({"dvv": 5, "rain": 1, "air": 2}), decay


def write_network(folder, count, days):
    """``data/XX_<station>.csv`` for each station, and ``stations.csv``. Returns the drainage rates."""
    (folder / "data").mkdir(parents=True, exist_ok=True)
    decays = {}
    for number in range(count):
        table, decays[f"S{number:03}"] = station_table(number, days)
        table.to_csv(folder / "data" / f"XX_S{number:03}.csv", index=False)
    rng = np.random.default_rng(count)
    places = {"latitude": rng.uniform(43, 48, count), "longitude": rng.uniform(6, 15, count)}
    pd.DataFrame({"station": list(decays), **places}).round(4).to_csv(folder / "stations.csv", index=False)
    return decays
