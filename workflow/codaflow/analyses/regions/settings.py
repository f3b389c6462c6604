"""The keys of ``type: regions``, and what its job needs."""

from __future__ import annotations

from typing import Literal

from pydantic import Field

from codaflow.analyses.shared.network_settings import OverPairs, Region
from codaflow.study.values import (
    Name,
)


class Regions(OverPairs):
    """The mean dv/v of the pairs within each of some circles. Other analyses name one as `NAME/REGION`."""

    type: Literal["regions"]
    """The kind of analysis."""
    regions: dict[Name, Region] = Field(min_length=1, max_length=12)
    """Named circles."""

    def offered_series(self) -> list[str]:
        return list(self.regions)
