"""Reading the sample's pieces and correlating them, by the workflow's own code."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from codaflow.commands.survey.sample import Sample
from codaflow.core.pairs import Pair
from codaflow.core.times import DAY, SECOND_NS
from codaflow.correlate.day import DayCorrelator, PairTerms
from codaflow.correlate.lines import remove_lines
from codaflow.correlate.prepare import filtered_windows
from codaflow.correlate.steps import STEPS
from codaflow.correlate.windows import ChannelWindows, SensorWindows, passband
from codaflow.io.archive.formats import read_recordings
from codaflow.io.archive.runs import Recording
from codaflow.pipeline.planning.plan import Plan
from codaflow.study.recipe import Recipe
from codaflow.study.steps import Step

Steps = Sequence[tuple[str, dict[str, Any]]]
Band = tuple[float, float]

_RATES = (0.01, 0.02, 0.05, 0.1, 0.2, 0.25, 0.5, 1, 2, 2.5, 4, 5, 8, 10, 12.5, 16, 20, 25, 40, 50, 80, 100)


@dataclass(frozen=True)
class PieceRecipe(Recipe):
    """The day is one piece, and its two stacks take the windows in turn."""

    @property
    def stacks_per_day(self) -> int:
        return 2

    def window_starts(self) -> list[float]:
        return [(2 * at + half) * self.window for half in (0, 1) for at in range(self.windows_per_stack)]


def piece_recipe(sample: Sample, band: Band, max_lag: float, steps: Steps = ()) -> PieceRecipe:
    rate = next(one for one in _RATES if one >= 2.495 * band[1] and round(one * sample.window, 6) % 1 == 0)
    half = -(-sample.length // sample.window // 2) * sample.window
    with_defaults = [(name, Step.parse({name: settings}).options) for name, settings in steps]
    return PieceRecipe(rate, band, sample.window, max_lag, half, steps=with_defaults)


class Reader:
    """``problems`` holds the files that could not be read in full."""

    def __init__(self, plan: Plan, sample: Sample) -> None:
        self._plan, self._length = plan, sample.length
        self.problems: dict[str, str] = {}

    def read(self, channels: list[str], start: int, slowing: float = 0.0) -> dict[str, Recording]:
        """With ``slowing``, every time in the records is longer by that share."""
        day = start // DAY
        names = [file[0] for file in self._plan.files(channels, day, day).get(day, ())]
        paths = {self._plan.archive / name: name for name in names}
        while True:
            try:
                recordings, problems = read_recordings(
                    paths, channels, start * SECOND_NS, self._length, self._plan.stored
                )
                break
            except OSError as error:
                lost = [path for path in paths if str(path) == str(error.filename)] or list(paths)
                self.problems |= {paths.pop(path): f"cannot be read ({error.strerror})" for path in lost}
        self.problems |= {paths[path]: problem for path, problem in problems.items()}
        for one in recordings.values() if slowing else ():
            one.runs = [replace(run, times=run.times * (1 + slowing)) for run in one.runs]
        return recordings


def without_lines(recordings: Mapping[str, Recording], recipe: Recipe) -> SensorWindows:
    """A sensor's band-passed windows, with their lines removed if the recipe has that step."""
    sensor = {name: filtered_windows(recording, recipe) for name, recording in recordings.items()}
    steps = dict(recipe.steps)
    if "remove_lines" in steps:
        remove_lines(sensor, **steps["remove_lines"])
    return sensor


def in_band(wide: SensorWindows, recipe: Recipe) -> SensorWindows:
    """Windows in a part of their band, after the recipe's steps. This saves transforming the records anew.

    Any lines must have been removed already.
    """
    bins, shape = passband(recipe)
    sensor = {}
    for name, windows in wide.items():
        own = slice(bins.start - windows.bins.start, min(bins.stop, windows.bins.stop) - windows.bins.start)
        width = own.stop - own.start
        spectra = np.zeros((len(windows.used), len(shape)), np.complex64)
        spectra[:, :width] = windows.spectra()[:, own] * (
            shape[:width] / np.maximum(windows.shape[own], 1e-3)
        )
        sensor[name] = ChannelWindows(recipe, windows.status.copy(), spectra, windows.gaps)
    for step, settings in recipe.steps:
        if step != "remove_lines":
            STEPS[step](sensor, **settings)
    return sensor


class Halves:
    """Correlations of the two halves of every piece: ``values`` (pair, piece, half, lag).

    A piece that lacks either half is not ``held``, and is zero.
    """

    def __init__(self, recipe: Recipe, pairs: Sequence[Pair], pieces: int) -> None:
        self.recipe, self.pairs = recipe, list(pairs)
        self.lag = np.arange(-recipe.lag_samples, recipe.lag_samples + 1) / recipe.sampling_rate
        self.values = np.zeros((len(pairs), pieces, 2, len(self.lag)), np.float32)
        self.count = np.zeros((len(pairs), pieces, 2), np.int32)
        self._terms = PairTerms(pairs, {}, radial=False)
        self.channels = {name for pair in pairs for name in pair}

    def add(self, piece: int, sensors: Iterator[SensorWindows]) -> None:
        correlator = DayCorrelator(self.recipe, self._terms)
        with np.errstate(all="ignore"):
            for sensor in sensors:
                correlator.add(sensor)
            for batch, stacks, used in correlator.stacks():
                whole = np.asarray(np.isfinite(stacks).all(axis=(1, 2)))
                self.values[batch, piece] = np.where(whole[:, None, None], stacks, 0)
                self.count[batch, piece] = used * whole[:, None]

    def among(self, sensor: Mapping[str, Any]) -> dict[str, Any]:
        return {name: one for name, one in sensor.items() if name in self.channels}

    def keep(self, kept: NDArray[np.bool_]) -> None:
        """Only some of the pairs."""
        self.pairs = [pair for pair, stays in zip(self.pairs, kept, strict=True) if stays]
        self.values, self.count = self.values[kept], self.count[kept]

    @property
    def held(self) -> NDArray[np.bool_]:
        return np.asarray(self.count.all(axis=2))

    def whole(self) -> NDArray[np.float32]:
        """(pair, piece, lag)"""
        weights = self.count / np.maximum(self.count.sum(axis=2, keepdims=True), 1)
        return (self.values * weights[..., None].astype(np.float32)).sum(axis=2)
