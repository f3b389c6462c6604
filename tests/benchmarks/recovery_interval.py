"""How often the τ_max interval of `recovery` holds the truth, on synthetic series that share no code with it.

`python -m tests.benchmarks.recovery_interval [DRAWS [FIRST_SEED]]`
"""

import sys

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from codaflow.analyses.recovery.compute import analyse_recovery
from codaflow.analyses.recovery.settings import Recovery
from codaflow.analyses.shared.earthquakes.record import Record
from tests.earthquakes.known import FIRST_DAY, catalogue

STEP = 1 / 144  # days
TAU_MIN, TAU_MAX = 1 / 24, 40  # days
WHITE = 3e-4
ONE, FOUR = {1.3: 0.012}, {1.3: 0.012, 3.7: 0.008, 6.1: 0.015, 8.9: 0.006}  # each event's day and drop
SETTINGS = Recovery(type="recovery", events="quakes", measurement="dvv")


def healing(edges, events):
    """Each step's mean of a sum of exponentials, whose times are spread evenly in their logarithm."""
    taus = TAU_MIN * (TAU_MAX / TAU_MIN) ** ((np.arange(200) + 0.5) / 200)
    integral = np.zeros(len(edges))
    for day, drop in events.items():
        since = np.maximum(edges - day, 0)[:, None]
        integral += drop * np.mean(taus * np.expm1(-since / taus), axis=1)
    return np.diff(integral) / STEP


def red(draw, days, rms, memory):
    kept = np.exp(-STEP / memory)
    drive = draw.normal(0, rms * np.sqrt(1 - kept**2), len(days))
    return lfilter([1], [1, -kept], drive, zi=[kept * draw.normal(0, rms)])[0]


def walk(draw, days, in_a_day):
    return np.cumsum(draw.normal(0, in_a_day * np.sqrt(STEP), len(days)))


def cycle(draw, days, amplitude, period):
    return amplitude * np.sin(2 * np.pi * (days / period + draw.random()))


# What is added to the white noise.
NOISES = {
    "nothing": lambda draw, days: 0,
    "red, 0.03 %, 1 h": lambda draw, days: red(draw, days, 3e-4, 1 / 24),
    "red, 0.03 %, 6 h": lambda draw, days: red(draw, days, 3e-4, 1 / 4),
    "walk, 0.01 % in a day": lambda draw, days: walk(draw, days, 1e-4),
    "walk, 0.03 % in a day": lambda draw, days: walk(draw, days, 3e-4),
    "walk, 0.15 % in a day": lambda draw, days: walk(draw, days, 1.5e-3),
    "red (1 h) and walk, 0.03 %": lambda draw, days: red(draw, days, 3e-4, 1 / 24) + walk(draw, days, 3e-4),
    "season, 2 %": lambda draw, days: cycle(draw, days, 0.02, 365),
    "daily cycle, 0.03 %": lambda draw, days: cycle(draw, days, 3e-4, 1),
}


def recovered(events, noise, seed, smooth=1):
    """The analysis's table and summary for one draw, with a moving mean of ``smooth`` steps."""
    draw = np.random.default_rng(seed)
    edges = np.arange(round((max(events) + 2) / STEP)) * STEP
    days = edges[1:]
    dvv = healing(edges, events) + draw.normal(0, WHITE, len(days)) + NOISES[noise](draw, days)
    dvv = np.convolve(dvv, np.ones(smooth) / smooth, "valid")
    record = Record(FIRST_DAY + edges[:-smooth], FIRST_DAY + edges[smooth:], dvv, STEP)
    outcome = analyse_recovery(record, catalogue(list(events)), SETTINGS)
    return outcome[0], outcome.summary


def scores(events, noise, seed):
    result, summary = recovered(events, noise, seed)
    shared = summary["tau_max"]
    fitted = result.dropna("event", subset=["tau_max"])
    return {
        "holds": shared["low"] <= TAU_MAX <= shared["high"],
        "each holds": float(
            ((fitted["tau_max_low"] <= TAU_MAX) & (fitted["tau_max_high"] >= TAU_MAX)).mean()
        ),
        "unconstrained": not shared["bounded"],
        "high / low": shared["high"] / shared["low"],
    }


def main(draws=100, first_seed=0):
    rows = [
        {"events": len(events), "noise": noise, **scores(events, noise, seed)}
        for events in (ONE, FOUR)
        for noise in NOISES
        for seed in range(first_seed, first_seed + draws)
    ]
    means = dict.fromkeys(("holds", "each holds", "unconstrained"), "mean") | {"high / low": "median"}
    print(pd.DataFrame(rows).groupby(["events", "noise"], sort=False).agg(means).round(2).to_string())


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
