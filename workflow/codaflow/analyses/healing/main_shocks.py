"""The τ_max that the largest drops share: fitted with all other events, and as Illien (2023, 5.5.1) does."""

from typing import Any

import numpy as np
from scipy.special import chdtrc

from codaflow.analyses.drops.compute import spans_of
from codaflow.analyses.healing.settings import Healing
from codaflow.analyses.healing.superposition import Sum, Superposition
from codaflow.analyses.recovery.compute import LEAST_VALUES
from codaflow.analyses.shared.earthquakes.record import Record
from codaflow.core.times import DAY, to_time
from codaflow.core.timeseries import Array
from codaflow.models.terms.relaxation import unit_drop


def shared_healing(
    problem: Superposition, simplest: Superposition, each: Sum, numbers: list[int], settings: Healing
) -> dict[str, Any]:
    """``simplest`` gives the value, and ``problem`` the interval. A small ``p_same`` means unlike healing."""
    fit, place = problem.shared(each, numbers)
    value = float((fit if simplest is problem else simplest.shared(fit, numbers)[0]).tau_max[numbers[0]])
    ends = *problem.interval(fit, numbers, place), value
    loss, times = max(fit.chi2 - each.chi2, 0), problem.times[numbers]
    return {
        "times": to_time(times).astype("datetime64[s]").astype(str).tolist(),
        "tau_max": {"value": value, "low": min(ends), "high": max(ends), "unit": "d"},
        "p_same": float(chdtrc(len(numbers) - 1, loss)) if len(numbers) > 1 else None,
        "apparent_tau_max": stacked_tau_max(problem.record, times, settings),
    }


def stacked_tau_max(record: Record, times: Array, settings: Healing) -> float | None:
    """R(t), scaled to the mean of the normalised recoveries at even steps of log time.

    The later events are left in, as in the thesis. None if an event lacks values before or after it.
    """
    recoveries = []
    for event in times:
        before = spans_of(record, settings).around(record, event, -np.inf)[0]
        after = record.within(event, event + settings.follow / DAY)
        if not len(before) or len(after) < LEAST_VALUES:
            return None
        recoveries.append((event, after, after.dvv - np.median(before.dvv)))
    logs = [np.log(after.middle - event) for event, after, _ in recoveries]
    steps = np.linspace(
        max(log_times[0] for log_times in logs), min(log_times[-1] for log_times in logs), 200
    )
    if steps[0] >= steps[-1] or any(fall[0] >= 0 for *_, fall in recoveries):
        return None

    def stack(falls: list[Array]) -> Array:
        even = [
            np.interp(steps, log_times, fall) / min(fall[0], -1e-30)
            for log_times, fall in zip(logs, falls, strict=True)
        ]
        return np.mean(even, axis=0)

    taus, tau_min = np.geomspace(*settings.tau_max, 600) / DAY, settings.tau_min / DAY
    shapes = np.array(
        [stack([unit_drop(after, event, tau_min, tau) for event, after, _ in recoveries]) for tau in taus]
    )
    explained = (shapes @ stack([fall for *_, fall in recoveries])) ** 2 / (
        np.sum(shapes**2, axis=1) + 1e-300
    )
    return float(taus[explained.argmax()])
