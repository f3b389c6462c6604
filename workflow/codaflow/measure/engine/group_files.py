"""A measurement's pairs, from the files of their groups."""

from __future__ import annotations

import json
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from codaflow.core.errors import InputError
from codaflow.core.pairs import Pair
from codaflow.measure.combining.measured_pairs import MeasuredPairs
from codaflow.measure.combining.sums import Summands, Totals
from codaflow.measure.diagnostics.collection import DiagnosticsByPair
from codaflow.measure.pair.clock import Clock
from codaflow.measure.series import Estimates
from codaflow.results import store
from codaflow.results.files import PathLike
from codaflow.results.flags import Flag
from codaflow.study.measurements import CodaMeasurement

_NOTHING = {"count": 0, "flag": Flag.NO_DATA}


class GroupFiles(MeasuredPairs):
    """``latest`` and any ``levelled`` are what ``GroupJob`` wrote. The pairs are in alphabetical order."""

    def __init__(
        self, latest: Sequence[PathLike], levelled: Sequence[PathLike], name: str, settings: CodaMeasurement
    ) -> None:
        super().__init__(settings)
        self._latest, self._levelled = latest, levelled
        groups: list[tuple[list[Path], list[dict[str, Any]]]] = []
        for path in map(Path, latest):
            with store.read(path) as file:
                attrs, described = file.attrs, [json.loads(text) for text in file["described"]]
            groups.append(([*map(path.with_name, attrs["finished"].split()), path], described))
            self.described += described
        self.described.sort(key=lambda own: Pair.named(own["pair"]))
        step = np.timedelta64(round(self.described[0]["stack_seconds"] * 1e6), "us")
        self.time = np.datetime64(attrs["start"], "us") + step * np.arange(attrs["times"])
        numbers = {own["pair"]: at for at, own in enumerate(self.described)}
        self._parts = {
            path: np.array([numbers[own["pair"]] for own in described])
            for paths, described in groups
            for path in paths
        }
        if lost := [path for path in self._parts if not path.exists()]:
            raise InputError(f"{lost[0]} was removed. Remove its folder too, and run again.")
        columns = self._columns([*Estimates._fields, *Clock._fields * settings.measures_clock])
        for pair, at in numbers.items():
            self.series[pair] = Estimates._make(columns[key][at] for key in Estimates._fields)
            if settings.measures_clock and Pair.named(pair).kind == "cross_station":
                self._clocks[pair] = Clock._make(columns[key][at] for key in Clock._fields)
        self._settle(name)

    def _columns(self, names: list[str]) -> dict[str, NDArray[Any]]:
        """Each as (pair, time, …)."""
        columns: dict[str, NDArray[Any]] = {}
        for path, pairs in self._parts.items():
            with store.read(path) as file:
                at = np.ix_(pairs, file["place"])
                for name in names:
                    values = file[f"pair_{name}"]
                    if name not in columns:
                        shape = len(self.described), len(self.time), *values.shape[2:]
                        columns[name] = np.full(shape, _NOTHING.get(name, np.nan), values.dtype)
                    columns[name][at] = values
        return columns

    def kept(self, name: str) -> list[NDArray[Any]]:
        return list(self._columns([name])[name])

    def axis(self, name: str) -> NDArray[Any]:
        with store.read(self._latest[0]) as file:
            return file[name]

    def summed(self, summands: Summands) -> Totals:
        return self._sums[summands]

    @cached_property
    def _sums(self) -> dict[Summands, Totals]:
        """All at once, because opening a file costs more than reading it."""
        asked = self._summands
        sums = {summands: Totals(self.rows) for summands in asked}
        sources = (self._parts, asked[:1] if self._levelled else asked), (self._levelled, asked[1:])
        for paths, held in sources:
            for path in paths:
                with store.read(path) as file:
                    for summands in held:
                        sums[summands].read(file, summands.__name__)
        return sums

    def diagnostics(self) -> DiagnosticsByPair:
        findings = DiagnosticsByPair()
        for path in self._latest:
            with store.read(path) as file:
                findings.read(file)
        return findings
