"""What the site's own history says of a monitor: how often it alarms, and how soon it finds a step."""

from typing import Any

import numpy as np

from codaflow.core.times import YEAR
from codaflow.core.timeseries import Array
from codaflow.monitors.detector import scan
from codaflow.monitors.watch import Rules, Watch, normal_level, watch
from codaflow.study.monitors import LEAST_STEPS

_SIZES = (1, 2, 3, 5, 10)  # times the standard deviation of the departures
_TRIALS, _FOLLOWED = 60, 60  # onsets of each size, and steps after each
_WEEK = 7


def replay(
    values: Array, start: int, rules: Rules, noisiness: Array | None, found: Watch, step: float
) -> dict[str, Any]:
    """``step`` is in days. The alarms are counted from the middle of the values before ``start`` on, each
    with the calibration of its time. Real changes count among them. The quorum is left aside."""
    begun = found.rows[max(int(np.searchsorted(found.rows, start)) // 2, LEAST_STEPS - 1) + 1 :][:1]
    alarms = watch(values, int(begun[0]), rules, noisiness).scan.alarms() if len(begun) else []
    years = float(found.rows[-1] + 1 - begun[0]) * step / YEAR if len(begun) else 0.0
    spread = float(np.nanstd(found.quiet))
    sizes = [float(f"{times * spread:.1g}") * (rules.side or -1) for times in _SIZES]
    return {
        "years": round(years, 2),
        "alarms": len(alarms),
        "expected_alarms": round(rules.share * years * YEAR / (rules.every * step), 2),
        "noise": spread,
        "steps": [_detection(values, rules, found, size, step) for size in dict.fromkeys(sizes) if size],
    }


def _detection(values: Array, rules: Rules, found: Watch, size: float, step: float) -> dict[str, Any]:
    """Steps are added to the real values, one at a time, and scored with the latest calibration."""
    quiet = np.where(np.isfinite(found.quiet), values, np.nan)
    places = np.flatnonzero(np.isfinite(quiet))
    last = max(int(np.searchsorted(places, places[-1] - _FOLLOWED)), len(places) * 3 // 4)
    delays = []
    for place in np.unique(np.linspace(len(places) // 4, last, _TRIALS).astype(int)):
        first, onset = places[max(place - rules.baseline - 2 * _FOLLOWED, 0)], places[place]
        part = slice(first, onset + _FOLLOWED)
        since = np.arange(len(quiet[part])) - (onset - first)
        changed = quiet[part] + size * np.clip((since + 1) / rules.width, 0, 1)
        departures, known = changed - normal_level(changed, rules.baseline), np.isfinite(changed)
        steady = departures / found.strength[part]
        evidence = found.latest.evidence(steady, found.excess[part], rules) * (since[known] >= 0)
        alarm = scan(evidence, departures[known], rules.windows, rules.side, found.threshold).alarm
        hits = since[known][alarm == np.sign(size)]
        delays.append((hits[0] + 1) * step if len(hits) else np.inf)
    return {
        "size": size,
        "trials": len(delays),
        "within_a_week": round(float(np.mean(np.array(delays) <= _WEEK)), 2),
        "found": round(float(np.isfinite(delays).mean()), 2),
        "followed_days": _FOLLOWED * step,
        "median_delay_days": float(np.quantile(delays, 0.5, method="lower")),
    }
