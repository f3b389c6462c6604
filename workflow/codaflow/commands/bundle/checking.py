"""When an unpacked bundle runs: are its inputs the original ones, and are its tables?"""

import json
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from codaflow.commands.bundle import layout
from codaflow.core.errors import InputError, listing
from codaflow.results.files import read_cache, write_text
from codaflow.results.paths import Paths, results_folder

_NAMED = 5  # files in a message


def warn_if_bundle_changed(study_file: Path) -> list[str]:
    """Print how the bundle of a study file differs from what was bundled, and return those lines."""
    bundle = Bundle.around(study_file)
    warnings = bundle.input_warnings() if bundle else []
    _say(warnings)
    return warnings


@contextmanager
def checked_if_bundled(study_file: Path) -> Iterator[None]:
    """Around a run. One that succeeds repeats the warnings, which its own lines may have pushed from view."""
    warnings = warn_if_bundle_changed(study_file)
    yield
    if bundle := Bundle.around(study_file):
        _say([*warnings, *bundle.comparison()])


def _say(lines: list[str]) -> None:
    for line in lines:
        print(line, file=sys.stderr)


class Bundle:
    """The folder into which a bundle was unpacked."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        described = read_cache(folder / layout.DESCRIPTION)
        if described.get("format_version") != layout.FORMAT_VERSION:
            raise InputError(
                f"{folder / layout.DESCRIPTION} is damaged, or is from a later codaflow. Upgrade, or unpack "
                "the bundle again. To run the study without its checks, delete that file."
            )
        self._results = results_folder(described["name"])
        self._left_out: list[str] = described["left_out"]

    @classmethod
    def around(cls, study_file: Path) -> "Bundle | None":
        """The bundle that a study file belongs to, if any."""
        folder = study_file.parent
        is_bundle = (folder / layout.DESCRIPTION).is_file() and (folder / layout.CHECKSUMS).is_file()
        return cls(folder) if is_bundle and study_file.name == layout.STUDY else None

    def input_warnings(self) -> list[str]:
        """A line for each kind of difference from what was bundled."""
        stated = layout.read_checksums(self._folder / layout.CHECKSUMS)
        if (self._folder / layout.LEFT_OUT).is_file():
            stated |= layout.read_checksums(self._folder / layout.LEFT_OUT)
        present = self._checksums([name for name in stated if (self._folder / name).is_file()])
        differences = {
            "have changed": [name for name in present if present[name] != stated[name]],
            "are missing": [name for name in stated if name not in present],
            "were added": [name for name in self._input_files() if name not in stated],
        }
        return [
            f"Warning: {len(names):,} file(s) of the bundle {how}: {listing(names, _NAMED)}."
            for how, names in differences.items()
            if names
        ]

    def comparison(self) -> list[str]:
        """Lines on how the tables that are made so far compare with the original ones."""
        original, paths = self._folder / layout.ORIGINAL, Paths()
        tables = [file.relative_to(original) for file in sorted(original.rglob("*.csv"))]
        # These tell of the files that the bundle left behind, and of the original's earlier runs.
        tables = [table for table in tables if table != Path(paths.skipped.csv)]
        tables = [table for table in tables if not table.is_relative_to(paths.revisions.parent)]
        made = [table for table in tables if (self._results / table).is_file()]
        differing = [
            f"  {table}: {_difference(original / table, self._results / table)}"
            for table in made
            if (original / table).read_bytes() != (self._results / table).read_bytes()
        ]
        lacking = f" {len(tables) - len(made)} are not made yet." if len(made) < len(tables) else ""
        if differing:
            return [
                f"Warning: {len(differing)} of {len(made)} table(s) differ from the bundle's.{lacking} "
                "Another processor, or other libraries than in versions.txt, can change the last digits.",
                *differing,
            ]
        return [f"{len(made)} table(s) are identical to the bundle's.{lacking}"] if made else []

    def _input_files(self) -> Iterator[str]:
        """But for hidden ones, and for an archive that the user has put there, which may hold far more."""
        for folder, within, names in os.walk(self._folder / layout.INPUTS):
            place = Path(folder).relative_to(self._folder)
            within[:] = sorted(
                name for name in within if name[0] not in "._" and str(place / name) not in self._left_out
            )
            yield from (str(place / name) for name in sorted(names) if not name.startswith("."))

    def _checksums(self, names: list[str]) -> dict[str, str]:
        """A file is read again only if the disk has seen it change."""
        cache = Paths(self._results).index / "bundle.json"
        known, stamped = read_cache(cache), {}
        for name in names:
            status = (self._folder / name).stat()
            stamp = f"{status.st_ino} {status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}"
            is_known = name in known and known[name][0] == stamp
            stamped[name] = known[name] if is_known else [stamp, layout.checksum(self._folder / name)]
        if stamped != known:
            with suppress(OSError):
                write_text(cache, json.dumps(stamped))
        return {name: digest for name, (_, digest) in stamped.items()}


def _difference(original: Path, made: Path) -> str:
    """The largest difference between two tables, in words."""
    import pandas as pd  # slow to import, and seldom needed

    try:
        old, new = pd.read_csv(original), pd.read_csv(made)
    except ValueError:
        return "one of the two cannot be read"
    if list(old.columns) != list(new.columns) or len(old) != len(new):
        return "it has other columns, or another number of rows"
    numbers = [name for name in old.select_dtypes("number") if name in new.select_dtypes("number")]
    if not old.isna().equals(new.isna()) or not old.drop(columns=numbers).equals(new.drop(columns=numbers)):
        return "it has other text, or other gaps"
    largest = pd.concat([old[numbers], new[numbers]]).abs().max()
    shares = ((old[numbers] - new[numbers]).abs().max() / largest).dropna()
    if not shares.any():
        return "it has the same numbers, written in another way"
    return f"'{shares.idxmax()}' differs by up to {shares.max():.1g} of its largest value"
