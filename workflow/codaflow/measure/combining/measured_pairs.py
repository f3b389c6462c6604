"""What every method does with its pairs on the way to a measurement's own."""

import logging
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from functools import cached_property
from importlib import import_module
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from codaflow.core.pairs import Pair
from codaflow.measure.coda.stretching import Similarity
from codaflow.measure.combining.levels import common_levels
from codaflow.measure.combining.sums import LevelledPair, Summands, Totals, residual_sums
from codaflow.measure.diagnostics.collection import DiagnosticsByPair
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
from codaflow.results.flags import Flag
from codaflow.study.measurements import CodaMeasurement, FixedReference

log = logging.getLogger(__name__)

_SHARED_ATTRIBUTES = ("sign", "stack_seconds", "smooth_seconds", "causal", "band", "coda_velocity")


def method_of(settings: CodaMeasurement) -> ModuleType:
    return import_module(f"codaflow.measure.methods.{settings.method}")


class Combined(NamedTuple):
    """The series of all pairs together and of each station, with any stacked similarity matrix.

    ``write`` adds the method's own variables to the file. It gets the total series with its final flags.
    """

    total: Estimates
    stations: Mapping[str, Estimates]
    similarity: Similarity | None = None
    write: Callable[[store.Writer, Estimates], None] | None = None


class MeasuredPairs(ABC):
    """Every pair's series, by name, brought to one zero. ``described`` has the attributes of each.

    Without a fixed reference, each pair's zero is the mean state of its own days. A level is
    added to its ln(1 + dv/v) to bring it to that of the whole study. ``rows`` are the places on the time
    axis that have data.
    """

    def __init__(self, settings: CodaMeasurement) -> None:
        self._settings = settings
        self._summands: tuple[Summands, ...] = residual_sums, *getattr(method_of(settings), "SUMMANDS", ())
        self.time: NDArray[np.datetime64]
        self.series: dict[str, Estimates] = {}
        self.described: list[dict[str, Any]] = []
        self._clocks: dict[str, Clock] = {}

    @abstractmethod
    def axis(self, name: str) -> NDArray[Any]:
        """One of the method's axes, which all pairs share."""

    @abstractmethod
    def kept(self, name: str) -> list[NDArray[Any]]:
        """Each pair's values of a variable whose first axis is time."""

    @abstractmethod
    def summed(self, summands: Summands) -> Totals:
        """Of ``findings.evidence``, or of one of the method's ``SUMMANDS``."""

    @abstractmethod
    def diagnostics(self) -> DiagnosticsByPair: ...

    def _settle(self, name: str) -> None:
        """Once all series are read."""
        require_data(name, self.series)
        self.stations = sorted({station for pair in self.series for station in Pair.named(pair).stations})
        self.rows = np.flatnonzero(np.any([series.count for series in self.series.values()], axis=0))
        own_zero = not isinstance(self._settings.reference, FixedReference)
        chains = self.chains()
        levels = dict(zip(chains, common_levels(list(chains.values())), strict=True)) if own_zero else {}
        self._levels = {attrs["pair"]: levels.get(attrs["chain"], 0.0) for attrs in self.described}
        for pair, series in self.series.items():
            series.dvv[:] = np.expm1(np.log1p(series.dvv) + self._levels[pair])
            if times := int((series.flag == Flag.REVERSED).sum()):
                log.warning("%s matches its reference upside down %d times; those are left out.", pair, times)

    @cached_property
    def _own_levels(self) -> Mapping[str, Any]:
        find = getattr(method_of(self._settings), "LEVELS", None)
        return find(self) if find and not isinstance(self._settings.reference, FixedReference) else {}

    def measured(self, pair: Pair, file: store.Reader) -> LevelledPair:
        own_levels = self._own_levels.get(file.attrs["chain"], ())
        return LevelledPair(pair, file, self.series[pair.name], self._levels[pair.name], own_levels)

    def chains(self) -> dict[str, Estimates]:
        """The series of the pairs that were joined as one, and those of the others, by their first pair."""
        found: dict[str, Estimates] = {}
        for attrs, series in zip(self.described, self.series.values(), strict=True):
            if earlier := found.get(attrs["chain"]):
                columns: Any = zip(series, earlier, strict=True)
                series = Estimates._make(np.where(series.count > 0, own, other) for own, other in columns)
            found[attrs["chain"]] = series
        return found

    def explain_gaps(self, total: Estimates) -> None:
        """Where no pair has a value although some have data, the flag says why."""
        for reason in (Flag.NO_REFERENCE, Flag.REVERSED):
            somewhere = np.any([series.flag == reason for series in self.series.values()], axis=0)
            total.flag[(total.count == 0) & somewhere] = reason

    def write(self, out: store.Writer, combined: Combined) -> None:
        total, stations, similarity, write_own = combined
        out.describe(
            method=self._settings.method, **{key: self.described[0].get(key) for key in _SHARED_ATTRIBUTES}
        )
        out.add("time", "time", self.time, long_name="start of the stack")
        write_estimates(out, total)
        write_members(out, "pair", self.series)
        write_members(out, "station", stations)
        write_geometry(out, self.described, self.stations)
        for end in ("start", "end"):
            lags = [attrs[f"coda_{end}"] for attrs in self.described]
            out.describe(**{f"coda_{end}": round(float(np.mean(lags)), 9)})
            out.add(f"pair_coda_{end}", "pair", lags, units="s", long_name=f"{end} of the coda window")
        write_station_clocks(out, self._clocks)
        if similarity:
            write_similarity(out, similarity)
        if write_own:
            write_own(out, total)
