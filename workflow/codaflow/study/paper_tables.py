"""What a user's own table inherits in a study that extends a shipped paper.

The papers' studies take substitutes for their tables by address. The keys that choose from a substitute, such
as a least magnitude, must not be applied to the original. It gets the keys of the paper's own table.
"""

from collections.abc import Mapping
from typing import Any

_RAIN = {"column": "rain", "unit": "mm", "fill": "seasonal"}
_AIR = {"column": "temperature", "unit": "degC"}
_THREE_GAUGES = {"unit": "mm", "gauges": [{"column": 2}, {"column": 3}, {"column": 4}], "fill": "seasonal"}
_GNSS = {code: {"unit": "mm", "where": {"station": code}} for code in ("MMNO", "VIGG", "CAVI", "SALB")}

# By paper, section and name.
_ORIGINALS: dict[str, dict[str, dict[str, Any]]] = {
    "chaku": {
        "series": {
            "rain": _RAIN,
            "soil_moisture": {"column": "soil_moisture", "unit": "percent"},
            "stage": {"column": "stage", "unit": "m"},
        }
    },
    "greece": {"series": {"rain": _RAIN, "air": _AIR}},
    "italy": {"events": {"sequence": {"start": "2016-08-24", "min_magnitude": 3}}},
    "patache": {"series": {"air": {**_AIR, "fill": "seasonal"}}, "events": {"quakes": {}}},
    "pollino": {
        "series": {"rain": _THREE_GAUGES, **_GNSS},
        "events": {"swarm": {}, "largest": {"min_magnitude": 4.2}},
    },
}


def with_originals(paper: str, base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """The paper's study ``base``, without the substitutes for which ``changes`` names a ``file``."""
    restored = dict(base)
    for section, originals in _ORIGINALS.get(paper, {}).items():
        entries = changes.get(section)
        for name, keys in originals.items():
            entry = entries.get(name) if isinstance(entries, Mapping) else None
            if isinstance(entry, Mapping) and entry.get("file") is not None:
                restored[section] = {**restored[section], name: keys}
    return restored
