"""What is kept of each release under ``releases/``, and how to ask a workflow what it would make."""

import json
import os
import tarfile
from pathlib import Path

FOLDER = Path(__file__).with_name("releases")
RELEASES = ["69fdf75", "e58b27a"]  # the oldest first
EXACT_TIME = "CODAFLOW.mtime_ns"  # a header of our own, since tar rounds a file's time


def promised(release, part):
    """A release's ``keys``, ``commands``, ``functions``, or by study its ``rules`` and ``paths``."""
    return json.loads((FOLDER / release / f"{part}.json").read_text("utf-8"))


def releases_with(name):
    """The releases of which this study is kept, the oldest first."""
    return [release for release in RELEASES if name in promised(release, "paths")]


def unpack(release, name, folder):
    """A study's folder as the release left it, with the times of its files."""
    with tarfile.open(FOLDER / release / f"{name}.tar.xz") as packed:
        packed.extractall(folder, filter="data")
        for member in packed:
            if EXACT_TIME in member.pax_headers:
                nanoseconds = int(member.pax_headers[EXACT_TIME])
                os.utime(folder / member.name, ns=(nanoseconds, nanoseconds))
    return folder


def planned(summary):
    """From what ``--summary`` prints: by path, whether the file is to be made again."""
    rows = [line.split("\t") for line in summary.splitlines() if line.startswith("results/")]
    return {row[0]: row[-1] != "no update" for row in rows}


def rule_names(listing):
    """From what ``--list-rules`` prints."""
    first = (line.split(" (")[0] for line in listing.splitlines())
    return sorted(word for word in first if word.isidentifier())
