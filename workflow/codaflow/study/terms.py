"""The keys of each type of model term. Their numerics are in ``codaflow.models.terms``."""

from __future__ import annotations

from itertools import combinations
from math import inf
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from codaflow.core.errors import SettingError
from codaflow.core.plugins import Definition
from codaflow.core.times import DAY, YEAR
from codaflow.study.own import (
    Argument,
    Extensible,
    Own,
    Signature,
    is_number,
    named_arguments,
    setting_field,
    type_names,
)
from codaflow.study.parameters import Fitted, Forced, HasParameters, NotNegative, Timescale, Unit, days
from codaflow.study.section import require
from codaflow.study.values import (
    DISTINCT,
    Duration,
    Moment,
    Name,
    Positive,
    PositiveDuration,
    Several,
    Share,
    duration_text,
)
from codaflow.study.view import StudyView
from codaflow.study.water_terms import MaySnow, PorePressure, Reservoir

Constituent = Literal["M2", "S2", "N2", "K1", "O1"]
TIDE_HOURS = {"M2": 12.4206012, "S2": 12.0, "N2": 12.6583475, "K1": 23.9344696, "O1": 25.8193417}


class Trend(HasParameters):
    """A straight line."""

    type: Literal["trend"]
    """The type of term."""
    slope: Annotated[Fitted[float] | None, Unit("1/d", log=False)] = None
    """dv/v per day, as a fraction. By default it is solved for, without bounds."""


class Seasonal(HasParameters):
    """A sinusoid whose amplitude and phase are fitted."""

    type: Literal["seasonal"]
    """The type of term."""
    period: Timescale = YEAR * DAY
    """The length of one cycle."""


class Regressor(MaySnow):
    """dv/v in proportion to any series: soil moisture, a well or lake level, GNSS, smoothed rain."""

    type: Literal["regressor"]
    """The type of term."""
    lag: Annotated[Fitted[Duration], Unit("d", log=False)] = 0.0
    """How long dv/v follows after the series."""
    smooth: Annotated[Fitted[PositiveDuration] | None, Unit("d")] = None
    """The length of a centred moving mean of the series. By default, none."""
    memory: Annotated[Fitted[PositiveDuration] | None, Unit("d")] = None
    """The time constant of an exponential response to the series. By default the response is immediate."""
    sensitivity: Annotated[Fitted[float] | None, Unit("1/forcing", log=False)] = None
    """dv/v, as a fraction, per unit of the series. By default it is solved for, without bounds."""


class Thermal(Forced):
    """dv/v in proportion to the temperature at a depth, which diffuses down from the surface."""

    type: Literal["thermal"]
    """The type of term."""
    depth: Annotated[Fitted[NotNegative], Unit("m")] = (0.05, 10.0)
    """The depth, in m. At 10 m the annual wave is half a year late, and looks like a shallow one inverted."""
    diffusivity: Annotated[Fitted[Positive], Unit("m2/s")] = 1e-6
    """Thermal diffusivity, in m²/s. The data fix only depth²/diffusivity, so fit one of the two."""
    sensitivity: Annotated[Fitted[float] | None, Unit("1/K", log=False)] = None
    """dv/v, as a fraction, per kelvin at that depth. By default it is solved for, without bounds."""


class Tides(HasParameters):
    """A sinusoid for each of some tides, with a fitted amplitude and phase."""

    type: Literal["tides"]
    """The type of term."""
    constituents: Annotated[Several[Constituent], DISTINCT] = ["M2"]  # noqa: RUF012
    """The tides. S2 and K1 mix with the daily cycles of heat and traffic."""

    def check_sampling(self, step: float, length: float, span: float) -> None:
        """Whether values that are ``step`` apart, each a mean over ``length``, can show the tides within a
        ``span``. All are in seconds."""
        periods: dict[str, float] = {name: 3600 * TIDE_HOURS[name] for name in self.constituents}
        for name, period in periods.items():
            if step >= period / 2 or length > 0.75 * period:
                raise SettingError(
                    "constituents",
                    f"{name} has a period of {period / 3600:.4g} h, which stacks of "
                    f"{duration_text(length)}, every {duration_text(step)}, cannot show. Shorten the stack "
                    f"and smooth to {period // 10800:.0f}h or less.",
                )
        for (one, first), (other, second) in combinations({"a constant": inf, **periods}.items(), 2):
            if span < (needed := 1 / abs(1 / first - 1 / second)):
                raise SettingError(
                    "constituents",
                    f"telling {other} from {one} takes {needed / DAY:.4g} days, and the data span "
                    f"{span / DAY:.4g}. Remove {other}, or fit a longer period.",
                )


class AfterEvents(HasParameters):
    """A term that drops at each earthquake and then heals."""

    events: Name
    """The entry of `events` that lists the earthquakes. They may precede the data."""
    drops: Literal["fitted", "catalogue", "pgv"] = "fitted"
    """Whether each drop is fitted, is the catalogue's, or is in proportion to the event's PGV. An event for
    which the catalogue lacks that value gets a fitted drop."""
    drop_per_pgv: Annotated[Fitted[float] | None, Unit("s/m", log=False)] = None
    """With `drops: pgv`, the drop, as a fraction, per m/s. By default it is solved for."""
    since: Moment | None = None
    """Use only the events from this time on."""
    before: Moment | None = None
    """Use only the events before this time."""

    def check(self, study: StudyView) -> None:
        require("events", self.events, study.events, "events")

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if self.drop_per_pgv is not None and self.drops != "pgv":
            raise SettingError("drop_per_pgv", "it is used only with 'drops: pgv'. Add that, or remove it.")
        found = self.parameters()
        if "tau_min" in found and found["tau_min"].high >= found["tau_max"].low:
            raise SettingError("tau_min", "it must be below tau_max, over the whole range of each.")
        return self


class Exponential(AfterEvents):
    """Exponential recovery after each event."""

    type: Literal["exponential"]
    """The type of term."""
    tau: Timescale = days(1, 10_000)
    """The time constant of the recovery."""
    permanent: bool = True
    """Whether each event within the data also leaves a fitted drop that never heals."""


class Relaxation(AfterEvents):
    """Healing with the logarithm of time, between two time scales."""

    type: Literal["relaxation"]
    """The type of term."""
    tau_min: Timescale = 3600.0
    """The shortest relaxation time."""
    tau_max: Timescale = days(2, 30_000)
    """The longest relaxation time, which sets how long healing takes."""
    tau_max_by: Literal["all", "event", "velocity"] = "all"
    """One `tau_max` for all events, one for each, or `tau_max` × exp(`tau_max_slope` × v), where v is this
    term's dv/v just before the event."""
    tau_max_slope: Annotated[Fitted[float] | None, Unit("1", log=False)] = None
    """With `tau_max_by: velocity`, the change in ln(tau_max) per unit of dv/v as a fraction. By default it is
    fitted within ±15 over the range of the data."""

    @model_validator(mode="after")
    def _slope_is_used(self) -> Self:
        if self.tau_max_slope is not None and self.tau_max_by != "velocity":
            raise SettingError("tau_max_slope", "it needs 'tau_max_by: velocity'. Add that, or remove it.")
        return self


class StateVariable(AfterEvents):
    """The mean of several states, each of which heals at a rate that its own damage sets."""

    type: Literal["state_variable"]
    """The type of term."""
    states: int = Field(default=5, ge=1, le=50)
    """The number of states. Their time scales are spaced evenly in the logarithm; one alone has `tau_max`."""
    tau_min: Timescale = float(DAY)
    """The time scale of the fastest state."""
    tau_max: Timescale = days(2, 30_000)
    """The time scale of the slowest state."""
    v_star: Annotated[Fitted[Annotated[Share, Field(gt=0)]], Unit("1")] = (1e-4, 0.1)
    """The drop in dv/v that makes a state heal about e times as fast."""


_Number = Annotated[Fitted[float], Unit("1")]


class OwnTerm(Own, Forced):
    """A term that a user's function defines. Each argument of it that is a number is a parameter."""

    type: str
    """The function's name."""
    sensitivity: Annotated[Fitted[float] | None, Unit("1", log=False)] = None
    """dv/v, as a fraction, per unit of the function's result. By default it is solved for, without bounds."""

    @classmethod
    def arguments_of(cls, definition: Definition) -> list[Argument]:
        defaults = dict(named_arguments(definition, first="the forcing"))
        for name, given in definition.ranges.items():
            if name not in defaults:
                raise definition.error(f"has no argument '{name}' after the forcing. Add it to the function.")
            ends = tuple(given) if isinstance(given, list | tuple) else ()
            is_range = len(ends) == 2 and all(map(is_number, ends)) and ends[0] < ends[1]
            if not (is_range or is_number(given)):
                raise definition.error(f"has {name}={given!r}. Give a number, or a range as (low, high).")
            defaults[name] = ends if is_range else given
        return [Argument(name, default) for name, default in defaults.items()]

    @classmethod
    def fields_of(cls, signature: Signature) -> dict[str, Any]:
        fields: dict[str, Any] = {}
        for argument in signature.arguments:
            if argument.default is ... or isinstance(argument.default, tuple) or is_number(argument.default):
                default = Field(argument.default, validate_default=True)
                fields[argument.name] = (_Number, default)
            else:
                fields[argument.name] = setting_field(argument)
        return fields

    def fixed_settings(self) -> dict[str, Any]:
        """The function's arguments that are not parameters, such as a text or a switch."""
        names = {argument.name for argument in self.signature.arguments} - self.parameters().keys()
        return {name: getattr(self, name) for name in names if getattr(self, name) is not None}


_BuiltIn = (
    Trend
    | Seasonal
    | Regressor
    | Thermal
    | Tides
    | Reservoir
    | PorePressure
    | Exponential
    | Relaxation
    | StateVariable
)
OWN_TERMS = Extensible("term", OwnTerm, type_names(_BuiltIn))
Term = Annotated[_BuiltIn, Field(discriminator="type"), OWN_TERMS]
