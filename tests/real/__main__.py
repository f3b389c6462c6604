"""The scoreboard of real records: python -m tests.real [--quick] [NAME ...]

Each study of this folder is run in results/real, where data/ leads to the folder that CODAFLOW_TEST_DATA
names. The table is printed, and written to results/real/scoreboard.md. A miss ends with an error.
"""

import shutil
import sys
import time
from pathlib import Path

from tests.real.answers import SETS
from tests.support import NAMED_DATA, REAL_DATA, ROOT

FOLDER = ROOT / "results" / "real"
QUICK = ("california", "reykjanes", "bridge", "wellington")
HEAD = ["| Records | Answer | codaflow | Its verdict | Agrees |", "|---|---|---|---|---|"]


def prepare():
    """An empty folder with the studies, so that no earlier result is taken for this code's."""
    shutil.rmtree(FOLDER, ignore_errors=True)
    FOLDER.mkdir(parents=True)
    (FOLDER / "data").symlink_to(REAL_DATA)
    for study in Path(__file__).parent.glob("*.yaml"):
        shutil.copy(study, FOLDER)


def main(words):
    is_quick = "--quick" in words
    names = [word for word in words if word != "--quick"] or list(QUICK if is_quick else SETS)
    unknown = sorted(set(names) - set(SETS))
    if unknown:
        return f"There is no study {', '.join(unknown)}. Choose from: {', '.join(SETS)}."
    if not REAL_DATA.exists():
        missing = f"There is no real data in {REAL_DATA}. The studies in tests/real say where to get them."
        if is_quick and not NAMED_DATA:
            print(f"Skipped. {missing}")
            return None
        return missing

    prepare()
    lines, missed = list(HEAD), []
    for name in names:
        began = time.monotonic()
        for row in SETS[name](FOLDER):
            agrees = "yes" if row.agrees else "**no**"
            lines.append(f"| {row.records} | {row.answer} | {row.result} | {row.verdict} | {agrees} |")
            if not row.agrees:
                missed.append(row.records)
        print(f"{name}: {time.monotonic() - began:.0f} s", file=sys.stderr)
    table = "".join(f"{line}\n" for line in lines)
    (FOLDER / "scoreboard.md").write_text(table, encoding="utf-8")
    print(table, end="")
    return f"Missed: {'; '.join(missed)}." if missed else None


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
