"""Daily positions of GNSS stations that move with the true changes of velocity."""

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from codaflow.core.times import DAY_NS, YEAR, instant
from codaflow.results.files import PathLike, write_csv
from codaflow.study.synthetic import Synthetic


def write_gnss(
    settings: Synthetic, days: NDArray[np.int64], changes: Mapping[str, NDArray[np.float64]], path: PathLike
) -> None:
    """``changes`` holds each true dv/v, as daily means."""
    positions = [np.empty((0, 3))]
    for code, station in settings.gnss.items():
        moved = np.outer((days - days[0]) / YEAR, station.velocity)
        for name, motion in station.follows.items():
            towards, change = math.radians(motion.azimuth), changes[name]
            reach = [motion.horizontal * math.sin(towards), motion.horizontal * math.cos(towards), motion.up]
            moved += np.outer((change - change.mean()) / (np.ptp(change) or 1), reach)
        for jump in station.jumps:
            moved += np.outer(np.clip(days + 1 - instant(jump.time) / DAY_NS, 0, 1), jump.size)
        noise = np.random.default_rng([settings.seed, 9, int(code, 36)]).standard_normal(moved.shape)
        positions.append(moved + noise * np.array(station.scatter))
    east, north, up = np.concatenate(positions).round(2).T
    dates = np.datetime_as_string(days.astype("datetime64[D]"))
    columns = {
        "station": np.repeat(list(settings.gnss), len(days)),
        "date": np.tile(dates, len(settings.gnss)),
    }
    write_csv(path, {**columns, "east (mm)": east, "north (mm)": north, "up (mm)": up})
