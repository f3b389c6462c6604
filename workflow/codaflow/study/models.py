"""The models section."""

from __future__ import annotations

from functools import reduce
from operator import getitem
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from codaflow.core.errors import SettingError, suggestion
from codaflow.core.times import DAY
from codaflow.study.parameters import Forced, Parameter
from codaflow.study.section import Section, require
from codaflow.study.terms import AfterEvents, Term, Tides
from codaflow.study.values import (
    DISTINCT,
    Day,
    Name,
    PositiveDuration,
    Several,
    ShortForm,
    as_list,
    shorthand,
)
from codaflow.study.view import StudyView

# The other columns of a model's table.
RESERVED = (
    "time",
    "measurement",
    "observed",
    "error",
    "fitted",
    "residual",
    "offset",
    "used",
    "corrected",
    "subtracted",
)


class Period(Section):
    """A span of days."""

    start: Day | None = None
    """The first day. By default, the measurement's first."""
    end: Day | None = None
    """The last day, included. By default, the measurement's last."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.start and self.end and self.end < self.start:
            raise SettingError("end", f"{self.end} is before the start, {self.start}. Swap them.")
        return self


class Subtraction(Section):
    """Another model's fit, to be taken from the measurement. A model's name alone stands for all of it."""

    model: Name
    """The other model."""
    terms: Several[Name] | None = None
    """Its terms to subtract. By default all of them and its offset, which leaves its residual."""
    weight: float = 1.0
    """A factor on what is subtracted: two entries of 0.5 subtract the mean of two corrections."""


class Search(Section):
    """The global search for the best parameters."""

    seed: int = Field(default=0, ge=0)
    """The seed of all random numbers in the fit."""
    repeats: int = Field(default=1, ge=1, le=10_000)
    """The number of independent searches. The best is kept, and the spread of all is reported."""
    effort: float = Field(default=1.0, ge=0.1, le=100)
    """A factor on the number of trials in each search. Raise it if repeated searches disagree."""


class Posterior(Section):
    """Sampling of the posterior with emcee."""

    steps: int = Field(default=3000, ge=100, le=1_000_000)
    """The steps of each walker, of which the first third is discarded."""
    walkers: int = Field(default=16, ge=8, le=1000)
    """The number of walkers. It is raised to three per searched parameter where that is more."""


class Variants(Section):
    """The model fitted again with a parameter held at each of several values."""

    parameters: Several[str]
    """The parameter, as in `damage.tau_max`; or several, which are held at the same value."""
    values: list[float | str] = Field(min_length=2, max_length=6)
    """Each is written as it would be in the term."""
    close_up: Period | None = None
    """Days that the figure also shows enlarged."""


View = Literal["fit", "profiles", "forecast", "posterior", "searches", "variants", "relaxation", "thermal"]
_NEEDS = {
    "profiles": "a parameter that is searched for",
    "forecast": "a term with 'events'",
    "posterior": "'posterior'",
    "searches": "'search.repeats' above 1 and a parameter that is searched for",
    "variants": "'variants'",
    "relaxation": "a term of that type",
    "thermal": "a term of that type",
}


class Model(Section):
    """A sum of terms, and a constant offset, fitted to dv/v."""

    measurement: Annotated[Several[Name], DISTINCT]
    """The measurement to explain. Several, such as lapse windows, share all parameters but the offset."""
    each: Literal["station"] | None = None
    """Fit the model to [each station](../docs/networks.md) of the measurement."""
    terms: dict[Name, Term] = Field(min_length=1)
    """Named terms. For each parameter a value is fixed and a [low, high] pair is fitted."""
    weighted: bool = True
    """Whether to weight dv/v by its errors, where the measurement has any. A monitor's model of dv/v from
    waveforms is not weighted."""
    fit: Period = Period()
    """The days to fit. The model is tested on the data outside them."""
    folds: int | None = Field(default=None, ge=2, le=100)
    """Cut the fitted days into so many blocks, and predict each from a fit to the others. This gives
    `held_back_r2` and `held_back_rms`. 5 suits most records."""
    predict: Period = Period()
    """The days for which the model is computed, besides those fitted. They may reach beyond the data."""
    subtract: Several[Annotated[Subtraction, shorthand("model"), ShortForm(Name)]] | None = None
    """Other models, or terms of them, to take from the measurement before this model is fitted."""
    parameters_from: dict[Name, Several[str]] | None = None
    """For other models, the parameters (`water.decay`) or whole terms (`water`) to fix at their results."""
    shared: Annotated[Several[str], DISTINCT] | None = None
    """With `each: station`, the searched parameters that have one value for all stations, such as
    `damage.tau_max`."""
    remove: Several[Name] | None = None
    """Terms to take from the observed dv/v, which gives the result `corrected`."""
    search: Search = Search()
    """Settings of the global search."""
    profiles: (
        Several[Annotated[list[str], BeforeValidator(as_list), Field(min_length=1, max_length=2)]] | None
    ) = None
    """Parameters, or pairs of them, over which to store the misfit. By default, each searched parameter."""
    posterior: Posterior | None = None
    """Also sample the posterior; `{}` takes the defaults."""
    forecast: PositiveDuration | None = None
    """How far past the fitted data to forecast the healing. By default, as long as those data last."""
    variants: dict[Name, Variants] | None = None
    """Named sets of further fits, each with a figure that compares them."""
    views: Several[View] | None = None
    """The figures to draw. By default, all that apply but `relaxation` and `thermal`."""

    def forcings(self) -> list[str]:
        forced = [term for term in self.terms.values() if isinstance(term, Forced)]
        return sorted({name for term in forced for name in term.forcings()})

    def catalogues(self) -> list[str]:
        return sorted({term.events for term in self.terms.values() if isinstance(term, AfterEvents)})

    def earlier_models(self) -> list[str]:
        return sorted({*(part.model for part in self.subtract or ()), *(self.parameters_from or ())})

    def searched(self) -> dict[str, Parameter]:
        """The parameters that have a range in the study file or by default, and are neither taken over
        nor shared."""
        taken = [key for keys in (self.parameters_from or {}).values() for key in keys]
        taken += self.shared or ()
        free = {key: parameter for key, parameter in self._parameters().items() if parameter.is_free}
        return {key: own for key, own in free.items() if not any(is_within(key, whole) for whole in taken)}

    def _parameters(self) -> dict[str, Parameter]:
        terms = self.terms.items()
        return {f"{name}.{key}": own for name, term in terms for key, own in term.parameters().items()}

    def profiled(self) -> list[list[str]]:
        """The misfit profiles to store. Those of each event's own tau_max are stored only on request."""
        each = self._with_tau_max_by("event")
        return self.profiles or [[key] for key in self.searched() if key.removesuffix(".tau_max") not in each]

    def figures(self) -> list[str]:
        """The figures that this model has."""
        usual = [view for view in self._possible() if view not in ("relaxation", "thermal")]
        views = [*(self.views or usual)]
        variants = [f"variants_{name}" for name in self.variants or () if "variants" in views]
        return [*(view for view in dict.fromkeys(views) if view != "variants"), *variants]

    def held_at(self, parameters: list[str], value: float | str) -> Model:
        """One variant, as a model of its own."""
        terms = self.settings("terms")["terms"]
        for key in parameters:
            *path, last = key.split(".")
            reduce(getitem, path, terms)[last] = value
        return Model.parse({"measurement": self.measurement, "terms": terms})

    def _possible(self) -> list[str]:
        types = {term.type for term in self.terms.values()}
        wanted = {
            "fit": True,
            "profiles": self.profiled(),
            "forecast": self.catalogues(),
            "posterior": self.posterior,
            "searches": self.search.repeats > 1 and self.searched(),
            "variants": self.variants,
            "relaxation": "relaxation" in types,
            "thermal": "thermal" in types,
        }
        return [name for name, has in wanted.items() if has]

    @model_validator(mode="after")
    def _figures_apply(self) -> Self:
        for view in self.views or ():
            if view not in self._possible():
                raise SettingError("views", f"'{view}' needs {_NEEDS[view]}. Add that, or remove the view.")
        known = self._parameters()
        for name, variants in (self.variants or {}).items():
            for key in variants.parameters:
                if key not in known:
                    problem = f"the terms have no '{key}'. {suggestion(key, known)}"
                    raise SettingError(f"variants.{name}.parameters", problem)
            for value in variants.values:
                try:
                    self.held_at(variants.parameters, value)
                except SettingError as error:
                    raise SettingError(f"variants.{name}.values", str(error)) from None
        return self

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        for name, term in self.terms.items():
            if name in RESERVED or "." in name:
                raise SettingError(f"terms.{name}", "this name is reserved or has a dot. Rename the term.")
            lapse_times = getattr(getattr(term, "kernel", None), "lapse_time", None)
            if lapse_times and len(lapse_times) != len(self.measurement):
                raise SettingError(f"terms.{name}.kernel.lapse_time", "give one for each measurement.")
        for name in self.remove or ():
            require("remove", name, self.terms, "terms")
        for other, keys in (self.parameters_from or {}).items():
            for key in keys:
                require(f"parameters_from.{other}", key.partition(".")[0], self.terms, "terms")
        known = [*self.searched(), *(f"{name}.tau_max_slope" for name in self._with_tau_max_by("velocity"))]
        for keys in self.profiles or ():
            if len(set(keys)) < len(keys):
                raise SettingError("profiles", f"{keys[0]} is paired with itself. Name another parameter.")
            for key in keys:
                if not any(is_within(key, whole) for whole in known):
                    raise SettingError("profiles", f"'{key}' is not searched for. {suggestion(key, known)}")
        if self.forecast and not self.catalogues():
            raise SettingError("forecast", "it needs a term that has 'events'. Add one, or remove this key.")
        return self

    @model_validator(mode="after")
    def _can_be_shared(self) -> Self:
        searched = self.model_copy(update={"shared": None}).searched() if self.shared else {}
        by_event = [f"{name}.tau_max." for name in self._with_tau_max_by("event")]
        for key in self.shared or ():
            if key not in searched and not key.startswith(tuple(by_event)):
                problem = f"'{key}' is not searched for. Give it a range. {suggestion(key, searched)}"
                raise SettingError("shared", problem)
            if key in searched and searched[key].stepped:
                raise SettingError("shared", f"'{key}' belongs to a gate, which cannot be shared. Remove it.")
        return self

    def _with_tau_max_by(self, kind: str) -> list[str]:
        return [name for name, term in self.terms.items() if getattr(term, "tau_max_by", "") == kind]

    def check(self, study: StudyView) -> None:
        if self.shared and not self.each:
            raise SettingError("shared", "it needs 'each: station'. Add that, or remove this key.")
        for name in self.measurement:
            require("measurement", name, study.measurements, "measurements")
        for part in self.subtract or ():
            other = require("subtract", part.model, study.models, "models")
            if not set(self.measurement) <= set(other.measurement):
                raise SettingError(
                    "subtract",
                    f"'{part.model}' must be fitted to the same measurement.",
                )
            for name in part.terms or ():
                require("subtract", name, other.terms, f"models.{part.model}.terms")
        for name, keys in (self.parameters_from or {}).items():
            other = require("parameters_from", name, study.models, "models")
            for key in keys:
                require(f"parameters_from.{name}", key.partition(".")[0], other.terms, f"models.{name}.terms")
        self._refuse_circle(study)
        self._check_tides(study)

    def _check_tides(self, study: StudyView) -> None:
        """As far as the study file tells. The stacks of a table are known only once it is read."""
        first, last = self.fit.start or study.start, self.fit.end or study.end
        span = ((last - first).days + 1) * DAY if first and last else float("inf")
        measured = [study.measured[name] for name in self.measurement if name in study.measured]
        for name, term in self.terms.items():
            for own in measured:
                if isinstance(term, Tides) and (source := study.sources.get(own.correlation)):
                    try:
                        term.check_sampling(source.stack, max(source.stack, own.smooth), span)
                    except SettingError as error:
                        raise SettingError(f"terms.{name}.{error.key}", error.problem) from None

    def _refuse_circle(self, study: StudyView) -> None:
        waiting, seen = self.earlier_models(), set()
        while waiting:
            name = waiting.pop()
            if study.models.get(name) is self:
                raise SettingError("", "it builds on its own result. Check 'subtract' and 'parameters_from'.")
            if name in study.models and name not in seen:
                seen.add(name)
                waiting += study.models[name].earlier_models()


def is_within(key: str, whole: str) -> bool:
    """Whether a dotted key is ``whole`` or a part of it."""
    return key == whole or key.startswith(f"{whole}.")
