"""Waves through a random medium by finite differences, as correlograms before and after a change."""

from itertools import combinations

import numpy as np
from numba import njit

from codaflow.core.pairs import Pair
from codaflow.measure.coda.conditioning import narrow_band
from codaflow.results.correlogram import Correlogram
from tests.analyses.results import DAY, START
from tests.analyses.walks import SPEED

CELL, CELLS, STEP, STEPS, EVERY = 150.0, 400, 0.025, 1280, 4
BAND = (0.7, 1.5)


@njit(fastmath=True)
def shoot(courant, damping, source, receivers):
    now, before = np.zeros((2, CELLS, CELLS), np.float32)
    records = np.zeros((len(receivers), STEPS // EVERY))
    # A faint floor keeps the numbers ahead of the wave from becoming subnormal, which is slow.
    now += np.float32(1e-12)
    before += np.float32(1e-12)
    for step in range(STEPS):
        if step % EVERY == 0:
            for number in range(len(receivers)):
                records[number, step // EVERY] = now[receivers[number, 0], receivers[number, 1]]
        for i in range(1, CELLS - 1):
            up, row, down, old, speed, loss = (
                now[i - 1],
                now[i],
                now[i + 1],
                before[i],
                courant[i],
                damping[i],
            )
            for j in range(1, CELLS - 1):
                bend = up[j] + down[j] + row[j - 1] + row[j + 1] - np.float32(4) * row[j]
                old[j] = row[j] + loss[j] * (row[j] - old[j] + speed[j] * bend)
        phase = (np.pi * 1.1 * (step * STEP - 1.2)) ** 2
        before[source[0], source[1]] += (1 - 2 * phase) * np.exp(-phase)
        now, before = before, now
    return records


def correlograms(stations, drop, size, patch, seed, noise=0.1):
    """After ten days, the scatterers in the disc ``patch`` are drawn again. After five more, the speed also
    changes by ``size`` in the disc ``drop``."""
    draw, axis = np.random.default_rng(seed), (np.arange(CELLS) - CELLS // 2) * CELL
    ground, cells = axis[:, None] + 1j * axis, np.rint(stations / CELL).astype(int) + CELLS // 2
    first, other = 1 + 0.7 * draw.choice([-1, 1], (2, CELLS, CELLS))  # the square of the slowness
    in_drop, in_patch = (abs(ground - x - 1j * y) < radius for x, y, radius in (drop, patch))
    second = np.where(in_patch, other, first)
    edge = np.maximum(abs(ground.real), abs(ground.imag)) / axis.max()
    damping = (1 - 0.1 * np.clip((edge - 0.85) / 0.15, 0, 1) ** 2).astype("f4")
    shots = [
        [shoot(((SPEED * STEP / CELL) ** 2 / medium).astype("f4"), damping, cell, cells) for cell in cells]
        for medium in (first, second, second / (1 + size * in_drop) ** 2)
    ]
    records = np.array(shots)[..., round(1.2 / STEP / EVERY) :]
    lag, days = np.arange(1 - records.shape[-1], records.shape[-1]) * STEP * EVERY, np.arange(20)
    for a, b in combinations(range(len(stations)), 2):
        values = np.c_[records[:, b, a, :0:-1], records[:, a, b]][np.maximum(days // 5 - 1, 0)].astype("f4")
        values, own = (
            narrow_band(one, 10, BAND) for one in (values, draw.normal(size=values.shape).astype("f4"))
        )
        distance = np.linalg.norm(stations[a] - stations[b])
        values += noise * own / own.std() * values[0, abs(abs(lag) - distance / SPEED - 8) < 6].std()
        ends = dict(
            zip(("first_x", "first_y", "second_x", "second_y"), stations[[a, b]].ravel(), strict=True)
        )
        pair, geometry = Pair.named(f"XX.S{a:02}..HHZ-XX.S{b:02}..HHZ"), {"distance": distance, **ends}
        yield Correlogram(pair, START + DAY * days, lag, days, values, days * 0 + 24, 86400.0, BAND, geometry)
