"""Which files an import takes for each pair, where its stations are, and what it leaves out."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

from codaflow.core.channels import station_of
from codaflow.core.errors import InputError, listing, prefix_errors
from codaflow.core.geometry import Position
from codaflow.core.pairs import Pair
from codaflow.core.times import DAY, DAY_NS, SECOND_NS
from codaflow.io.archive.inventory import Inventory
from codaflow.io.exchange.containers import reading
from codaflow.io.exchange.formats import reader_of
from codaflow.io.exchange.naming import Naming
from codaflow.io.exchange.scanning import Scanned, all_series, choose_group, moving_days, scan_folder
from codaflow.io.exchange.series import Axis, Series, place_in_time
from codaflow.study.exchange import FORMATS, Import

_SAME_PLACE = 1e-3  # degrees, or about 100 m
_FILES_TRIED = 8


class Stack(NamedTuple):
    """A file's correlations of one pair, from ``time`` on. They are ``swapped`` if the file names the
    pair's channels in the other order."""

    time: int
    path: str
    size: int
    modified: int
    swapped: bool
    address: str = ""

    def plain(self) -> list[Any]:
        """For a job's params."""
        return list(self if self.address else self[:-1])


class Listing:
    """An import's stacks between two days, by pair. ``strays`` are the files that are not used, and
    ``doubts`` the stations whose place is uncertain, each with the reason."""

    def __init__(self, name: str, settings: Import, days: tuple[int, int], cache: Path, scan: bool) -> None:
        self._settings, self._key, self._folder = settings, f"imports.{name}", Path(settings.folder)
        self.stacks: dict[Pair, list[Stack]] = {}
        self.positions: dict[str, Position] = {}
        self.doubts: dict[str, str] = {}
        with prefix_errors(self._key):
            naming = Naming(
                settings.format, settings.pattern, settings.day_one, settings.stack, settings.table
            )
        files = scan_folder(self._folder, settings.format, naming, cache / "files.json", scan)
        self.strays = {path: file.content for path, file in files.items() if isinstance(file.content, str)}
        absent = (path for path in naming.listed or () if path not in files)
        self.strays |= dict.fromkeys(absent, "it is in the table, but not in the folder")
        length = moving_days(self._folder)
        if length and settings.stack != length * DAY:
            self.strays[f"{self._folder.name}/"] = (
                f"used, but these are moving stacks of {length} days, whose values are not independent, so "
                f"errors come out too small. Give the import 'stack: {length}d', or import 001_DAYS"
            )
        if not (held := all_series(files)):
            raise self._empty("that can be read")
        with prefix_errors(self._key):
            self.group = choose_group((series for _, series in held), settings.group, settings.stack)
        self.other_groups = sorted({series.group for _, series in held} - {self.group})
        self._used = self._take(files, [entry for entry in held if entry[1].group == self.group], days)
        if not self._used:
            raise InputError(
                f"{self._key}.folder: {self._folder} holds no correlation between start and end."
            )
        times = [time for _, series in self._used for time in series.times]
        self.days = {time // DAY_NS for time in times}
        self.span = min(self.days), max(self.days)
        self._place(Inventory(settings.inventory or [], cache))

    @property
    def has_overlap(self) -> bool:
        """Whether a stack of some pair begins before the one before it has ended."""
        if not self._settings.has_long_stacks:
            return False
        starts: dict[tuple[str, ...], set[int]] = {}
        for _, series in self._used:
            starts.setdefault(tuple(series.channels), set()).update(series.times)
        gaps = (later - earlier for times in starts.values() for earlier, later in pairwise(sorted(times)))
        return any(gap < self._settings.stack * SECOND_NS for gap in gaps)

    def check(self) -> None:
        """Raise an error if the lags are not as stated: by every header that was read, or by a few files."""
        settings = self._settings
        axes = {Axis(*series.axis): path for path, series in reversed(self._used) if series.axis}  # type: ignore[arg-type]
        for path, series in () if axes else self._used[:: 1 + len(self._used) // _FILES_TRIED]:
            with prefix_errors(self._key), reading(self._folder / path, FORMATS[settings.format].program):
                for record in reader_of(settings.format).read(self._folder / path, series.address):
                    axes.setdefault(record.axis, path)
        with prefix_errors(self._key):
            for axis, path in axes.items():
                axis.zero_for(settings, self._folder / path)

    def _empty(self, what: str) -> InputError:
        strays = listing((f"{path} ({why})" for path, why in self.strays.items()), 3)
        why = f"Not used: {strays}." if self.strays else f"No file is of format {self._settings.format}."
        return InputError(
            f"{self._key}.folder: {self._folder} holds no correlation {what}. {why} "
            "'codaflow init' on the folder finds the format."
        )

    def _take(
        self, files: dict[str, Scanned], held: list[tuple[str, Series]], days: tuple[int, int]
    ) -> list[tuple[str, Series]]:
        settings, kind = self._settings, FORMATS[self._settings.format]
        step, used = round(settings.step * SECOND_NS), []
        taken: dict[tuple[Pair, int, bool], str] = {}
        # Of a pair that is there in both orders, such as ZE and EZ of one station, ours comes first.
        for path, series in sorted(held, key=lambda entry: entry[1].channels[0] > entry[1].channels[1]):
            pair, swapped = Pair(*sorted(series.channels)), series.channels[0] > series.channels[1]
            times = [place_in_time(time, settings) for time in series.times]
            times = [time for time in times if days[0] <= time // DAY_NS <= days[1]]
            slots = [time // step * step for time in times] if kind.single else times
            if not slots:
                continue
            if swapped and not settings.one_sided and all((pair, slot, False) in taken for slot in slots):
                if len(files[path].content) == 1:
                    other = taken[pair, slots[0], False]
                    self.strays[path] = f"it is the pair of {other} in the other order, and adds nothing"
                continue
            others = {taken.setdefault((pair, slot, swapped), path) for slot in slots} - {path}
            # A program may write each stack in several file formats.
            if kind.pattern and {Path(other).with_suffix("") for other in others} == {
                Path(path).with_suffix("")
            }:
                continue
            if others:
                fix = "Make 'folder' or 'pattern' more specific, or shorten 'stack'."
                raise InputError(
                    f"{self._key}: {min(others)} and {path} are the same pair in the same interval. "
                    + (fix if kind.single else "Make 'folder' more specific, or move one of them away.")
                )
            stack = Stack(min(times) // step * step, path, *files[path][:2], swapped, series.address)
            self.stacks.setdefault(pair, []).append(stack)
            used.append((path, series._replace(times=times)))
        self.stacks = {pair: sorted(stacks) for pair, stacks in sorted(self.stacks.items())}
        return used

    def _place(self, inventory: Inventory) -> None:
        swap, series = bool(self._settings.swap_coordinates), [series for _, series in self._used]
        stated = _stated_places(series, swap)
        fits_swapped = not any(map(_disagree, _stated_places(series, not swap).values()))
        for station in sorted({station for pair in self.stacks for station in pair.stations}):
            if place := inventory.position(station) or _by_code_alone(inventory, station):
                self.positions[station] = place
                continue
            if station in stated:
                self.positions[station] = Position(*stated[station].most_common(1)[0][0])
            if station in stated and _disagree(stated[station]):
                fix = f"'swap_coordinates: {str(not swap).lower()}'" if fits_swapped else "an inventory"
                self.doubts[station] = (
                    f"the files put it at {len(stated[station])} places, and the most frequent is used. "
                    f"Give the import {fix}"
                )
            elif self._settings.inventory:
                rest = "the files' coordinates are used" if station in stated else "it has no coordinates"
                self.doubts[station] = f"it is not in the import's inventory, so {rest}"


def _stated_places(held: Iterable[Series], swap: bool) -> dict[str, Counter[tuple[Any, ...]]]:
    stated: dict[str, Counter[tuple[Any, ...]]] = {}
    for series in held:
        at_zero = all(place and not any(place) for place in series.places)
        if at_zero and len(set(map(station_of, series.channels))) > 1:
            continue  # zeros for both stations stand for 'unknown'
        for channel, place in zip(series.channels, series.places[:: -1 if swap else 1], strict=False):
            if place:
                stated.setdefault(station_of(channel), Counter())[tuple(place)] += 1
    return stated


def _disagree(places: Iterable[tuple[Any, ...]]) -> bool:
    return any(max(angles) - min(angles) > _SAME_PLACE for angles in zip(*places, strict=True))


def _by_code_alone(inventory: Inventory, station: str) -> Position | None:
    """File names often leave out the network. Then the code must belong to one station of the inventory."""
    network, _, code = station.partition(".")
    alike = [name for name in inventory.stations if name.partition(".")[2] == code]
    return inventory.position(alike[0]) if network == "_" and len(alike) == 1 else None
