"""`make rehearsals`: run each public study of config/papers against its twin's data, served on loopback.

    python -m tests.papers.rehearsal [STUDY ...] [--keep FOLDER] [--cores N]

The study's file is changed only in its addresses, its start and its end. No real service is contacted.
All its results are synthetic, though the run cannot know that and does not mark them.
"""

import argparse
import sys
import tempfile
from pathlib import Path

from tests.offline import loopback_guard
from tests.papers.rehearsal.casts import CASTS
from tests.papers.rehearsal.run import rehearse


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("studies", nargs="*", metavar="STUDY", help=f"of {', '.join(CASTS)}; by default all")
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="run in this folder, and keep it")
    parser.add_argument("--cores", default="all")
    given = parser.parse_args()
    loopback_guard.install()
    problems = []
    for name in given.studies or CASTS:
        with tempfile.TemporaryDirectory(prefix="codaflow-") as passing:
            problems += rehearse(name, (given.keep or Path(passing)).resolve() / name, given.cores)
    if problems:
        sys.exit("\n".join(problems))
    print("Every figure is there, also with the servers off.")


if __name__ == "__main__":
    main()
