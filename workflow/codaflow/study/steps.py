"""The settings of a correlation's processing steps."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, create_model, model_validator

from codaflow.core.errors import SettingError, suggestion
from codaflow.core.plugins import Definition
from codaflow.core.times import DAY
from codaflow.study.own import Argument, Extensible, Own, Signature, named_arguments, setting_field
from codaflow.study.section import Section
from codaflow.study.values import Positive, PositiveDuration, Range, as_list


class Whiten(Section):
    """Flattens the amplitude spectrum in the band."""

    smooth: float = Field(default=0, ge=0)
    """Divide by the spectrum averaged over this many Hz. With 0, every amplitude becomes 1. That erases an
    autocorrelation, so it is refused for `auto` pairs without `together`. A width of 0.3 divided by the
    coda's end in seconds removes the ringing of the sources, which makes changes come out too small."""
    together: bool | None = None
    """Divide all components of a sensor by one spectrum, that of their summed power. This keeps their
    autocorrelations, however narrow `smooth` is. By default, each channel is whitened by itself."""


class OneBit(Section):
    """Keeps the sign of each sample. It has no settings."""


class Clip(Section):
    """Limits the amplitude."""

    factor: Positive = 3
    """The limit, as a multiple of the window's RMS."""


class RunningMean(Section):
    """Divides by the running mean of the absolute value."""

    window: PositiveDuration | None = None
    """The length of the running mean. By default, half the longest period of the band."""


class Envelope(Section):
    """Divides by the band-limited envelope. It has no settings."""


class Reject(Section):
    """Drops windows with high amplitudes. Put it before any step that normalises amplitudes."""

    factor: float = Field(default=3, gt=1)
    """A window is dropped if its RMS is above this multiple of the channel's median RMS for that day."""


class Mute(Section):
    """Sets earthquakes and bursts to zero in all components. It detects them on the vertical component, as
    amplitudes too high for Gaussian noise. Put it before any step that normalises amplitudes."""

    threshold: float = Field(default=1.6, gt=1)
    """An interval is muted if its amplitude is over this multiple of the background."""
    interval: Annotated[PositiveDuration, Field(ge=5)] = 60
    """The length of the intervals that are tested and muted. It must divide `background`."""
    background: PositiveDuration = 3600
    """The time over which the background is estimated. It must divide a day."""
    taper: PositiveDuration = 2
    """The length of the taper on each side of a muted interval."""
    band: Range[Positive] | None = None
    """A narrower band, in Hz, in which to measure the amplitude. By default, the correlation's band."""

    @model_validator(mode="after")
    def _nested(self) -> Self:
        if DAY % self.background:
            raise SettingError("background", "it must divide a day, as 30min and 1h do.")
        if self.background % self.interval or self.background < 5 * self.interval:
            raise SettingError("interval", "it must divide background into five parts or more.")
        return self


class RemoveLines(Section):
    """Finds narrow spectral lines, such as the tones of machines, and removes them. Only `reject` may come
    before it. The log of each correlation job lists what was removed."""

    threshold: float = Field(default=5, ge=3)
    """A line's power must be clearly above this multiple of the spectrum around it. Where the whole
    spectrum is rough, the threshold is raised by itself."""


class Step(Section):
    """A step's name, such as `whiten`, or a map from its name to its settings, such as `{clip: {factor:
    2}}`."""

    whiten: Whiten | None = None
    """Spectral whitening."""
    onebit: OneBit | None = None
    """One-bit normalisation."""
    clip: Clip | None = None
    """Clipping."""
    running_mean: RunningMean | None = None
    """Running-mean normalisation."""
    envelope: Envelope | None = None
    """Envelope normalisation."""
    reject: Reject | None = None
    """Rejection of windows with high amplitudes."""
    mute: Mute | None = None
    """Muting of earthquakes and bursts."""
    remove_lines: RemoveLines | None = None
    """Removal of narrow spectral lines."""

    @model_validator(mode="before")
    @classmethod
    def _one_step(cls, given: Any) -> Any:
        if isinstance(given, str):
            if given not in cls.model_fields:
                raise SettingError("", f"'{given}' is not a step. {suggestion(given, cls.model_fields)}")
            return {given: {}}
        if not isinstance(given, Mapping) or len(given) != 1:
            raise SettingError(
                "", "a step is a name, or one name with its settings, as in {clip: {factor: 2}}."
            )
        return {name: {} if settings is None else settings for name, settings in given.items()}

    @property
    def name(self) -> str:
        return next(iter(self.model_fields_set))

    @property
    def options(self) -> dict[str, Any]:
        return dict(getattr(self, self.name).model_dump(exclude_none=True))


class OwnStep(Own, Step):
    """A step that a user's function defines. Its one further key is the function's name."""

    @classmethod
    def arguments_of(cls, definition: Definition) -> list[Argument]:
        if super().reserves(definition.name):
            raise definition.error("has a name that is taken. Rename the function.")
        arguments = named_arguments(definition, first="the samples")
        return [argument for argument in arguments if argument.name != "sampling_rate"]

    @classmethod
    def reserves(cls, name: str) -> bool:
        return name.startswith(("_", "model_")) or hasattr(Section, name)

    @classmethod
    def fields_of(cls, signature: Signature) -> dict[str, Any]:
        keys: dict[str, Any] = {argument.name: setting_field(argument) for argument in signature.arguments}
        return {signature.name: (create_model(signature.name, __base__=Section, **keys), ...)}


OWN_STEPS = Extensible("step", OwnStep, tuple(Step.model_fields), key=None)


def _lines_first(steps: list[Step]) -> list[Step]:
    if "remove_lines" in [step.name for step in steps if step.name != "reject"][1:]:
        raise SettingError("", "remove_lines needs the recorded spectrum. Give it once, as the first step.")
    return steps


Steps = Annotated[list[Annotated[Step, OWN_STEPS]], BeforeValidator(as_list), AfterValidator(_lines_first)]
