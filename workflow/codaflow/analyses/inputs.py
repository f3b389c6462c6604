"""Reading the series, pairs and events that an analysis names from the study's results."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from codaflow.analyses.places import Places
from codaflow.core.errors import InputError, suggestion
from codaflow.core.geometry import Position
from codaflow.core.times import DAY, to_days
from codaflow.core.timeseries import DVV, Array, TimeSeries
from codaflow.results import store
from codaflow.results.dvv import read_dvv
from codaflow.results.files import PathLike
from codaflow.results.gain import doubted_gain, gain_notes
from codaflow.results.paths import Paths
from codaflow.study.sources import Address, NamedSeries
from codaflow.synthetic.known import KnownChange


@dataclass(frozen=True)
class Inputs:
    """What an analysis may read. ``notes`` collects what was left out on the way.

    ``job`` has any further files and values that planning gave this type of analysis, by name.
    """

    results: Path
    addresses: Mapping[str, Address]
    positions: Mapping[str, Position | None] = field(default_factory=dict)
    correlograms: Sequence[PathLike] = ()
    truth: PathLike | None = None
    job: Mapping[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def path(self, section: str, name: str) -> str:
        """The main result of an entry of the study file."""
        return Paths(self.results).of_section(section)(name).nc

    def known(self, measurement: str) -> KnownChange | None:
        """What a synthetic study put into a measurement."""
        return KnownChange(self.truth, self.path("measurements", measurement)) if self.truth else None

    def signals(self, named: Sequence[NamedSeries]) -> list[TimeSeries]:
        """``signal`` of each, with labels that tell them apart."""
        series = [self.signal(entry) for entry in named]
        labels = [signal.label for signal in series]
        return [
            replace(signal, label=f"{signal.label} ({at + 1})") if labels.count(signal.label) > 1 else signal
            for at, signal in enumerate(series)
        ]

    def signal(self, named: NamedSeries) -> TimeSeries:
        """A series that the settings name, smoothed and labelled as they ask. dv/v is a fraction."""
        signal = self.read(self.addresses[named.of], named.of.rpartition(":")[2])
        if not signal.known.any():
            raise InputError(
                f"'{named.of}' has no usable value. If it is dv/v, check its flags and min_coherence."
            )
        return treated(signal, named)

    def read(self, address: Address, label: str) -> TimeSeries:
        """The series at an address as it is stored: a dv/v, a table, a model's part or a rate of events."""
        path, parts = self.path(address.section, address.name), address.parts
        if address.section == "events":
            return _event_rate(store.load(path), bool(parts), label)
        if address.section == "models":
            model = store.load(path)
            signal = _model_part(model, parts, label)
            return replace(signal, truth=self._true_part(model, parts, signal))
        if address.section == "series":
            dataset, name = store.load(path), parts[0] if parts else "value"
            if name not in dataset:
                raise InputError(
                    f"series.{address.name} has no {name} component. For a GNSS table, give its 'east', "
                    "'north' and 'up' columns."
                )
            values, seconds = dataset[name], dataset.attrs["step_seconds"]
            return TimeSeries.from_times(label, dataset["time"].values, seconds, values, values.units)
        with store.read(path) as file:
            return self._dvv(file, address, label)

    def _dvv(self, file: store.Reader, address: Address, label: str) -> TimeSeries:
        prefix = ""
        index: int | slice = slice(None)
        if address.parts:
            member = address.parts[0]
            kind = "region" if address.section == "analyses" else "pair" if "-" in member else "station"
            members = list(file[kind])
            if member not in members:
                raise InputError(f"'{address.name}' has no {kind} '{member}'. {suggestion(member, members)}")
            prefix = "" if kind == "region" else f"{kind}_"
            index = members.index(member)
        series = read_dvv(file, prefix, index)
        self.notes.extend(series.notes(label))
        self.notes.extend(gain_notes(doubted_gain(file.attrs), label, "the sizes found in it"))
        dvv = series.values
        error = np.where(series.doubtful, np.nan, series.error).astype(float)
        coherence = None if series.coherence is None else series.coherence.astype(float)
        if address.section == "analyses":
            truth = file.part("true_dvv", index) if "true_dvv" in file else None
        else:
            known = self.known(address.name)
            truth = known.dvv(*address.parts) if known else None
        signal = TimeSeries.from_times(label, file["time"], file.attrs["stack_seconds"], dvv)
        return replace(signal, error=error, coherence=coherence, truth=truth)

    def _true_part(self, model: xr.Dataset, parts: Sequence[str], signal: TimeSeries) -> Array | None:
        """Of a term that is named like a true change; and, if all are, what they leave as the residual."""
        if self.truth is None or "subtracted" in model:
            return None
        summary = json.loads(model.attrs["summary"])
        known = self.known([*parts[1:], *summary["measurements"]][0])
        assert known
        terms = list(summary["terms"])
        rest = [name for name in known.terms if name not in terms] if set(terms) <= set(known.terms) else None
        wanted = {"observed": known.terms, "residual": rest} | {name: [name] for name in known.terms}
        names = wanted.get(parts[0])
        if names is None:
            return None
        shares = np.where(np.isin(known.terms, names), known.shares(), 0)
        true = shares @ known.changes()
        return np.interp(signal.days, to_days(known.middles), true, np.nan, np.nan)

    def members(self, measurement: str, kind: str) -> tuple[list[TimeSeries], Places]:
        """A measurement's pairs or stations, without doubtful values, and where its stations are."""
        with store.read(self.path("measurements", measurement)) as file:
            if kind not in file:
                return [], Places.of({})
            axis = TimeSeries.from_times(measurement, file["time"], file.attrs["stack_seconds"], file["dvv"])
            series = read_dvv(file, f"{kind}_")
            self.notes.extend(series.notes(f"the {kind}s of {measurement}"))
            dvv, error = series.values, series.error
            names, known = list(file[kind]), self.known(measurement)
            truths = known.of_members(names) if known else [None] * len(names)
            signals = [
                replace(axis, label=name, values=dvv[row], error=error[row], truth=truths[row])
                for row, name in enumerate(names)
            ]
            return signals, Places.read(file)

    def events(self, name: str) -> xr.Dataset:
        """A catalogue as variables that can be added to a result."""
        events = store.load(self.path("events", name)).reset_coords()
        kept = ["time", "magnitude", "longitude", "latitude"]
        return events[kept].rename({key: f"event_{key}" for key in kept}).drop_attrs(deep=False)


def treated(signal: TimeSeries, named: NamedSeries) -> TimeSeries:
    """Smoothed, high-passed, inverted and labelled as the study asks."""
    smooth, highpass = named.smooth / DAY, named.highpass / DAY
    signal = signal.treated(lambda series: series.smoothed(smooth).highpassed(highpass))
    done = []
    if smooth:
        done.append(f"{smooth:g} d mean")
    if highpass:
        done.append("high-passed")
    if named.invert:
        signal = signal.treated(lambda series: replace(series, values=-series.values))
        done.append("inverted")
    label = named.label or signal.label + (f" ({', '.join(done)})" if done else "")
    return replace(signal, label=label)


def _model_part(model: xr.Dataset, parts: Sequence[str], label: str) -> TimeSeries:
    known = [str(name) for name in model if set(model[name].dims) - {"measurement"} == {"time"}]
    if parts[0] not in known:
        raise InputError(f"the model has no series '{parts[0]}'. {suggestion(parts[0], known)}")
    part = model[parts[0]]
    part = part.sel(measurement=parts[1]) if "measurement" in part.dims else part
    units = part.attrs.get("units", "") if "." in parts[0] else DVV
    # A model may skip times, or go on past the data.
    days = to_days(model["time"].values)
    step = float(np.median(np.diff(days)))
    places = np.rint((days - days[0]) / step).astype(int)
    values = np.full(places[-1] + 1, np.nan)
    values[places] = part.values
    length = model.attrs["stack_seconds"] / DAY
    return TimeSeries(label, float(days[0]) + (length - step) / 2, step, values, units)


def _event_rate(events: xr.Dataset, moment: bool, label: str) -> TimeSeries:
    """From the day of the first event to that of the last: beyond them, a catalogue may not be complete."""
    days = np.floor(to_days(events["time"].values)).astype(int)
    weights = 10 ** (1.5 * events["magnitude"].values + 9.1) if moment else np.ones(len(days))
    if not len(days) or np.isnan(weights).any():
        needed = "a magnitude for every event. Set min_magnitude" if len(days) else "at least one event"
        raise InputError(f"'{label}' needs {needed}.")
    rate = np.bincount(days - days.min(), weights).astype(float)
    return TimeSeries(label, float(days.min()), 1.0, rate, "N m/d" if moment else "1/d")
