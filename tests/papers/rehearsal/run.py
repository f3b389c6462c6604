"""One rehearsal, from an empty folder to the figures, and again with the servers off."""

import re
import shutil

import numpy as np
import pandas as pd
import xarray as xr

from codaflow.pipeline.planning.addresses import fetched_entries
from codaflow.study.load import find_study, load_study
from tests.papers.checks import PAGE, listed_figures, missing_figures, timed_run
from tests.papers.rehearsal.casts import CASTS
from tests.papers.rehearsal.stage import Twin, TwinCentre, table_server

LOOPBACK = "http://127.0.0.1:"
FEWER_JOBS = ("--config", "days_per_job=180")  # the records are short, and this changes no result


def write_rehearsed_study(name, file, centre, tables):
    """The paper's own file, with the servers' addresses and the cast's period. Returns the loaded study."""
    cast = CASTS[name]
    text = find_study(f"papers/{name}").read_text("utf-8")
    for pattern, replacement in (
        (r"(?m)^start: \S+", f"start: {cast.start}"),
        (r"(?m)^end: \S+", f"end: {cast.end}"),
        (r"(?m)^  fdsn: [A-Z]+", f'  fdsn: "{centre}"'),
        (r"fdsn: [A-Z]+", f'fdsn: "{tables}"'),
        (r"weather: open-meteo", f'weather: "{tables}"'),
        (r"url: https://[^/]+", f"url: {tables}"),
    ):
        text = re.sub(pattern, replacement, text)
    file.write_text(text, "utf-8")
    study = load_study(file)
    real = [address for address in addresses(study) if not address.startswith(LOOPBACK)]
    if real:
        raise ValueError(f"papers/{name} would still contact {real}, and is not run.")
    return study


def addresses(study):
    tables = [entry for _, entry in fetched_entries(study)]
    named = [getattr(entry, key, None) for entry in tables for key in ("url", "weather", "fdsn")]
    return [*study.waveforms.fdsn, *filter(None, named)]


def rehearse(name, folder, cores):
    """What is wrong."""
    twin = Twin(name, CASTS[name], folder / "served")
    twin.generate()
    empty = folder / "run"
    empty.mkdir()
    file, results = empty / f"{name}.yaml", empty / "results" / name
    figures = listed_figures(PAGE.read_text("utf-8"))[name]

    def run(when):
        finished, _, cpu = timed_run(empty, file.name, ["--cores", str(cores), *FEWER_JOBS])
        print(f"{name}, {when}: {cpu:.0f} s of CPU for {len(set(figures))} figures.", flush=True)
        return missing_figures(results, figures) if finished else [f"{name} did not finish {when}"]

    with TwinCentre(twin) as centre, table_server(twin) as tables:
        study = write_rehearsed_study(name, file, centre.url, tables.url)
        problems = run("with the servers on")
    if problems:
        return problems
    problems = unmarked_substitutes(study, results) + unlike_the_truth(twin, study, results)
    first = dvv_tables(results)
    shutil.rmtree(results)
    problems += run("with the servers off")
    if dvv_tables(results) != first:
        problems.append(f"{name} gives another dv/v with the servers off")
    return problems


def dvv_tables(results):
    return {file.name: file.read_bytes() for file in results.glob("dvv/*.csv")}


def unmarked_substitutes(study, results):
    report = (results / "report.html").read_text("utf-8")
    substitutes = [entry.instead_of for _, entry in fetched_entries(study) if entry.instead_of]
    plain = re.sub("&#39;|&#x27;", "'", report)
    return [
        f"the report does not mark the substitute for {what}" for what in substitutes if what not in plain
    ]


def unlike_the_truth(twin, study, results):
    """A check that the right records reach the figures. The twins themselves test the accuracy."""
    name = next(iter(study.measurements))
    measured = pd.read_csv(results / f"dvv/{name}.csv", parse_dates=["time"]).dropna(subset="dvv")
    with xr.open_dataset(twin.folder / "truth.nc") as truth:
        true = truth["station_dvv"].sel(station=list(twin.cast.codes)).mean("station").to_pandas()
    times = measured["time"].dt.tz_localize(None) + pd.Timedelta(hours=12)
    correlation = np.corrcoef(measured["dvv"], true.reindex(times, method="nearest"))[0, 1]
    print(f"{study.name}: dv/v '{name}' and the truth have a correlation of {correlation:.2f}.", flush=True)
    return [] if correlation > 0.7 else [f"{study.name}: dv/v '{name}' does not follow the truth"]
