"""The truth as one measurement sees it: at its stations and lapse times, and through its moving stack."""

from collections.abc import Sequence
from itertools import chain
from typing import TYPE_CHECKING

import numpy as np

from codaflow.core.channels import SYNTHETIC_NETWORK
from codaflow.core.times import middles
from codaflow.core.timeseries import Array
from codaflow.results import store
from codaflow.results.files import PathLike

if TYPE_CHECKING:
    import xarray as xr


class KnownChange:
    """``terms`` names the true changes. A pair feels the mean of its two stations, at its coda's middle."""

    def __init__(self, truth: PathLike, measurement: PathLike) -> None:
        with store.read(truth) as file:
            self.terms = list(file["term"])
            self._start, self._step = file["time"][0], float(file.attrs["step_seconds"])
            self._changes, lapse, factors = file["change"], file["lapse"], file["lapse_factor"]
            felt: dict[str, Array] = dict(zip(file["station"], file["share_felt"], strict=True))
        with store.read(measurement) as file:
            stack = float(file.attrs["stack_seconds"])
            self.middles = middles(file["time"], stack)
            self._length = max(stack, float(file.attrs.get("smooth_seconds", 0)))
            self._trails = (self._length - stack) / 2 * file.attrs.get("causal", 0)
            self.pairs = list(file["pair"]) if "pair" in file else []
            lapses = (file["pair_coda_start"] + file["pair_coda_end"]) / 2 if self.pairs else []
        # A table, or a station that the generator did not make, feels the network's mean.
        self._everywhere: Array = np.mean(list(felt.values()), axis=0)
        self._ends = [[".".join(end.split(".")[:2]) for end in pair.split("-")] for pair in self.pairs]
        self._felt: dict[str, Array] = {
            f"{SYNTHETIC_NETWORK}.{code}": shares for code, shares in felt.items()
        }
        for station in chain(*self._ends):
            self._felt.setdefault(station, self._everywhere)
        self._factors = [np.array([np.interp(middle, lapse, row) for row in factors]) for middle in lapses]

    def shares(self, member: str | None = None) -> Array:
        """How much of each change is in the measurement, or in one of its pairs or stations."""
        shares = [
            factor * np.mean([self._felt[station] for station in ends], axis=0)
            for pair, ends, factor in zip(self.pairs, self._ends, self._factors, strict=True)
            if member in (None, pair, *ends)
        ]
        return np.mean(shares, axis=0) if shares else self._everywhere

    def changes(self) -> Array:
        """(term, time): each change at full strength, over the measurement's intervals; NaN beyond the
        truth."""
        centres = (self.middles - self._start) / np.timedelta64(1, "s")
        edges = np.arange(self._changes.shape[1] + 1) * self._step
        ends = np.clip(centres - self._trails + np.array([[-0.5], [0.5]]) * self._length, 0, edges[-1])
        length = np.where((centres > 0) & (centres < edges[-1]), ends[1] - ends[0], np.nan)
        means = [
            np.diff(np.interp(ends, edges, np.r_[0, np.cumsum(change)] * self._step), axis=0)[0] / length
            for change in self._changes
        ]
        return np.reshape(means, (len(self.terms), len(centres)))

    def dvv(self, member: str | None = None) -> Array:
        """On the measurement's time axis, as a fraction."""
        return self.shares(member) @ self.changes()

    def of_members(self, members: Sequence[str]) -> Array:
        """(member, time) for some pairs or stations."""
        if list(members) == self.pairs:
            felt = [np.mean([self._felt[station] for station in ends], axis=0) for ends in self._ends]
            return np.multiply(felt, self._factors) @ self.changes()
        return np.array([self.shares(member) for member in members]) @ self.changes()

    def at_stations(self, stations: Sequence[str]) -> Array:
        """(station, time): the change at each station itself, which its pairs with others blur."""
        felt = np.array([self._felt[station] for station in stations])
        return felt * np.mean(self._factors, axis=0) @ self.changes()


def seen_by(truth: PathLike, measurements: Sequence[PathLike]) -> "xr.Dataset":
    """The truth's file, with the ``dvv`` and ``contribution`` that the first measurement feels, and the
    ``measured_dvv`` of each. They keep the truth's own time axis."""
    dataset = store.load(truth)
    shares = np.array([KnownChange(truth, measurement).shares() for measurement in measurements])
    changes = dataset["change"].values
    return dataset.assign(
        dvv=("time", shares[0] @ changes),
        contribution=(("term", "time"), shares[0][:, None] * changes),
        measured_dvv=(("measurement", "time"), shares @ changes),
    )
