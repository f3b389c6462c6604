"""The sentences on models of dv/v, their comparisons, and monitors."""

from typing import Any

from codaflow.core.times import DAY
from codaflow.report.citations import sources_of
from codaflow.report.methods.wording import (
    Sentences,
    cited,
    code,
    duration,
    further_settings,
    keys_text,
    series_of,
)
from codaflow.study.comparisons import Comparison
from codaflow.study.models import Model, is_within
from codaflow.study.monitors import Monitor
from codaflow.study.parameters import Forced, Parameter
from codaflow.study.section import Section
from codaflow.study.terms import AfterEvents, Tides

_TERMS = {
    "trend": "a linear trend",
    "seasonal": "a sinusoid",
    "regressor": "a linear response",
    "thermal": "the temperature that diffuses to a depth",
    "tides": "tidal sinusoids",
    "exponential": "drops with an exponential recovery",
    "relaxation": "drops that heal with the logarithm of time",
    "state_variable": "drops that heal by a state-variable law",
    "reservoir": "a groundwater reservoir",
    "pore_pressure": "the pore pressure at a depth",
}
_DROPS = {"fitted": "each is fitted", "catalogue": "their sizes are given", "pgv": "in proportion to PGV"}
_DEPARTURES = {"both": "steps", "drop": "drops", "rise": "rises"}
_WORDED_OF_MODEL = {"measurement", "terms", "fit", "weighted", "each", "parameters_from", "subtract", "folds"}
_WORDED_OF_MODEL |= {"shared", "posterior", "views", "profiles"}
_WORDED_OF_MONITOR = {"measurement", "model", "start", "direction", "false_alarm_every", "quorum", "each"}
_WORDED_OF_TERM = {"type", "forcing", "events", "drops", "constituents"}


def fitted(model: Model) -> Sentences:
    """The terms, their parameters, and the fit."""
    target = series_of(map(code, model.measurement))
    period = "".join(
        f" {word} {day}" for word, day in (("from", model.fit.start), ("until", model.fit.end)) if day
    )
    weights = ", weighted by its errors where it has any" if model.weighted else ", without weights"
    said = {"fit": f"We fitted a constant and the following terms to the dv/v {target}{period}{weights}."}
    if model.each:
        said["each"] = "Each station was fitted by itself."
    if model.shared:
        said["each"] = (
            f"All stations shared {series_of(map(code, model.shared))}, with intervals that allow for their "
            "common noise. Each station had its own values of the other parameters."
        )
    taken = [key for keys in (model.parameters_from or {}).values() for key in keys]
    for name, term in model.terms.items():
        parameters = {
            key: parameter
            for key, parameter in term.parameters().items()
            if not any(is_within(f"{name}.{key}", whole) for whole in taken)
        }
        said[f"terms.{name}"] = f"The term {code(name)} is {_term(term)}{_parameters(parameters)}."
    for other, keys in (model.parameters_from or {}).items():
        said[f"from.{other}"] = f"The model {code(other)} gave the values of {series_of(map(code, keys))}."
    for number, part in enumerate(model.subtract or ()):
        share = f"{part.weight:g} times " if part.weight != 1 else ""
        terms = f"the part {series_of(map(code, part.terms))} of " if part.terms else ""
        said[f"subtract.{number}"] = f"Beforehand, we subtracted {share}{terms}the model {code(part.model)}."
    said["search"] = "The fit is by least squares. Its 95 % intervals allow for correlated residuals."
    if model.folds:
        said["folds"] = f"It was cross-validated on {model.folds} blocks of time."
    if model.posterior:
        said["posterior"] = (
            f"We also sampled the posterior with emcee{cited(model.posterior)}, "
            f"in {model.posterior.steps:,} steps for each walker."
        )
    return said | further_settings(model, _WORDED_OF_MODEL)


def compared(comparison: Comparison) -> Sentences:
    """Which models, and by what."""
    models = series_of(map(code, comparison.models))
    said = {"models": f"The models {models} were compared, allowing for correlated residuals."}
    return said | further_settings(comparison, ["models"])


def watched(monitor: Monitor) -> Sentences:
    """What raises an alarm."""
    normal = f"the model {code(monitor.model)}" if monitor.model else "its recent past"
    said = {
        "search": (
            f"From {monitor.start:%Y-%m-%d}, the departure of the dv/v {code(monitor.measurement)} from "
            f"{normal} was searched for {_DEPARTURES[monitor.direction]}{cited(monitor)}."
        ),
        "threshold": (
            "The threshold was set on the earlier values, for one false alarm in "
            f"{duration(monitor.false_alarm_every)}."
        ),
    }
    if monitor.decorrelation is not False:
        said["decorrelation"] = (
            "A fall of the coherence, where that was known, got a fifth of the false alarms."
        )
    if monitor.each:
        said["each"] = "Each station was watched by itself."
    if monitor.quorum:
        said["quorum"] = f"An alarm needed at least {monitor.quorum} of the stations."
    return said | further_settings(monitor, _WORDED_OF_MONITOR)


def _term(term: Any) -> str:
    text = _TERMS.get(term.type, f"our own function {code(term.type)}") + cited(term)
    if isinstance(term, Tides):
        text += f", at {series_of(term.constituents)}"
    if isinstance(term, Forced):
        text += f", driven by {series_of(map(code, term.forcings()))}"
    if isinstance(term, AfterEvents):
        text += f", at the events {code(term.events)} ({_DROPS[term.drops]})"
    additions = []
    parameters = term.parameters()
    for key, value in term.given_settings().items():
        part = getattr(term, key)
        if isinstance(part, Section):
            additions += [f"{use} ({paper})" for paper, use in sources_of(part)] or [code(key)]
        elif key not in _WORDED_OF_TERM and key not in parameters:
            additions.append(keys_text({key: value}))
    return f"{text}, with {series_of(additions)}" if additions else text


def _parameters(parameters: dict[str, Parameter]) -> str:
    told = [
        f"{code(key)} was searched from {_value(parameter.low, parameter)} "
        f"to {_value(parameter.high, parameter)}"
        if parameter.is_free
        else f"{code(key)} was fixed at {_value(parameter.low, parameter)}"
        for key, parameter in parameters.items()
    ]
    return f"; {series_of(told)}" if told else ""


def _value(value: float, parameter: Parameter) -> str:
    if parameter.unit == "d" and 0 < value < 1:
        return duration(round(value * DAY, 6))
    return f"{value:g}" if parameter.unit == "1" else f"{value:g} {parameter.unit}"
