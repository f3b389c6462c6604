"""The noise's spectra, and the narrow peaks in them: tones of machines, and resonances."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from codaflow.core.errors import InputError
from codaflow.correlate.lines import remove_lines
from codaflow.correlate.spectra import running_mean
from codaflow.correlate.windows import SensorWindows, passband
from codaflow.study.recipe import Recipe
from codaflow.study.steps import RemoveLines

_CELL = 0.01  # the relative width of the cells in which spectra are kept
_NEAR = 0.04  # peaks of different pieces that are this near, relatively, are one
_HEIGHT = 8.0  # times the power around it
_STEADY = 0.6  # the share of a tone's power that stays in its strongest bins, at least


class Peak(NamedTuple):
    """``presence`` is the share of the pieces that have it; ``height`` is over the power around it."""

    frequency: float
    low: float
    high: float
    height: float
    presence: float
    is_tone: bool


class Spectra:
    """Collects each piece's spectra, and takes any tones out of it."""

    def __init__(self, recipe: Recipe) -> None:
        bins, shape = passband(recipe)
        self._inside = shape > 0.5
        self._gain, self._window = shape[self._inside], recipe.window
        self._bins = np.arange(bins.start, bins.stop)[self._inside] / recipe.window
        cells = np.log(self._bins / self._bins[0]) // _CELL
        self._edges = np.flatnonzero(np.diff(cells, prepend=-1))
        self._widths = np.diff(self._edges, append=len(cells))
        self.frequency = np.add.reduceat(self._bins, self._edges) / self._widths
        self._powers: dict[str, list[NDArray[np.float64]]] = {}
        self._found: list[tuple[float, float, float, int]] = []
        self._pieces: set[int] = set()

    def clean(self, piece: int, sensor: SensorWindows) -> None:
        powers = []
        for name, windows in sensor.items():
            if len(windows.used):
                spectra = windows.spectra()[:, self._inside] / self._gain
                # A Hann window, so that a strong tone's leakage does not make it look wide.
                spectra[:, 1:-1] -= 0.5 * (spectra[:, :-2] + spectra[:, 2:])
                spectra[:, [0, -1]] = spectra[:, [1, -2]]
                each = np.square(np.abs(spectra), dtype=np.float64) / 1.5
                # Every window counts alike, so that an earthquake does not hide the rest.
                levels = np.median(each[:, :: 1 + len(self._bins) // 500], axis=1) + 1e-300
                powers.append((each / levels[:, None]).mean(axis=0))
                cells = np.add.reduceat(powers[-1], self._edges) / self._widths
                self._powers.setdefault(name, []).append(2 * self._window * np.median(levels) * cells)
        if not powers:
            return
        self._pieces.add(piece)
        known = len(self._found)
        self._note_peaks(piece, np.mean(powers, axis=0))
        # Whitening deals with a resonance, and removing lines is slow.
        if not any(core > _STEADY for _, _, core, _ in self._found[known:]):
            return
        with suppress(InputError):  # the windows are too short to tell a line
            remove_lines(sensor, RemoveLines().threshold)

    def _note_peaks(self, piece: int, power: NDArray[np.float64]) -> None:
        cells = np.add.reduceat(power, self._edges) / self._widths
        around = np.lib.stride_tricks.sliding_window_view(np.pad(cells, 20, "reflect"), 41)
        background = np.interp(self._bins, self.frequency, np.median(around, axis=1)) + 1e-300
        contrast = power / background
        smooth = running_mean(contrast, 5)
        for _ in range(12):
            at = int(smooth.argmax())
            if smooth[at] < _HEIGHT:
                break
            reach = max(10, round(_NEAR * self._bins[at] * self._window))
            near = slice(max(at - reach, 0), at + reach + 1)
            # A machine's speed varies a little. A resonance is wider, because its ringing dies away.
            half = max(1, round(0.001 * self._bins[at] * self._window))
            excess = contrast[near] - 1
            core = running_mean(excess, 2 * half).max() * (2 * half + 1) / max(excess.sum(), 1e-30)
            self._found.append((self._bins[at], smooth[at], core, piece))
            smooth[near] = 0

    def by_channel(self) -> dict[str, NDArray[np.float64]]:
        """The median power density, in counts² per Hz."""
        return {name: np.median(own, axis=0) for name, own in self._powers.items()}

    def peaks(self) -> list[Peak]:
        """Those that are in a tenth of the pieces or more, from the highest down."""
        left, peaks = np.array(self._found).reshape(-1, 4), []
        while len(left):
            apart = np.abs(np.log(left[:, 0] / left[:, :1]))
            own = apart[np.argmax((apart < _NEAR) @ np.log(left[:, 1]))] < 2 * _NEAR
            # Each piece's peaks were found from the highest down.
            highest = np.unique(left[own, 3], return_index=True)[1]
            frequency, height, core, pieces = left[own][highest].T
            left = left[~own]
            if len(pieces) >= max(2, len(self._pieces) / 10):
                presence = len(pieces) / len(self._pieces)
                numbers = np.median(frequency), frequency.min(), frequency.max(), np.median(height), presence
                peaks.append(Peak._make([*map(float, numbers), bool(np.median(core) > _STEADY)]))
        return sorted(peaks, key=lambda peak: -peak.height * peak.presence)
