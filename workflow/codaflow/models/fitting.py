"""Fitting a model, from its settings and data to its result."""

import json
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from codaflow.core.errors import InputError, SettingError, listing, suggestion
from codaflow.core.times import DAY
from codaflow.models import inputs, layout, summary, variants
from codaflow.models.bands import bands
from codaflow.models.folds import cross_validate
from codaflow.models.forecast import forecast
from codaflow.models.intervals import Uncertainty, assess, draws
from codaflow.models.likelihood import directions
from codaflow.models.posterior import sample
from codaflow.models.problem import Problem, Solution, own_values
from codaflow.models.profiles import kept_range
from codaflow.models.result import Fit
from codaflow.models.search import lowest, search
from codaflow.models.selection import Selection, coarse_forcing_warnings, select
from codaflow.models.terms import TERMS
from codaflow.models.terms.base import Setting, Term, named
from codaflow.models.terms.events import AfterEvents
from codaflow.models.timeline import Windows
from codaflow.models.widening import Widening
from codaflow.results.files import plain
from codaflow.results.gain import Gain, gain_notes
from codaflow.results.skill import skill_warnings
from codaflow.study.models import Model, Variants, is_within
from codaflow.study.parameters import Parameter


def fit(
    dvv: Any,
    terms: Mapping[str, Mapping[str, Any]],
    *,
    series: Mapping[str, Any] | None = None,
    events: Mapping[str, Any] | None = None,
    models: Mapping[str, Fit] | None = None,
    **settings: Any,
) -> Fit:
    """Fit dv/v(t) = offset + the sum of the terms, by least squares.

    The parameters' 95 % intervals allow for noise that is correlated in time.

    Parameters
    ----------
    dvv
        A pandas or xarray series (time) of fractions, against the start of each interval in UTC. Gaps are
        NaN or absent rows. Or a DataFrame or Dataset with ``dvv``, and perhaps ``dvv_error`` (a fraction,
        which weights the values) and ``flag`` (by which values of low coherence are left out). Or a dict of
        several of those, to be fitted jointly.
    terms
        The ``terms`` of a model in a study file: by name, each term's ``type`` and its other keys.
        Durations are text such as ``"30d"``, or ``timedelta``.
    series
        The forcings that the terms name, each a series (time) on regular steps. Rain is in mm per step.
    events
        The catalogues that the terms name: lists of times, or tables with ``time`` and perhaps ``pgv``
        (m/s) and ``drop`` (a positive fraction).
    models
        The earlier fits that ``subtract`` and ``parameters_from`` name.
    **settings
        Any other key of a model, such as ``fit={"end": "2018-12-31"}`` or ``posterior={}``.

    Returns
    -------
    Fit
        The parameters, the statistics, and each term against time. Read ``summary["notes"]``: they say what
        was left out and what is unreliable.

    Raises
    ------
    InputError
        If a setting is wrong, if a forcing does not cover the data, or if there are too few values.

    Examples
    --------
    A synthetic drop of 0.4 % that heals with a time constant of 60 days:

    >>> import numpy as np, pandas as pd
    >>> after = np.arange(365) + 0.5 - 60
    >>> synthetic = -0.004 * (after > 0) * np.exp(-after / 60) + np.random.default_rng(0).normal(0, 1e-5, 365)
    >>> dvv = pd.Series(synthetic, pd.date_range("2020-01-01", periods=365))
    >>> terms = {"damage": {"type": "exponential", "events": "quakes", "permanent": False}}
    >>> result = fit(dvv, terms, events={"quakes": ["2020-03-01"]})
    >>> round(result.parameters["damage.tau"]["value"])
    60
    """
    if settings.get("shared"):
        raise SettingError("shared", "it needs the stations of a study. Remove it, or run the study.")
    return prepare(dvv, series, events, models, {**settings, "terms": terms}).run()


def prepare(
    dvv: Any,
    series: Mapping[str, Any] | None,
    events: Mapping[str, Any] | None,
    models: Mapping[str, Fit] | None,
    settings: Mapping[str, Any],
) -> "Fitting":
    """All that ``fit`` does before its search. ``settings`` are the model's keys, with ``terms``."""
    measurements = dvv if isinstance(dvv, Mapping) and not isinstance(dvv, xr.Dataset) else {"dvv": dvv}
    model = Model.parse({**settings, "measurement": list(measurements)})
    observed, earlier = inputs.observations(measurements), models or {}
    forcings = {name: inputs.forcing(name, named(series or {}, name, "series")) for name in model.forcings()}
    data = select(model, observed, earlier, forcings)
    setting = Setting(
        forcings,
        {name: inputs.catalogue(name, named(events or {}, name, "events")) for name in model.catalogues()},
        observed.time[0],
        data.span,
        float(np.ptp(data.dvv[data.used])) or 1.0,
        observed.lapse_times,
    )
    fitting = Fitting(model, data, setting, earlier)
    fitting.low_gains = observed.low_gains
    fitting.warnings += coarse_forcing_warnings(observed, forcings)
    return fitting


class Fitting:
    """The steps of one fit, which gather its variables, its summary and its notes."""

    def __init__(self, model: Model, data: Selection, setting: Setting, earlier: Mapping[str, Fit]) -> None:
        self.model, self.data, self.setting, self.earlier = model, data, setting, earlier
        self.fitted_times = data.used.any(axis=0)
        terms = self.build(data.windows[self.fitted_times], model.terms)
        self.taken = _take_over(model, terms, earlier)
        self.problem = self.pose(terms)
        needed = self.problem.values_needed
        if self.problem.size < needed:
            raise InputError(
                f"{self.problem.size} value(s) are too few for {self.problem.unknowns} free parameters, "
                f"which need {needed}. Fit a longer period, fix parameters, or use fewer terms or events."
            )
        self.shared: summary.Entries = {}
        """The parameters that are held at the values of the whole network."""
        self.low_gains: Mapping[str, Gain] = {}
        """The measurements whose changes come out too small."""
        self.warnings: list[str] = []
        """The notes that the console shows too."""
        self.parts: list[xr.Dataset] = []
        self.series = xr.Dataset()
        """Further variables that are (measurement, time)."""
        self.extras: dict[str, Any] = {}
        self.notes = list(data.notes)

    @property
    def units(self) -> dict[str, str]:
        """Of each unknown."""
        free = {key: self.problem.parameters[key].unit for key in self.problem.free}
        return free | self.problem.amplitudes

    def share(self, entries: summary.Entries) -> None:
        """Hold the network's shared parameters at their values, as far as this station has them."""
        self.shared = {key: entry for key, entry in entries.items() if key in self.problem.free}
        self.problem = self.pose(self._fitted_terms(self.model, self.shared))
        self.taken |= self.shared

    def _fitted_terms(self, model: Model, held: summary.Entries) -> dict[str, Term]:
        """The terms at the fitted times, with what earlier models give, and with some parameters held."""
        terms = self.build(self.data.windows[self.fitted_times], model.terms, model)
        _take_over(self.model, terms, self.earlier)
        for key, entry in held.items():
            _hold(terms, key, entry)
        return terms

    def pose(self, terms: Mapping[str, Term]) -> Problem:
        data, fitted = self.data, self.fitted_times
        offsets = [f"offset.{name}" for name in data.names] if len(data.names) > 1 else ["offset"]
        return Problem(terms, data.dvv[:, fitted], data.weights[:, fitted], offsets)

    def build(self, windows: Windows, names: Iterable[str], model: Model | None = None) -> dict[str, Term]:
        terms = {}
        for name in names:
            section = (model or self.model).terms[name]
            try:
                terms[name] = TERMS[section.type](section, self.setting, windows)
            except InputError as error:
                raise SettingError(f"terms.{name}", str(error)) from None
        return terms

    def run(self) -> Fit:
        model, data, problem, low_gains = self.model, self.data, self.problem, self.low_gains
        profiled = self._profiled()
        rng, *streams = np.random.default_rng(model.search.seed).spawn(1 + model.search.repeats)
        searches = [search(problem, stream, model.search.effort) for stream in streams]
        found = assess(problem, lowest(*searches), data.time[self.fitted_times], profiled, rng)
        values, drawn = problem.values(found.best.x, found.best.amplitudes), draws(problem, found, rng)
        if self.shared:
            widening = Widening(self.pose(self._fitted_terms(model, {})), values, self.shared)
            drawn = widening.draws(drawn, rng)
        entries = summary.parameters(problem, found, drawn, self.taken)
        if self.shared:
            widening.widen(entries)

        terms = self.build(data.windows, model.terms)
        dataset = layout.series(
            data, terms, values, found.best.amplitudes[: len(data.names)], model.remove or []
        )
        offsets = list(problem.amplitudes)[: len(data.names)]
        dataset.update(bands(terms, values, drawn, offsets, len(data.time)))
        statistics = summary.statistics(problem, found, data, dataset["fitted"].values, self._inherited())
        self.parts += [layout.profiles(problem, found), directions(problem, found.best)]
        self.extras["profiles"] = {}
        for index, line in found.lines.items():
            low, high = layout.along(problem, index, kept_range(*line))
            self.extras["profiles"][problem.free[index]] = {"low": low, "high": high}
        if len(searches) > 1:
            self._add_searches(searches, found.best, statistics["n_effective"])
        if model.posterior:
            self._add_posterior(*sample(problem, found, model.posterior, rng), values)
        if model.catalogues():
            self._add_forecast(values, drawn, entries)
        for name, wanted in (model.variants or {}).items():
            self._add_variants(name, wanted, values, rng)

        if model.folds:
            self._add_folds(model.folds, found, statistics, rng)

        warnings = [*skill_warnings(statistics), *self.warnings]
        self.notes[:0] = warnings
        for name, term in terms.items():
            self.notes += [f"{name}: {note}" for note in term.remarks(own_values(values, name))]
        self._add_looking_ahead(terms, values)
        self.notes += summary.warnings(entries)
        if low_gains:
            summary.flag_low_gain(entries, problem, found, len(data.names))
            self.extras["gain"] = {name: gain._asdict() for name, gain in low_gains.items()}
        for name, gain in low_gains.items():
            self.notes += gain_notes(gain, f"'{name}'", "the fitted amplitudes and their intervals")
        if missed := int(dataset["fitted"].isnull().any("measurement").sum()):
            self.notes.append(f"The forcing does not reach {missed} interval(s), which have no prediction.")
        if found.noise.is_capped:
            self.notes.append(
                "The residuals stay correlated over much of the record. A term may be missing, and the "
                "intervals may be too narrow."
            )
        if found.cut_short:
            self.notes.append(
                f"Slow misfit leaves the size of {listing(found.cut_short, 4)} uncertain. Only the faster "
                "changes of dv/v rule out zero, and they set the end of the interval that is nearer to zero."
            )
        if model.earlier_models():
            self.notes.append("The intervals take the results of the earlier models as exact.")
        content = {
            "measurements": data.names,
            "terms": {name: section.type for name, section in model.terms.items()},
            "parameters": entries,
            "statistics": statistics,
            **self.extras,
            "warnings": warnings,
            "notes": self.notes,
        }
        dataset.update(self.series)
        if len(data.names) == 1:
            dataset = dataset.squeeze("measurement", drop=True)
        for part in self.parts:
            dataset.update(part)
        dataset.attrs = {
            "summary": json.dumps(plain(content)),
            "sign": "dv/v is a fraction; positive is faster",
            "stack_seconds": round((data.span[1] - data.time[self.fitted_times][-1]) * DAY, 3),
        }
        return Fit(dataset)

    def _profiled(self) -> list[list[int]]:
        free = self.problem.free
        for key in (key for keys in self.model.profiled() for key in keys):
            if key not in free:
                problem = f"'{key}' is not a parameter that the search varies. {suggestion(key, free)}"
                raise SettingError("profiles", problem)
        return [[free.index(key) for key in keys] for keys in self.model.profiled()]

    def _inherited(self) -> int:
        """How many parameters the earlier models fitted for this one, their offsets aside."""
        counted = {(entry["from"], key) for key, entry in self.taken.items() if entry["status"] == "taken"}
        for part in self.model.subtract or ():
            other = self.earlier[part.model]
            terms = part.terms or other.summary["terms"]
            for key, entry in other.parameters.items():
                if entry["status"] in ("fitted", "taken") and key.partition(".")[0] in terms:
                    counted.add((part.model, key))
        return len(counted)

    def _add_looking_ahead(self, terms: Mapping[str, Term], values: dict[str, float]) -> None:
        """Name the terms, also of subtracted models, that use later forcing. A monitor refuses them."""
        names = [name for name, term in terms.items() if term.looks_ahead(own_values(values, name))]
        self.notes += [f"{name}: its value at one time depends on later forcing." for name in names]
        for part in self.model.subtract or ():
            inherited = self.earlier[part.model].summary.get("looks_ahead", [])
            names += [name for name in inherited if not part.terms or name in part.terms]
        if names:
            self.extras["looks_ahead"] = names

    def _add_searches(self, searches: list[Solution], best: Solution, effective_size: float) -> None:
        problem = self.problem
        sets = [
            problem.values(one.x, one.amplitudes) | {"misfit": one.misfit / problem.size} for one in searches
        ]
        self.parts.append(layout.sets_of_values("search", sets, self.units | {"misfit": "1"}))
        at_best = sum(one.misfit <= best.misfit * (1 + 1 / effective_size) for one in searches)
        self.extras["searches"] = {
            "count": len(searches),
            "at_best": at_best,
            "parameters": summary.spread(sets, list(self.units)),
        }
        if at_best < 2:
            self.notes.append("No two searches reached the best misfit. Raise 'search.effort'.")

    def _add_folds(
        self, folds: int, found: Uncertainty, statistics: dict[str, Any], rng: np.random.Generator
    ) -> None:
        data, problem = self.data, self.problem
        windows = data.windows[self.fitted_times]
        held = cross_validate(problem, found.best, found.noise, windows, folds, rng, self.model.search.effort)
        predicted, block = np.full((2, *data.dvv.shape), np.nan)
        predicted[:, self.fitted_times] = data.dvv[:, self.fitted_times] - problem.on_grid(held.residual)
        block[:, self.fitted_times] = problem.on_grid((held.block + 1).astype(float))
        self.series.update(layout.held_back(predicted, block))
        summary.add_held_back(statistics, data, predicted, block, held.gap)
        self.notes += held.notes
        if self.model.earlier_models():
            self.notes.append("The earlier models saw the held-back blocks, so that R² may be too high.")
        if self.shared:
            self.notes.append("The shared parameters saw the held-back blocks, so that R² may be too high.")

    def _add_posterior(
        self, drawn: list[dict[str, float]], report: dict[str, Any], best: dict[str, float]
    ) -> None:
        self.parts.append(layout.sets_of_values("posterior", drawn, self.units))
        spread = summary.spread(drawn, list(self.units))
        self.extras["posterior"] = {**report, "parameters": spread}
        amplitudes = list(self.problem.amplitudes)[len(self.data.names) :]
        if smaller := [
            key for key in amplitudes if abs(best[key]) > max(-spread[key]["low"], spread[key]["high"])
        ]:
            self.notes.append(
                f"The posterior of {listing(smaller, 4)} is smaller than the fitted value. It rests on the "
                "fastest changes, and comes out too small if dv/v is smoother than the model knows."
            )
        if self.shared:
            self.notes.append("The posterior takes the shared parameters as exact.")
        if not report["converged"]:
            self.notes.append("The posterior has not converged. Raise 'posterior.steps', or fix parameters.")

    def _add_variants(
        self, name: str, wanted: Variants, best: dict[str, float], rng: np.random.Generator
    ) -> None:
        data, first, fits, entries = self.data, wanted.parameters[0], [], []
        for key in wanted.parameters:
            if key in self.taken or key not in self.problem.parameters:
                problem = f"'{key}' is shared, taken over, or fitted for each event. Choose another."
                raise SettingError(f"variants.{name}.parameters", problem)
        moves_gate = any(self.problem.parameters[key].stepped for key in wanted.parameters)
        for value in wanted.values:
            model = self.model.held_at(wanted.parameters, value)
            terms = self._fitted_terms(model, self.shared)
            posed = self.pose(terms)
            found = variants.refit(posed, best, moves_gate, rng)
            values, terms = posed.values(found.x, found.amplitudes), self.build(data.windows, terms, model)
            fits.append(layout.series(data, terms, values, found.amplitudes[: len(data.names)], []))
            entries.append(variants.entry(posed, found, first))
        unit = self.problem.parameters[first].unit
        self.parts.append(variants.gather(name, fits, [entry["value"] for entry in entries], unit))
        self.extras.setdefault("variants", {})[name] = {
            **wanted.settings("parameters", "close_up"),
            "unit": unit,
            "fits": entries,
        }

    def _add_forecast(
        self, values: dict[str, float], drawn: list[dict[str, float]], entries: summary.Entries
    ) -> None:
        names = [name for name, term in self.problem.terms.items() if isinstance(term, AfterEvents)]
        span = self.data.span
        horizon = self.model.forecast / DAY if self.model.forecast else span[1] - span[0]
        part, healing = forecast(lambda windows: self.build(windows, names), span, horizon, values, drawn)
        self.parts.append(part)
        loose = [key for key, entry in entries.items() if entry["flags"] and key.partition(".")[0] in names]
        self.extras["healing"] = {**healing, "rests_on_unconstrained": loose}


def _hold(terms: Mapping[str, Term], key: str, entry: Mapping[str, Any]) -> None:
    name, _, own = key.partition(".")
    terms[name].parameters[own] = Parameter(entry["value"], entry["value"], entry["unit"])


def _take_over(model: Model, terms: Mapping[str, Term], earlier: Mapping[str, Fit]) -> summary.Entries:
    """Fix parameters of the terms at other models' results, and return their entries."""
    taken: summary.Entries = {}
    for source, wholes in (model.parameters_from or {}).items():
        offered = named(earlier, source, "earlier models").parameters
        shared = [
            f"{name}.{key}"
            for name, term in terms.items()
            for key in {**term.parameters, **term.amplitudes}
            if f"{name}.{key}" in offered
        ]
        for whole in wholes:
            if not any(is_within(key, whole) for key in shared):
                problem = f"the two models share no parameter '{whole}'. {suggestion(whole, shared)}"
                raise SettingError(f"parameters_from.{source}", problem)
        for key in shared:
            if any(is_within(key, whole) for whole in wholes):
                entry = offered[key]
                _hold(terms, key, entry)
                taken[key] = (
                    entry if entry["status"] == "fixed" else {**entry, "status": "taken", "from": source}
                )
    return taken
