"""Monitors of the published dv/v of Great Sitkin, whose eruption of 2021 raised it for good."""

import pandas as pd

from codaflow.monitors.inputs import Measured
from codaflow.monitors.monitor import monitor
from codaflow.study.monitors import Monitor
from tests.support import real_data

SITKIN = ("GSSP", "GSTD", "GSMY", "GSTR", "GSCK")
RISE = "2021-07-18"  # as the authors mark it


def sitkin_summary(station, start):
    table = pd.read_csv(
        real_data("great-sitkin") / f"{station}_1-2Hz.csv", index_col="time", parse_dates=True
    ).asfreq("D")
    days = table.index.to_numpy("datetime64[D]").astype(float)
    measured = Measured(station, days, 1.0, table["cross"].to_numpy() / 100)
    settings = Monitor.parse({"measurement": station, "start": start})
    return monitor(settings, measured, days[-1] + 1, with_replay=False).summary


def is_the_rise(alarm):
    return RISE <= alarm["start"] < "2022" and alarm["size"] > 0
