"""The files that a study reads, and where each goes in its bundle.

Of a folder, only the files that the study uses are taken. The others may hold anything, passwords too.
"""

import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from codaflow.commands.bundle.layout import INPUTS
from codaflow.core.channels import station_of
from codaflow.io.archive.inventory import Inventory, metadata_files
from codaflow.io.exchange.formats import reader_of
from codaflow.pipeline.planning.plan import Plan
from codaflow.results.fetched import note_file
from codaflow.results.stations import EACH_STATION
from codaflow.study.addresses import Located
from codaflow.study.section import sections
from codaflow.study.tables import Series

_BESIDE_A_ZARR_CHUNK = (".zarray", ".zattrs")
_STACK_LENGTH = re.compile(r".*\d{3}_DAYS.*|[\d.]+[a-z]+_[\d.]+[a-z]+", re.IGNORECASE)  # 005_DAYS, or 5D_1D


class RecordFolder(NamedTuple):
    """A folder of waveforms or correlations: where it is ``here``, and its ``place`` in the bundle."""

    here: Path
    place: str


class Inputs:
    """``places`` gives each table, plugin and inventory of the study its path in the bundle.

    ``files`` and ``records`` give each path in the bundle its file here. The records are the waveforms and
    the imported correlations, which may be too large to hand on. ``record_folders`` has their
    folders, by the key that names each.
    """

    def __init__(self, plan: Plan) -> None:
        self.places: dict[str, str] = {}
        self.files: dict[str, Path] = {}
        self.records: dict[str, Path] = {}
        self.record_folders: dict[str, RecordFolder] = {}
        self._taken: set[str] = set()
        study = plan.study
        for _, entry in sections(study):
            if isinstance(entry, Located) and entry.file and Path(entry.file).is_absolute():
                # A gauge's own file is added with the gauge.
                files = Located.files(entry) if isinstance(entry, Series) else entry.files()
                self._add_table(entry.file, [Path(file) for file in files if Path(file).is_file()])
        for plugin in study.plugins or ():
            if plugin.endswith(".py"):
                self._add(plugin, "plugins", [Path(plugin)])
        if plan.has_archive and not study.synthetic:
            self._add_records("waveforms.archive", plan.archive, f"{INPUTS}/waveforms", _waveform_files(plan))
        if not study.synthetic:  # a study of tables may have an inventory too, for its stations' places
            self._add_metadata(plan.inventory_files, plan.inventory)
        for name in study.imports:
            self._add_import(plan, name)

    def _add(self, path: str, kind: str, files: Iterable[Path]) -> None:
        """A file or a folder keeps its name. A namesake goes into a numbered folder."""
        if path in self.places:
            return
        name = "/".join([*_telling_folders(Path(path)), Path(path).name])
        place, number = f"{INPUTS}/{kind}/{name}", 1
        while place.lower() in self._taken:  # some disks do not tell capitals from small letters
            number += 1
            place = f"{INPUTS}/{kind}-{number}/{name}"
        self._taken.add(place.lower())
        self.places[path] = place
        self.files |= {os.path.normpath(f"{place}/{os.path.relpath(file, path)}"): file for file in files}

    def _add_table(self, name: str, files: list[Path]) -> None:
        """With the note on where it was fetched, if it was."""
        files = files + [note_file(file) for file in files if note_file(file).is_file()]
        if EACH_STATION not in name:
            self._add(name, "tables", files)
        elif name not in self.places:
            folder = name.partition(EACH_STATION)[0].rpartition("/")[0]
            number = sum(EACH_STATION in path for path in self.places) + 1
            place = "/".join([INPUTS, f"tables-by-station-{number}", *_telling_folders(Path(folder, "file"))])
            self.places[name] = place + name.removeprefix(folder)
            self.files |= {place + str(file).removeprefix(folder): file for file in files}

    def _add_metadata(self, sources: Iterable[str], inventory: Inventory) -> None:
        for source in sources:
            files = [file for file in metadata_files(Path(source)) if str(file) not in inventory.strays]
            if files:
                self._add(source, "metadata", files)

    def _add_records(self, key: str, folder: Path, place: str, names: Iterable[str]) -> None:
        self.record_folders[key] = RecordFolder(folder, place)
        self.records |= {f"{place}/{name}": folder / name for name in names}

    def _add_import(self, plan: Plan, name: str) -> None:
        entry = plan.study.imports[name]
        folder = Path(entry.folder)
        names = sorted({stack.path for stacks in plan.imported(name).stacks.values() for stack in stacks})
        # A reader may take a pair's name from the folders above a file, up to the format's root.
        top = min(folder, reader_of(entry.format).root(folder / names[0]), key=lambda path: len(path.parts))
        chunks = [path for path in map(Path, names) if path.name.startswith("0.")]
        beside = [chunk.with_name(layout) for chunk in chunks for layout in _BESIDE_A_ZARR_CHUNK]
        names += [str(path) for path in beside if (folder / path).is_file()]
        place = f"{INPUTS}/correlations/{name}/{folder.relative_to(top.parent)}"
        self._add_records(f"imports.{name}.folder", folder, place, names)
        sources = entry.inventory or []
        self._add_metadata(sources, Inventory(sources, plan.cache_folder / "imports" / name))
        if entry.table:
            self._add(entry.table, "tables", [Path(entry.table)])


def _telling_folders(path: Path) -> list[str]:
    """Those above a file that its reader looks at. MSNoise gives the length of its stacks only there."""
    far, near = path.parts[:-3], path.parts[-3:-1]
    folders = [name for name in far if "_DAYS" in name]
    return folders + [name for name in near if _STACK_LENGTH.fullmatch(name)]


def _waveform_files(plan: Plan) -> Iterator[str]:
    """Those of the study's channels and days, and wrongly dated ones, on which the verdict reports."""
    for files in plan.files(list(plan.channels), *plan.sampled_span).values():
        yield from (path for path, *_ in files)
    for records in plan.misdated:
        for channel in plan.index.holdings(records.first, records.last):
            if station_of(channel) == records.station:
                yield from (file[0] for _, file in plan.index.files(channel, records.first, records.last))
