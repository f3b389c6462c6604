"""The keys of ``type: spectrum``, and what its job needs."""

from __future__ import annotations

from typing import Annotated, ClassVar, Literal

from pydantic import Field

from codaflow.core.times import DAY
from codaflow.study.analysis import BaseAnalysis, Citations
from codaflow.study.sources import AnySeries
from codaflow.study.values import PositiveDuration, Range, Several


class Spectrum(BaseAnalysis):
    """Lomb-Scargle and Fourier amplitude spectra."""

    cites: ClassVar[Citations] = {"Scargle 1982": ("10.1086/160554", "the Lomb-Scargle spectrum")}

    type: Literal["spectrum"]
    """The kind of analysis."""
    series: Annotated[Several[AnySeries], Field(max_length=7)]
    """The series."""
    highpass: PositiveDuration = 120 * DAY
    """The length of the running mean that is taken away for the high-passed spectra."""
    periods: Range[PositiveDuration] | None = None
    """The periods that the high-passed spectra are drawn over and searched for a peak. By default, from two
    steps to half the record."""
    normalise: Literal["peak", "annual"] = "peak"
    """What the figure scales each series' amplitudes to. The files keep the series' units."""
