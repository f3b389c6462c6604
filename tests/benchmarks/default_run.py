"""What a user waits for with default settings: ``python -m tests.benchmarks.default_run [TRIAL ...]``.

All data are synthetic. The two sides of a ratio run in turn, from an empty folder. ``CODAFLOW_ROUNDS`` sets
how often; the default is 3.
"""

import compileall
import io
import os
import subprocess
import sys
import tarfile
import tempfile
from functools import partial
from pathlib import Path

from tests.benchmarks.measuring import FOLDER, ONE_THREAD, measure, with_median
from tests.benchmarks.peers.cases import TARGET, archive_of, study_of
from tests.benchmarks.updates import compare_histories
from tests.small_network import REFERENCE, network_study, write_network
from tests.support import COMMAND, ROOT, write_study

RELEASE = "e58b27a"
ROUNDS = int(os.environ.get("CODAFLOW_ROUNDS", 3))


def released():
    """The environment in which ``COMMAND`` is that of the earlier release."""
    checkout = FOLDER / RELEASE
    if not checkout.exists():
        packed = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True, check=True)
        with tarfile.open(fileobj=io.BytesIO(packed.stdout)) as files:
            files.extractall(checkout, filter="data")
        compileall.compile_dir(checkout / "workflow", quiet=1)
    return {**ONE_THREAD, "PYTHONPATH": str(checkout / "workflow")}


def run(study, *targets, cores=1, environment=ONE_THREAD, memory=True):
    """The cost of a study, given by its content or by the name under which it is shipped."""
    with tempfile.TemporaryDirectory(dir=FOLDER) as folder:
        name = study if isinstance(study, str) else write_study(Path(folder), study).name
        return measure(
            [*COMMAND, "run", name, *targets, "--cores", cores], folder, cores, memory, environment
        )


def compare(title, first, second):
    """Print the first side's costs over the second's."""
    rounds = []
    for _ in range(ROUNDS):
        rounds.append((first(), second()))
        print(f"  {rounds[-1][0]}, against {rounds[-1][1]}", flush=True)
    time = with_median([one.seconds / other.seconds for one, other in rounds])
    sizes = [one.megabytes / other.megabytes for one, other in rounds if other.megabytes]
    print(f"{title}: time {time}" + (f", memory {with_median(sizes)}" if sizes else ""), flush=True)


def against_release(title, study, *targets):
    earlier = partial(run, study, *targets, environment=released())
    compare(f"{title}, {RELEASE} over now", earlier, partial(run, study, *targets))


def year():
    against_release(
        "One station and one year, to the report", study_of("year", archive_of("year", FOLDER), 1)
    )


def demo():
    against_release("The demo", "demo")


def blocks():
    in_blocks, by_day = (study_of("station", archive_of("station", FOLDER), days) for days in (30, 1))
    against_release("30 whole days in a block, to dv/v", in_blocks, TARGET)
    compare("A job a day over a block", partial(run, by_day, TARGET), partial(run, in_blocks, TARGET))


def days():
    with tempfile.TemporaryDirectory(dir=FOLDER) as scratch:
        studies = []
        for count in (3650, 365):
            archive = Path(scratch, str(count))
            write_network(archive, range(2), range(count), rate=10)
            studies.append(network_study(archive, 1, 10, 100, reference=REFERENCE))
        compare("3,650 short days over 365, to dv/v", *(partial(run, study, TARGET) for study in studies))


def night():
    compare_histories(10, 200)
    compare_histories(10, 200, days_per_job=10)  # the fewest that ``codaflow init`` writes
    compare_histories(10, 200, report=True)


def cores():
    """Memory is not sampled: with two cores in all, that would slow down only the run that uses both."""
    timed = partial(run, study_of("network", archive_of("network", FOLDER), 1), memory=False)
    compare("Ten stations to the report, one core over two", timed, partial(timed, cores=2))


TRIALS = {trial.__name__: trial for trial in (year, demo, blocks, days, night, cores)}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(TRIALS):
        sys.exit(f"There is no trial {', '.join(unknown)}. The trials are {', '.join(TRIALS)}.")
    FOLDER.mkdir(parents=True, exist_ok=True)
    for name in sys.argv[1:] or TRIALS:
        TRIALS[name]()
