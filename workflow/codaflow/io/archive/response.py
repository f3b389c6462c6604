"""Instrument responses to ground velocity, evaluated once per epoch and kept on the disk."""

import logging
import sys
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from codaflow.io.archive.inventory import Inventory
from codaflow.io.archive.metadata import Epoch, read_channels, response_digest
from codaflow.io.archive.others import IN_OBSPY
from codaflow.io.archive.units import input_unit, motion_of
from codaflow.results.files import atomic

log = logging.getLogger(__name__)

_POINTS = 2048


def inverse_response(
    inventory: Inventory, channel: str, start: float, end: float, frequencies: tuple[float, float, int]
) -> NDArray[np.complex64] | None:
    """The factors from counts to m/s at ``np.linspace(*frequencies)``, which must be positive.

    None unless one usable response holds from ``start`` to ``end``.
    """
    epochs = inventory.covering(channel, start, end)
    if len({epoch.response for epoch in epochs}) != 1 or not epochs[0].response:
        return None
    return _inverse(epochs[0], inventory.cache / "responses", *frequencies)


@lru_cache(maxsize=16)
def _inverse(epoch: Epoch, cache: Path, low: float, high: float, count: int) -> NDArray[np.complex64] | None:
    grid = np.geomspace(low, high, _POINTS)
    file = cache / f"{epoch.response}_{low:.9g}_{high:.9g}.npy"
    with IN_OBSPY:
        if not file.exists():
            with atomic(file, shared=True) as partial, partial.open("wb") as stream:
                np.save(stream, _evaluate(epoch, grid))
    response = np.load(file)
    if not np.isfinite(response).all() or not response.any():
        return None
    # Near the Nyquist frequency the anti-alias filter leaves nothing to restore.
    gain = np.maximum(np.abs(response), 1e-6 * np.abs(response).max())
    logarithm = np.log(gain) + 1j * np.unwrap(np.angle(response))
    return np.exp(-np.interp(np.log(np.linspace(low, high, count)), np.log(grid), logarithm)).astype(
        np.complex64
    )


def _evaluate(epoch: Epoch, frequencies: NDArray[np.floating]) -> NDArray[np.complex128]:
    for name, _, channel in read_channels(Path(epoch.file)):
        if channel is not None and response_digest(channel) == epoch.response:
            try:
                size = _in_metres(channel.response)
                _compare_gains(name, channel)
                return _evalresp(channel.response, frequencies, "VEL") / size
            except Exception as error:  # evalresp raises every kind
                log.warning("The response of %s in %s cannot be evaluated: %s", name, epoch.file, error)
                return np.full(len(frequencies), np.nan, complex)
    raise OSError(f"{epoch.file} changed during the run. Run the study again.")


def _in_metres(response: Any) -> float:
    """Give a response an input unit that evalresp knows, and return the size of the stated one in that."""
    motion = motion_of(input_unit(response))
    if motion is None:
        return 1.0
    for part in filter(None, (response.response_stages[0], response.instrument_sensitivity)):
        part.input_units = motion.name
    return motion.size


def _evalresp(response: Any, frequencies: Any, output: str) -> NDArray[np.complex128]:
    evaluate = response.get_evalresp_response_for_frequencies
    return np.asarray(evaluate(frequencies, output, hide_sensitivity_mismatch_warning=True))


def _compare_gains(name: str, channel: Any) -> None:
    """evalresp's own warning names no channel, and is false for a gain stated above Nyquist."""
    stated = channel.response.instrument_sensitivity
    if not (stated and stated.value and 0 < (stated.frequency or 0) < 0.4 * (channel.sample_rate or np.inf)):
        return
    ratio = abs(_evalresp(channel.response, [stated.frequency], "DEF")[0] / stated.value)
    if abs(ratio - 1) > 0.05:
        warning = f"The stages of {name} give {ratio:.3g} times its stated sensitivity. The stages are used."
        log.warning(warning)
        print(f"Warning: {warning}", file=sys.stderr)
