"""The monitors section, which refuses whatever would let a row see its future."""

from __future__ import annotations

from datetime import timedelta
from typing import Annotated, Any, Literal

from pydantic import Field

from codaflow.core.errors import SettingError
from codaflow.core.times import DAY, SECOND_NS, YEAR, instant
from codaflow.study.changed_defaults import ChangedDefault
from codaflow.study.measurements import CodaMeasurement, FixedReference
from codaflow.study.section import Section, require
from codaflow.study.terms import Regressor
from codaflow.study.values import DISTINCT, Moment, Name, PositiveDuration, Several, duration_text
from codaflow.study.view import StudyView

LEAST_STEPS = 20  # values before the start; and stacks from one false alarm to the next


class Muted(FixedReference):
    """A period that raises no alarm and is left out of the calibration."""


class Monitor(Section):
    """Watches a dv/v series and raises an alarm when it departs from what is expected."""

    measurement: Name
    """The measurement to watch."""
    each: Literal["station"] | None = None
    """Watch [each station](../docs/networks.md#monitors) of the measurement by itself."""
    model: Name | None = None
    """A model of that measurement, whose `fit` ends before `start`. By default, each value is compared with
    the recent past."""
    start: Moment
    """When the watch begins. The values before it calibrate the alarm; a year or more is best."""
    false_alarm_every: PositiveDuration = 2 * YEAR * DAY
    """The mean time between alarms when nothing happens. A longer time makes the monitor less sensitive."""
    direction: Literal["both", "drop", "rise"] = "both"
    """Which departures raise an alarm."""
    decorrelation: bool | None = None
    """Whether a fall of the coherence raises an alarm too. It then gets a fifth of the false alarms. By
    default it does, if the measurement has a coherence."""
    baseline: PositiveDuration | None = None
    """The length of the recent past whose median is the normal level. After half this time, an alarm on a
    change that stays ends, and the change is reported as lasting. By default a year with a model. Without
    one, it is 30, 90 or 365 stacks: the longest that follows the values before `start`."""
    acknowledged: Moment | None = None
    """Lasting changes up to this day are known, and no longer change the state."""
    quorum: int | None = Field(default=None, ge=1)
    """The number of stations that must show a departure before it is an alarm. By default, none need."""
    mute: Several[Muted] | None = None
    """Periods to pass over, such as maintenance, or an earthquake before `start`."""
    events: Annotated[Several[Name], DISTINCT] | None = None
    """The catalogues in which to look for an earthquake behind an alarm. By default, all."""
    late_after: PositiveDuration | None = None
    """The data are late when the last value ended this long ago. By default, two days or two stacks,
    whichever is longer."""

    def models(self, study: StudyView) -> list[str]:
        """Its model, and all that this builds on."""
        found = [self.model] if self.model else []
        for name in found:
            earlier = study.models[name].earlier_models() if name in study.models else ()
            found += [other for other in earlier if other not in found]
        return [name for name in found if name in study.models]

    def measurements(self, study: StudyView) -> list[str]:
        """Its own, and all that its models are fitted to."""
        fitted = (name for model in self.models(study) for name in study.models[model].measurement)
        return [name for name in dict.fromkeys([self.measurement, *fitted]) if name in study.measurements]

    def forcings(self, study: StudyView) -> list[str]:
        return sorted({name for model in self.models(study) for name in study.models[model].forcings()})

    def catalogues(self, study: StudyView) -> list[str]:
        return self.events or list(study.events)

    def changed_defaults(self, study: StudyView) -> list[ChangedDefault]:
        """The defaults that it needs changed in the entries that it watches. What the user wrote stays."""
        changes = []
        for name in self.measurements(study):
            entry = study.measured.get(name)
            if entry and isinstance(entry.reference, FixedReference):
                # A centred stack is refused: to make it trail would move the user's values in time.
                wanted = {"causal": not entry.smooth, "correct_clock": entry.sides == "both"}
                for key, is_wanted in wanted.items():
                    if is_wanted and not getattr(entry, key) and key not in entry.model_fields_set:
                        changes.append(ChangedDefault("measurements", name, key, True))
        for name in self.models(study):
            model = study.models[name]
            if study.measured.keys() & model.measurement and "weighted" not in model.model_fields_set:
                changes.append(ChangedDefault("models", name, "weighted", False))
        return changes

    def check(self, study: StudyView) -> None:
        require("measurement", self.measurement, study.measurements, "measurements")
        for name in self.events or ():
            require("events", name, study.events, "events")
        model = self.model and require("model", self.model, study.models, "models")
        if model and self.measurement not in model.measurement:
            raise SettingError(
                "model", f"'{self.model}' is not fitted to '{self.measurement}'. Name one that is."
            )
        if instant(self.start) / SECOND_NS <= study.period[0]:
            raise SettingError(
                "start", f"the values before it calibrate the alarm. Put it well after {study.start}."
            )
        if self.each and self.quorum:
            raise SettingError("quorum", "each station is watched by itself. Remove this key, or 'each'.")
        if self.measurement not in study.measured and self.quorum:
            raise SettingError("quorum", f"the table '{self.measurement}' has no stations. Remove this key.")
        if (own := study.measured.get(self.measurement)) and (source := study.sources.get(own.correlation)):
            if source.stack > DAY:
                raise SettingError(
                    "measurement",
                    f"the stacks of '{own.correlation}' are longer than a day, so a row sees its future. "
                    "Import days, or watch the measurement's CSV file as a table with 'stack'.",
                )
            self.check_step(source.stack)
        for name in self.measurements(study):
            self._check_measurement(f"measurements.{name}", study.measurements[name])
        for name in self.models(study):
            self._check_model(name, study)

    def check_step(self, seconds: float) -> None:
        """A table's step is known only once it is read."""
        for key in ("false_alarm_every", "baseline"):
            if (getattr(self, key) or float("inf")) < LEAST_STEPS * seconds:
                least = duration_text(LEAST_STEPS * seconds)
                raise SettingError(key, f"it must span {LEAST_STEPS} values. Make it {least} or longer.")

    @property
    def _eve(self) -> str:
        return str(self.start.date() - timedelta(days=1))

    def _check_measurement(self, key: str, entry: Any) -> None:
        def refuse(problem: str, mend: str) -> SettingError:
            return SettingError("measurement", f"{key}.{problem}, so a row would see its future. {mend}")

        if not isinstance(entry, CodaMeasurement):
            if entry.smooth and not entry.causal:
                raise refuse(
                    "smooth is centred",
                    "Give values that are not smoothed. If each row is the mean of the time before it, add "
                    "'causal: true'.",
                )
            return
        if not isinstance(entry.reference, FixedReference) or entry.reference.stop > self.start:
            raise refuse(
                "reference holds watched days",
                f"Write 'reference: {{start: DATE, end: {self._eve}}}'. If the coda changes with time, add "
                "'moving: 60d' to that.",
            )
        for name in entry.looking_ahead():
            raise refuse(f"{name} uses the whole record", "Remove it.")
        if not entry.causal:
            problem = "smooth is centred" if entry.smooth else "causal is off"
            raise refuse(problem, "Give the measurement 'causal: true', with which a moving stack trails.")

    def _check_model(self, name: str, study: StudyView) -> None:
        def refuse(problem: str, mend: str) -> SettingError:
            return SettingError("model", f"{problem}, so a row would see its future. {mend}")

        model, key = study.models[name], f"models.{name}"
        if not model.fit.end or model.fit.end >= self.start.date():
            raise refuse(f"{key} is fitted to watched days", f"Give it 'fit: {{end: {self._eve}}}'.")
        if model.weighted and study.measured.keys() & model.measurement:
            raise refuse(f"{key}.weighted uses errors that come from the whole record", "Remove that key.")
        if model.predict.end or (model.predict.start and model.predict.start >= self.start.date()):
            raise SettingError("model", f"{key}.predict leaves out days that are needed. Remove it.")
        for label, term in model.terms.items():
            if isinstance(term, Regressor) and term.smooth:
                raise refuse(f"{key}.terms.{label}.smooth is centred", "Use 'memory' in its place.")
            if isinstance(term, Regressor) and term.parameters()["lag"].low < 0:
                raise refuse(f"{key}.terms.{label}.lag can be negative", "Keep it at 0d or more.")
        for label in model.forcings():
            if (series := study.series.get(label)) and series.fill in ("mean", "seasonal", "linear"):
                raise refuse(
                    f"series.{label}.fill takes values from later days",
                    "Write 'fill: zero' for rain, or 'fill: previous'.",
                )
