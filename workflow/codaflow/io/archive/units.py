"""The unit of ground motion that goes into an instrument's response."""

import re
from typing import Any, NamedTuple

_METRES = {"": 1.0, "C": 1e-2, "M": 1e-3, "U": 1e-6, "N": 1e-9}
_ACCELERATIONS = {"G": 9.80665, "GAL": 1e-2, "MGAL": 1e-5}
_WORDS = (
    (r"\s+-\s.*", ""),  # SEED adds a description: "M/S - Velocity in Meters Per Second"
    ("MICRONS?", "UM"),
    ("MET(ER|RE)S?", "M"),
    ("CENTI", "C"),
    ("MILLI", "M"),
    ("MICRO|Μ", "U"),
    ("NANO", "N"),
    ("SEC(OND)?S?", "S"),
    ("PER", "/"),
    ("SQUARED|²", "2"),
    ("⁻", "-"),
    ("¹", "1"),
    (r"[\s*^().·_]", ""),
    ("/S/S|S-2", "/S2"),
    ("S-1", "/S"),
)
_UNSTATED = ("", "UNKNOWN", "NONE", "UNDEFINED")


class Motion(NamedTuple):
    """``name`` is M, M/S or M/S**2, and ``size`` is one stated unit in that one."""

    name: str
    size: float


def input_unit(response: Any) -> str:
    """As written in an ObsPy response; empty if it is not stated."""
    parts = (*response.response_stages[:1], response.instrument_sensitivity)
    units = (str(part.input_units or "").strip() for part in parts if part is not None)
    return next((unit for unit in units if unit.upper() not in _UNSTATED), "")


def motion_of(unit: str) -> Motion | None:
    """None for anything but displacement, velocity and acceleration."""
    text = unit.upper()
    for pattern, short in _WORDS:
        text = re.sub(pattern, short, text)
    if text in _ACCELERATIONS:
        return Motion("M/S**2", _ACCELERATIONS[text])
    match = re.fullmatch(r"([CMUN]?)M(|/S|/S2)", text)
    return Motion("M" + match[2].replace("2", "**2"), _METRES[match[1]]) if match else None


def misread_by_evalresp(unit: str) -> bool:
    """Whether a unit of motion gives a wrong response if it is passed on as written."""
    known = re.fullmatch(r"[CMN]?M(/S|/SEC|/S\*\*2)?|M/(\(S(EC)?\*\*2\)|SEC\*\*2|S/S)", unit.upper())
    return not known and motion_of(unit) not in (None, Motion("M/S", 1.0))
