"""Whether the stated errors and the verdict hold, on synthetic noise.

    python -m tests.benchmarks.trust errors|cases|parts [SEEDS [NAME ...]]

The thresholds were chosen on seeds from 100 up. This uses those from 0.
"""

import logging
import sys
from collections import Counter
from dataclasses import replace
from itertools import product
from unittest.mock import patch

import numpy as np

from codaflow.measure.engine import measurement
from tests.measure.field import Field, mean_squares, measured

AUTO, SMOOTH = {"kind": "auto", "steps": "smooth"}, {"steps": "smooth"}
NETWORK = {"components": "Z", "kind": "cross_station"}
SEVERAL = {"reference": {"window": "10d"}}

# The channels' own noise that gives a coherence of 0.9 with 15 windows, and one of 0.5 with 5.
LAYOUTS = {
    "station": (Field(), 0.55, 1.27),
    "auto": (Field(**AUTO), 1.15, 2.3),
    "16": (Field(stations=16, days=60, **NETWORK), 0.55, 1.27),
    "60": (Field(stations=60, days=120, **NETWORK), 0.55, 1.27),
}


def errors(seeds, names):
    for name in names or LAYOUTS:
        for is_loud, days in product((False, True), (1, 5)):
            error_ratio(seeds, name, is_loud, days)


def error_ratio(seeds, name, is_loud, days):
    """At constant velocity. A moving stack of five days holds as many windows as one day without it."""
    field, quiet, loud = LAYOUTS[name]
    field = replace(field, local=loud if is_loud else quiet, windows=(5 if is_loud else 15) // days)
    found = {"stretching": [], "mwcs": []}
    for seed in range(seeds):
        data = field.correlations(seed)
        for method, rows in found.items():
            result, causes = measured(data, method=method, smooth=f"{days}d")
            rows.append([*mean_squares(result), result["coherence"].median(), bool(causes)])
    for method, rows in found.items():
        real, stated, coherence, doubted = np.nanmean(rows, axis=0)
        print(
            f"{name:8} {method:10} smooth {days}d  coherence {coherence:.2f}  "
            f"real/stated {np.sqrt(real / stated):.2f}  doubted {doubted * seeds:.0f} of {seeds}",
            flush=True,
        )


def faults(share):
    """Each fault at a share of its full strength, with the causes that are right, and other keys to try."""
    three = {"stations": 3, **NETWORK}
    return {
        "tone": (Field(tone=share, **SMOOTH), {"tone"}, {"band": [2.9, 4]}),
        "tone, auto": (Field(tone=share, **AUTO), {"tone"}, None),
        "tone, onebit": (Field(tone=share), {"tone"}, None),
        "sources": (Field(sources=0.8 * share, **SMOOTH), {"sources", "spectrum"}, None),
        "sources, yearly": (Field(sources=0.8 * share, period=365, **SMOOTH), {"sources", "spectrum"}, None),
        "peak": (Field(peak=0.2 * share, kind="auto", steps="none"), {"spectrum"}, {"equalise": True}),
        "sensor": (Field(corner=share), {"instrument"}, {"correct_sensors": True}),
        "clock": (Field(clock=0.4 * share, **three), {"clock"}, {"correct_clock": True}),
        "rename": (Field(rename=True, drop=0.005 * share), {"unlinked"}, {"join": False}),
        "rename, sensor": (Field(rename=True, drop=0.005 * share, corner=share), {"unlinked"}, None),
    }


CLEAN = {
    "constant": (Field(), {}),
    "constant, smooth whitening": (Field(**SMOOTH), {}),
    "three stations": (Field(stations=3, **NETWORK), {}),
    "swing of 7 %": (Field(swing=0.07), {"max_change": "6%", **SEVERAL}),
    "swing of 7 %, auto": (Field(swing=0.07, **AUTO), {"max_change": "6%", **SEVERAL}),
    "drop of 1 %": (Field(drop=0.01), {}),
    "gaps": (Field(gaps=0.3, swing=0.006, stations=3, **NETWORK), {}),
    "changing medium": (Field(turnover=0.005), {}),
    "changing medium, several references": (Field(turnover=0.005), SEVERAL),
}


def all_trials():
    trials = [(name, field, set(), [keys]) for name, (field, keys) in CLEAN.items()]
    for label, share in ("", 1), (" (a third)", 1 / 3):
        for name, (field, right, cure) in faults(share).items():
            trials.append((name + label, field, right, [{}, cure] if cure else [{}]))
    trials.append(("noise alone", Field(local=1e3, days=6), {"noise"}, [{}]))
    return trials


def cases(seeds, names):
    for name, field, right, settings in all_trials():
        if names and name not in names:
            continue
        found = [[] for _ in settings]
        for seed in range(seeds):
            data = field.correlations(seed)
            for rows, keys in zip(found, settings, strict=True):
                result, causes = measured(data, **keys)
                rows.append((mean_squares(result, field.truth), causes, result.attrs["verdict"]))
        for rows, keys in zip(found, settings, strict=True):
            real, stated = np.array([row[0] for row in rows]).T
            named = np.array([bool(row[1] & right) for row in rows])
            print(
                f"{name} {keys or ''}: real {100 * np.sqrt(real.mean()):.3f} %, real/stated "
                f"{np.sqrt(real.mean() / stated.mean()):.2f}, right cause {named.sum()}, right or named "
                f"{np.sum(named | (real <= 1.5**2 * stated))} of {seeds}; "
                f"{dict(Counter(' '.join([row[2], *sorted(row[1])]) for row in rows))}",
                flush=True,
            )


def parts(seeds, names, first_seed=0):
    """The same trials over 240 days with a fixed reference: measured in parts, and as a whole."""
    reference = {"reference": {"start": "2020-01-01", "end": "2020-01-30"}}
    smoothed = [("constant, smooth: 10d", Field(), set(), [{"smooth": "10d"}])]
    for name, field, right, settings in all_trials() + smoothed:
        if "reference" in settings[0] or field.rename or (names and name not in names):
            continue
        field, rows = replace(field, days=240), ([], [])
        for seed in range(first_seed, first_seed + seeds):
            data = field.correlations(seed)
            for own, ends in zip(rows, (measurement.part_ends, lambda *_: []), strict=True):
                with patch.object(measurement, "part_ends", ends):
                    result, causes = measured(data, **reference, **settings[0])
                pairs = (
                    np.nanmedian(result["pair_dvv_error"] ** 2)
                    if result["pair_dvv_error"].count()
                    else np.nan
                )
                own.append((*mean_squares(result, field.truth), pairs, bool(causes & right), bool(causes)))
        pairs = np.sqrt(np.nanmean(np.array(rows)[0, :, 2]) / np.nanmean(np.array(rows)[1, :, 2]))
        texts = [
            f"real/stated {np.sqrt(np.nanmean(real) / np.nanmean(stated)):.2f}, right or named "
            f"{np.sum((named > 0) | (real <= 1.5**2 * stated))}, doubted {doubted.sum():.0f}"
            for real, stated, _, named, doubted in np.transpose(rows, (0, 2, 1))
        ]
        print(f"{name:28} in parts: {texts[0]}; whole: {texts[1]}; pairs' errors × {pairs:.2f}", flush=True)


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    {"errors": errors, "cases": cases, "parts": parts}[sys.argv[1]](
        int((sys.argv[2:] or [20])[0]), sys.argv[3:]
    )
