"""What a measurement compares each correlation with: its key ``reference``."""

from __future__ import annotations

from collections.abc import Mapping
from datetime import datetime, timedelta
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Discriminator, Field, Tag, model_validator

from codaflow.core.errors import SettingError
from codaflow.study.section import Section
from codaflow.study.values import Moment, PositiveDuration


class FixedReference(Section):
    """The mean of one period."""

    start: Moment
    """Its first day, or the time at which it starts."""
    end: Moment
    """Its last day, included; or, with a time after midnight, the time at which it ends."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.end < self.start:
            raise SettingError("end", "it is before the start. Swap them.")
        return self

    @property
    def stop(self) -> datetime:
        """The first moment after the period."""
        return self.end + timedelta(days=self.end.time() == datetime.min.time())


class MovingReference(FixedReference):
    """Starts as the mean of one period, which is the zero of dv/v, and then follows the coda as it changes.
    It uses only the past."""

    moving: PositiveDuration
    """After the period, the reference is the mean of this much of the recent past. It is renewed four times
    within that length."""


class MultipleReferences(Section):
    """Overlapping means through the whole study, for large changes or a medium that decorrelates."""

    window: PositiveDuration
    """The length of each reference."""
    step: PositiveDuration | None = None
    """From one reference to the next. By default, half the window."""
    passes: int = Field(default=2, ge=1, le=5)
    """Each further pass rebuilds the references from correlations that the last one has de-stretched."""

    @model_validator(mode="after")
    def _no_holes(self) -> Self:
        if self.step and not self.window / 20 <= self.step <= self.window:
            raise SettingError("step", "it must be between a twentieth of the window and the whole window.")
        return self


def _reference_kind(given: Any) -> str | None:
    if isinstance(given, MovingReference) or (isinstance(given, Mapping) and "moving" in given):
        return "(moving)"
    if isinstance(given, Mapping):
        return "(fixed)" if "start" in given or "end" in given else "(multiple)"
    if isinstance(given, Section):
        return "(fixed)" if isinstance(given, FixedReference) else "(multiple)"
    return "(mean)"


def _mean(given: Any) -> Any:
    if given != "mean":
        raise ValueError(
            f"cannot read {given!r}. Write mean, {{start: DATE, end: DATE}} or {{window: 30d, step: 15d}}."
        )
    return "mean"


_Mean = Annotated[Literal["mean"], BeforeValidator(_mean), Tag("(mean)")]
_Fixed = Annotated[FixedReference, Tag("(fixed)")]
_Moving = Annotated[MovingReference, Tag("(moving)")]
_Multiple = Annotated[MultipleReferences, Tag("(multiple)")]
Reference = Annotated[_Mean | _Fixed | _Moving | _Multiple, Discriminator(_reference_kind)]
