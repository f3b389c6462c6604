"""Coda by random walks on a plane: truths for maps, made without any kernel."""

import json
from itertools import combinations

import numpy as np

from codaflow.core.pairs import Pair
from codaflow.results import store
from codaflow.results.correlogram import Correlogram
from tests.analyses.results import DAY, START

SPEED, SPACING, STEP = 2000.0, 5000.0, 0.25  # m/s, m, s
CODA = (2.0, 14.0)  # s after the direct wave
_EAR, _PIXEL, _HALF = 700.0, 100.0, 600  # a receiver's radius; and the raster of receivers and discs


def network(seed, columns=5, rows=4):
    """Stations about a grid, in metres from its middle."""
    grid = np.reshape(np.meshgrid(np.arange(columns), np.arange(rows)), (2, -1)).T
    return SPACING * (grid - grid.mean(axis=0) + np.random.default_rng(seed).uniform(-0.3, 0.3, grid.shape))


def walk(stations, free_path, discs, walkers, seed=0, steps=100):
    """By (source, receiver, step): the walkers that are heard; and, by disc, the time that they spent in it.

    A disc is x, y and a radius. A walker turns at a random moment within a step.
    """
    draw, pixels = np.random.default_rng(seed), (np.arange(2 * _HALF) - _HALF + 0.5) * _PIXEL
    ground = pixels[:, None] + 1j * pixels
    receiver = np.full(ground.shape, -1, np.int8)
    for number, (x, y) in enumerate(stations):
        receiver[abs(ground - x - 1j * y) < _EAR] = number
    inside = (
        np.array([abs(ground - x - 1j * y) < radius for x, y, radius in discs])
        .reshape(len(discs), -1)
        .T.copy()
    )

    def pixel(at):
        row, column = (
            np.clip(own / _PIXEL + _HALF, 0, 2 * _HALF - 1).astype(np.intp) for own in (at.real, at.imag)
        )
        return row * 2 * _HALF + column

    heard = np.zeros((len(stations), len(stations), steps))
    spent = np.zeros((*heard.shape, len(discs)))
    for source, (x, y) in enumerate(stations):
        at, heading = np.full(walkers, x + 1j * y), np.exp(2j * np.pi * draw.random(walkers))
        ahead, within = draw.exponential(free_path, walkers), np.zeros((walkers, len(discs)), np.uint8)
        for step in range(steps):
            before = at.copy()
            at += SPEED * STEP * heading
            ahead -= SPEED * STEP
            while len(turning := np.flatnonzero(ahead < 0)):
                new = np.exp(2j * np.pi * draw.random(len(turning)))
                at[turning] += ahead[turning] * (heading[turning] - new)
                heading[turning] = new
                ahead[turning] += draw.exponential(free_path, len(turning))
            within += inside[pixel((at + before) / 2)]
            ears = receiver.ravel()[pixel(at)]
            np.add.at(heard[source, :, step], ears[ears >= 0], 1)
            np.add.at(spent[source, :, step], ears[ears >= 0], STEP * within[ears >= 0])
    return heard + heard.swapaxes(0, 1), spent + spent.swapaxes(0, 1)


class Walked:
    """Every pair of stations: ``share`` (pair, disc) of the lapse time and ``dwell`` in seconds that its coda
    spends in each disc, and its ``energy`` against lapse time."""

    def __init__(self, stations, free_path, discs, walkers, seed=0):
        self.stations, self.ends = stations, np.array(list(combinations(range(len(stations)), 2)))
        self.names = [f"XX.S{a:02}..HHZ-XX.S{b:02}..HHZ" for a, b in self.ends]
        self.distance = np.linalg.norm(np.subtract(*stations[self.ends.T]), axis=1)
        self.windows = self.distance[:, None] / SPEED + CODA
        self.lapse = STEP * np.arange(1, self.windows.max() / STEP + 1)
        found = walk(stations, free_path, discs, walkers, seed, len(self.lapse))
        self.energy, spent = (own[*self.ends.T] for own in found)
        # With absorption; and stretching weights the coda by its energy and the square of the lapse time.
        weight = np.exp(-self.lapse / 15) * (
            (self.lapse > self.windows[:, :1]) & (self.lapse < self.windows[:, 1:])
        )
        delay = np.einsum("pt,ptd->pd", weight * self.lapse, spent)
        self.share = delay / np.sum(weight * self.lapse**2 * self.energy, axis=1)[:, None]
        self.dwell = np.einsum("pt,ptd->pd", weight, spent) / np.sum(weight * self.energy, axis=1)[:, None]

    def correlograms(self, seed=0, noise=0.1):
        """Two days of each pair: noise of 2 to 6 Hz with the walkers' envelope, and noise of its own."""
        draw, lag = (
            np.random.default_rng(seed),
            np.arange(-20 * int(self.lapse[-1]), 20 * int(self.lapse[-1]) + 1) / 20,
        )
        band = abs(np.fft.rfftfreq(len(lag), 1 / 20) - 4) < 2
        for name, energy, distance in zip(self.names, self.energy, self.distance, strict=True):
            waves = np.fft.irfft(band * np.fft.rfft(draw.normal(size=(3, len(lag)))), len(lag))
            envelope = np.sqrt(np.interp(abs(lag), self.lapse, energy * np.exp(-self.lapse / 15)))
            values = (waves[0] * envelope / np.median(envelope[envelope > 0]) + noise * waves[1:]).astype(
                "f4"
            )
            time, days = START + DAY * np.arange(2), np.arange(2)
            yield Correlogram(
                Pair.named(name), time, lag, days, values, days * 0 + 1, 86400, (2, 6), {"distance": distance}
            )


def write_measurement(results, walked, dvv, error, coherence=0.9, origin=None, **attrs):
    """The measurement 'm', from dv/v (pair, day). Its reference is the first ten days. With an ``origin``,
    the stations get longitudes and latitudes."""
    reference = {"start": "2016-01-01", "end": "2016-01-10"}
    settings = {"correlation": "any", "coda": list(CODA), "coda_velocity": SPEED, "reference": reference}
    results.study["measurements"]["m"] = settings
    attrs = {"stack_seconds": 86400.0, "coda_velocity": SPEED, "band": (2, 6), "verdict": "sound", **attrs}
    attrs["doubts"] = json.dumps(attrs.get("doubts", []))
    places = dict(zip(("x", "y"), walked.stations.T, strict=True))
    if origin:
        north = origin[1] + places["y"] / 111_195
        east = origin[0] + places["x"] / 111_195 / np.cos(np.radians(north))
        places = {"longitude": (east + 180) % 360 - 180, "latitude": north}
    with store.create(results.folder / "dvv/m.nc", "m", settings, **attrs) as file:
        file.add("time", "time", START + DAY * np.arange(dvv.shape[1]))
        file.add("dvv", "time", np.nan_to_num(dvv).mean(axis=0))
        file.add("pair", "pair", np.array(walked.names))
        file.add("station", "station", np.array([f"XX.S{at:02}" for at in range(len(walked.stations))]))
        for key, own in (
            ("dvv", dvv),
            ("dvv_error", error),
            ("coherence", coherence),
            ("flag", np.isnan(dvv) * 1),
        ):
            file.add(f"pair_{key}", ("pair", "time"), np.broadcast_to(own, dvv.shape))
        for key, own in (("start", walked.windows[:, 0]), ("end", walked.windows[:, 1])):
            file.add(f"pair_coda_{key}", "pair", own)
        for axis, own in places.items():
            file.add(f"station_{axis}", "station", own)


def located(x, y, values, centre):
    """How far a drop's middle is from the true one, in station spacings; and its integral, in m², within two
    spacings of that. The middle is the centroid of what is deeper than half the deepest value."""
    east, north = np.meshgrid(x, y)
    depth = np.nan_to_num(-values)
    core = np.where(depth > depth.max() / 2, depth, 0)
    middle = np.array([np.sum(core * east), np.sum(core * north)]) / core.sum()
    near = np.hypot(east - centre[0], north - centre[1]) < 2 * SPACING
    return np.linalg.norm(middle - centre[:2]) / SPACING, -depth[near].sum() * (x[1] - x[0]) * (y[1] - y[0])
