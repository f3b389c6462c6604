"""How well `place` finds a known drop under 20 stations, from random walks and from simulated waves.

python -m tests.benchmarks.place walks|waves SEED [PYTHON_WITH_SEISMIC]
"""

import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from codaflow.analyses.place.free_path import estimate_free_path
from codaflow.analyses.plot import plot_analysis
from codaflow.results.correlogram import write_correlogram
from tests.analyses.results import Results
from tests.analyses.walks import CODA, SPACING, SPEED, Walked, located, network, write_measurement
from tests.benchmarks.place import waves
from tests.measure.running import combined

DROP, RADIUS, ERROR, UNIFORM = -0.01, 3500, 1e-4, -0.002
SIZE = DROP * np.pi * RADIUS**2


def truth(x, y, disc):
    return DROP * (np.hypot(*np.meshgrid(x - disc[0], y - disc[1])) < disc[2])


def among(stations, x, y):
    """The cells within the stations' rectangle."""
    cells = np.stack(np.meshgrid(x, y), axis=-1)
    return ((cells > stations.min(axis=0)) & (cells < stations.max(axis=0))).all(axis=-1)


def say(title, x, y, maps, discs):
    far, size = np.transpose([located(x, y, own, disc) for own, disc in zip(maps, discs, strict=True)])
    print(f"  {title}: off by {np.round(far, 2)} spacings; size {np.round(size / SIZE, 2)}")


def say_uniform(title, values):
    print(f"  {title}, uniform: mean {values.mean():.3f}, cells {values.min():.3f} to {values.max():.3f}")


def seismic(python, folder, stations, discs, **given):
    """With the smoothing that brings its first map nearest to the truth, which a user would not know."""
    np.savez(folder / "in.npz", speed=SPEED, **given)
    script = Path(__file__).with_name("with_seismic.py")
    subprocess.run([python, script, folder / "in.npz", folder / "out.npz"], check=True)
    x, y, maps = np.load(folder / "out.npz").values()
    best = maps[np.square(maps[:, 0] - truth(x, y, discs[0])).sum(axis=(1, 2)).argmin()]
    say("SeisMIC", x, y, best[: len(discs)], discs)
    if len(best) > len(discs):
        say_uniform("SeisMIC", best[-1][among(stations, x, y)] / UNIFORM)


def by_walks(folder, seed, python):
    draw, results = np.random.default_rng(seed), Results(folder)
    for free_path in (2000, 5000, 20_000):
        stations = network(draw.integers(10**6))
        discs = np.c_[draw.uniform(-1, 1, (4, 2)) * (1.5 * SPACING, SPACING), np.full(4, RADIUS)]
        walked = Walked(stations, free_path, discs, 25_000, seed)
        estimate = estimate_free_path(walked.correlograms(seed), (2, 6), SPEED)
        print(f"Mean free path {free_path} m, estimated as {np.round(estimate)}")
        dvv = np.c_[DROP * walked.share, np.full(len(walked.share), UNIFORM)]
        dvv += ERROR * draw.normal(size=dvv.shape)
        found = []
        for own in dvv.T:
            write_measurement(results, walked, own[:, None], ERROR)
            found.append(
                results.analyse(type="place", measurement="m", mean_free_path=f"{estimate.value}m")[0]
            )
        x, y, maps = found[0]["x"].values, found[0]["y"].values, [one["dvv"].values[0] for one in found]
        say("codaflow", x, y, maps[:-1], discs)
        say_uniform("codaflow", maps[-1][among(stations, x, y) & np.isfinite(maps[-1])] / UNIFORM)
        misses = [(one["dvv"][0] - truth(x, y, own)) / one["dvv_error"][0] for one, own in zip(found, discs)]  # noqa: B905
        misses = np.abs(misses)[np.isfinite(misses)]
        print(f"  real/stated error {np.sqrt(np.mean(misses**2)):.2f}; within two {np.mean(misses < 2):.3f}")
        if python:
            given = {
                "ends": stations[walked.ends],
                "windows": walked.windows,
                "error": np.full(len(dvv), ERROR),
            }
            seismic(python, folder, stations, discs, free_path=estimate.value, dvv=dvv, **given)


def by_waves(folder, seed, python):
    draw, results = np.random.default_rng(seed), Results(folder)
    stations = np.rint(network(seed) / waves.CELL) * waves.CELL
    middle = draw.uniform(0.5, 1, 2) * draw.choice([-1, 1], 2) * (1.5 * SPACING, SPACING)
    disc, patch = np.r_[middle, RADIUS], np.r_[-middle, 500]
    made = list(waves.correlograms(stations, disc, DROP, patch, seed))
    for one in made:
        write_correlogram(folder / f"{one.pair.name}.nc", one, {})
    keys = {"coda": CODA, "coda_velocity": SPEED, "reference": {"start": "2016-01-01", "end": "2016-01-10"}}
    measured = combined(folder, made, max_change="2%", **keys)
    (folder / "dvv").mkdir()
    (folder / "dvv.nc").rename(folder / "dvv/m.nc")
    results.study["measurements"]["m"] = {"correlation": "any", **keys}
    files = {"correlograms": [folder / f"{one.pair.name}.nc" for one in made]}
    first, found = (
        results.analyse(inputs=files, type="place", measurement="m", dates=["2016-01-05", date])[0]
        for date in ("2016-01-13", "2016-01-18")
    )
    plot_analysis(folder / "analyses/it.nc", [folder / "waves.png"])
    print(found.attrs["findings"], found.attrs["notes"], f"The drop is at {np.round(middle)}.", sep="\n")
    x, y = found["x"].values, found["y"].values
    say("codaflow", x, y, found["dvv"].values[1:], [disc])
    for title, own in (("alone", first), ("beside the drop", found)):
        far = located(x, y, -own["scattering"].values[1], patch)[0]
        print(f"  new scatterers {title}: off by {far:.2f} spacings")
    if python:
        good = measured.isel(time=17).where(measured["pair_flag"][:, 17] == 0)
        kept = good["pair_dvv"].notnull().values
        given = {
            "ends": stations[np.transpose(np.triu_indices(len(stations), 1))],
            "windows": np.c_[measured["pair_coda_start"], measured["pair_coda_end"]],
            "dvv": good["pair_dvv"].values[:, None],
            "error": good["pair_dvv_error"].values,
        }
        given = {key: own[kept] for key, own in given.items()}
        seismic(python, folder, stations, [disc], free_path=found.attrs["mean_free_path"], **given)


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        trial = {"walks": by_walks, "waves": by_waves}[sys.argv[1]]
        trial(Path(scratch), int(sys.argv[2]), next(iter(sys.argv[3:]), None))
