"""Layered ground."""

from itertools import pairwise
from pathlib import Path
from typing import Annotated, Self

from pydantic import BeforeValidator, Field, model_validator

from codaflow.core.errors import SettingError
from codaflow.study.addresses import Located
from codaflow.study.section import Section
from codaflow.study.values import Distance, Positive, Several, as_list
from codaflow.study.view import StudyView

Velocity = Positive
VpVs = Annotated[float, Field(ge=1.2, le=20)]

SLOWEST = 20  # m/s: anything less was meant in km/s


def check_velocities(key: str, *velocities: float) -> None:
    if (least := min(velocities)) < SLOWEST:
        raise SettingError(key, f"velocities are in m/s, and {least:g} is too slow. Write {1000 * least:g}.")


class Ground(Section):
    """Flat layers over a half-space."""

    vs: Several[Velocity]
    """The shear velocity of each layer in m/s, from the top. The last is the half-space."""
    interfaces: Annotated[list[Distance], BeforeValidator(as_list)] = Field(default_factory=list)
    """The depths of the interfaces between the layers."""
    vp_vs: VpVs = 1.73
    """The ratio of P to S velocity in every layer."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        check_velocities("vs", *self.vs)
        if len(self.interfaces) != len(self.vs) - 1:
            raise SettingError(
                "interfaces",
                f"{len(self.vs)} velocities need {len(self.vs) - 1} depth(s) between them, "
                f"not {len(self.interfaces)}.",
            )
        if any(upper >= lower for upper, lower in pairwise([0, *self.interfaces])):
            raise SettingError("interfaces", "the depths must be greater than 0, and must increase.")
        if self.vs[-1] < max(self.vs):
            raise SettingError(
                "vs", "the half-space must be the fastest, or the waves leak into it. Add a fast layer below."
            )
        return self


class Layers(Ground):
    """Flat layers over a half-space, crossed by plane Rayleigh waves of the fundamental mode."""

    back_azimuth: tuple[float, float] = (0, 360)
    """The range of directions to the sources, in degrees east of north. `[225, 225]` is one plane wave from
    the south-west."""
    up_to: Positive | None = None
    """Above this frequency, in Hz, the noise passes through `medium` instead, and so has a coda. By default,
    all of it passes through the layers."""

    @model_validator(mode="after")
    def _directions_in_order(self) -> Self:
        if self.back_azimuth[0] > self.back_azimuth[1]:
            raise SettingError(
                "back_azimuth", "the first must not exceed the second. Across north, write [-20, 20]."
            )
        return self


class GroundFile(Located):
    """A table with a row for each layer, from the top. It has the columns `vs`, and `thickness` or `top`.
    The last row is the half-space. Units are those in the header, or else m and m/s."""

    vp_vs: VpVs = 1.73
    """The ratio of P to S velocity in every layer."""

    needs_table = True

    def check(self, study: StudyView) -> None:
        if not (self.is_fetched or Path(str(self.file)).is_file()):
            raise SettingError(
                "file", f"{self.file} is not a file. A relative path starts at the study file's folder."
            )
