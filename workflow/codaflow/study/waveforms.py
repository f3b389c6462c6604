"""The waveforms section."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from codaflow.core.errors import SettingError
from codaflow.core.renaming import check_template
from codaflow.results.download_archive import DownloadArchive
from codaflow.study.section import Section, require_path
from codaflow.study.values import DISTINCT, Duration, FilePath, Kind, PositiveDuration, Several
from codaflow.study.view import StudyView


def _pattern(text: str) -> str:
    if "," in text and "[" not in text:
        raise ValueError(
            f"'{text}' holds a comma. Put points between codes, and [ ] around several patterns."
        )
    if not text or text.count(".") > 3:
        raise ValueError(f"{text!r} is not a pattern of the form NET.STA.LOC.CHA, such as 'XN.NEP*.*.HH?'.")
    return text


ChannelPattern = Annotated[str, AfterValidator(_pattern), Kind("pattern")]
NewName = Annotated[str, AfterValidator(check_template), Kind("new name")]


def _data_centre(text: str) -> str:
    if "@" in text or "?" in text:
        raise ValueError(
            "an address may hold no user, password or query. Set the environment variables "
            "CODAFLOW_FDSN_USER and CODAFLOW_FDSN_PASSWORD instead."
        )
    if re.fullmatch(r"(?i)s3://[\w.-]+/?", text):
        return text.lower().rstrip("/")
    if re.fullmatch(r"https?://[^\s/]+(/\S*)?", text):
        return re.sub(r"(/fdsnws|(?<=/routing/1)/query)?/*$", "", text, count=1)
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9+-]*", text):
        raise ValueError(
            f"{text!r} is neither a provider, such as GEOFON, nor an http(s):// or s3:// address."
        )
    return text.upper()


Source = Annotated[str, AfterValidator(_data_centre), Kind("provider or URL")]


class Download(Section):
    """Settings for the requests to the data centre."""

    connections: int = Field(default=2, ge=1, le=16)
    """The largest number of simultaneous requests. EarthScope gets at most five."""
    retries: int = Field(default=4, ge=0, le=10)
    """How often a failed request is repeated within a run. The next run tries it again in any case."""
    wait: Duration = Field(default=5, ge=0)
    """The pause before the first retry. It doubles with each further retry."""
    timeout: PositiveDuration = 120
    """A request fails if the data centre sends nothing for this long."""
    recent: Duration = Field(default=7 * 86_400, ge=0)
    """The longest delay with which data reach the data centre. A missing or incomplete day is requested again
    until it is this old."""


class Waveforms(Section):
    """Where the seismograms are, and which of them to use."""

    archive: FilePath | None = None
    """SDS, or any folder of miniSEED or SAC files. Required unless the study is `synthetic`."""
    inventory: Several[FilePath] | None = None
    """The station metadata: StationXML, dataless SEED, RESP, SeisComP XML or pole-zero files, a folder of
    them, or a station table. A table has `station`, and either `latitude` and `longitude`, or `x` and `y`
    in m."""
    select: Several[ChannelPattern] | None = None
    """The channels to use, as `NET.STA.LOC.CHA` with `*` and `?`. Codes omitted at the end match anything. By
    default, every seismometer. Another kind of channel is used only if a pattern gives the second letter of
    its code, as in `*.*.*.BDH`."""
    exclude: Several[ChannelPattern] | None = None
    """Channels to leave out, written as in `select`."""
    rename: dict[ChannelPattern, NewName] | None = None
    """New names for the channels that fit each pattern, as in `{"*.*.*.V1": "*.*.*.HHZ"}`. In a new name, `*`
    keeps a code, a last `?` keeps the component, and `{network}`, `{station}`, `{location}` and `{channel}`
    stand for the old codes. The files are not changed."""
    fdsn: Annotated[Several[Source], DISTINCT] | None = None
    """Where to download the waveforms and the inventory: one source, or several in the order of preference.
    A source is one of ObsPy's providers, such as `GEOFON`; a URL; `EIDA-ROUTING`; or a public archive such as
    `s3://scedc-pds`. It needs `select` and `start`."""
    download: Download = Field(default_factory=Download)
    """Limits and retries for `fdsn`."""

    @model_validator(mode="after")
    def _downloaded_inventory(self) -> Self:
        if self.fdsn and self.archive and self.select and not self.inventory:
            stations = DownloadArchive(Path(self.archive), self.fdsn).stations(self.select)
            object.__setattr__(self, "inventory", [str(stations)])
        return self

    def check(self, study: StudyView) -> None:
        if study.synthetic:
            return
        if self.archive is None and self.inventory and not self._needs_archive(study):
            for source in self.inventory:  # it gives the places of stations whose dv/v is in tables
                require_path("inventory", source)
            return
        if self.archive is None:
            raise SettingError("archive", "this key is required. Give the folder that holds the waveforms.")
        if self.fdsn and not Path(self.archive).is_file():
            self._check_request(study)
            return
        require_path("archive", self.archive, folder=True)
        for source in self.inventory or ():
            require_path("inventory", source)

    def _needs_archive(self, study: StudyView) -> bool:
        return bool(self.fdsn or study.correlations or study.site or study.earthquakes)

    def _check_request(self, study: StudyView) -> None:
        if not self.select:
            raise SettingError("select", "with fdsn, say which channels to download, as in 'XN.NEP*.*.HH?'.")
        for pattern in self.select:
            if not re.fullmatch(r"[A-Za-z0-9*?._-]+", pattern):
                raise SettingError(
                    "select", f"a data centre knows only * and ? as wildcards, not {pattern!r}."
                )
            if not any(re.search("[A-Za-z0-9]", code) for code in pattern.split(".")[:2]):
                raise SettingError(
                    "select",
                    f"{pattern!r} would download the whole data centre. Name a network or a station.",
                )
        if study.start is None:
            raise SettingError("fdsn", "a download needs a first day. Add 'start' at the top of the study.")
