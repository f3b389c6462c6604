"""The strongest plane wave in each window, by ObsPy's frequency-wavenumber analysis."""

import logging
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray
from obspy import Stream, Trace, UTCDateTime
from obspy.core import AttribDict
from obspy.signal.array_analysis import array_processing

from codaflow.core.projection import Place
from codaflow.core.times import DAY, day_name, to_time
from codaflow.results import store
from codaflow.results.files import PathLike
from codaflow.site.geometry import is_line, slowness_grid
from codaflow.site.reading import ArrayReader, ChosenWindows, rate_for
from codaflow.site.spans import shared_spans
from codaflow.study.site import Beamforming

log = logging.getLogger(__name__)

BEAM = {
    "slowness": ("s/km", "horizontal slowness"),
    "back_azimuth": ("degree", "direction of the source, east of north"),
    "power": ("1", "share of the power that the beam holds"),
    "frequency": ("Hz", "mean frequency of the power in the band"),
    "stations": ("1", "stations in the beam"),
    "at_limit": ("1", "1 if the peak is on the edge of the search"),
}


def strongest_waves(
    samples: NDArray[np.floating],
    rate: float,
    places: Sequence[Place],
    band: Sequence[float],
    grid: tuple[float, int],
) -> NDArray[np.float64]:
    """(window, the quantities of ``BEAM``) from samples as (station, window, time).

    ``grid`` is the step in s/km and the steps on each side of zero.
    """
    step, steps = grid
    stations, count, length = samples.shape
    # Stations are levelled, so that unequal gains or one knocked sensor do not shape the beam.
    levelled = samples / samples.std(axis=2, keepdims=True, dtype=float)
    stream = Stream()
    for windows, (east, north) in zip(levelled, places, strict=True):
        # ObsPy works out its steering vectors once a call, so the windows are laid end to end. At one
        # sample a "second" its window arithmetic is exact, and slowness is in samples per km.
        stream += Trace(np.append(windows, 0.0))
        stream[-1].stats.coordinates = AttribDict(x=east / 1000, y=north / 1000, elevation=0)
    peaks: list[tuple[float, float, float]] = []
    reach = step * steps * rate
    array_processing(
        stream,
        win_len=length,
        win_frac=1,
        sll_x=-reach,
        slm_x=reach,
        sll_y=-reach,
        slm_y=reach,
        sl_s=step * rate,
        semb_thres=-1,
        vel_thres=-1,
        frqlow=band[0] / rate,
        frqhigh=band[1] / rate,
        stime=UTCDateTime(0),
        etime=UTCDateTime(count * length),
        prewhiten=0,
        coordsys="xy",
        timestamp="julsec",
        store=lambda power, *_: peaks.append(_peak(power)),
    )
    column, row, power = np.array(peaks).T
    east, north = step * (column - steps), step * (row - steps)
    frequencies = np.fft.rfftfreq(length, 1 / rate)
    inside = (frequencies >= band[0]) & (frequencies <= band[1])
    spectrum = np.sum(np.abs(np.fft.rfft(levelled)[..., inside]) ** 2, axis=0)
    return np.column_stack(
        [
            np.hypot(east, north),
            np.degrees(np.arctan2(-east, -north)) % 360,
            power,
            spectrum @ frequencies[inside] / spectrum.sum(axis=1),
            np.full(count, stations),
            np.maximum(np.abs(column - steps), np.abs(row - steps)) >= steps,
        ]
    )


def _peak(power: NDArray[np.float64]) -> tuple[float, float, float]:
    """The highest point's indices, between the nodes by a paraboloid through its neighbours, and its
    value."""
    x, y = map(int, np.unravel_index(power.argmax(), power.shape))
    if not (0 < x < len(power) - 1 and 0 < y < len(power) - 1):
        return x, y, power[x, y]
    near = np.log(power[x - 1 : x + 2, y - 1 : y + 2].clip(1e-12))
    slope = np.array([near[2, 1] - near[0, 1], near[1, 2] - near[1, 0]]) / 2
    twist = (near[2, 2] - near[2, 0] - near[0, 2] + near[0, 0]) / 4
    bend = np.array([[near[:, 1] @ [1, -2, 1], twist], [twist, near[1] @ [1, -2, 1]]])
    shift = -np.linalg.solve(bend, slope).clip(-0.99, 0.99) if np.linalg.det(bend) > 0 else (0, 0)
    return x + shift[0], y + shift[1], power[x, y]


def _starts(reader: ArrayReader, day: int, settings: Beamforming) -> NDArray[np.float64]:
    """Windows spread evenly over the time in which three stations or more recorded."""
    spans = shared_spans((reader.spans(station, day) for station in reader.stations), 3)
    step = settings.window * (1 - settings.overlap)
    starts = np.concatenate(
        [[], *(np.arange(first, last - settings.window + 1e-3, step) for first, last in spans)]
    )
    count = min(len(starts), settings.windows_per_day)
    return starts[((np.arange(count) + 0.5) * len(starts) / max(count, 1)).astype(int)]


def _beams_of_day(
    reader: ArrayReader, day: int, places: Sequence[Place], settings: Beamforming
) -> NDArray[np.float64]:
    """Rows of seconds since 1970, and the quantities of ``BEAM``."""
    starts = _starts(reader, day, settings)
    beams = np.full((len(starts), len(BEAM)), np.nan)
    if len(starts):
        rate = rate_for(settings.band, settings.window)
        recipe = ChosenWindows(
            rate, settings.band, settings.window, 0, min_coverage=0.99, starts=list(starts)
        )
        samples = np.zeros((len(places), len(starts), recipe.samples), np.float32)
        for station, rows in zip(reader.stations, samples, strict=True):
            windows = reader.windows(station, day, recipe)
            rows[windows.used] = windows.samples()
        grid = slowness_grid(places, settings.band, settings.max_slowness)
        arrays, array_of = np.unique(samples.any(axis=2).T, axis=0, return_inverse=True)
        for number, present in enumerate(arrays):
            members = [place for place, is_in in zip(places, present, strict=True) if is_in]
            if len(members) >= 3 and not is_line(members):
                chosen = array_of == number
                beams[chosen] = strongest_waves(
                    samples[np.ix_(present, chosen)], rate, members, settings.band, grid
                )
    formed = np.isfinite(beams[:, 0])
    log.info("%s: beams in %d of %d windows", day_name(day), formed.sum(), len(starts))
    return np.column_stack([day * DAY + starts, beams])[formed]


def write_block(
    path: PathLike, reader: ArrayReader, places: Mapping[str, Place], settings: Beamforming
) -> None:
    """The beams of a job's days."""
    points = [places[station] for station in reader.stations]
    seconds, *columns = np.concatenate(
        [_beams_of_day(reader, day, points, settings) for day in reader.days]
    ).T
    with store.create(path, "The strongest plane wave of each window", settings.settings()) as file:
        file.add("time", "time", to_time(seconds / DAY), long_name="start of the window")
        for (name, (units, long_name)), values in zip(BEAM.items(), columns, strict=True):
            file.add(name, "time", values, units=units, long_name=long_name)
