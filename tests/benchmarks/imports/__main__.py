"""Correlations that other programs wrote from real records, imported and compared with our own.

Run as ``python -m tests.benchmarks.imports [PROGRAM ...]``, with CODAFLOW_TEST_DATA set. The programs'
environments and files are kept in results/benchmark, or in the folder that CODAFLOW_BENCHMARK names.
"""

import shutil
import subprocess
import sys
from itertools import combinations, product
from pathlib import Path

import numpy as np
import obspy
import pandas as pd
import yaml
from obspy.core.inventory import Channel, Inventory, Network, Station

from codaflow.results import store
from tests.benchmarks.measuring import FOLDER
from tests.benchmarks.peers.environments import python_of
from tests.support import codaflow, real_data, write_study

HOME = FOLDER / "imports"
PROGRAMS = ("seismic", "yam", "msnoise")
RECIPE = {
    "pairs": "cross_station",
    "sampling_rate": 10,
    "band": [1, 3],
    "window": "30min",
    "max_lag": "30s",
}
STEPS = {"none": [], "whiten": ["whiten"], "onebit_whiten": ["onebit", "whiten"]}
LAG, FINE = 25, 100  # s that are compared, and parts of a sample to which a shift is sought


def archive(timing):
    """The records as SDS. They have no coordinates, but the programs need some: these are made up.

    Their start times drift by up to 20 ms. As a control, ``on_grid`` rounds them to the second.
    """
    place = HOME / f"archive_{timing}"
    for file in real_data("gofar").glob("*.mseed"):
        network, station, _, channel, _, year, _ = file.stem.split(".")
        copy = place / "sds" / year / network / station / f"{channel}.D" / file.stem
        if not copy.exists():
            copy.parent.mkdir(parents=True, exist_ok=True)
            stream = obspy.read(file)
            for trace in stream if timing == "on_grid" else ():
                trace.stats.starttime = obspy.UTCDateTime(round(trace.stats.starttime.timestamp))
            stream.write(str(copy), "MSEED")
    if not (place / "stations.xml").exists():
        stations = [
            Station(code, -4.6, east, 0, [Channel("BHZ", "", -4.6, east, 0, 0, 0, -90, sample_rate=50)])
            for code, east in (("G04", -106.0), ("G06", -105.9))
        ]
        Inventory([Network("XX", stations)]).write(str(place / "stations.xml"), "STATIONXML")
    return place


def project_of(program, name, steps, records):
    project, script = HOME / name, Path(__file__).with_name(f"by_{program}.py")
    stamp = project.with_suffix(".done")
    if not stamp.exists() or stamp.read_text() != script.read_text():
        shutil.rmtree(project, ignore_errors=True)
        project.mkdir()
        subprocess.run([python_of(program), script, records, *steps], cwd=project, check=True)
        stamp.write_text(script.read_text())
    return project


def empty(name):
    shutil.rmtree(HOME / "runs" / name, ignore_errors=True)
    (HOME / "runs" / name).mkdir(parents=True)
    return HOME / "runs" / name


def measured(folder, study, source):
    """A study's daily correlations, and their dv/v by one and the same measurement."""
    study["measurements"] = {"daily": {"correlation": source, "coda": ["6s", "16s"]}}
    write_study(folder, study | {"name": "study"})
    codaflow(folder, "run", "study.yaml", "results/study/dvv/daily.csv", "--cores", 1)
    (file,) = folder.glob(f"results/study/correlograms/{source}/*.nc")
    correlations = store.load(file)["correlation"].sel(lag=slice(-LAG - 0.01, LAG + 0.01))
    return correlations, pd.read_csv(folder / "results/study/dvv/daily.csv")


def imported(name, source):
    folder = empty(name)
    codaflow(folder, "init", source)
    study = yaml.safe_load((folder / "study.yaml").read_text())
    (entry,) = study["imports"]
    return measured(folder, study, entry)


def in_band(values):
    """Each program gives the band its own flanks, so those are cut off."""
    frequency = np.fft.rfftfreq(values.shape[1], 1 / RECIPE["sampling_rate"])
    low, high = RECIPE["band"]
    return np.fft.irfft(np.fft.rfft(values) * ((low <= frequency) & (frequency <= high)), values.shape[1])


def likeness(first, second):
    return np.array([np.corrcoef(a, b)[0, 1] for a, b in zip(first, second, strict=True)])


def compare(ours, theirs):
    (a, our_dvv), (b, their_dvv) = ours, theirs
    assert (a.time.values == b.time.values).all()
    a, b = a.values, b.values
    spectrum = (np.fft.rfft(a).conj() * np.fft.rfft(b)).sum(axis=0)
    match = np.fft.fftshift(np.fft.irfft(spectrum, FINE * a.shape[1]))
    difference = their_dvv["dvv"] - our_dvv["dvv"]
    return {
        "r, median": np.median(likeness(in_band(a), in_band(b))),
        "r, least": likeness(in_band(a), in_band(b)).min(),
        "with flanks, median": np.median(likeness(a, b)),
        "with flanks, least": likeness(a, b).min(),
        "lags reversed": np.median(likeness(in_band(a), in_band(b[:, ::-1]))),
        "shift, samples": (match.argmax() - len(match) // 2) / FINE,
        "dv/v RMS, %": 100 * np.sqrt(np.mean(difference.to_numpy() ** 2)),
        "largest / error": np.abs(
            (difference / np.hypot(our_dvv["dvv_error"], their_dvv["dvv_error"])).to_numpy()
        ).max(),
    }


def trial(timing, recipe, programs):
    """Each program against codaflow, and then against each other."""
    records, steps = archive(timing), STEPS[recipe]
    study = {
        "start": "2008-02-01",
        "end": "2008-02-08",
        "days_per_job": 30,
        "waveforms": {"archive": str(records / "sds")},
        "correlations": {"own": RECIPE | {"steps": steps}},
    }
    results = {"codaflow": measured(empty(f"codaflow_{recipe}_{timing}"), study, "own")}
    for program in programs:
        name = f"{program}_{recipe}_{timing}"
        results[program] = imported(name, project_of(program, name, steps, records))
    return {(timing, recipe, a, b): compare(results[a], results[b]) for a, b in combinations(results, 2)}


def main(programs):
    trials = product(("as_recorded", "on_grid"), STEPS)
    table = pd.concat(pd.DataFrame(trial(timing, recipe, programs)).T for timing, recipe in trials)
    print(table.to_string(float_format="{:.3f}".format))
    table = table.xs("as_recorded").xs("codaflow", level=1)
    good = (
        (table["r, least"] >= 0.95) & (table["shift, samples"].abs() < 0.1) & (table["largest / error"] <= 1)
    )
    if not good.all():
        sys.exit(f"These do not match ours: {list(table.index[~good])}.")


if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(PROGRAMS):
        sys.exit(f"There is no program {', '.join(unknown)}. Choose from {', '.join(PROGRAMS)}.")
    main(sys.argv[1:] or list(PROGRAMS))
