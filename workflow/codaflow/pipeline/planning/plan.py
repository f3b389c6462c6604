"""What a study makes of its archive: the channels, pairs and days, and so the jobs."""

from __future__ import annotations

from functools import cache, cached_property
from itertools import pairwise
from pathlib import Path
from typing import Any

from codaflow.core.channels import sensor_of, station_of, why_skipped
from codaflow.core.errors import InputError
from codaflow.core.geometry import Position
from codaflow.core.misdated import Misdated
from codaflow.core.pairs import Pair, select_pairs
from codaflow.core.times import DAY, day_name, day_number
from codaflow.correlate.around import days_around
from codaflow.correlate.sensors import choose_sensors
from codaflow.correlate.succession import bridged_pairs, bridges, needed_bridges
from codaflow.io.archive.dates import DatedIndex, find_misdated
from codaflow.io.archive.days import without_spill
from codaflow.io.archive.index import Holding, update_index
from codaflow.io.archive.inventory import Inventory
from codaflow.io.archive.metadata import overlapping
from codaflow.io.archive.named import NamedIndex
from codaflow.io.archive.places import Placed, place_stations
from codaflow.io.archive.upgrade import inherited, note_inherited, note_new_index
from codaflow.io.exchange.listing import Listing
from codaflow.pipeline.planning.angles import add_header_angles, leave_steady_sensors
from codaflow.pipeline.planning.catalogue import Catalogue, WithKeptDays
from codaflow.pipeline.planning.history import NETWORK as NETWORK
from codaflow.pipeline.planning.history import History, adopt_index
from codaflow.pipeline.planning.known_events import known_event_times
from codaflow.results.paths import Paths, results_folder
from codaflow.study.root import Study
from codaflow.study.waveforms import Waveforms
from codaflow.synthetic.layout import SyntheticArchive

_UNGROUPED_PAIRS = 9
_IDLE_DAYS = 31  # an outage longer than this gets no jobs that would only say "no data"


class Plan:
    """Everything is worked out when first asked for, since a cluster job needs only its own part.

    With ``scan`` off, the index is taken as the main process left it.
    """

    def __init__(
        self, study: Study, scan: bool = True, cache_folder: Path | None = None, cores: int | None = None
    ) -> None:
        self.study = study
        self.waveforms = study.waveforms or Waveforms()
        self.results = results_folder(study.name)
        self.paths = Paths(self.results)
        self.cache_folder = cache_folder or self.paths.index
        self._scan, self.cores = scan, cores
        self.generated = None
        if study.synthetic and study.start and study.end:
            self.generated = SyntheticArchive(study.synthetic, study.start, study.end)
        self.archive = self.paths.synthetic_archive if self.generated else Path(self.waveforms.archive or "")
        self.inventory_files = (
            [self.paths.synthetic_inventory] if self.generated else self.waveforms.inventory or []
        )
        self.has_archive = bool(self.generated or self.waveforms.archive)
        self.has_run = self._correlation_folder.is_dir()  # as far as a correlation
        if scan and self.waveforms.archive:
            adopt_index(self.paths)
        for method in (
            "imported",
            "sensors",
            "pairs",
            "_bridges",
            "measured_pairs",
            "units",
            "blocks",
            "chosen_days",
            "days_with_data",
            "_all_files",
            "with_history",
        ):
            setattr(self, method, cache(getattr(self, method)))

    @cached_property
    def catalogue(self) -> Catalogue:
        if self.generated:
            return self.generated
        return DatedIndex(self.index, self.misdated) if self.misdated else self.index

    @cached_property
    def index(self) -> NamedIndex:
        """Of an archive that is not generated."""
        index, source = self.cache_folder / "archive.sqlite", self.waveforms
        if self._scan or not index.exists():
            note_new_index(index)
            update_index(self.archive, index, [self.results.parent], self.cores)
            note_inherited(
                self.archive,
                index,
                any(self._correlation_folder.glob("*/*")),
                lambda channel: not why_skipped(channel, source.select or (), source.exclude or ()),
            )
        return self._named(index)

    def _named(self, index: Path) -> NamedIndex:
        is_earlier, zero_filled = inherited(self.cache_folder / "archive.sqlite")
        return NamedIndex(index, self.waveforms.rename or {}, not is_earlier, zero_filled)

    @property
    def _correlation_folder(self) -> Path:
        return self.results / "correlations"

    @property
    def how_to_start_anew(self) -> str:
        """For what is kept as an earlier release had it."""
        return (
            "This keeps the correlations of an earlier release. "
            f"To change it, delete {self._correlation_folder}"
        )

    @cached_property
    def stored(self) -> dict[str, list[str]]:
        """The names in the files, of each channel that has another name in the study."""
        return self.index.stored if self.has_archive and not self.generated else {}

    @cached_property
    def history(self) -> History | None:
        """The days that have left the start of the archive. None if the study correlates no real archive."""
        if self.generated or not (self.has_archive and self.study.correlations):
            return None
        history = History(self.study, self.paths)
        if self._scan:
            history.update(self.index, self._named, lambda channel: not self.why_skipped(channel))
        return history

    def with_history(self, correlation: str | None = None) -> Catalogue:
        """The ``catalogue`` with the days that a correlation keeps, or that any does."""
        if self.history is None:
            return self.catalogue
        kept = self.history.usable(correlation) if correlation else self.history.usable_by_any()
        return WithKeptDays(self.catalogue, kept) if kept else self.catalogue

    @cached_property
    def misdated(self) -> list[Misdated]:
        """The wrongly dated records that the study would otherwise use, or that it lacks because of that."""
        if self.generated or not self.has_archive:
            return []
        channels = {name for name in self.index.holdings() if not self.why_skipped(name)}
        start, end = self._period
        misdated = []
        for records in find_misdated(self.index, channels, self.index.last_change()):
            is_dated_within = records.first <= end and records.last >= start
            is_asked_for = is_dated_within and (self.study.start if records.jump < 0 else self.study.end)
            first, last = records.true_days
            is_missed = records.is_rollover and first <= end and last >= start
            if not is_asked_for and (is_dated_within or is_missed):
                misdated.append(records)
        return misdated

    @cached_property
    def inventory(self) -> Inventory:
        """Empty for a generated archive, whose StationXML does not exist yet."""
        inventory = Inventory([] if self.generated else self.inventory_files, self.cache_folder)
        if self.generated or not self.has_archive:
            return inventory
        inventory.rename(self.stored)
        add_header_angles(inventory, self.index)
        rotations = {entry.rotate for entry in self.study.correlations.values()}
        # Radial components were wrong without the angles.
        if rotations - {"none"} == {"ZNE"} and inherited(self.cache_folder / "archive.sqlite").is_earlier:
            leave_steady_sensors(inventory, self.channels, self.how_to_start_anew)
        return inventory

    @cached_property
    def in_period(self) -> dict[str, Holding]:
        return self.with_history().holdings(*self._period) if self.has_archive else {}

    @property
    def _period(self) -> tuple[int, int]:
        return day_number(self.study.start or "0001-01-01"), day_number(self.study.end or "9999-12-31")

    def imported(self, name: str) -> Listing:
        cache = self.cache_folder / "imports" / name
        return Listing(name, self.study.imports[name], self._period, cache, self._scan)

    def span_of(self, correlation: str) -> tuple[int, int]:
        """The first and last day of a correlation's or an import's correlograms."""
        if correlation not in self.study.imports:
            return self.span
        first, last = self.imported(correlation).span
        return day_number(self.study.start or day_name(first)), day_number(self.study.end or day_name(last))

    @cached_property
    def channels(self) -> dict[str, Holding]:
        """The recorded channels that the study selects."""
        return {name: held for name, held in self.in_period.items() if not self.why_skipped(name)}

    @cached_property
    def rates(self) -> dict[str, float]:
        return {name: held.rate for name, held in self.channels.items()}

    def why_skipped(self, channel: str) -> str | None:
        headers = self.stored.get(channel, [])
        names = [*headers, *(self.index.tidy_names[header] for header in headers)]
        return why_skipped(channel, self.waveforms.select or (), self.waveforms.exclude or (), names)

    @cached_property
    def span(self) -> tuple[int, int]:
        """The study's first and last day. A few samples beside midnight add no day."""
        first, last = self.sampled_span
        if self.study.start and self.study.end:
            return first, last
        start, end = without_spill(
            first,
            last,
            self.rates,
            lambda channel, day: self.with_history().days(channel, day, day).get(day, 0),
            [entry.recipe for entry in self.study.correlations.values()],
        )
        return first if self.study.start else start, last if self.study.end else end

    @cached_property
    def sampled_span(self) -> tuple[int, int]:
        """With every day that has a sample. Blocks are cut to this, so a new recipe moves no other's days."""
        start, end, held = self.study.start, self.study.end, self.channels.values()
        return (
            day_number(start) if start else min(holding.first for holding in held),
            day_number(end) if end else max(holding.last for holding in held),
        )

    @cached_property
    def positions(self) -> dict[str, Position]:
        """Of the stations that have one: from the inventory, or else from SAC headers."""
        positions: dict[str, Position] = {}
        for name in self.study.imports:
            positions |= self.imported(name).positions
        return positions | self.placed.positions

    @cached_property
    def placed(self) -> Placed:
        return place_stations(self.channels, self.inventory, self.days_with_data)

    def sensors(self, correlation: str) -> dict[str, dict[str, Any]]:
        return choose_sensors(self.rates, self.inventory, self.study.correlations[correlation])

    def pairs(self, correlation: str) -> list[Pair]:
        if correlation in self.study.imports:
            return list(self.imported(correlation).stacks)
        channels = [name for sensor in self.sensors(correlation).values() for name in sensor["channels"]]
        pairing = self.study.correlations[correlation].pairing
        return bridged_pairs(channels, self.positions, pairing, self._bridges(correlation))

    def _bridges(self, correlation: str) -> list[tuple[str, str]]:
        if "cross_station" not in self.study.correlations[correlation].pairs:
            return []
        recorded = (name for sensor in self.sensors(correlation).values() for name in sensor["recorded"])
        return bridges({name: (self.channels[name].first, self.channels[name].last) for name in recorded})

    def measured_pairs(self, measurement: str) -> list[Pair]:
        settings = self.study.measured[measurement]
        return select_pairs(
            self.pairs(settings.correlation), settings.pairs, settings.components, settings.select
        )

    def unit_of(self, correlation: str, pair: Pair) -> str:
        """The folder of the day files that hold a pair: its sensor's, or the whole network's."""
        return (
            NETWORK
            if "cross_station" in self.study.correlations[correlation].pairs
            else sensor_of(pair.first)
        )

    def correlated_channels(self, correlation: str) -> list[str]:
        sensors = (
            sensor for unit in self.units(correlation) for sensor in self.members(correlation, unit).values()
        )
        return [channel for sensor in sensors for channel in sensor["channels"]]

    @staticmethod
    def groups(pairs: list[Pair]) -> dict[str, list[Pair]]:
        """Pairs that share a job, by their first sensor; none if they are few enough for a job each."""
        groups: dict[str, list[Pair]] = {}
        for pair in pairs if len(pairs) > _UNGROUPED_PAIRS else ():
            groups.setdefault(sensor_of(pair.first), []).append(pair)
        return groups

    def units(self, correlation: str) -> list[str]:
        return sorted({self.unit_of(correlation, pair) for pair in self.pairs(correlation)})

    def block_of(self, day: int) -> int:
        """Blocks are counted from 1970, so that a longer study does not move them."""
        return day - day % self.study.days_per_job

    def chosen_days(self, correlation: str) -> set[int] | None:
        """The study's days around a correlation's events; None if every day gets a job.

        That includes a catalogue that the study itself makes: its jobs pass over the other days.
        """
        around = (
            self.study.correlations[correlation].around if correlation in self.study.correlations else None
        )
        times = known_event_times(self.study, around.events, self.cache_folder) if around else None
        if around is None or times is None:
            return None
        days = days_around(times, around.before, around.after)
        if any(days.intersection(self.recorded_days(correlation, unit)) for unit in self.units(correlation)):
            return {day for day in days if self.sampled_span[0] <= day <= self.sampled_span[1]}
        raise InputError(
            f"correlations.{correlation}.around: "
            f"nothing is recorded around any of the {len(times)} events of "
            f"'{around.events}'. The study runs from {day_name(self.span[0])} to {day_name(self.span[1])}."
        )

    def recorded_days(self, correlation: str, unit: str) -> list[int]:
        sensors = self.members(correlation, unit).values()
        return sorted(
            {day for sensor in sensors for name in sensor["recorded"] for day in self.days_with_data(name)}
        )

    def blocks(self, correlation: str, unit: str) -> list[str]:
        """The first day of each of a unit's jobs."""
        if (chosen := self.chosen_days(correlation)) is not None:
            return [day_name(block) for block in sorted(set(map(self.block_of, chosen)))]
        held = self.recorded_days(correlation, unit)
        ends = [after if after - day <= _IDLE_DAYS else day + 1 for day, after in pairwise(held)]
        days = (
            day for first, stop in zip(held, [*ends, held[-1] + 1], strict=True) for day in range(first, stop)
        )
        return [day_name(block) for block in sorted(set(map(self.block_of, days)))]

    def days_with_data(self, channel: str) -> list[int]:
        return list(self.with_history().days(channel, *self.span))

    def members(self, correlation: str, unit: str) -> dict[str, dict[str, Any]]:
        """The entries of ``sensors`` that a unit's jobs read."""
        sensors = self.sensors(correlation)
        return sensors if unit == NETWORK else {unit: sensors[unit]}

    def days_of(self, block: str) -> range:
        """The study's days in the block that starts on a date."""
        first, (start, end) = day_number(block), self.sampled_span
        return range(max(first, start), min(first + self.study.days_per_job, end + 1))

    def files(
        self, channels: list[str], first: int, last: int, correlation: str | None = None
    ) -> dict[int, list[tuple[Any, ...]]]:
        """For each day with data, its files within the archive, each with its size and time of change.

        With a ``correlation``, that includes the vanished files of the days that it keeps.
        """
        catalogue = self.with_history(correlation) if correlation else self.catalogue
        found: dict[int, set[tuple[Any, ...]]] = {}
        for channel in channels:
            for day, file in catalogue.files(channel, first, last):
                found.setdefault(day, set()).add(tuple(file))
        return {day: sorted(found[day]) for day in sorted(found)}

    def _all_files(self, correlation: str, channels: tuple[str, ...]) -> dict[int, list[tuple[Any, ...]]]:
        return self.files(list(channels), *self.sampled_span, correlation)

    def _files_on(
        self, correlation: str, channels: list[str], days: list[int]
    ) -> dict[int, list[tuple[Any, ...]]]:
        """The main process needs those of every block, and so asks the index once."""
        if self._scan:
            files = self._all_files(correlation, tuple(channels))
        else:
            files = self.files(channels, days[0], days[-1], correlation)
        return {day: files[day] for day in days if day in files}

    def block(self, correlation: str, unit: str, block: str) -> dict[str, Any]:
        """All that one correlation job depends on, and no more: it is redone when this changes."""
        settings, chosen = self.study.correlations[correlation], self.chosen_days(correlation)
        days = [day for day in self.days_of(block) if chosen is None or day in chosen]
        sensors = {}
        for name, sensor in self.members(correlation, unit).items():
            files = self._files_on(correlation, sensor["recorded"], days)
            if files or unit != NETWORK:
                turned = any(sensor["channels"].values())
                span = days[0] * DAY, (days[-1] + 1) * DAY
                sensors[name] = {**sensor, "files": files, **self.reading(sensor["recorded"], *span, turned)}
                if settings.remove_response or turned:
                    sensors[name]["epochs"] = self.epochs(sensor["recorded"], *span, turned)
        placed = settings.max_distance is not None or settings.rotate == "ZRT"
        stations = sorted({station_of(name) for name in sensors}) if placed else ()
        job = {"days": days, "sensors": sensors, "positions": self.positions_of(stations)}
        if needed := needed_bridges(sensors, self.positions, settings.pairing, self._bridges(correlation)):
            job["bridges"] = needed
        # Only in the jobs that a time in start or end cuts short, so that no other is redone.
        whole = days[0] * DAY, (days[-1] + 1) * DAY
        if (period := (max(self.study.period[0], whole[0]), min(self.study.period[1], whole[1]))) != whole:
            job["period"] = period
        if settings.around and chosen is None:
            job["around"] = [settings.around.before, settings.around.after]
        return job

    def reading(self, channels: list[str], start: float, end: float, turned: bool = False) -> dict[str, Any]:
        """What a job cannot learn from the inventory's files: names in the headers, and angles from them.

        It is empty for most archives.
        """
        stored = {name: self.stored[name] for name in channels if name in self.stored}
        angles = {
            name: [
                (max(epoch.start, start), min(epoch.end, end), epoch.azimuth, epoch.dip)
                for epoch in overlapping(self.inventory.header_angles[name], start, end)
            ]
            for name in channels
            if turned and name in self.inventory.header_angles
        }
        return {key: value for key, value in (("stored", stored), ("header_angles", angles)) if value}

    def positions_of(self, stations: Any) -> dict[str, tuple[float, float, bool]]:
        """As plain values, for a job's params."""
        return {name: (*self.positions[name],) for name in stations if name in self.positions}

    def epochs(
        self, channels: list[str], start: float, end: float, turned: bool = True
    ) -> list[tuple[Any, ...]]:
        """Cut to the block, so that closing an epoch later on redoes no earlier day.

        Channels that are not ``turned`` do not depend on whether the stated angles are believed.
        """
        return [
            (
                name,
                max(epoch.start, start),
                min(epoch.end, end),
                *((epoch.azimuth, epoch.dip) if turned else (epoch.stated_azimuth, epoch.stated_dip)),
                epoch.response,
            )
            for name in channels
            for epoch in overlapping(self.inventory.describing(name, turned), start, end)
        ]
