"""More days and more cores: ``python -m tests.benchmarks.scaling [TRIAL ...]``.

The trials run cases of ``tests.benchmarks.peers``, from the synthetic archive to dv/v.
"""

import shutil
import sys
import tempfile
from pathlib import Path

import obspy

from tests.benchmarks.measuring import FOLDER, measure, with_median
from tests.benchmarks.peers.cases import MEASUREMENT, TARGET, archive_of, study_of
from tests.support import COMMAND, write_study

RUNS = 3


def cost(days, days_per_job, cores, copies=1, memory=False):
    """Each copy of the recipe reads and correlates the archive anew, as another station would."""
    study = study_of("station", archive_of("station", FOLDER), days_per_job) | {"end": f"2020-01-{days:02}"}
    names = [f"copy{number}" for number in range(copies)]
    study["correlations"] = {name: dict(study["correlations"]["hf"]) for name in names}
    study["measurements"] = {name: MEASUREMENT | {"correlation": name} for name in names}
    targets = [f"results/study/dvv/{name}.csv" for name in names]
    with tempfile.TemporaryDirectory() as folder:
        write_study(Path(folder), study)
        return measure([*COMMAND, "run", "study.yaml", *targets, "--cores", cores], folder, cores, memory)


def two_against_one(title, run):
    ratios = []
    for _ in range(RUNS):
        one, two = run(1), run(2)
        print(f"{title}. One core: {one.seconds:.2f} s, two: {two.seconds:.2f} s", flush=True)
        ratios.append(one.seconds / two.seconds)
    print(f"{title}: two cores give {with_median(ratios)} times one", flush=True)


def days():
    few, many = (cost(days, 30, 1, memory=True) for days in (3, 30))
    print(
        f"3 days: {few.seconds:.1f} s, 30 days: {many.seconds:.1f} s; {many.seconds / few.seconds:.1f} times"
    )
    print(f"The largest job: {few.largest_job:.0f} MB and {many.largest_job:.0f} MB")


def short():
    two_against_one("30 station-days", lambda cores: cost(30, 1, cores))


def long():
    two_against_one("150 station-days", lambda cores: cost(30, 1, cores, copies=5))


def fifty_stations():
    """Three days of the network's ten stations, each under five codes: a folder for each day."""
    folder, source = FOLDER / "archives" / "fifty", archive_of("network", FOLDER) / "sds"
    if not (folder / "done").exists():
        for day in (1, 2, 3):
            (folder / str(day)).mkdir(parents=True, exist_ok=True)
            for file in source.glob(f"*/*/*/*/*.{day:03}"):
                (trace,) = obspy.read(file)
                for code in [trace.stats.station + letter for letter in "ABCDE"]:
                    trace.stats.station = code
                    trace.write(folder / str(day) / f"{trace.id}.{day:03}", format="MSEED")
        (folder / "done").touch()
    return folder


def night(lean=False):
    """The third day of 50 stations arrives. Each run starts from a copy of the first two days' results."""
    source = fifty_stations()
    study = study_of("network", source, 1, reference={"start": "2020-01-01", "end": "2020-01-02"})
    del study["end"]
    with tempfile.TemporaryDirectory(dir=FOLDER) as scratch:
        archive, work, before = (Path(scratch, name) for name in ("archive", "work", "before"))

        def run(cores):
            return measure([*COMMAND, "run", "study.yaml", TARGET, "--cores", cores], work, cores, False)

        def update(cores):
            shutil.rmtree(work)
            shutil.copytree(before, work)
            return run(cores)

        archive.mkdir()
        work.mkdir()
        write_study(work, study | {"waveforms": {"archive": str(archive)}, "lean": lean})
        for day in "12":
            (archive / day).symlink_to(source / day)
        run(2)
        shutil.copytree(work, before)
        (archive / "3").symlink_to(source / "3")
        for file in (source / "3").iterdir():
            file.read_bytes()  # to fill the disk cache
        two_against_one("One new day of 50 stations" + ", lean" * lean, update)


def lean_night():
    night(lean=True)


TRIALS = {trial.__name__: trial for trial in (days, short, long, night, lean_night)}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(TRIALS):
        sys.exit(f"There is no trial {', '.join(unknown)}. The trials are {', '.join(TRIALS)}.")
    for name in sys.argv[1:] or TRIALS:
        TRIALS[name]()
