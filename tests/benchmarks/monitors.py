"""The monitors' false alarms and delays.

    python -m tests.benchmarks.monitors rates|drops|utah|sitkin|faults|moving [SEED]
    python -m tests.benchmarks.monitors rates SEED KIND...

``tests.benchmarks.nights`` feeds waveforms day by day.
"""

import sys
import time
import warnings
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import xarray as xr

from codaflow.models import fit
from codaflow.monitors.inputs import read_measured
from codaflow.monitors.monitor import monitor
from codaflow.monitors.quantities import DVV_SHARE
from codaflow.monitors.watch import Rules, watch
from codaflow.results import store
from codaflow.study.monitors import Monitor
from tests.benchmarks.utah.__main__ import STATIONS, read
from tests.measure.field import Field, measured
from tests.monitors.great_sitkin import RISE, SITKIN, is_the_rise, sitkin_summary
from tests.monitors.sites import coherence, date, monsoon, noise, times, watched

YEAR = 365.25
STORE = {"type": "reservoir", "forcing": "rain", "initial_level": 1}
THERMAL = {"type": "thermal", "forcing": "air"}
KINDS = ("normal", "heavy", "spikes", "wander", "seasons", "gaps")


def site(kind, past, days, draw):
    """dv/v, and a reservoir that is fitted to its first values."""
    rain, signal = monsoon(days, draw)
    dvv = signal + noise(kind, days, draw)
    found = fit(
        pd.Series(dvv, times(days)), {"water": STORE}, series={"rain": rain}, fit={"end": date(past - 1)}
    )
    return dvv, found.dataset["fitted"].values


def rates(seed, *kinds, sites=40, years=15, past=730):
    """Alarms on dv/v and on decorrelation together, over those asked for: one in two years.

    Without a model there is no rain, and every other site has an annual swing of 1 %. At those sites the
    ratio of signal to noise also swings by half.
    """
    print(f"{sites * years} years each: all (decorrelation; first 3 years; range; with a lasting change)")
    days = past + round(years * YEAR)
    for kind in kinds or KINDS:
        number, with_model, without = KINDS.index(kind), [], []
        for one in range(sites):
            draw = np.random.default_rng([seed, number, one])
            dvv, model = site(kind, past, days, draw)
            plain = noise(kind, days, draw) + one % 2 * 0.005 * np.sin(2 * np.pi * np.arange(days) / YEAR)
            of = {"coherence": coherence(kind, days, draw, swing=one % 2 * 0.5)}
            with_model.append(watched(dvv, past, given={"model": model}, of=of).summary)
            without.append(watched(plain, past, of=of).summary)
        for label, summaries in (("a model", with_model), ("no model", without)):
            alarms = [alarm for summary in summaries for alarm in summary["alarms"]]
            counts, asked = [len(summary["alarms"]) for summary in summaries], sites * years / 2
            decorrelation = sum(alarm["kind"] == "decorrelation" for alarm in alarms)
            early = sum(alarm["start"] < date(past + round(3 * YEAR)) for alarm in alarms)
            lasting = sum(bool(summary["lasting"]) for summary in summaries)
            print(
                f"{kind:8} {label:8} {len(alarms) / asked:.2f} ({decorrelation / asked:.2f}; "
                f"{early / asked * years / 3:.2f}; {min(counts)} to {max(counts)}; {lasting} of {sites})",
                flush=True,
            )


def sitkin(_):
    """Great Sitkin's five stations, watched from three days on, with the default settings."""
    for start in ("2020-07-01", "2021-01-01", "2021-05-01"):
        for station in SITKIN:
            summary = sitkin_summary(station, start)
            rises = [alarm for alarm in summary["alarms"] if is_the_rise(alarm)]
            others = [alarm["start"][:10] for alarm in summary["alarms"] if alarm not in rises[:1]]
            raised = np.datetime64(rises[0]["start"][:10]) - np.datetime64(RISE) if rises else "never"
            print(f"{start} {station}: after {raised}; others {others}\n    {summary['text']}", flush=True)


def moving(seed, trials=30):
    """dv/v with a moving and a fixed reference, while 1 % of the coda is replaced each day."""
    field = Field(days=160, windows=8, steps="smooth", turnover=0.01, swing=0.004, drop=0.005)
    truth = field.truth - field.truth[:12].mean()
    period = {"start": "2020-01-01", "end": "2020-01-12"}
    scores = {"fixed": [], "moving": []}
    for trial in range(trials):
        correlations = field.correlations([seed, trial])
        for name, reference in (("fixed", period), ("moving", period | {"moving": "24d"})):
            result = measured(correlations, reference=reference, causal=True)[0]
            error = result["dvv"].values - truth
            gain = 1 + (np.nanmean(error[80:85]) - np.nanmean(error[75:80])) / (
                truth[80:85].mean() - truth[75:80].mean()
            )
            squares = [np.nanmean(error**2), np.nanmean((error / result["dvv_error"].values) ** 2)]
            scores[name].append([gain, result["coherence"][-20:].mean(), *squares])
    for name, rows in scores.items():
        gain, final_coherence, error, relative = np.nanmean(rows, axis=0)
        print(
            f"{name}: drop {gain:.2f} ± {np.nanstd(rows, axis=0)[0] / trials**0.5:.2f} of its size, coh. "
            f"{final_coherence:.2f}, error {100 * error**0.5:.2f} %, or {relative**0.5:.2f} of the stated one"
        )


def drops(seed, sites=200):
    """One drop of 0.3 % at each site, at any time in the first year of the watch."""
    for kind, past in (("normal", 730), ("heavy", 730)):
        caught = []
        for one in range(sites):
            draw = np.random.default_rng([seed, past, one])
            dvv, model = site(kind, past, past + 372, draw)
            onset = past + draw.integers(365)
            values = (dvv - model - 0.003 * (np.arange(len(dvv)) >= onset))[: onset + 7]
            found = watch(values, past, Rules(4 * YEAR, 365, share=DVV_SHARE))  # as with decorrelation on
            # An alarm that is already on does not count.
            caught.append(found.scan.alarm[onset - 1] == 0 and (found.scan.alarm[onset:] < 0).any())
        print(f"{kind}, {past} days before the watch: {sum(caught)} of {sites} within a week", flush=True)


def utah(_):
    """Each station's first five years of values calibrate. Real changes count as false alarms."""
    for station in STATIONS:
        table = read(station)
        table = table.loc[table["dvv"].first_valid_index() : table["dvv"].last_valid_index()]
        dvv, series = table["dvv"], {name: table[name] for name in ("rain", "air")}
        past = int(np.flatnonzero(dvv.notna())[1826])
        period = {"end": str(dvv.index[past - 1].date())}
        model = (
            fit(dvv, {"water": STORE, "heat": THERMAL}, series=series, fit=period).dataset["fitted"].values
        )
        for given in ({"model": model}, {}):
            rows, summary = watched(dvv.to_numpy(), past, given=given)
            years = np.isfinite(rows["score"]).sum() / YEAR
            print(
                f"{station}, {'a' if given else 'no'} model: {len(summary['alarms'])} alarms in "
                f"{years:.1f} years ({years / 2:.1f} asked), on for {rows['alarm'].mean():.0%} of the time",
                flush=True,
            )


def faults(seed, days=130, begins=110):
    """What a monitor says on the days after a fault or a true drop begins."""
    base = {
        "stations": 3,
        "components": "Z",
        "kind": "cross_station",
        "steps": "smooth",
        "days": days,
        "windows": 6,
    }
    calm = Field(**base).correlations(seed)
    later = xr.DataArray(np.arange(days) >= begins, {"time": calm.time})
    jumped = calm.copy()
    jumped[:2] = calm[:2].roll(lag=3).values  # the pairs of the first station
    cases = {
        "a true drop of 0.45 %, healing": Field(**base, drop=0.008).correlations(seed),
        "a clock jumps by 0.24 s": jumped,
        "a weak tone starts": Field(**base, tone=0.15).correlations(seed),
        "a tone starts": Field(**base, tone=1).correlations(seed),
    }
    settings = Monitor.parse({"measurement": "m", "start": "2020-04-01"})
    keys = {"reference": {"start": "2020-01-01", "end": "2020-01-31"}, "causal": True, "correct_clock": True}
    for name, changed in cases.items():
        states = []
        for after in (1, 2, 4, 7, 14, 20):
            with TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
                result = measured(calm.where(~later, changed)[:, : begins + after], **keys)[0]
                store.save(file := Path(folder, "m.nc"), result, "m", {"min_coherence": "40%"})
                own = read_measured("m", file)
            summary = monitor(settings, own, own.time[-1] + 1).summary
            states.append(f"day {after}: {summary['state']}")
        print(f"{name}: {', '.join(states)}\n    {summary['text']}", flush=True)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (rates, drops, utah, sitkin, faults, moving)}
    parts[sys.argv[1]](int(sys.argv[2]) if len(sys.argv) > 2 else 1, *sys.argv[3:])
    print(f"{time.process_time():.0f} s of CPU")
