"""codaflow beside SeisMIC and yam: the same synthetic archive and recipe, in turn on one core.

Run as ``make benchmark``, or as ``python -m tests.benchmarks.peers --help``. The archives and the
peers' environments are kept in results/benchmark, or in the folder that CODAFLOW_BENCHMARK names.
"""

import json
import shutil
import sys
from functools import partial
from pathlib import Path

import click
import numpy as np
import pandas as pd

from codaflow import open_results
from codaflow.results import store
from tests.benchmarks.measuring import FOLDER, measure, with_median
from tests.benchmarks.peers.cases import CASES, TARGET, archive_of, settings_of, study_of
from tests.benchmarks.peers.environments import python_of
from tests.support import COMMAND, write_study

HERE = Path(__file__).parent
PEERS = ("seismic", "yam")
COMPARED = [case for case in CASES if case != "year"]
FLOOR = "obspy.read"
AGREEMENT = 0.05  # percent RMS; a step of the peers' stretch grid is 0.04 %
READ = "import sys, obspy, pathlib\nfor path in pathlib.Path(sys.argv[1]).glob('*/*/*/*/*'): obspy.read(path)"


def empty(name):
    shutil.rmtree(FOLDER / "runs" / name, ignore_errors=True)
    (FOLDER / "runs" / name).mkdir(parents=True)
    return FOLDER / "runs" / name


def ours(folder):
    cost = measure([*COMMAND, "run", "study.yaml", TARGET, "--cores", 1], folder)
    return cost, pd.read_csv(folder / TARGET)["dvv"].to_numpy()


def theirs(peer, case, source):
    folder = empty(peer)
    cost = measure([python_of(peer), HERE / f"with_{peer}.py", source, json.dumps(settings_of(case))], folder)
    return cost, np.loadtxt(folder / "dvv.txt")


def from_archive(case, archive, peers):
    """For each tool, a function that runs it once."""

    def decoding():
        return measure([sys.executable, "-c", READ, archive / "sds"], FOLDER), None

    def in_blocks_of(days, **keys):
        return ours(write_study(empty("codaflow"), study_of(case, archive, days) | keys).parent)

    decoding()  # to fill the disk cache
    return {
        FLOOR: decoding,
        **{f"codaflow, days_per_job: {days}": partial(in_blocks_of, days) for days in (30, 1)},
        "codaflow, lean": partial(in_blocks_of, 30, lean=True),
        **{peer: partial(theirs, peer, case, archive) for peer in peers},
    }


def from_correlations(case, archive, peers):
    """yam has no multiple references. With one every 15 days, SeisMIC asks for a matrix of 26 GiB."""

    def stretching():
        for measured in ("parts", "dvv"):
            shutil.rmtree(folder / "results" / "study" / measured, ignore_errors=True)
        return ours(folder)

    study = study_of(case, archive, 366, reference={"window": "120d", "step": "60d"})
    folder = write_study(empty("codaflow"), study).parent
    ours(folder)
    (correlogram,) = open_results(folder / "results" / "study").correlations("hf")
    np.save(stored := folder / "correlations.npy", correlogram.values)
    return {"codaflow": stretching} | {
        peer: partial(theirs, peer, case, stored) for peer in peers if peer != "yam"
    }


def difference(first, second):
    """RMS in percent. Each tool has its own zero."""
    return 100 * np.std(np.log1p(first) - np.log1p(second))


def compare(case, peers, runs):
    """Print a case's table, and say whether all the tools agree. A ratio is between runs of one round."""
    archive = archive_of(case, FOLDER)
    truth = store.load(archive / "truth.nc")["dvv"].resample(time="1D").mean().values
    tools = (from_correlations if case == "stretching" else from_archive)(case, archive, peers)
    costs, results = {name: [] for name in tools}, {}
    for number in range(1, runs + 1):
        for name, run in tools.items():
            cost, dvv = run()
            costs[name].append(cost)
            results |= {} if dvv is None else {name: dvv}
            print(f"{case}, round {number}, {name}: {cost}", flush=True)
    costs, first = {name: pd.DataFrame(rows) for name, rows in costs.items()}, next(iter(results.values()))
    fastest = min(costs.keys() & set(peers), key=lambda peer: costs[peer].seconds.median(), default=None)
    table = {}
    for name, cost in costs.items():
        table[name] = row = {
            title: f"{cost[column].median():.4g}"
            for title, column in (("seconds", "seconds"), ("CPU s", "cpu_seconds"), ("MB", "megabytes"))
        }
        if fastest:
            row["speed"] = with_median(costs[fastest].seconds / cost.seconds)
            row["memory"] = with_median(cost.megabytes / costs[fastest].megabytes)
        if FLOOR in costs:
            row["decodings"] = with_median(cost.seconds / costs[FLOOR].seconds)
        if name in results:
            row["off truth"] = f"{difference(results[name], truth):.3f}"
            row["off ours"] = f"{difference(results[name], first):.3f}"
    print(f"\n{case} (synthetic). Medians of {runs}, and each round's ratio in brackets.")
    print(f"Speed, memory: against the faster peer. Decodings: time over {FLOOR}'s. Off: RMS of dv/v, in %.")
    print(pd.DataFrame(table).T.to_string(na_rep=""), end="\n\n", flush=True)
    return all(difference(dvv, first) < AGREEMENT for dvv in results.values())


@click.command()
@click.argument("cases", nargs=-1, type=click.Choice(COMPARED))
@click.option("--peer", "peers", multiple=True, default=PEERS, type=click.Choice([*PEERS, "none"]))
@click.option("--runs", default=3, type=click.IntRange(1), help="How often each tool runs.")
def main(cases, peers, runs):
    """Time the named cases, or all of them."""
    peers = [peer for peer in PEERS if peer in peers]
    if differing := [case for case in cases or COMPARED if not compare(case, peers, runs)]:
        sys.exit(f"The tools' dv/v differ by over {AGREEMENT} % in: {', '.join(differing)}.")


if __name__ == "__main__":
    main()
