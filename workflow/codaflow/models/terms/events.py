"""What the terms that drop at earthquakes share: their events, and where the size of each drop comes from."""

import numpy as np

from codaflow.core.errors import InputError
from codaflow.core.times import day_name, to_days, to_time
from codaflow.core.timeseries import Array
from codaflow.models.terms.base import Derived, Term, Values, named
from codaflow.study.parameters import Parameter

MAX_FITTED_DROPS = 500


class AfterEvents(Term):
    """An event's parameters end in its time, as in ``drop.2015-04-25T06:11:26``. A drop is positive."""

    def prepare(self) -> None:
        section, end = self.section, self.setting.span[1]
        catalogue = named(self.setting.events, section.events, "events")
        chosen = catalogue.time >= (to_days(section.since) if section.since else -np.inf)
        chosen &= catalogue.time < (to_days(section.before) if section.before else np.inf)
        given = {"fitted": np.nan * catalogue.time, "catalogue": catalogue.drop, "pgv": catalogue.pgv}
        size = given[section.drops]
        if section.drops != "fitted" and chosen.any() and np.isnan(size[chosen]).all():
            lacking = "drop" if section.drops == "catalogue" else "PGV"
            raise InputError(
                f"no event of '{section.events}' has a {lacking}. Add it, or use 'drops: fitted'."
            )
        if not (chosen & (catalogue.time < end)).any():
            raise InputError(
                f"'{section.events}' has no event for this term before the fitted data end, on "
                f"{day_name(end)}. Check the catalogue, 'since' and 'before', or remove the term."
            )
        late = chosen & (catalogue.time >= end) & np.isnan(size)
        if late.any():
            self.notes.append(f"{late.sum()} event(s) after the fitted data have no drop and are left out.")
        labels = to_time(catalogue.time).astype("datetime64[s]").astype(str)
        kept = np.flatnonzero(chosen & ~late)
        distinct = kept[np.unique(labels[kept], return_index=True)[1]]
        if len(distinct) < len(kept):
            self.notes.append(f"{len(kept) - len(distinct)} event(s) repeat another's time and are left out.")
        self.times, self.labels = catalogue.time[distinct], labels[distinct].tolist()
        self._declare_drops(size[distinct])

    def _declare_drops(self, size: Array) -> None:
        fitted = np.isnan(size)
        if fitted.sum() > MAX_FITTED_DROPS:
            raise InputError(
                f"{fitted.sum()} drops would be fitted, and the limit is {MAX_FITTED_DROPS}. Keep the larger "
                "events, or use 'drops: pgv'."
            )
        if self.section.drops != "fitted" and fitted.any():
            self.notes.append(
                f"{fitted.sum()} event(s) lack a value in the catalogue; their drops are fitted."
            )
        shares = {"drop_per_pgv": np.nan_to_num(size)} if self.section.drops == "pgv" else {}
        for number, label in enumerate(self.labels):
            if fitted[number] or self.section.drops == "catalogue":
                shares[f"drop.{label}"] = (np.arange(len(size)) == number).astype(float)
            if not fitted[number] and self.section.drops == "catalogue":
                self.parameters[f"drop.{label}"] = Parameter(size[number], size[number], "1")
        # Each row holds every event's drop per unit of one amplitude.
        self._sizes, self._shares = list(shares), np.array(list(shares.values()))
        self.amplitudes = {key: "s/m" if key == "drop_per_pgv" else "1" for key in shares}

    def search_drops(self) -> None:
        """For a term that is not linear in its drops: they become parameters of the search."""
        for (key, unit), shares in zip(self.amplitudes.items(), self._shares, strict=True):
            scale = self.setting.swing / max(shares.max(), 1e-12)
            self.parameters.setdefault(key, Parameter(0.0, 5 * scale, unit, start=0.1 * scale))
        self.amplitudes = {}

    def drops(self, values: Values) -> Array:
        return np.array([values[key] for key in self._sizes]) @ self._shares

    def by_amplitude(self, by_event: Array) -> Array:
        """Columns, from each event's dv/v for a unit drop."""
        return self._shares @ by_event if self.section.drops == "pgv" else by_event

    def derived(self, values: Values) -> dict[str, Derived]:
        drops = {f"drop.{label}": drop for label, drop in zip(self.labels, self.drops(values), strict=True)}
        return {key: Derived(drop, "1") for key, drop in drops.items() if key not in values}

    def remaining(self, values: Values, days: Array) -> Array:
        """The share of each event's drop that is left some days after it, as (event, day)."""
        raise NotImplementedError

    def lasting(self, values: Values) -> float:
        """The dv/v that this term tends to."""
        return 0.0
