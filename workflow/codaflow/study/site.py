"""The site section."""

from __future__ import annotations

from datetime import datetime, time, timedelta
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from codaflow.core.errors import SettingError
from codaflow.core.times import DAY
from codaflow.study.addresses import Located
from codaflow.study.correlations import check_window
from codaflow.study.layers import Velocity, VpVs, check_velocities
from codaflow.study.section import Section
from codaflow.study.steps import Steps
from codaflow.study.values import (
    DISTINCT,
    Distance,
    Moment,
    Name,
    Positive,
    PositiveDuration,
    Range,
    Several,
    Share,
)
from codaflow.study.view import StudyView
from codaflow.study.waveforms import ChannelPattern

Window = Annotated[PositiveDuration, Field(ge=1, le=DAY)]


class Beamforming(Section):
    """The slowness and back azimuth of the strongest plane wave in each window."""

    band: Range[Positive]
    """The frequency band, in Hz."""
    window: Window = 10
    """The length of each window."""
    overlap: Share = Field(default=0.5, ge=0, le=0.9)
    """The overlap of successive windows."""
    windows_per_day: int = Field(default=300, ge=1, le=100_000)
    """The largest number of windows to analyse in a day. They are spread evenly over the recorded time."""
    max_slowness: Annotated[Positive, Field(le=50)] | None = None
    """The largest east and north slowness that is searched, in s/km. The default corresponds to a wavelength
    of half the station spacing, but is between 1 and 10 s/km."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        check_window(self.window, self.band[0], self.band[1] - self.band[0])
        return self


class FocalSpot(Section):
    """Rayleigh phase velocities, from the coherence of the vertical components as a function of distance."""

    frequencies: Annotated[Several[Positive], DISTINCT]
    """The centres of the bands, in Hz."""
    bandwidth: Positive = 0.5
    """The whole width of each band, in Hz."""
    window: Window = 60
    """The length of the windows whose cross-coherences are averaged."""
    steps: Steps = Field(default_factory=list)
    """Processing steps for each window, as in a correlation. The coherence does not need any."""
    velocity: Range[Velocity] | None = None
    """The range of phase velocities to search, in m/s. By default, it covers every wavelength that the array
    could resolve."""
    refit_within: Positive = 0.7
    """The second fit uses the pairs that are at most this many wavelengths apart."""
    refit_pairs: int = Field(default=10, ge=4)
    """The second fit needs at least this many pairs. Otherwise the first fit is used."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.band[0] <= 0:
            lowest = min(self.frequencies)
            raise SettingError(
                "bandwidth", f"the band around {lowest:g} Hz would reach 0 Hz. Make it {lowest:g} or less."
            )
        check_window(self.window, self.band[0], self.bandwidth)
        if self.velocity:
            check_velocities("velocity", *self.velocity)
        return self

    @property
    def band(self) -> tuple[float, float]:
        """What all the bands cover."""
        return min(self.frequencies) - self.bandwidth / 2, max(self.frequencies) + self.bandwidth / 2


class CurveFile(Located):
    """A table with the columns `frequency` (Hz) or `period` (s), and `phase_velocity`. The column
    `phase_velocity_error` is optional."""

    unit: Literal["m/s", "km/s"] | None = None
    """The unit of the velocities. By default, the unit in the header, or else m/s."""

    needs_table = True

    def check(self, study: StudyView) -> None:
        path = Path(str(self.file))
        if path.is_absolute() and not (self.is_fetched or path.is_file()):
            raise SettingError(
                "file", f"{self.file} is not a file. A relative path starts at the study file's folder."
            )


class Inversion(Section):
    """A transdimensional Bayesian inversion of a Rayleigh dispersion curve. Every prior is uniform."""

    curve: CurveFile | None = None
    """Your own curve. By default, the resolved frequencies of `focal_spot`."""
    add_beam: bool = False
    """Add the phase velocity from `beamforming` to the curve."""
    add_points: list[tuple[Positive, Velocity]] = Field(default_factory=list)
    """Further points, each as `[frequency, phase velocity]` in Hz and m/s."""
    use_errors: bool = True
    """Weight each point by its own error as well as by the unknown noise."""
    vs: Range[Velocity] | None = None
    """The prior of the shear velocity, in m/s. By default, from half the curve's lowest velocity to twice
    its highest."""
    max_depth: Annotated[Distance, Field(gt=0)] | None = None
    """The ground is uniform below this depth. By default, half the longest wavelength."""
    layers: Range[Annotated[int, Field(ge=1, le=50)]] = (1, 12)
    """The prior of the number of layers, counting the half-space."""
    vp_vs: Range[VpVs] = (1.5, 2.2)
    """The prior of the ratio of P to S velocity, which all layers share."""
    noise: Range[Positive] | None = None
    """The prior of the curve's noise, in m/s. By default, from 0.01 % to 10 % of its mean velocity."""
    chains: int = Field(default=8, ge=1, le=1000)
    """The number of Markov chains. Each chain is one job."""
    iterations: int = Field(default=100_000, ge=1000, le=10**9)
    """The number of iterations of each chain. The first half is discarded as burn-in."""
    seed: int = Field(default=0, ge=0)
    """The seed of the chains' random numbers."""
    prior_only: bool = False
    """Ignore the data, and sample only the priors."""
    sensitivity: dict[Name, Range[Positive]] = Field(default_factory=dict)
    """Named bands, in Hz, for which to compute the depth sensitivity. The bands of the study's measurements
    are always included."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.vs:
            check_velocities("vs", *self.vs)
        if self.add_points:
            check_velocities("add_points", *(velocity for _, velocity in self.add_points))
        return self

    def check(self, study: StudyView) -> None:
        assert study.site is not None
        if self.curve is None and study.site.focal_spot is None:
            raise SettingError(
                "", "there is no curve to invert. Add site.focal_spot, or 'curve: {file: ...}'."
            )
        if self.add_beam and study.site.beamforming is None:
            raise SettingError("add_beam", "there is no beam to add. Add site.beamforming.")


class Site(Section):
    """The array analyses read one vertical channel of each station."""

    start: Moment | None = None
    """The start of the period to analyse. By default, the study's start."""
    end: Moment | None = None
    """The end of the period to analyse. A date includes that whole day. By default, the study's end."""
    select: Several[ChannelPattern] | None = None
    """Which of the study's channels form the array, written as in `waveforms.select`. By default, all."""
    exclude: Several[ChannelPattern] | None = None
    """Channels to leave out of the array."""
    remove_response: bool = False
    """Convert to ground velocity first. This is needed if the array has different instruments."""
    beamforming: Beamforming | None = None
    """Measures the direction and the slowness of the noise."""
    focal_spot: FocalSpot | None = None
    """Measures the dispersion curve."""
    inversions: dict[Name, Inversion] = Field(default_factory=dict)
    """Named shear-velocity profiles, each with its depth sensitivity."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not (self.beamforming or self.focal_spot or self.inversions):
            raise SettingError("", "it asks for nothing. Add beamforming, focal_spot or inversions.")
        if self.start and self.stop and self.stop <= self.start:
            raise SettingError("end", f"{self.end} is not after the start, {self.start}. Swap them.")
        return self

    def check(self, study: StudyView) -> None:
        if study.synthetic or not (self.beamforming or self.focal_spot):
            return
        if study.waveforms is None:
            raise SettingError("", "the array analyses need waveforms. Add 'waveforms: {archive: FOLDER}'.")
        if self.remove_response and not study.waveforms.inventory:
            raise SettingError("remove_response", "it needs StationXML or RESP in waveforms.inventory.")

    @property
    def stop(self) -> datetime | None:
        """The first instant after the period."""
        return self.end + timedelta(days=1) if self.end and self.end.time() == time.min else self.end
