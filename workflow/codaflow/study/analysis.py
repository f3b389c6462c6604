"""What the entries of the analyses section share."""

from __future__ import annotations

from typing import TYPE_CHECKING

from codaflow.core.errors import SettingError
from codaflow.study.section import Section, require, sections
from codaflow.study.sources import Address, NamedSeries, resolve
from codaflow.study.values import Name

if TYPE_CHECKING:
    from codaflow.study.root import Study


class BaseAnalysis(Section):
    """Each writes `analyses/<name>.csv` and `.nc`, and the figure `figures/analyses/<name>`."""

    def addresses(self, study: Study) -> dict[str, Address]:
        """The results that it reads, by the text that names them."""
        found = {one.of: resolve(one.of, study) for _, one in sections(self) if isinstance(one, NamedSeries)}
        for key, section in (("events", "events"), ("measurement", "measurements")):
            if name := getattr(self, key, None):
                found[f"{section}:{name}"] = Address(section, name)
        return found


class WithEvents(BaseAnalysis):
    """An analysis whose figure can show earthquakes."""

    events: Name | None = None
    """An entry of `events` to mark in the figure. Over time, its five largest events are marked."""

    def check(self, study: Study) -> None:
        if self.events:
            require("events", self.events, study.events, "events")


def require_dvv(key: str, named: NamedSeries, study: Study) -> None:
    try:
        address = resolve(named.of, study)
    except SettingError as error:
        raise SettingError(key, error.problem) from None
    if address.section in ("series", "events"):
        raise SettingError(key, f"'{named.of}' is not dv/v. Name a measurement, a region or a model's part.")
