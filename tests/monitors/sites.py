"""Synthetic sites for the monitors, made without any of codaflow's code."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from codaflow.monitors.inputs import Measured
from codaflow.monitors.monitor import monitor
from codaflow.study.monitors import Monitor

FIRST = 14610  # 2010-01-01


def remembering(kicks, correlation):
    return lfilter([np.sqrt(1 - correlation**2)], [1, -correlation], kicks)


def noise(kind, days, draw):
    """With a standard deviation of about 0.1 %."""
    normal, heavy = draw.normal(size=days), draw.standard_t(3, days) / np.sqrt(3)
    season = 1 + 0.5 * np.sin(2 * np.pi * np.arange(days) / 365.25 + draw.uniform(0, 7))
    kinds = {
        "normal": remembering(normal, 0.7),
        "heavy": remembering(heavy, 0.7),
        "spikes": 0.7 * remembering(normal, 0.9) + 0.7 * heavy,
        "wander": 0.85 * remembering(heavy, 0.5) + 0.5 * remembering(normal, 0.99),
        "seasons": remembering(heavy * season, 0.7),
        "gaps": np.where(remembering(normal, 0.8) > 0.84, np.nan, remembering(heavy, 0.7)),
    }
    return 1e-3 * kinds[kind]


def coherence(kind, days, draw, swing=0.0):
    """About 0.9, from a ratio of signal to noise that varies by a fifth, and by ``swing`` in a year."""
    ratio = 2 * np.exp(
        200 * noise(kind, days, draw) + swing / 2 * np.cos(2 * np.pi * np.arange(days) / 365.25)
    )
    return ratio / np.hypot(ratio, 1)


def monsoon(days, draw):
    """Rain in mm from two years before ``FIRST`` on, and from ``FIRST`` on the dv/v that it makes: 4 %."""
    day = np.arange(-730, days)
    wet = 0.08 + 0.75 * np.exp(-0.5 * ((day % 365.25 - 200) / 40) ** 2)
    rain = (draw.random(len(day)) < wet) * draw.gamma(0.8, 25, len(day))
    head = lfilter([1], [1, -np.exp(-0.02)], rain)
    mean = (head[730:] + head[729:-1]) / 2
    return pd.Series(rain, times(len(day), -730)), -0.04 * (mean - mean.mean()) / np.ptp(mean)


def times(days, first=0):
    return pd.to_datetime(FIRST + first + np.arange(days), unit="D")


def date(day):
    return str(np.datetime64(FIRST + day, "D"))


def watched(dvv, start, *, now=None, given=None, of=None, **keys):
    """The result of a monitor of daily values. ``given`` goes to ``monitor``, and ``of`` to ``Measured``."""
    measured = Measured("daily", FIRST + np.arange(len(dvv), dtype=float), 1.0, dvv, **(of or {}))
    settings = Monitor.parse({"measurement": "daily", "start": date(start), **keys})
    return monitor(settings, measured, FIRST + (now or len(dvv)), **{"with_replay": False, **(given or {})})
