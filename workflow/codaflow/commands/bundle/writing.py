"""Making a bundle."""

import json
import re
import shlex
import shutil
import stat
import tempfile
import time
import zipfile
from collections.abc import Callable, Iterable
from pathlib import Path

from codaflow.commands.bundle import layout
from codaflow.commands.bundle.description import VANISHED, description, readme
from codaflow.commands.bundle.inputs import Inputs
from codaflow.commands.bundle.results import Cleaner, main_results
from codaflow.commands.bundle.study_file import portable_study
from codaflow.commands.run import call_snakemake
from codaflow.core.errors import InputError
from codaflow.pipeline.planning.plan import Plan
from codaflow.pipeline.running.console import Console
from codaflow.pipeline.running.launch import Caller
from codaflow.results.fetched import sha256_of
from codaflow.results.files import atomic
from codaflow.study.load import load_study

MOST_RECORD_BYTES = 10**9  # more are left out, unless the user asks for them
# Results that were made in conda environments are no less current for that.
_DRY_RUN = ("--dry-run", "--cores", "1", "--rerun-triggers", "mtime", "params", "input", "code")
_NOT_IN_A_NAME = re.compile("[\\\\\n\r\ud800-\udfff]")
_PRIVATE_IN_CODE = re.compile(
    r"""["'](/|~/)[\w.-]+/|(password|token|secret|api_?key)\w*["']?\s*[=:]\s*["']""", re.IGNORECASE
)


def write_bundle(
    file: Path, output: Path | None, with_records: bool | None, tell: Callable[[str], None]
) -> None:
    """Bundle the study of a ``file``, whose results are in the working folder.

    ``with_records`` says whether to take the waveforms and imported correlations.
    With None, their size decides.
    """
    study = load_study(file)
    output = output or Path(f"{study.name}.zip")
    if output.exists() or output.is_symlink():
        raise InputError(f"{output} exists, and is not replaced. Name another file with --output.")
    outputs = _current_outputs(file)
    plan = Plan(study, scan=False)
    inputs = Inputs(plan)
    results = main_results(outputs, plan.results)
    record_bytes = _size(inputs.records.values())
    if with_records is None:
        with_records = record_bytes <= MOST_RECORD_BYTES
    if inputs.records:
        fate = "are included" if with_records else "are left out, and are read for their checksums"
        tell(f"{len(inputs.records):,} file(s) of records ({record_bytes / 1e6:,.1f} MB) {fate}.")
    taken = inputs.files | (inputs.records if with_records else {})
    _check_names([*inputs.files, *inputs.records])
    _check_room(output, _size([*taken.values(), *results]))

    cleaner = Cleaner(study, inputs, [Path.cwd(), file.parent, Path.home()])
    left_out = [] if with_records else [folder.place for folder in inputs.record_folders.values()]
    vanished = len(plan.history.usable_by_any()) if plan.history else 0
    described = description(study, left_out, vanished)
    with atomic(output) as partial, tempfile.TemporaryDirectory() as scratch, _Zip(partial) as bundle:
        bundle.add_text(layout.STUDY, portable_study(study, inputs, with_records))
        bundle.add_text(layout.DESCRIPTION, json.dumps(described, indent=2) + "\n")
        bundle.add_text("README.md", readme(described, has_plugins=bool(study.plugins)))
        for place, source in taken.items():
            is_our_note = place.endswith(".source.json")
            bundle.add(place, cleaner.copy_of(source, Path(scratch)) if is_our_note else source)
        for result in results:
            place = f"{layout.ORIGINAL}/{result.relative_to(plan.results)}"
            bundle.add(place, cleaner.copy_of(result, Path(scratch)))
        if left_out:
            checksums = {place: layout.checksum(source) for place, source in inputs.records.items()}
            bundle.add_text(layout.LEFT_OUT, layout.checksum_lines(checksums))
        bundle.add_text(layout.CHECKSUMS, layout.checksum_lines(bundle.checksums))

    for warning in _warnings(study.plugins or []):
        tell(f"Warning: {warning}")
    if vanished:
        tell(f"Warning: {VANISHED.format(vanished)}")
    tell(
        f"Wrote {output} ({_size([output]) / 1e6:,.1f} MB), with {len(taken):,} input file(s) and "
        f"{len(results):,} of results. Make sure that you may hand its data on."
    )


class _Zip(zipfile.ZipFile):
    """A new zip file that keeps the checksum of each file that it is given."""

    def __init__(self, path: Path) -> None:
        super().__init__(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1, strict_timestamps=False)
        self.checksums: dict[str, str] = {}

    def add(self, place: str, file: Path) -> None:
        self.write(file, place)
        self.checksums[place] = layout.checksum(file)

    def add_text(self, place: str, text: str) -> None:
        entry = zipfile.ZipInfo(place, time.localtime()[:6])
        entry.external_attr = (stat.S_IFREG | 0o644) << 16  # by default, only its owner could read it
        self.writestr(entry, text, self.compression)
        self.checksums[place] = sha256_of(text.encode())


def _current_outputs(file: Path) -> set[Path]:
    """All the study's results. Its inputs are of no use beside results that were made from others."""
    caller = Caller(Console(silent=True))
    if not call_snakemake(file, _DRY_RUN, caller, phase="analysis"):
        raise InputError("Snakemake cannot plan the study's jobs. Its reason is above.")
    if caller.jobs_to_run:
        raise InputError(
            f"{caller.jobs_to_run:,} of the study's {caller.jobs:,} job(s) are still to run, so the results "
            f"in this folder are not those of {file.name}. First run: codaflow run {shlex.quote(str(file))}\n"
            "If you ran it with --config, write those keys into the study file."
        )
    return set(map(Path, caller.outputs))


def _size(files: Iterable[Path]) -> int:
    return sum(file.stat().st_size for file in files)


def _check_names(places: Iterable[str]) -> None:
    for place in places:
        if _NOT_IN_A_NAME.search(place):
            raise InputError(
                f"{place!a} cannot go into a bundle: its name has a line break or a backslash, "
                "or is not in UTF-8. Rename the file, and run the study again."
            )


def _check_room(output: Path, needed: int) -> None:
    if not output.parent.is_dir():
        raise InputError(f"{output.parent} is not a folder. Make it, or name another file with --output.")
    free = shutil.disk_usage(output.parent).free
    if needed > free:
        raise InputError(
            f"The bundle needs up to {needed / 1e6:,.0f} MB, and {free / 1e6:,.0f} MB are free. "
            "Name another disk with --output, or give --no-waveforms."
        )


def _warnings(plugins: Iterable[str]) -> list[str]:
    """A plugin is the user's own text, which is not changed."""
    warnings = []
    for plugin in plugins:
        if not plugin.endswith(".py"):
            warnings.append(f"the plugin {plugin} is an installed module, and is not in the bundle.")
        elif _PRIVATE_IN_CODE.search(Path(plugin).read_text("utf-8", errors="replace")):
            warnings.append(f"{Path(plugin).name} seems to hold a path or a password. It is copied as it is.")
    return warnings
