"""The days that a study keeps although their waveforms have left the start of its archive.

The archive is compared with its index at the last run. A day that has gone since is looked for in the stored
day files, and is then planned as if its files were still there. So no job is redone when the archive rolls,
and one that is redone for another reason takes the day from ``history/``.

Nothing is written before ``save``, which a run calls once it has the lock.
"""

import json
import sqlite3
from bisect import bisect_right
from collections.abc import Callable, Iterator
from functools import cache, cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from codaflow.core.channels import sensor_of
from codaflow.core.errors import InputError
from codaflow.core.pairs import Pair
from codaflow.core.times import day_name
from codaflow.io.archive.index import Index
from codaflow.io.archive.index_changes import Vanished, copy_index, find_vanished, returned
from codaflow.results.correlation_list import ListedCorrelation, read_correlation_list
from codaflow.results.files import is_whole
from codaflow.results.history import KeptDays, KeptFile, link, lists_in, read_kept, span_of
from codaflow.results.paths import Paths
from codaflow.study.root import Study

if TYPE_CHECKING:
    from codaflow.correlate.kept_days import DayFileContents

NETWORK = "network"  # the unit of a correlation whose jobs take all stations at once
_FEW_SECONDS = 60  # a day with less may have left no trace in its day file
_NEAREST_FILES = 3  # that are searched for a day; there are several after a change of days_per_job


def adopt_index(paths: Paths) -> None:
    """Call it before the index is updated: in results of an earlier release, that is the last run's."""
    has_run = paths.archive_index.exists() and paths.correlations.parent.is_dir()
    if has_run and not paths.last_index.exists():
        copy_index(paths.archive_index, paths.last_index)


class History:
    """``files`` has each correlation's kept files. ``dropped`` are the channels and days that go without."""

    def __init__(self, study: Study, paths: Paths) -> None:
        self._paths = paths
        self._settings = {
            name: json.loads(json.dumps(entry.job_settings()["settings"], default=str))
            for name, entry in study.correlations.items()
        }
        # A correlation that is taken out of the study for a while must find its days when it comes back.
        stored = {folder.name for folder in paths.correlations.parent.glob("*/")}
        self.files = {
            name: [read_kept(listed) for listed in lists_in(paths.history / name)]
            for name in sorted(stored | self._settings.keys())
        }
        self.dropped: set[tuple[str, int]] = set()
        self._links: dict[Path, Path] = {}  # still to be made: from the kept file's path to the day file's
        self._changed: dict[Path, KeptFile] = {}
        self._contents = cache(_contents_of)
        self._day_files = cache(self._list_day_files)
        self._paired_sensors = cache(self._list_paired_sensors)
        self._around = {name for name, entry in study.correlations.items() if entry.around}

    @cached_property
    def _last_run(self) -> dict[str, ListedCorrelation] | None:
        return read_correlation_list(self._paths.correlation_list)

    def usable(self, correlation: str) -> KeptDays:
        """The days that are kept with the correlation's present settings."""
        return self._days(
            [one for one in self.files[correlation] if one.settings == self._settings[correlation]]
        )

    def usable_by_any(self) -> KeptDays:
        """Of all the study's correlations."""
        return {key: day for name in self._settings for key, day in self.usable(name).items()}

    def unusable(self, correlation: str) -> KeptDays:
        """Those that are kept only with other settings."""
        usable = self.usable(correlation)
        return {key: day for key, day in self._days(self.files[correlation]).items() if key not in usable}

    def changed_keys(self, correlation: str) -> list[str]:
        """The settings in which some kept files differ from the study."""
        now = self._settings[correlation]
        others = [kept.settings for kept in self.files[correlation] if kept.days]
        return sorted({key for was in others for key in {*was, *now} if was.get(key) != now.get(key)})

    @staticmethod
    def _days(files: list[KeptFile]) -> KeptDays:
        return {key: day for kept in files for key, day in kept.days.items()}

    def update(
        self, now: Index, open_index: Callable[[Path], Index], is_selected: Callable[[str], bool]
    ) -> None:
        """Take in the days that have vanished since the last run, and let go of those that are back.

        ``open_index`` opens the last run's index, with the channels named as they are ``now``.
        """
        for files in self.files.values():
            for kept in files:
                self._release(kept, returned(now, kept.days))
        vanished = self._vanished(now, open_index, is_selected)
        self.dropped = vanished.elsewhere | vanished.at_start.keys()
        for correlation, files in self.files.items():
            homeless = dict(vanished.at_start)
            for kept in files:
                if not is_whole(kept.path):
                    homeless |= kept.days
                    self.dropped |= kept.days.keys()
                    self._release(kept, list(kept.days))
            self._keep(correlation, homeless)
        for correlation in self._settings:
            self.dropped -= self._days(self.files[correlation]).keys()
        self.dropped = {key for key in self.dropped if self._was_correlated(*key)}

    def _vanished(
        self, now: Index, open_index: Callable[[Path], Index], is_selected: Callable[[str], bool]
    ) -> Vanished:
        kept: dict[str, set[int]] = {}
        for files in self.files.values():
            for channel, day in self._days(files):
                kept.setdefault(channel, set()).add(day)
        try:
            earlier = open_index(self._paths.last_index)
            channels = set(filter(is_selected, earlier.holdings()))
        except sqlite3.Error:  # there was no run yet
            return Vanished({}, set())
        return find_vanished(earlier, now, channels, kept)

    def _release(self, kept: KeptFile, days: list[tuple[str, int]]) -> None:
        for key in days:
            del kept.days[key]
            self._changed[kept.path] = kept

    def _keep(self, correlation: str, days: KeptDays) -> None:
        """Each day goes to the first stored file that holds it."""
        for (channel, day), known in sorted(days.items()):
            sensor = sensor_of(channel)
            for source, contents in self._files_with(correlation, sensor, day):
                if (sensor, day) in contents.recorded or known.seconds < _FEW_SECONDS:
                    kept = self._kept_file(correlation, source, contents)
                    kept.days[channel, day] = known
                    self._changed[kept.path] = kept
                    break

    def _was_correlated(self, channel: str, day: int) -> bool:
        """Whether the last run used a day. An archive may hold channels and days that no job reads."""
        if self._last_run is None:
            return True
        sensor = sensor_of(channel)
        for name in self._settings.keys() & self._last_run.keys():
            first, last = self._last_run[name].days
            is_chosen = name not in self._around or any(self._files_with(name, sensor, day))
            if is_chosen and first <= day <= last and sensor in self._paired_sensors(name):
                return True
        return False

    def _list_paired_sensors(self, correlation: str) -> set[str]:
        pairs = (self._last_run or {})[correlation].pairs
        return {sensor_of(channel) for pair in pairs for channel in Pair.named(pair)}

    def _files_with(
        self, correlation: str, sensor: str, day: int
    ) -> Iterator[tuple[Path, "DayFileContents"]]:
        """The whole files that have a place for a sensor's day, the latest first."""
        for source in self._candidates(correlation, sensor, day):
            contents = self._contents(source)
            if contents and sensor in contents.sensors and day in contents.days:
                yield source, contents

    def _candidates(self, correlation: str, sensor: str, day: int) -> Iterator[Path]:
        """The files that may hold a sensor's day, the latest first."""
        by_unit = [self._day_files(correlation, unit) for unit in (sensor, NETWORK)]
        # The last run's files of either unit come before any that earlier settings have left behind.
        for of_each_unit in zip(*by_unit, strict=True):
            for files in of_each_unit:
                stop = bisect_right(files, day_name(day), key=lambda file: file.stem)
                for file in files[max(0, stop - _NEAREST_FILES) : stop][::-1]:
                    yield file
                    yield file.with_name(f".{file.name}.kept")  # it outlasts a job that fails
        for kept in self.files[correlation][::-1]:
            if kept.days and kept.path not in self._links and day in span_of(kept.path):
                yield kept.path

    def _list_day_files(self, correlation: str, unit: str) -> list[list[Path]]:
        """Those of the last run, and then any others. Each list is in order."""
        stem = self._paths.correlations(correlation, unit)
        listed = (self._last_run or {}).get(correlation)
        of_last_run = set(map(Path, stem.each(listed.blocks.get(unit, ())))) if listed else set()
        return [sorted(of_last_run), sorted(set(stem.parent.glob("????-??-??.nc")) - of_last_run)]

    def _kept_file(self, correlation: str, source: Path, contents: "DayFileContents") -> KeptFile:
        """The entry for a stored file. A new one takes the place of the older ones that it holds all of."""
        from codaflow.correlate.kept_days import holds_all_of

        files = self.files[correlation]
        name = KeptFile.name_for(source, contents.days[0], contents.days[-1])
        path = self._paths.history / correlation / source.parent.name / name
        for kept in files:
            if kept.path == source or (kept.path == path and kept.days):
                return kept
        new = KeptFile(path, contents.settings)
        for old in files:
            is_alike = old.days and old.path.parent == path.parent and old.settings == new.settings
            if not is_alike or old.path in self._links:
                continue
            if {day for _, day in old.days} <= set(contents.days) and holds_all_of(source, old):
                new.days |= old.days
                self._release(old, list(old.days))
        files.append(new)
        self._links[path] = source
        return new

    def save(self) -> None:
        """In an order that loses no day if the run is killed on the way."""
        for path, source in self._links.items():
            link(source, path)
        for kept in sorted(self._changed.values(), key=lambda kept: kept.path not in self._links):
            kept.save()
        copy_index(self._paths.archive_index, self._paths.last_index)


def _contents_of(path: Path) -> "DayFileContents | None":
    from codaflow.correlate.kept_days import DayFileContents  # it needs numpy

    try:
        return DayFileContents(path) if path.exists() else None
    except InputError:  # it is damaged
        return None
