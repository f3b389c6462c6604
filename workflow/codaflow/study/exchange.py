"""The imports and exports sections."""

from __future__ import annotations

import re
from typing import Literal, NamedTuple, Self

from pydantic import model_validator

from codaflow.core.errors import SettingError
from codaflow.core.times import DAY
from codaflow.study.correlations import check_band_and_stack
from codaflow.study.recipe import Recipe
from codaflow.study.section import Section, require, require_path
from codaflow.study.values import Day, FilePath, Lag, Name, Positive, PositiveDuration, Range, Several
from codaflow.study.view import StudyView

PLACEHOLDERS = ("first", "second", "components", "date", "year", "day", "time", "number")


class Format(NamedTuple):
    """How another program stores its correlations."""

    zero_lag: str  # the default of the key
    program: str = ""
    pattern: str | None = None  # of its paths, if each file holds one correlation
    files: str | None = None  # a regular expression for the end of its files' paths; none for plain SAC
    stamp: str = "start"  # which part of a stack of several days its reader's time is

    @property
    def single(self) -> bool:
        """Whether each file is one interval of one pair."""
        return bool(self.pattern or not self.files)


_SPAN = r"/\d{4}(_\d\d){5}T\d{4}(_\d\d){5}"

# The reader of each is the module of the same name in ``exchange/formats``.
FORMATS = {
    "sac": Format("header"),
    "msnoise": Format(
        "centre",
        "MSNoise 1",
        "{components}/{first}_{second}/{date}.*",
        r"/\w\w/[^/_]+(_[^/_]+){3}/\d{4}-\d\d-\d\d\.(MSEED|SAC)",
        stamp="end",
    ),
    "msnoise_windows": Format(
        "header", "MSNoise 1", files=r"/\d+/\w+\.\w+/\w+\.\w+/\w\w/\d{4}-\d\d-\d\d\.h5"
    ),
    "msnoise2": Format(
        "header", "MSNoise 2", files=r"/\w\w/[^/_]+_[^/_]+(/\d{4}-\d\d-\d\d)?\.nc", stamp="centre"
    ),
    "noisepy": Format("header", "NoisePy", files=_SPAN + r"(\.h5|\.tar\.gz|/0(\.0)+)", stamp="centre"),
    "seismic": Format("header", "SeisMIC", files=r"\.h5", stamp="centre"),
    "yam": Format("centre", "yam", files=r"\.h(df)?5"),
}


class Import(Section):
    """Correlations that another program made. A measurement names the entry as its `correlation`.
    `codaflow init FOLDER` writes the entry from the files."""

    folder: FilePath
    """Where they are. For MSNoise 1, one filter's daily stacks, such as `STACKS/01/001_DAYS`."""
    format: Literal[*FORMATS] = "sac"  # type: ignore[valid-type]
    """SAC files, or the program that wrote them. `msnoise` is the daily stacks of MSNoise 1, and
    `msnoise_windows` its single windows."""
    group: str | None = None
    """Which correlations to take, if the files hold several kinds: a key of yam, a tag of SeisMIC, or a
    folder of MSNoise 2. By default, the single windows, or else the longest stacks that fit into `stack`."""
    pattern: str | None = None
    """For SAC files whose headers do not give pair and time: their path within the folder, with `*` and
    `{first}`, `{second}`, `{components}`, `{date}` (or `{year}` and `{day}`, or `{number}`) and `{time}`."""
    day_one: Day | None = None
    """The date of the file whose `{number}` is 1. Each further number is one `stack` later."""
    table: FilePath | None = None
    """Instead of `pattern`: a table of the SAC files, with the columns `file` and `time` (UTC). It may also
    have `first`, `second` and `components`."""
    sampling_rate: Positive
    """Of the files, in Hz."""
    band: Range[Positive]
    """In which they were correlated, in Hz. A measurement without a `band` of its own filters them to it."""
    max_lag: Lag
    """The longest lag to take, on each side. The files must reach it."""
    stack: PositiveDuration = DAY
    """The interval that each correlation stands for. It must divide a day, or be whole days. Up to a
    day, shorter correlations are averaged over it, except in the formats `sac` and `msnoise`. Longer stacks
    may overlap, and may be unevenly spaced."""
    stamp: Literal["start", "centre", "end"] | None = None
    """For SAC files of stacks longer than a day: whether a file's date is the first day of its stack (the
    default), the middle, or the last day."""
    zero_lag: Literal["header", "centre", "first"] | None = None
    """Where zero lag is: where the file says (in SAC, at time 0), at the middle sample, or at the first
    sample of one-sided correlations. By default, where the format has it. The middle of an even number of
    samples is the first sample of the second half."""
    reverse_lags: bool = False
    """Set this if positive lag in the files means that the first station records later. yam's files are
    reversed without it."""
    swap_coordinates: bool | None = None
    """Set this if the files give each station the other's coordinates: in SAC, if `evla` and `evlo` belong
    to the second station."""
    inventory: Several[FilePath] | None = None
    """The stations' coordinates, as in `waveforms`. They replace those in the files."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        check_band_and_stack(self.band, self.sampling_rate, self.step)
        kind = FORMATS[self.format]
        if self.has_long_stacks and self.stack % DAY:
            raise SettingError("stack", "a stack longer than a day must be whole days. Round it.")
        if self.stamp and not (self.has_long_stacks and self.format == "sac"):
            raise SettingError("stamp", "it is only for SAC files of stacks longer than a day. Remove it.")
        if self.recipe.lag_samples < 1:
            raise SettingError("max_lag", "it must be at least one sample.")
        for key in ("pattern", "table"):
            if kind.files and getattr(self, key) is not None:
                raise SettingError(key, f"{kind.program}'s paths are known. Remove it, or use format: sac.")
        if self.group is not None and kind.single:
            raise SettingError("group", f"files of format {self.format} have no groups. Remove it.")
        if self.pattern is not None and self.table is not None:
            raise SettingError("table", "it takes the place of 'pattern'. Remove one of them.")
        named = re.findall(r"\{([^{}]*)\}", self.pattern or "")
        if ("number" in named) != (self.day_one is not None):
            raise SettingError(
                "day_one", "it gives the date of {number} 1 in 'pattern'. Give both of them, or neither."
            )
        timed = ("date" in named) + ({"year", "day"} <= set(named)) + ("number" in named)
        if self.pattern is not None and (
            not timed
            or ("number" in named and (timed > 1 or "time" in named))
            or not {"first", "second"} <= set(named) <= set(PLACEHOLDERS)
            or len(set(named)) < len(named)
        ):
            raise SettingError(
                "pattern",
                "it needs {first}, {second} and {date} (or {year} and {day}, or {number}), and may have "
                "{components} and {time}, each once. "
                "For example: '{components}/{first}-{second}/{date}.sac'.",
            )
        return self

    def check(self, study: StudyView) -> None:
        require_path("folder", self.folder, folder=True)
        for source in self.inventory or ():
            require_path("inventory", source)
        if any(entry is self and name in study.correlations for name, entry in study.imports.items()):
            raise SettingError("", "'correlations' has an entry of this name too. Rename one.")
        if self.table:
            require_path("table", self.table)
        for name, entry in study.measured.items() if self.has_long_stacks else ():
            if study.imports.get(entry.correlation) is not self:
                continue
            lengths = {"smooth": entry.smooth, "reference.window": getattr(entry.reference, "window", 0)}
            for key, length in lengths.items():
                if 0 < length <= self.stack:
                    raise SettingError(
                        "stack", f"measurements.{name}.{key} is no longer than this. Lengthen or remove that."
                    )
        for name, entry in study.measured.items() if self.one_sided else ():
            # The negative lags are a copy: as data of their own, they would make the errors too small.
            if study.imports.get(entry.correlation) is self and (
                entry.sides == "both" or entry.correct_clock
            ):
                fix = "'sides: positive'" if entry.sides == "both" else "'correct_clock: false'"
                raise SettingError(
                    "zero_lag", f"these correlations have one side only. Give the measurement '{name}' {fix}."
                )

    @property
    def one_sided(self) -> bool:
        return self.zero_lag == "first"

    @property
    def has_long_stacks(self) -> bool:
        """Whether the stacks are longer than a day. Each then lies on the day on which it starts."""
        return self.stack > DAY

    @property
    def step(self) -> float:
        """Of the time axis, in s."""
        return min(self.stack, DAY)

    @property
    def recipe(self) -> Recipe:
        """Only its axes mean anything."""
        return Recipe(self.sampling_rate, self.band, self.step, self.max_lag, self.step)


class Export(Section):
    """A correlation's correlograms as SAC files with their geometry, in `exports/<name>/`."""

    correlation: Name
    """The entry of `correlations` or `imports`."""
    content: Literal["stacks", "mean"] = "stacks"
    """A file for each pair and interval, or one for each pair's mean."""

    def check(self, study: StudyView) -> None:
        require("correlation", self.correlation, study.sources, "correlations")
