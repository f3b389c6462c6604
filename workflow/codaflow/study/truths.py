"""The truths section: what a synthetic study should recover, and how closely."""

from __future__ import annotations

from pathlib import PurePosixPath
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from codaflow.core.errors import SettingError, suggestion
from codaflow.core.times import DAY
from codaflow.results.paths import Paths
from codaflow.study.section import Section, require
from codaflow.study.values import RESULTS_PREFIX, Kind, Name, Range, Share, parse_duration
from codaflow.study.view import StudyView


def _amount(value: Any) -> float:
    """A number in the results' own units: a percentage as a fraction, and a duration in days."""
    text = str(value).strip()
    try:
        return float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    except ValueError:
        pass
    try:
        return parse_duration(text) / DAY
    except ValueError:
        raise ValueError(f"cannot read {value!r}. Write it like 1600, 0.4% or 250d.") from None


def _result(value: Any) -> str:
    path = PurePosixPath(str(value).removeprefix(RESULTS_PREFIX))
    if path.is_absolute() or ".." in path.parts or path.suffix not in (".json", ".csv", ".nc"):
        raise ValueError(f"{value!r} is not a JSON, CSV or netCDF result. Write it like site/dispersion.csv.")
    return str(path)


Amount = Annotated[float, BeforeValidator(_amount), Kind("amount")]
Cell = Annotated[float | str, Kind("value")]
Rows = dict[str, Cell | tuple[Cell, Cell]]


class Truth(Section):
    """A row of `truth.csv`. It takes one source (`model`, `result` or `measurement`) and one tolerance
    (`interval`, `relative`, `absolute` or `between`). An amount is a number in the result's unit; `0.4%`
    stands for 0.004 and a duration for its days."""

    model: Name | None = None
    """The source is the parameter `key` of this model, with its interval."""
    result: Annotated[str, BeforeValidator(_result), Kind("text")] | None = None
    """The source is this JSON, CSV or netCDF file under `results/<name>/`, such as `site/dispersion.csv`."""
    measurement: Name | None = None
    """The source is the RMS of this dv/v minus the true one, less their mean difference. Its truth is 0."""
    key: str | None = None
    """A parameter, as in `damage.tau_max`; a dotted path in a JSON file, in which lists count from 0; a
    column of a CSV file; or a variable of a netCDF file."""
    rows: Rows = Field(default_factory=dict)
    """Keeps the rows in which each named column or coordinate has this value, or lies in `[low, high]`. A
    date stands for its whole day."""
    statistic: Literal["mean", "median", "min", "max"] | None = None
    """Makes one value of several rows."""
    baseline: Rows | None = None
    """Other rows, whose mean is subtracted: those before an earthquake, for instance."""
    truth: Amount | None = None
    """The true value. By default, the generator's setting that `setting` names."""
    setting: str | None = None
    """A number under `synthetic`, such as `earthquakes.0.drop`. By default, `dvv.` followed by `key`."""
    unit: str | None = None
    """For the table; `%` shows a fraction as a percentage in the report. By default, the result's own."""
    estimator: Literal["ours", "paper"] | None = None
    """Marks a `paper`'s own estimator. It is scored beside ours, and the run's summary counts it apart."""
    bounds: tuple[str, str] | None = None
    """The columns or keys with the ends of the 95 % interval. By default, `key` with `_low` and `_high`."""
    error: str | None = None
    """The column or key with the standard error, for a result without those ends. By default, `key` with
    `_error`."""
    profile: Literal[True] | None = None
    """For a `model`: in place of the interval, the range in which the misfit is within about 5 % of its
    minimum. Papers often give that."""
    interval: Literal[True] | None = None
    """The tolerance: the result's own 95 % interval must hold the true value."""
    relative: Annotated[Share, Field(gt=0)] | None = None
    """The tolerance, as a share of the true value."""
    absolute: Annotated[Amount, Field(gt=0)] | None = None
    """The tolerance, as a distance from the true value."""
    between: Range[Amount] | None = None
    """The tolerance, as the lowest and highest value allowed. It needs no true value."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        for keys in (("model", "result", "measurement"), ("relative", "absolute", "between", "interval")):
            if sum(getattr(self, key) is not None for key in keys) != 1:
                names = "', '".join(keys[:-1])
                raise SettingError("", f"give exactly one of '{names}' and '{keys[-1]}'.")
        if self.measurement:
            for key in ("key", "truth", "setting", "relative", "interval"):
                if getattr(self, key) is not None:
                    raise SettingError(key, "this key cannot be used with 'measurement'. Remove it.")
        elif not self.key:
            raise SettingError("key", "this key is required. Add the parameter, path or column to read.")
        if not self.file.endswith((".csv", ".nc")) or self.measurement:
            for key in ("rows", "statistic", "baseline"):
                if getattr(self, key):
                    raise SettingError(key, "this key is only for a CSV or netCDF result. Remove it.")
        if self.profile and not self.model:
            raise SettingError("profile", "this key is only for a 'model'. Remove it.")
        if self.truth is not None and self.setting:
            raise SettingError("setting", "give it or 'truth', not both.")
        return self

    @property
    def file(self) -> str:
        """The source, within the study's results."""
        if self.model:
            return Paths().model(self.model).json
        return self.result or Paths().dvv(str(self.measurement)).nc

    def check(self, study: StudyView) -> None:
        if study.synthetic is None:
            raise SettingError("", "only a study with a 'synthetic' section has a truth. Remove 'truths'.")
        if self.model:
            require("model", self.model, study.models, "models")
        if self.measurement:
            require("measurement", self.measurement, study.measurements, "measurements")
        true = self.true_value(study)
        if true is None and not self.between:
            raise SettingError("truth", f"'synthetic' sets no 'dvv.{self.key}'. Add this key or 'setting'.")
        if self.relative and not true:
            raise SettingError("relative", "the true value is 0. Use 'absolute'.")
        if self.between and true is not None and not self.between[0] <= true <= self.between[1]:
            raise SettingError("between", f"the true value, {true:g}, is outside it. Check the units.")

    def true_value(self, study: StudyView) -> float | None:
        assert study.synthetic is not None
        if self.measurement or self.truth is not None:
            return self.truth or 0.0
        numbers = _numbers(study.synthetic.settings())
        if self.setting and self.setting not in numbers:
            fix = suggestion(self.setting, numbers)
            raise SettingError("setting", f"'synthetic' has no number '{self.setting}'. {fix}")
        return numbers.get(self.setting or f"dvv.{self.key}")


def _numbers(value: Any, key: str = "") -> dict[str, float]:
    """Every amount within plain settings, by its dotted key."""
    if isinstance(value, dict | list):
        items = value.items() if isinstance(value, dict) else enumerate(value)
        return {path: own for name, item in items for path, own in _numbers(item, f"{key}{name}.").items()}
    try:
        is_distance = isinstance(value, str) and value.endswith("m")
        return {key[:-1]: _amount(value[:-1] if is_distance else value)}
    except ValueError:
        return {}
