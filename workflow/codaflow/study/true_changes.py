"""The kinds of velocity change that a synthetic study can prescribe."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from codaflow.core.errors import SettingError
from codaflow.core.times import DAY
from codaflow.study.section import Section
from codaflow.study.values import Day, Distance, Moment, Positive, PositiveDuration, Several, Share

Size = Annotated[Share, Field(gt=-0.5, lt=0.5)]


class Footprint(Section):
    """The area of a local change. It has its full size at the centre, and decreases as
    exp(−(distance/radius)²)."""

    centre: tuple[float, float]
    """The centre, as `[east, north]` in m from the origin."""
    radius: Annotated[Distance, Field(gt=0)]
    """The distance at which the change has fallen by a factor of e."""


class Change(Section):
    """What every kind of change shares."""

    footprint: Footprint | None = None
    """Limits the change to an area. By default, it is the same everywhere."""


class TrueSine(Change):
    """A sinusoid."""

    type: Literal["sine"]
    """The kind of change."""
    swing: Size
    """The range of dv/v, from trough to peak."""
    period: PositiveDuration = 365.25 * DAY
    """Its period."""
    peak: Moment | None = None
    """A time at which it peaks. By default, it rises through zero at the study's start."""


class TrueStep(Change):
    """A permanent step in velocity."""

    type: Literal["step"]
    """The kind of change."""
    time: Moment
    """The time of the step."""
    size: Size
    """The change in dv/v. It is negative for a drop."""
    over: PositiveDuration | None = None
    """Spreads the step over this long, ever faster, as before a failure. By default, it is sudden."""


class TrueWander(Change):
    """Random changes that no forcing explains, like a real fit's residual: an Ornstein-Uhlenbeck process."""

    type: Literal["wander"]
    """The kind of change."""
    rms: Annotated[Share, Field(gt=0, le=0.05)]
    """The standard deviation of dv/v."""
    memory: PositiveDuration
    """The time in which its autocorrelation falls by a factor of e."""


class TrueGate(Section):
    """Rain recharges only while the antecedent precipitation is over a threshold."""

    half_time: PositiveDuration
    """The time in which the antecedent precipitation halves without rain."""
    threshold: Positive | None = None
    """The threshold, in mm."""
    onsets: Several[Day] | None = None
    """In place of `threshold`: it is the mean antecedent precipitation at the end of these days."""

    @model_validator(mode="after")
    def _one_threshold(self) -> Self:
        if (self.threshold is None) == (self.onsets is None):
            raise SettingError("", "give exactly one of 'threshold' and 'onsets'.")
        return self


class TrueTranspiration(Section):
    """A further loss while the gate is open and the roots reach the water."""

    rate: Annotated[Positive, Field(le=10)]
    """The share of the water within their reach that they take in a day."""
    above: float = Field(ge=0)
    """The stored water above which they reach it, in mm. That is the head times the porosity."""


class TrueTransient(Section):
    """Faster drainage after an earthquake: decay × (1 + increase × exp(−(t − time)/tau))."""

    time: Moment
    """The time of the earthquake."""
    increase: Positive
    """The extra decay just after the earthquake, as a multiple of the usual decay."""
    tau: PositiveDuration
    """The time scale of the return to the usual decay."""


class TrueKernel(Section):
    """The depth sensitivity of diffuse coda waves. It makes the effect of the water table depend on lapse
    time."""

    diffusivity: Positive
    """The diffusion constant of seismic energy, in m²/s."""
    sensor_depth: float = Field(default=0, ge=0)
    """The depth of the sensors, in m."""
    free_surface: bool = True
    """Whether the surface reflects the energy."""
    lapse_time: PositiveDuration
    """The lapse time at which the change has its `swing`."""


class TrueReservoir(Change):
    """Groundwater, fed by the generated rain. A higher water table gives a lower velocity."""

    type: Literal["reservoir"]
    """The kind of change."""
    swing: Size
    """The range of dv/v, from its lowest to its highest value in the study."""
    decay: Positive
    """The rate of drainage, per day."""
    gate: TrueGate | None = None
    """Lets rain through only when the soil is wet. By default, all rain recharges the reservoir."""
    transpiration: TrueTranspiration | None = None
    """Lets roots draw on a high water table. By default, there are none."""
    transient: TrueTransient | None = None
    """Speeds up drainage after an earthquake. By default, the decay is constant."""
    kernel: TrueKernel | None = None
    """Makes the change depend on lapse time. By default, it does not."""
    rest_depth: Positive | None = None
    """The depth of the water table, in m, which `kernel` needs. The water table's motion is small compared
    with this depth."""

    @model_validator(mode="after")
    def _placed(self) -> Self:
        if (self.kernel is None) != (self.rest_depth is None):
            raise SettingError("rest_depth", "'rest_depth' and 'kernel' go together. Give both or neither.")
        if self.kernel and self.rest_depth:
            reach = math.sqrt(self.kernel.diffusivity * self.kernel.lapse_time)
            if abs(self.rest_depth - self.kernel.sensor_depth) > 1.5 * reach:
                raise SettingError(
                    "kernel.lapse_time",
                    f"at this lapse time the coda reaches only about {reach:.0f} m, which is short "
                    "of the water table. Raise it.",
                )
        return self


class TrueLoading(Change):
    """The load of the generated rain, which raises the velocity without delay."""

    type: Literal["loading"]
    """The kind of change."""
    swing: Size
    """The range of dv/v, from its lowest to its highest value in the study."""
    smooth: PositiveDuration
    """The load follows a centred running mean of the rain, of this length."""


class TrueThermal(Change):
    """The generated air temperature, diffused into the ground. Warmer ground has a higher velocity."""

    type: Literal["thermal"]
    """The kind of change."""
    swing: Size
    """The range of dv/v, from its lowest to its highest value in the study."""
    depth: Positive
    """The depth of that temperature, in m. The thermal diffusivity is 1e-6 m²/s."""


class TrueRelaxation(Change):
    """A drop at each earthquake, which heals with the logarithm of time."""

    type: Literal["relaxation"]
    """The kind of change."""
    tau_min: PositiveDuration = 3600
    """The shortest relaxation time."""
    tau_max: PositiveDuration
    """The longest relaxation time."""
    tau_max_slope: float | None = None
    """With this, an earthquake's longest relaxation time is `tau_max` × exp(`tau_max_slope` × v). v is the
    dv/v left by the earlier earthquakes, as a fraction."""

    @model_validator(mode="after")
    def _rising(self) -> Self:
        if self.tau_min >= self.tau_max:
            raise SettingError("tau_min", "it must be below tau_max.")
        return self


TrueChange = Annotated[
    TrueSine | TrueStep | TrueReservoir | TrueLoading | TrueThermal | TrueRelaxation | TrueWander,
    Field(discriminator="type"),
]
