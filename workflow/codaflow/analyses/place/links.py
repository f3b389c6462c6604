"""The data of an inversion: one value for any two stations, or one station, from all its component pairs."""

import numpy as np
from numpy.typing import NDArray

from codaflow.analyses.place.inversion import FEWEST_PAIRS, Data
from codaflow.analyses.shared.network import Network, mean_of_pairs
from codaflow.core.errors import InputError
from codaflow.core.timeseries import Array
from codaflow.results import store
from codaflow.results.flags import Flag

_MOST_LINKS = 2000
_LEAST_COHERENCE = 0.05


class Links:
    """``ends`` (link, 2) numbers the stations. ``paths`` (link, 2) is the part of the coda window that is
    behind the direct wave, times the speed."""

    def __init__(self, network: Network, file: store.Reader, speed: float, notes: list[str]) -> None:
        self._correlation, points = np.maximum(network.correlation, 0), network.places.points
        ends, first, self._link = np.unique(
            np.sort(network.ends), axis=0, return_index=True, return_inverse=True
        )
        paths = speed * np.c_[file["pair_coda_start"], file["pair_coda_end"]][network.kept][first]
        apart = np.linalg.norm(points[ends[:, 0]] - points[ends[:, 1]], axis=1)
        reached = np.flatnonzero(paths[:, 1] > 1.01 * apart)
        if len(reached) < FEWEST_PAIRS:
            raise InputError(
                f"at {speed:g} m/s, fewer than three pairs of stations have a coda window behind their "
                "direct wave. Check velocity, or measure a later coda."
            )
        self._kept = np.sort(reached[np.argsort(apart[reached], kind="stable")[:_MOST_LINKS]])
        self.ends, paths, apart = ends[self._kept], paths[self._kept], apart[self._kept]
        self.paths = np.maximum(paths, apart[:, None])
        for count, text in (
            (len(ends) - len(reached), "are left out: their coda window ends before the direct wave"),
            (len(reached) - len(self._kept), f"are left out: only the {_MOST_LINKS:,} shortest are used"),
            (
                np.sum(paths[:, 0] < 0.99 * apart),
                "have the direct wave in their window, which the kernels leave out. Set coda_velocity",
            ),
        ):
            if count:
                notes.append(f"{count:,} pairs of stations {text}.")

    def data(self, values: Array, error: Array) -> Data:
        """From one value and error for each component pair, with the measured correlation of the errors."""
        known = np.isfinite(values) & np.isfinite(error)
        if known.any():
            error = np.maximum(error, max(np.median(error[known]) / 10, 1e-9))
        weights = np.where(known, error, np.inf) ** -2.0
        total, summed, spread = (
            np.bincount(self._link, np.where(known, weights * term, 0))[self._kept]
            for term in (1, values, error)
        )
        links = np.flatnonzero(total)
        total, summed, spread, ends = total[links], summed[links], spread[links], self.ends[links]
        touches = np.zeros((len(links), self.ends.max() + 1))
        touches[np.arange(len(links))[:, None], ends] = 1
        shared = self._correlation[0] + self._correlation[1] * touches @ touches.T
        unshared = np.maximum(1 - np.diag(shared), 0.05) / total
        return Data(
            links, summed / total, shared * np.outer(spread / total, spread / total) + np.diag(unshared)
        )


def decorrelation(network: Network, file: store.Reader, quiet: NDArray[np.bool_]) -> tuple[Array, Array]:
    """(pair, time): −ln of the coherence over its mean at the quiet times; and each pair's error of that.

    Noise lowers the coherence by a factor, which the ratio takes out. Doubtful values count, because a low
    coherence is the signal here.
    """
    coherence, flag = (file[f"pair_{name}"][network.kept] for name in ("coherence", "flag"))
    usable = np.isin(flag, (Flag.GOOD, Flag.LOW_COHERENCE)) & (coherence > _LEAST_COHERENCE)
    loss = -np.log(np.where(usable, coherence.astype(float), np.nan))
    level, _, count = mean_of_pairs(loss[:, quiet].T, loss[:, quiet].T)
    loss -= level[:, None]
    count = np.where(count > 2, count, np.nan)
    variance = np.nansum(loss[:, quiet] ** 2, axis=1) / (count - 1) * (1 + 1 / count)
    # Few quiet values give a poor variance, so each pair's is drawn towards the usual one.
    usual = np.nanmedian(variance) if np.isfinite(variance).any() else np.nan
    return loss, np.sqrt((count * variance + 10 * usual) / (count + 10))
