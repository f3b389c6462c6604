"""Following the change through the sample, so that a large one is not taken for a coda that never repeats."""

import numpy as np
from numpy.typing import NDArray

from codaflow.measure.coda.conditioning import unit_rows
from codaflow.measure.coda.stretching import Resampler, Stretcher, pick, upsample

Array = NDArray[np.float64]

WIDEST = 0.14  # the largest stretch between two pieces that is looked for


class Codas:
    """One lag window of several pairs' correlations (pair, piece, lag). Pieces without data are zero."""

    def __init__(self, values: NDArray[np.float32], lag: Array, masks: NDArray[np.bool_], top: float) -> None:
        self._end = np.abs(lag[masks.any(axis=0)]).max()
        kept = np.abs(lag) <= self._end * np.exp(WIDEST)
        self._values, self._lag, self._masks = values[..., kept], lag[kept], masks[:, kept]
        self._fine = upsample(self._values)
        self.period = 1 / (top * self._end)  # the stretch that moves the window's end by the shortest period
        self.pieces = values.shape[1]

    def aligned(self, u: Array, in_window: bool = False) -> list[NDArray[np.float32]]:
        """Each pair's rows with these stretches undone."""
        factors = np.exp(-u)[:, None]
        if in_window:
            ends = zip(self._fine, self._masks, strict=True)
            return [unit_rows(Resampler(self._lag, self._lag[mask] * factors)(fine)) for fine, mask in ends]
        resample = Resampler(self._lag, self._lag * factors)
        return [resample(fine) for fine in self._fine]

    def likeness(self, u: Array) -> Array:
        """The mean coefficient between every two pieces, once aligned."""
        rows = np.hstack(self.aligned(u, in_window=True))
        return (rows @ rows.T / len(self._fine)).astype(float)

    def stretches(
        self, rows: list[NDArray[np.float32]], references: list[NDArray[np.float32]], reach: float
    ) -> Array:
        """Of each row against its pair's reference, for all pairs together. NaN beyond ``reach``."""
        steps = int(np.ceil(8 * reach / self.period)) + 1
        grid: Array = np.linspace(-reach, reach, 2 * steps + 1)
        total = np.zeros(())
        stretcher = None
        for own, reference, mask in zip(rows, references, self._masks, strict=True):
            if stretcher is None or not np.array_equal(mask, stretcher.in_coda):
                stretcher = Stretcher(self._lag, mask, grid)
            total = total + stretcher.similarity(stretcher.codas(own), reference)
        # Scaled down, because a trough at the wrong stretch is no reversed polarity here.
        return pick(total / (4 * len(rows)), grid).u

    def refined(self, u: Array, reach: float, weights: Array | None = None) -> Array:
        """``u`` after one more comparison with the mean of the aligned pieces."""
        rows = self.aligned(u)
        weights = np.ones(self.pieces) if weights is None else weights
        references = [weights.astype(np.float32) @ own for own in rows]
        return u + np.nan_to_num(self.stretches(rows, references, reach))


def _between(likeness: Array) -> float:
    return float(likeness.sum() - np.trace(likeness))


def follow(early: list[Codas], late: list[Codas]) -> Array:
    """The stretch (half, piece) that aligns each half, as found in the other half.

    A stretch that is fitted to noise makes that noise look alike, but not the other half's. So of several
    tracks, and of none at all, the one that aligns the other half best is the truest.
    """
    none = np.zeros(early[0].pieces)
    tracks = [np.array([none, none])]
    # A large change blurs the mean, so a second search starts from the piece with the most that are like it.
    likeness = (early[0].likeness(none) + early[1].likeness(none)).clip(0) ** 2
    typical = np.eye(len(none))[likeness.sum(axis=1).argmax()]
    for weights, reach in ((None, early[0].period), (typical, WIDEST)):
        found = []
        for short, long in zip(early, late, strict=True):
            u = short.refined(none, min(reach, WIDEST), weights)
            if weights is not None:
                u = short.refined(u, WIDEST)
            found.append(long.refined(u, min(long.period, WIDEST)))
        both = np.array(found[::-1])
        both[1] -= np.median(both[1] - both[0])
        tracks.append((both - np.median(both)).clip(-WIDEST, WIDEST))
    return max(tracks, key=lambda u: sum(_between(late[half].likeness(u[half])) for half in (0, 1)))
