"""What one pair's correlations show of tones, clocks, sensors and sources, over a few blocks of time."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from codaflow.measure.coda.phase import PhaseChange, PhaseTracker
from codaflow.measure.diagnostics.block_means import BlockMeans
from codaflow.measure.diagnostics.breaks import breaks
from codaflow.measure.diagnostics.coda_changes import coda_changes, continuity
from codaflow.measure.diagnostics.line_spectra import line_spectra
from codaflow.measure.diagnostics.ringing import ringing_share
from codaflow.measure.diagnostics.shift_change import ShiftChange, blocks_apart, shift_change
from codaflow.measure.pair.coda_pair import CodaPair
from codaflow.results import store

Array = NDArray[np.float64]


class BlockDiagnostics(NamedTuple):
    """A value for each block of a pair's rows, each as (block,). Files store them in this order."""

    first: Array  # the block's first and last place on the time axis
    last: Array
    phase: Array  # radians: the part that is the same at all lags
    line_frequency: Array  # Hz, of the strongest peak in the coda's spectrum
    line_share: Array  # that peak's share of the coda's sensitivity to dv/v
    spectrum_shift: Array  # of the mean frequency, as a fraction, beyond what dv/v explains
    spectrum_bias: Array  # the false dv/v that the change of the spectrum makes
    mismatch: Array  # not of this block: the mean between blocks that are this many apart
    continuity: Array  # the match across this block, over that on each side of it; 1 if unknown
    break_match: Array  # these three are the ``Breaks`` at the block's start
    break_expected: Array
    break_variance: Array


class CodaDiagnostics(NamedTuple):
    """All that the verdict knows of one pair, apart from its dv/v and its errors."""

    blocks: BlockDiagnostics
    spectra: Array  # (3, frequency): see ``LineSpectra``
    phase_change: PhaseChange
    shift_change: ShiftChange
    slow_change: float  # the share of the coda's energy that changes slowly, apart from the stretch
    spectral_change: float  # the part of that share which a smooth change of the spectrum explains
    ringing: float  # the share of the coda's sensitivity that is the band-pass filter's own

    @property
    def shares(self) -> tuple[float, float, float]:
        """The last three fields, which files store together."""
        return self.slow_change, self.spectral_change, self.ringing

    def write(self, file: store.Writer) -> None:
        """Store them in a pair's file."""
        file.describe(turn=np.array(self.phase_change, float), changes=np.array(self.shares))
        for name, dims, values in (
            ("blocks", ("block_quantity", "block"), self.blocks),
            ("spectra", ("spectrum", "frequency"), self.spectra),
        ):
            file.add(name, dims, np.array(values, np.float32), long_name="evidence for the verdict")


def diagnose_pair(pair: CodaPair, means: BlockMeans, freedom: float) -> CodaDiagnostics:
    """Diagnose a pair from the ``means`` of its blocks. Of ``pair``, only the axes and the coda are used.

    ``freedom`` is the number of independent samples in the coda.
    """
    if pair.data.pair.kind == "auto":
        # An autocorrelation is symmetric, so neither a clock nor a sensor can turn its phase.
        phase = np.zeros(len(means.aligned))
        phase_change = PhaseChange()
        ringing = ringing_share(means.source, pair)
    else:
        tracker = PhaseTracker(means.aligned, pair.data.lag, pair.coda, freedom, pair.has_two_clocks)
        phase, phase_change = tracker.follow(blocks_apart(pair, means))
        ringing = 0.0

    lines = line_spectra(means.source, pair)
    changes = coda_changes(means.aligned, pair)
    # Undoing a stretch shifts the frequencies by that fraction, so only a larger shift counts.
    unexplained_shift = np.maximum(np.abs(changes.frequency_shift) - np.abs(means.undone), 0)
    at_starts = breaks(means.aligned, pair, freedom)
    blocks = BlockDiagnostics(
        first=means.first,
        last=means.last,
        phase=phase,
        line_frequency=lines.peak_frequency,
        line_share=lines.peak_share,
        spectrum_shift=np.sign(changes.frequency_shift) * unexplained_shift,
        spectrum_bias=changes.bias,
        mismatch=changes.mismatch,
        continuity=continuity(means.aligned[:, pair.in_coda]),
        break_match=at_starts.across,
        break_expected=at_starts.expected,
        break_variance=at_starts.variance,
    )
    shift = shift_change(pair, means) if pair.has_two_clocks else ShiftChange()
    return CodaDiagnostics(
        blocks, lines.spectra, phase_change, shift, changes.slow, changes.spectral, ringing
    )
