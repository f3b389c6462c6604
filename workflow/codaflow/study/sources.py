"""The one syntax with which an analysis names any series of the study."""

from __future__ import annotations

from typing import Annotated, Any, NamedTuple

from pydantic import Field

from codaflow.core.errors import SettingError, listing, suggestion
from codaflow.study.measurements import CodaMeasurement
from codaflow.study.section import Section
from codaflow.study.tables import Text
from codaflow.study.values import Duration, ShortForm, shorthand
from codaflow.study.view import StudyView

SECTIONS = ("measurements", "series", "events", "models", "analyses")  # whose results hold series


class Address(NamedTuple):
    """An entry of a section, and the part of its result that is meant."""

    section: str
    name: str
    parts: tuple[str, ...] = ()


class NamedSeries(Section):
    """A series of the study. Just its name will do where the other keys are not needed."""

    of: Text
    """`daily` or `rain`: a measurement or a series. `daily/XX.STA`: a station or a pair. `areas/north`: a
    region. `fit/residual`, `fit/fitted`, `fit/water`: a part of a model. `site/up`: a GNSS component.
    `quakes`, `quakes/moment`: events or their moment per day. Where two sections share a name, write
    `models:daily/residual`."""
    smooth: Duration = Field(default=0, ge=0)
    """The length of a centred running mean."""
    highpass: Duration = Field(default=0, ge=0)
    """The length of a centred running mean that is taken away."""
    invert: bool = False
    """Change its sign."""
    label: Text | None = None
    """Its name in figures and tables."""

    def check(self, study: StudyView) -> None:
        resolve(self.of, study)


AnySeries = Annotated[NamedSeries, shorthand("of"), ShortForm(Text)]


def resolve(text: str, study: StudyView) -> Address:
    """What ``[section:]name[/part]`` refers to. Stations and pairs are known only from the results."""
    head, *parts = text.split("/")
    section, _, name = head.rpartition(":")
    entries = {key: dict(getattr(study, key)) for key in SECTIONS}
    entries["analyses"] = {key: entry for key, entry in study.analyses.items() if entry.offered_series()}
    if section and section not in entries:
        raise SettingError("", f"'{section}' is not a section with series. {suggestion(section, entries)}")
    holders = [key for key in ([section] if section else entries) if name in entries[key]]
    if not holders:
        known = [entry for key in ([section] if section else entries) for entry in entries[key]]
        raise SettingError("", f"nothing defines a series '{name}'. {suggestion(name, known)}")
    if len(holders) > 1:
        choices = " or ".join(f"{key}:{text}" for key in holders)
        raise SettingError("", f"'{name}' is in {listing(holders)}. Write {choices}.")
    entry = entries[holders[0]][name]
    if holders[0] == "measurements" and isinstance(entry, CodaMeasurement) and len(parts) == 1:
        return Address("measurements", name, tuple(parts))
    allowed = _parts(holders[0], entry)
    # A term's states, such as water.head, are known only from the results too.
    asked = [part.partition(".")[0] if holders[0] == "models" else part for part in parts[:1]] + parts[1:]
    if "/".join(asked) not in allowed:
        choices = suggestion(text, [f"{head}/{part}".rstrip("/") for part in allowed])
        raise SettingError("", f"'{text}' is not a series. {choices}")
    return Address(holders[0], name, tuple(parts))


def _parts(section: str, entry: Any) -> list[str]:
    if section == "analyses":
        return entry.offered_series()
    if section == "models":
        parts = ["observed", "fitted", "residual", *entry.terms, *["corrected"] * bool(entry.remove)]
        joint = len(entry.measurement) > 1
        return [f"{part}/{name}" for part in parts for name in entry.measurement] if joint else parts
    return ["", *{"series": ["east", "north", "up"], "events": ["moment"]}.get(section, [])]
