"""The analysis that turns dv/v at several frequencies into a change of shear velocity with depth."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from codaflow.core.errors import InputError, SettingError, suggestion
from codaflow.study.analysis import BaseAnalysis, Citations
from codaflow.study.layers import Ground, GroundFile
from codaflow.study.measurements import CodaMeasurement, Wavelet
from codaflow.study.section import require
from codaflow.study.sources import Address
from codaflow.study.values import DISTINCT, Name, Positive, Range, Several, duration_text
from codaflow.study.view import StudyView

_LEAST_SPREAD = 1.5  # of the bands' middles


def _kind_of_ground(given: Any) -> str:
    names_table = isinstance(given, Mapping) and ("file" in given or "url" in given)
    is_file = names_table or isinstance(given, GroundFile)
    return "(file)" if is_file else "(layers)"


AnyGround = Annotated[
    Annotated[Ground, Tag("(layers)")] | Annotated[GroundFile, Tag("(file)")], Discriminator(_kind_of_ground)
]


class Depth(BaseAnalysis):
    """The change of shear velocity against depth and time, from dv/v at several frequencies."""

    cites: ClassVar[Citations] = {
        "Mao et al. 2020": ("10.1093/gji/ggz495", "dv/v by frequency, for depth"),
        "disba": ("10.5281/zenodo.3987395", "depth kernels"),
    }

    type: Literal["depth"]
    """The kind of analysis."""
    measurements: Annotated[Several[Name], Field(max_length=30), DISTINCT]
    """One measurement with `method: wavelet`, or several in different bands."""
    profile: Name | None = None
    """The entry of `site.inversions` whose median profile gives the kernels."""
    layers: AnyGround | None = None
    """The ground that gives the kernels, in place of `profile`."""
    bands: dict[Name, Range[Positive]] = Field(default_factory=dict)
    """The band, in Hz, of each of the measurements that is read from a table."""

    @model_validator(mode="after")
    def _one_ground(self) -> Self:
        if (self.profile is None) == (self.layers is None):
            raise SettingError(
                "",
                "give either 'profile', an entry of site.inversions, or 'layers', such as "
                "{vs: [300, 800], interfaces: [20m]} or {file: layers.csv}.",
            )
        return self

    def addresses(self, study: StudyView) -> dict[str, Address]:
        measurements = {f"measurements:{name}": Address("measurements", name) for name in self.measurements}
        return measurements | ({"profile": Address("profile", self.profile)} if self.profile else {})

    def check(self, study: StudyView) -> None:
        if self.profile:
            require("profile", self.profile, study.site.inversions if study.site else {}, "site.inversions")
        entries = {
            name: require("measurements", name, study.measurements, "measurements")
            for name in self.measurements
        }
        tables = [name for name, entry in entries.items() if not isinstance(entry, CodaMeasurement)]
        for name in self.bands:
            if name not in tables:
                known = suggestion(name, tables) if tables else "Remove it."
                raise SettingError("bands", f"'{name}' is none of its measurements from a table. {known}")
        middles, stacks = [], {}
        for name, entry in entries.items():
            if not isinstance(entry, CodaMeasurement):
                if name not in self.bands:
                    raise SettingError("bands", f"'{name}' is a table, so give its band: {{{name}: [1, 2]}}.")
                middles.append(sum(self.bands[name]) / 2)
                continue
            source = require("measurements", entry.correlation, study.sources, "correlations").recipe
            band, stacks[name] = entry.band or source.band, (source.stack, max(entry.smooth, source.stack))
            middles += entry.frequencies(band) if isinstance(entry, Wavelet) else [sum(band) / 2]
        if len(set(stacks.values())) > 1:
            listed = ", ".join(
                f"{name} {' over '.join(map(duration_text, lengths))}" for name, lengths in stacks.items()
            )
            raise SettingError("measurements", f"they need the same stack and smooth, and have: {listed}.")
        if middles and max(middles) < _LEAST_SPREAD * min(middles):
            ends = " to ".join(dict.fromkeys(f"{end:.3g}" for end in (min(middles), max(middles))))
            raise SettingError(
                "measurements",
                f"bands around {ends} Hz all feel the same depths, and so resolve none. Use method: wavelet "
                f"over an octave or more, or add a band that is {_LEAST_SPREAD} times as high or as low.",
            )

    def job_settings(self) -> dict[str, Any]:
        """With the content of any table of layers, so that a mistake in it is found before any job."""
        if not isinstance(self.layers, GroundFile):
            return self.settings()
        from codaflow.io.tables.ground import read_ground  # it needs numpy

        try:
            ground = read_ground(self.layers)
        except InputError as error:
            raise SettingError("layers", str(error)) from None
        return self.settings() | {"layers": ground.settings()}
