"""All pairs of a measurement, as a method's ``combine`` takes them, and what it gives back."""

from __future__ import annotations

import json
import logging
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from importlib import import_module
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from codaflow.core.pairs import Pair
from codaflow.measure.coda.overlap import shared_rows
from codaflow.measure.coda.stretching import Similarity
from codaflow.measure.combining.levels import common_levels
from codaflow.measure.combining.sums import LevelledPair, Summands, Totals, residual_sums
from codaflow.measure.diagnostics.collection import DiagnosticsByPair
from codaflow.measure.diagnostics.gain_evidence import GainEvidence
from codaflow.measure.pair.clock import Clock, write_station_clocks
from codaflow.measure.series import (
    Estimates,
    require_data,
    write_estimates,
    write_geometry,
    write_members,
    write_similarity,
)
from codaflow.results import store
from codaflow.results.correlogram import step_seconds
from codaflow.results.flags import Flag
from codaflow.results.memory_file import Stored, opened
from codaflow.study.measurements import CodaMeasurement, FixedReference

log = logging.getLogger(__name__)

_SHARED_ATTRIBUTES = (
    "sign",
    "stack_seconds",
    "step_seconds",
    "smooth_seconds",
    "causal",
    "band",
    "band_pass",
    "coda_velocity",
)
_WITHOUT_DATA = {"count": 0, "flag": Flag.NO_DATA}  # any other column is NaN


def method_of(settings: CodaMeasurement) -> ModuleType:
    """The module in ``measure/methods``."""
    return import_module(f"codaflow.measure.methods.{settings.method}")


def method_summands(settings: CodaMeasurement) -> tuple[Summands, ...]:
    """What the method sums over the pairs."""
    return getattr(method_of(settings), "SUMMANDS", ())


class Combined(NamedTuple):
    """What a method makes of all pairs. The series are on the whole time axis."""

    total: Estimates
    stations: Mapping[str, Estimates]
    similarity: Similarity | None = None
    """The stacked matrix, if the method has one."""
    write: Callable[[store.Writer, Estimates], None] | None = None
    """Adds the method's own variables to the file. It gets the total series with its final flags."""
    sums: Mapping[str, NDArray[Any]] = {}
    """For ``ALL`` or a station: ``ResidualSums.matrix``, if the errors do not follow from the pairs' own."""


class MeasuredPairs:
    """Every pair's series, brought to one zero, and the sums over the pairs.

    Without a fixed reference, each pair's zero is the mean state of its own days. A level is added to its
    ln(1 + dv/v) to bring it to the mean state of the whole study.

    ``groups`` has the parts of each group of pairs, in the order of time. The last part also describes the
    pairs, and has their diagnostics. ``name`` is the measurement's, for error messages.

    Attributes:
        time: (time,) The start of each interval of the regular time axis.
        rows: (row,) The places on that axis at which any pair has data.
        series: Each pair's (time,), by its name, in alphabetical order.
        described: Each pair's attributes, in the same order.
        stations: Their names, in alphabetical order.
    """

    def __init__(self, groups: Sequence[Sequence[Stored]], name: str, settings: CodaMeasurement) -> None:
        self._groups = groups
        self._levelled_sums: Sequence[Stored | None] = [None] * len(groups)
        self._settings = settings
        self._has_own_zeros = not isinstance(settings.reference, FixedReference)
        self._read_descriptions()
        self._read_series()
        require_data(name, self.series)
        self.stations = sorted({station for pair in self.series for station in Pair.named(pair).stations})
        self.rows = np.flatnonzero(np.any([series.count for series in self.series.values()], axis=0))
        self._level_series()
        for pair, series in self.series.items():
            times = int((series.flag == Flag.REVERSED).sum())
            if times:
                log.warning("%s matches its reference upside down %d times; those are left out.", pair, times)

    def _read_descriptions(self) -> None:
        by_group: list[list[dict[str, Any]]] = []
        for parts in self._groups:
            with opened(parts[-1]) as file:
                by_group.append([json.loads(text) for text in file["described"]])
                start, times = np.datetime64(file.attrs["start"], "us"), file.attrs["times"]
        every = (attrs for described in by_group for attrs in described)
        self.described = sorted(every, key=lambda attrs: Pair.named(attrs["pair"]))
        step = np.timedelta64(round(step_seconds(self.described[0]) * 1e6), "us")
        self.time: NDArray[np.datetime64] = start + step * np.arange(times)
        numbers = {attrs["pair"]: number for number, attrs in enumerate(self.described)}
        self._pair_numbers = [[numbers[attrs["pair"]] for attrs in described] for described in by_group]

    @property
    def shared_rows(self) -> float:
        """Over how many rows a stack shares data with its neighbours: see the function of that name."""
        step = step_seconds(self.described[0])
        return shared_rows(self.rows, self._settings.smooth / step, self.described[0]["stack_seconds"] / step)

    def _read_series(self) -> None:
        clock_names = Clock._fields if self._settings.measures_clock else ()
        columns = self._columns([*Estimates._fields, *clock_names])
        self.series: dict[str, Estimates] = {}
        self._clocks: dict[str, Clock] = {}
        for number, attrs in enumerate(self.described):
            pair = attrs["pair"]
            self.series[pair] = Estimates._make(columns[name][number] for name in Estimates._fields)
            if clock_names and Pair.named(pair).kind == "cross_station":
                self._clocks[pair] = Clock._make(columns[name][number] for name in clock_names)

    def _columns(self, names: list[str]) -> dict[str, NDArray[Any]]:
        """Variables that the parts keep for each pair, each as (pair, time, ...)."""
        columns: dict[str, NDArray[Any]] = {}
        for parts, pair_numbers in zip(self._groups, self._pair_numbers, strict=True):
            for part in parts:
                with opened(part) as file:
                    places = np.ix_(np.array(pair_numbers), file["place"])
                    for name in names:
                        values = file[f"pair_{name}"]
                        if name not in columns:
                            shape = len(self.described), len(self.time), *values.shape[2:]
                            columns[name] = np.full(shape, _WITHOUT_DATA.get(name, np.nan), values.dtype)
                        columns[name][places] = values
        return columns

    def _level_series(self) -> None:
        chain_levels = {}
        if self._has_own_zeros:
            chains = self.chains()
            chain_levels = dict(zip(chains, common_levels(list(chains.values())), strict=True))
        self._levels = {attrs["pair"]: chain_levels.get(attrs["chain"], 0.0) for attrs in self.described}
        for pair, series in self.series.items():
            if self._levels[pair]:
                series.dvv[:] = np.expm1(np.log1p(series.dvv) + self._levels[pair])

    @cached_property
    def _method_levels(self) -> Mapping[str, Any]:
        find_levels = getattr(method_of(self._settings), "LEVELS", None)
        return find_levels(self) if find_levels and self._has_own_zeros else {}

    def has_levels(self, pairs: Sequence[Pair]) -> bool:
        """Whether the zero of any of these pairs differs from the common one."""
        return any(self._levels[pair.name] for pair in pairs) or bool(self._method_levels)

    def levelled(self, pair: Pair, file: store.Reader) -> LevelledPair:
        """A pair with its levels. ``file`` has the method's variables for it."""
        method_levels = self._method_levels.get(file.attrs["chain"], ())
        return LevelledPair(pair, file, self.series[pair.name], self._levels[pair.name], method_levels)

    def use_levelled_sums(self, sums: Sequence[Stored | None]) -> None:
        """For each group, the method's sums at the common zero; or None to use those of its parts."""
        self._levelled_sums = sums

    def chains(self) -> dict[str, Estimates]:
        """The series of pairs that continue each other, as one under the first pair's name; and the rest."""
        chains: dict[str, Estimates] = {}
        for attrs, series in zip(self.described, self.series.values(), strict=True):
            earlier = chains.get(attrs["chain"])
            if earlier is not None:
                has_data = series.count > 0
                columns: Any = zip(series, earlier, strict=True)
                series = Estimates._make(np.where(has_data, new, old) for new, old in columns)
            chains[attrs["chain"]] = series
        return chains

    def axis(self, name: str) -> NDArray[Any]:
        """One of the method's ``AXES``, which all pairs share."""
        with opened(self._groups[0][-1]) as file:
            return file[name]

    def kept(self, name: str) -> list[NDArray[Any]]:
        """Each pair's values (time, ...) of one of the method's ``KEPT``."""
        return list(self._columns([name])[name])

    def summed(self, summands: Summands) -> Totals:
        """Of ``residual_sums``, or of one of the method's ``SUMMANDS``."""
        return self._totals[summands]

    @cached_property
    def _totals(self) -> dict[Summands, Totals]:
        """All at once, because opening a file costs more than reading it."""
        of_method = method_summands(self._settings)
        totals = {summands: Totals(self.rows) for summands in (residual_sums, *of_method)}

        def add(stored: Stored, kinds: Sequence[Summands]) -> None:
            with opened(stored) as file:
                for summands in kinds:
                    totals[summands].read(file, summands.__name__)

        for parts, levelled in zip(self._groups, self._levelled_sums, strict=True):
            for part in parts:
                add(part, list(totals) if levelled is None else [residual_sums])
            if levelled is not None:
                add(levelled, of_method)
        return totals

    def leave_out(self, station: str, rows: NDArray[np.intp]) -> None:
        """Take a station's pairs out of the sums over all pairs, at these places of the time axis.

        Their own good values there are flagged, so that regions and maps leave them out too.
        """
        for totals in self._totals.values():
            totals.subtract(station, rows)
        for pair, series in self.series.items():
            if station in Pair.named(pair).stations:
                series.flag[rows[series.flag[rows] == Flag.GOOD]] = Flag.LOW_COHERENCE

    def diagnostics(self) -> DiagnosticsByPair:
        """Of all pairs, for the verdict."""
        diagnostics = DiagnosticsByPair()
        for parts in self._groups:
            with opened(parts[-1]) as file:
                diagnostics.read(file)
        return diagnostics

    def gain_evidence(self) -> list[GainEvidence]:
        """Of each group that has any."""
        evidence = []
        for parts in self._groups:
            with opened(parts[-1]) as file:
                evidence.append(GainEvidence.read(file))
        return [of_group for of_group in evidence if of_group is not None]

    def explain_gaps(self, total: Estimates) -> None:
        """Where no pair has a value although some have data, set the flag of ``total`` to say why."""
        for reason in (Flag.NO_REFERENCE, Flag.REVERSED):
            in_some_pair = np.any([series.flag == reason for series in self.series.values()], axis=0)
            total.flag[(total.count == 0) & in_some_pair] = reason

    def write(self, file: store.Writer, combined: Combined) -> None:
        """All series into the measurement's netCDF file."""
        shared = {key: self.described[0].get(key) for key in _SHARED_ATTRIBUTES}
        file.describe(method=self._settings.method, **shared)
        file.add("time", "time", self.time, long_name="start of the stack")
        write_estimates(file, combined.total)
        write_members(file, "pair", self.series)
        write_members(file, "station", combined.stations)
        write_geometry(file, self.described, self.stations)
        for end in ("start", "end"):
            lags = [attrs[f"coda_{end}"] for attrs in self.described]
            file.describe(**{f"coda_{end}": round(float(np.mean(lags)), 9)})
            file.add(f"pair_coda_{end}", "pair", lags, units="s", long_name=f"{end} of the coda window")
        write_station_clocks(file, self._clocks)
        if combined.similarity:
            write_similarity(file, combined.similarity)
        if combined.write:
            combined.write(file, combined.total)
