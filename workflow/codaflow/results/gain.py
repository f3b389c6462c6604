"""The gain of a measurement, as its results state it, and the words for it."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

_ATTRIBUTES = ("gain", "gain_low", "gain_high")


class Gain(NamedTuple):
    """The measured size of a change over its true size, with a 95 % interval."""

    value: float
    low: float
    high: float

    def __str__(self) -> str:
        return f"{self.value:.2f} ({self.low:.2f} to {self.high:.2f})"


def gain_attributes(gain: Gain | None) -> dict[str, float]:
    """The attributes of a measurement's netCDF file. They are NaN if the gain cannot be told."""
    return dict(zip(_ATTRIBUTES, gain or [math.nan] * 3, strict=True))


def read_gain(attrs: Mapping[Any, Any]) -> Gain | None:
    """From a measurement's attributes. None if it states no gain."""
    gain = Gain._make(float(attrs.get(name, math.nan)) for name in _ATTRIBUTES)
    return gain if math.isfinite(gain.value) else None


def doubted_gain(attrs: Mapping[Any, Any]) -> Gain | None:
    """The gain of a measurement whose changes come out too small, even if the study accepts that."""
    doubts = [doubt for key in ("doubts", "accepted") for doubt in json.loads(attrs.get(key, "[]"))]
    if any(doubt["cause"] == "gain" for doubt in doubts):
        return read_gain(attrs)
    return None


def gain_notes(gain: Gain | None, label: str, sizes: str) -> list[str]:
    """A sentence on the ``sizes`` that were found in the series ``label``, if it has a doubted ``gain``."""
    if gain is None:
        return []
    return [f"Changes in {label} come out too small, with a gain of {gain}. So do {sizes}."]
