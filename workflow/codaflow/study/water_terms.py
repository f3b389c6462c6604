"""The keys of the model terms that rain drives."""

from __future__ import annotations

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from codaflow.core.errors import SettingError
from codaflow.study.parameters import Fitted, Forced, HasParameters, NotNegative, Timescale, Unit, days
from codaflow.study.section import require
from codaflow.study.values import Day, Lag, Moment, Name, Positive, PositiveDuration, Several, Share
from codaflow.study.view import StudyView


class Snow(HasParameters):
    """Precipitation in the cold is stored as snow, and reaches the ground when it melts."""

    temperature: Name
    """The entry of `series` that holds the air temperature."""
    threshold: Annotated[Fitted[float], Unit("degC", log=False)] = (-5.0, 10.0)
    """The temperature, in °C, below which it snows and above which snow melts. A fitted value takes up the
    difference in height between the thermometer and the snow."""
    spread: Annotated[Fitted[Positive], Unit("K")] = 2.0
    """The standard deviation of the temperature over the area and within a step, in K."""
    melt_rate: Annotated[Fitted[Positive], Unit("mm/K/d")] = (0.5, 10.0)
    """The melt, in mm of water per day, for each kelvin above the threshold."""
    load: Annotated[Fitted[float] | None, Unit("1/m", log=False)] = None
    """dv/v, as a fraction, per metre of water in the snow. By default it is solved for; 0 leaves it out."""

    def check(self, study: StudyView) -> None:
        _check_temperature(self.temperature, study)


class Evaporation(HasParameters):
    """A loss from the recharge, computed from the air temperature and the latitude."""

    temperature: Name
    """The entry of `series` that holds the air temperature."""
    latitude: float = Field(ge=-90, le=90)
    """In degrees north. One value serves a whole region."""
    factor: Annotated[Fitted[NotNegative], Unit("1", log=False)] = (0.0, 2.0)
    """The loss, as a multiple of the potential evaporation."""

    def check(self, study: StudyView) -> None:
        _check_temperature(self.temperature, study)


def _check_temperature(name: str, study: StudyView) -> None:
    if require("temperature", name, study.series, "series").aggregation == "sum":
        raise SettingError("temperature", f"'{name}' is a sum. Name a temperature instead.")


class MaySnow(Forced):
    """A term whose forcing may be precipitation."""

    snow: Snow | None = None
    """Holds back the precipitation that falls as snow, until it melts."""
    evaporation: Evaporation | None = None
    """Takes evaporation from the water that reaches the ground."""

    def temperatures(self) -> dict[str, str]:
        """The series of air temperature that `snow` and `evaporation` name, as far as they are given."""
        parts = {"snow": self.snow, "evaporation": self.evaporation}
        return {key: part.temperature for key, part in parts.items() if part}

    def forcings(self) -> list[str]:
        return [self.forcing, *dict.fromkeys(self.temperatures().values())]

    @model_validator(mode="after")
    def _two_series(self) -> Self:
        for key, name in self.temperatures().items():
            if name == self.forcing:
                problem = "it is the forcing too. The forcing must be precipitation."
                raise SettingError(f"{key}.temperature", problem)
        return self


class PorePressure(MaySnow):
    """dv/v in proportion to the pore pressure at a depth, which rain raises by weight and by diffusion."""

    type: Literal["pore_pressure"]
    """The type of term."""
    response: Literal["coupled", "drained", "undrained"] = "coupled"
    """`drained` is the diffusion alone, `undrained` the weight alone, and `coupled` their sum."""
    diffusivity: Annotated[Fitted[Positive], Unit("m2/s")] = (0.001, 100.0)
    """Hydraulic diffusivity, in m²/s. The data fix only depth²/diffusivity, so fit one of the two."""
    depth: Annotated[Fitted[Positive], Unit("m")] = 500.0
    """The depth, in m."""
    skempton: Annotated[Fitted[Annotated[float, Field(gt=0, le=1)]], Unit("1", log=False)] = 1.0
    """Skempton's coefficient B."""
    poisson: Annotated[Fitted[Annotated[float, Field(ge=0, lt=0.5)]], Unit("1", log=False)] = 0.27
    """The undrained Poisson's ratio."""
    mean_rain: Annotated[Fitted[NotNegative] | None, Unit("mm/d", log=False)] = None
    """The rain, in mm per day, that keeps the pressure steady. Any other value adds a trend. By default, the
    mean of the whole years that end with the fitted data."""
    sensitivity: Annotated[Fitted[float] | None, Unit("1/Pa", log=False)] = None
    """dv/v, as a fraction, per pascal. It is usually negative. By default it is solved for."""

    @model_validator(mode="after")
    def _can_be_told_apart(self) -> Self:
        free = [key for key, parameter in self.parameters().items() if parameter.is_free]
        if {"depth", "diffusivity"} <= set(free):
            raise SettingError(
                "depth", "the data fix only depth²/diffusivity. Give one value for one of them."
            )
        for key in ("skempton", "poisson"):
            if key in free and self.response != "coupled":
                raise SettingError(key, "only a coupled response can determine it. Give one value.")
        return self


class Gate(HasParameters):
    """Rain recharges the reservoir only while the antecedent precipitation exceeds a threshold."""

    half_time: Annotated[Fitted[PositiveDuration], Unit("d", stepped=True)] = days(1, 100)
    """The time in which the antecedent precipitation halves without rain."""
    threshold: Annotated[Fitted[NotNegative] | None, Unit("mm", stepped=True)] = None
    """The threshold, in mm. By default it is fitted in [5, 1000], unless `onsets` gives it."""
    onsets: Several[Day] | None = None
    """Days on which recharge began. The threshold is the mean antecedent precipitation on them."""

    def defaults(self) -> dict[str, Any]:
        return {} if self.onsets else {"threshold": (5.0, 1000.0)}

    @model_validator(mode="after")
    def _one_threshold(self) -> Self:
        if self.onsets and self.threshold is not None:
            raise SettingError("onsets", "'onsets' and 'threshold' both set the threshold. Remove one.")
        return self


class Transpiration(HasParameters):
    """A further loss while the gate is open and the water table is within reach of roots."""

    rate: Annotated[Fitted[NotNegative], Unit("1/d")] = (0.001, 2.0)
    """The loss of head per day, per metre that the table stands above `root_depth`."""
    root_depth: Annotated[Fitted[NotNegative], Unit("m", log=False)] = 10.0
    """The depth that roots reach, in m."""


class Transient(HasParameters):
    """Faster drainage after an earthquake."""

    time: Moment
    """When the earthquake struck. It may precede the data."""
    shape: Literal["exponential", "linear"] = "exponential"
    """How drainage returns to normal. A linear return is complete after `tau`."""
    increase: Annotated[Fitted[NotNegative], Unit("1")] = (0.01, 100.0)
    """Just after the earthquake, drainage is 1 + `increase` times as fast as usual."""
    tau: Timescale = days(3, 1000)
    """The time scale of the return, τ_hydro."""


class Kernel(HasParameters):
    """The depth sensitivity of diffuse coda waves, through which the water table acts on dv/v."""

    diffusivity: Annotated[Fitted[Positive], Unit("m2/s")] = 1e5
    """The diffusion constant of seismic energy, in m²/s."""
    sensor_depth: NotNegative = 0.0
    """The depth of the sensors, in m."""
    free_surface: bool = True
    """Whether the surface reflects the energy."""
    lapse_time: Several[Annotated[Lag, Field(gt=0)]] | None = None
    """The lapse time of each of the model's measurements. By default, the middle of its coda window."""
    slowness_ratio: Annotated[Fitted[float] | None, Unit("1", log=False)] = None
    """The relative rise in slowness on saturation, over the porosity. By default it is solved for."""


class Reservoir(MaySnow):
    """Groundwater that rain fills and that drains away."""

    type: Literal["reservoir"]
    """The type of term."""
    drainage: Literal["linear", "torricelli"] = "linear"
    """Whether the loss goes with the head or with its square root."""
    decay: Annotated[Fitted[Positive] | None, Unit("1/d")] = None
    """The rate of linear drainage, per day. By default it is fitted in [0.0005, 0.5]."""
    outflow: Annotated[Fitted[Positive] | None, Unit("m0.5/d")] = None
    """The constant of Torricelli drainage, in √m per day. By default it is fitted in [0.001, 3]."""
    porosity: Annotated[Fitted[Annotated[Share, Field(gt=0, le=1)]] | None, Unit("1")] = None
    """Turns rain into head. By default 3%; with `transpiration` it is fitted in [1%, 30%]."""
    rest_depth: Annotated[Fitted[NotNegative], Unit("m", log=False)] = 50.0
    """The depth of the water table at zero head, in m. Only `transpiration` and `kernel` use it."""
    initial_level: Annotated[Fitted[NotNegative] | None, Unit("1", log=False)] = None
    """The head when the rain record starts, as a multiple of what the mean recharge sustains. By default 1
    where the rain starts a year or more before the fitted data, and otherwise fitted in [0, 5]."""
    sensitivity: Annotated[Fitted[float] | None, Unit("1/m", log=False)] = None
    """dv/v, as a fraction, per metre of stored water (head × porosity). By default it is solved for."""
    gate: Gate | None = None
    """Lets rain through only when the soil is wet."""
    transpiration: Transpiration | None = None
    """Lets roots draw on a high water table."""
    transient: Transient | None = None
    """Speeds up drainage after an earthquake."""
    kernel: Kernel | None = None
    """Turns the water table into dv/v through the coda's depth sensitivity, in place of `sensitivity`."""

    def defaults(self) -> dict[str, Any]:
        rate = {"decay": (0.0005, 0.5)} if self.drainage == "linear" else {"outflow": (0.001, 3.0)}
        return {**rate, "porosity": (0.01, 0.3) if self.transpiration else 0.03}

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        used, unused = ("decay", "outflow") if self.drainage == "linear" else ("outflow", "decay")
        if getattr(self, unused) is not None:
            raise SettingError(unused, f"{self.drainage} drainage does not use it. Give '{used}' instead.")
        if self.kernel and self.sensitivity is not None:
            raise SettingError("sensitivity", "a kernel replaces it. Give 'kernel.slowness_ratio' instead.")
        return self
