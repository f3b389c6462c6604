"""The tones of machines in the generated waveforms."""

import numpy as np
from numpy.typing import NDArray

from codaflow.core.times import DAY
from codaflow.study.synthetic import Synthetic
from codaflow.study.true_faults import FARTHEST_WANDER
from codaflow.synthetic.layout import BACKGROUND


def add_tones(settings: Synthetic, station: str, day: int, start: float, motion: NDArray[np.float32]) -> None:
    """To (component, sample) in m/s, whose first sample is truly ``start`` seconds after midnight."""
    for number, tone in enumerate(settings.tones or ()):
        if station not in (tone.stations or [station]):
            continue
        time = start + np.arange(motion.shape[1]) / settings.sampling_rate
        draws = [np.random.default_rng([settings.seed, 20, number, at + 10**6]) for at in (day, day + 1)]
        offsets = np.clip([draw.normal() for draw in draws], -FARTHEST_WANDER, FARTHEST_WANDER)
        first, last = tone.frequency * (1 + tone.wander * offsets)
        turns = draws[0].random() + time * (first + (last - first) * time / (2 * DAY))
        on, off = tone.hours or (-np.inf, np.inf)
        level = tone.strength * BACKGROUND * np.hypot(1, settings.local_noise) * np.sqrt(2)
        amplitude = level * ((time >= on) & (time < off))
        # The way from the machine gives each channel and harmonic a phase that never changes.
        paths = np.random.default_rng([settings.seed, 21, number, int(station, 36)])
        for harmonic in range(1, tone.harmonics + 1):
            for samples, lead in zip(motion, paths.random(len(motion)), strict=True):
                samples += amplitude / harmonic * np.cos(2 * np.pi * (harmonic * turns + lead))
