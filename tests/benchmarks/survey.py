"""``codaflow init`` on synthetic archives, against the best recipe of a grid and against an injected change.

    python -m tests.benchmarks.survey FOLDER [NAME or SEED ...]

The archives and the grid's results stay in FOLDER for the next call. Seeds below 100 served to choose the
survey's thresholds; the default ones did not.
"""

import json
import logging
import shutil
import sys
from contextlib import chdir
from dataclasses import replace
from datetime import date, timedelta
from itertools import product
from pathlib import Path

import numpy as np
import obspy
import yaml

from codaflow.commands.init import init_study
from codaflow.core.pairs import choose_pairs
from codaflow.correlate.day import DayCorrelator, PairTerms
from codaflow.correlate.prepare import prepare_sensor
from codaflow.io.archive.runs import Recording, Run
from codaflow.measure.coda.stretching import pick
from codaflow.measure.methods.stretching import measure_pair
from codaflow.measure.pair.coda_pair import CodaPair
from codaflow.results import store
from codaflow.results.correlogram import Correlogram
from codaflow.study.correlations import Correlation
from tests.direct import Direct, generate
from tests.measure.running import settings_of

START, RATE = date(2020, 1, 1), 25
BANDS = [(0.5, 2), (1, 4), (2, 4), (1.5, 6), (4, 8), (2.5, 10), (3.2, 9), (5.5, 10)]
CODAS = [(2, 10), (1, 4), (1, 16), (4, 25)]
TONE = {"frequency": 2.08, "strength": 1, "wander": "1%"}


def sine(swing, period):
    return {"season": {"type": "sine", "swing": float(swing), "period": f"{period:.0f}d"}}


def case(name):
    """The days, the generator's settings, and the band in which local noise drowns the rest."""
    named = {
        "swing": (120, {"dvv": sine(0.07, 120)}, None),
        "tone": (120, {"dvv": sine(0.006, 120), "tones": [TONE]}, None),
        "drowned": (120, {"dvv": sine(0.006, 120)}, (0, 5)),
    }
    if name in named:
        return named[name]
    draw = np.random.default_rng(int(name))

    def between(low, high):
        return float(np.exp(draw.uniform(np.log(low), np.log(high))))

    days, top = round(between(30, 120)), between(2.5, 12)
    band = [max(0.25, top / between(2.5, 10)), min(top, 11.2)]
    settings = {
        "seed": int(name),
        "band": band,
        "record": f"{draw.choice([10, 20, 30, 60] if days < 60 else [10, 20, 30])}min",
        "local_noise": between(0.3, 1.5),
        "medium": {"decay": f"{between(1.5, 10):.2f}s", "sources": int(draw.integers(3, 9))},
        "dvv": sine(between(0.002, 0.08), days * draw.uniform(0.6, 2)),
    }
    if draw.random() < 0.3:
        drop = {"type": "step", "time": str(START + timedelta(days // 3)), "size": -between(0.002, 0.02)}
        settings["dvv"]["drop"] = drop
    if draw.random() < 0.5:
        wander = between(0.002, 0.02) if draw.random() < 0.7 else 0
        settings["tones"] = [{"frequency": between(*band), "strength": between(0.3, 3), "wander": wander}]
    split = float(np.sqrt(band[0] * band[1]))
    return days, settings, [None, None, (0, split), (1.3 * split, RATE)][draw.integers(4)]


def archive(folder, days, settings, drowned):
    """The folder of the waveforms, and the true dv/v."""
    made = folder / "results/study/synthetic"
    if not (folder / "done").exists():
        folder.mkdir(parents=True, exist_ok=True)
        noise = {
            "pairs": "cross_component",
            "sampling_rate": 10,
            "band": [1, 2],
            "max_lag": 9,
            "window": "5min",
        }
        period = {"start": START, "end": START + timedelta(days - 1)}
        generate(folder, period | {"synthetic": settings, "correlations": {"noise": noise}})
        for number, file in enumerate(sorted((made / "sds").rglob("SY.*")) if drowned else ()):
            (trace,) = obspy.read(file, "MSEED")
            spectrum = np.fft.rfft(np.random.default_rng(number).normal(size=len(trace)))
            frequency = np.fft.rfftfreq(len(trace), 1 / RATE)
            spectrum[(frequency < drowned[0]) | (frequency > drowned[1])] = 0
            trace.data += (30 * trace.data.std() * np.fft.irfft(spectrum, len(trace))).astype(np.int32)
            trace.write(file, "MSEED")
        (folder / "done").touch()
    return made / "sds", store.load(made / "truth.nc")["dvv"].values


def misfit(dvv, truth):
    """RMS about the mean. A recipe that leaves over 5 % of the days empty does not count."""
    return float(np.nanstd(np.log1p(dvv) - np.log1p(truth))) if np.isfinite(dvv).mean() >= 0.95 else np.inf


def grid_search(sds, truth):
    """The smallest true error of daily values, and its recipe. The truth sets the range and reference."""
    days = {}
    for file in sorted(sds.rglob("SY.*")):
        (trace,) = obspy.read(file, "MSEED")
        run = Run.regular(trace.data, RATE, 0)
        days.setdefault(trace.stats.starttime.date, {})[trace.id] = Recording([run])
    channels = dict.fromkeys(days[START], False)
    pairs, time = choose_pairs(channels, {}, ["cross_component"]), np.array(list(days), "datetime64[us]")
    gentle = [{"whiten": {"smooth": 0.5}}]
    reference = {"window": "10d"} if np.ptp(truth) > 0.005 else "mean"
    found = []
    for band, steps in product(BANDS[::-1], (["whiten", "onebit"], gentle)):
        keys = {
            "sampling_rate": 2.5 * band[1],
            "band": band,
            "window": "10min",
            "max_lag": 32,
            "steps": steps,
        }
        # The records are in the day's first hour.
        recipe = Correlation.parse({"pairs": "cross_component", **keys}).recipe
        recipe = type("FirstHour", (type(recipe),), {"stacks_per_day": 1})(
            **vars(replace(recipe, stack=3600))
        )
        stacks, correlator = [], DayCorrelator(recipe, PairTerms(pairs, {}, False))
        for recordings in days.values():
            copies = {name: replace(one) for name, one in recordings.items()}
            correlator.add(prepare_sensor(copies, channels, recipe, None, 0))
            stacks.append(next(correlator.stacks())[1][:, 0])
        lag = np.arange(-recipe.lag_samples, recipe.lag_samples + 1) / recipe.sampling_rate
        for coda in CODAS:
            settings = settings_of(
                coda=coda, reference=reference, max_change=float(0.7 * np.ptp(truth) + 0.005)
            )
            total = 0
            for pair, values in zip(pairs, np.swapaxes(stacks, 0, 1), strict=True):
                rows = np.arange(len(time))
                one = Correlogram(pair, time, lag, rows, values, np.ones(len(time)), 86_400, band, {})
                similarity = measure_pair(CodaPair(one, settings), settings).write.keywords["similarity"]
                total = total + similarity.matrix / len(pairs)
            error = misfit(np.expm1(pick(total, similarity.grid).u), truth)
            found.append((error, f"{band} Hz, {coda} s, {steps}, {reference}"))
            if error > 4 * min(found)[0] and coda == CODAS[0]:
                break  # the band is far worse than an earlier one
    return min(found)


def run(folder, study):
    folder.mkdir(exist_ok=True)
    return Direct(folder, study).dvv(**study["measurements"]["coda"])


def by_injection(plain, changed, size, stacks):
    """The change that passes, 4 times in 5, the level that the errors pass once in 20.

    Both are misfits to the unchanged truth, and the second half of ``changed`` is slower by ``size``.
    """
    half = len(plain) // 2
    moved = plain - changed
    response = (np.nanmedian(moved[half:]) - np.nanmedian(moved[:half])) / size
    errors = plain[np.isfinite(plain)] - np.nanmean(plain)
    errors = np.convolve(errors, np.ones(stacks) / stacks, "valid") / np.sqrt(1 - stacks / len(errors))
    return float((np.quantile(np.abs(errors), 0.95) + np.quantile(np.r_[errors, -errors], 0.8)) / response)


def trial(folder, name, whole=True):
    days, settings, drowned = case(name)
    sds, truth = archive(folder / "archive", days, settings, drowned)
    shutil.rmtree(work := folder / "work", ignore_errors=True)
    work.mkdir()
    with chdir(work):
        found = init_study(sds, Path("init.yaml"))
    study = yaml.safe_load((work / "init.yaml").read_text()) | {"waveforms": {"archive": str(sds)}}
    result = run(work, study)
    dvv, good = result["dvv"].values, float(np.mean(result["flag"].values == 0))
    row = {"error": misfit(dvv, truth), "good": good, "verdict": result.attrs["verdict"]}
    if whole:
        if not (kept := folder / "grid.json").exists():
            kept.write_text(json.dumps(grid_search(sds, truth)))
        row["best"], row["best_recipe"] = json.loads(kept.read_text())
    if found.chosen:
        row["stated"] = [found.detectable(found.chosen, stacks) for stacks in (1, 10)]
        size, plain = 0.002, np.log1p(dvv) - np.log1p(truth)
        changed = plain - size * (np.arange(days) >= days // 2)
        if whole:
            step = {"type": "step", "time": str(START + timedelta(days // 2)), "size": -size}
            twin, _ = archive(
                folder / "twin", days, settings | {"dvv": settings["dvv"] | {"put": step}}, drowned
            )
            changed = np.log1p(
                run(work / "twin", study | {"waveforms": {"archive": str(twin)}})["dvv"].values
            )
            changed -= np.log1p(truth)
        row["injected"] = [by_injection(plain, changed, size, n * found.chosen.length) for n in (1, 10)]
    return row, found


def main(folder, *names):
    logging.disable(logging.WARNING)
    rows = []
    for name in names or ["swing", "tone", "drowned", *map(str, range(100, 120))]:
        rows.append(row := trial(Path(folder).resolve() / name, name)[0])
        ratios = np.divide(row.get("stated", np.nan), row.get("injected", [np.nan] * 2))
        row["ratios"] = ratios
        print(
            f"{name:8} error {row['error']:.4%}, {row['error'] / row['best']:.2f} of the grid's; "
            f"{row['good']:.0%} good; {row['verdict']}; stated over injected {ratios.round(2)}; "
            f"best: {row['best_recipe']}",
            flush=True,
        )
    near = [row["error"] <= 2 * row["best"] and row["good"] >= 0.95 for row in rows]
    print(f"Within twice the grid's error, with 95 % good: {sum(near)} of {len(rows)}")
    print(f"Median error over the grid's: {np.median([row['error'] / row['best'] for row in rows]):.2f}")
    ratios = np.array([row["ratios"] for row in rows])
    print(
        "Detectable change within a factor of 1.5, at 1 and 10:",
        (np.abs(np.log(ratios)) < np.log(1.5)).sum(0),
    )
    print("Its median ratio:", np.nanmedian(ratios, axis=0).round(2))


if __name__ == "__main__":
    main(*sys.argv[1:])
