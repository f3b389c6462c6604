"""The stretching of SeisMIC and of MSNoise, on the correlations that codaflow gets."""

import subprocess
import tempfile
from pathlib import Path

import numpy as np
from scipy.signal import resample_poly

from tests.benchmarks.gain.design import CODAS, Cell
from tests.benchmarks.gain.synthetic import measured
from tests.benchmarks.peers.environments import python_of
from tests.measure.medium import gain_of

PEERS = ("seismic", "msnoise")
CELLS = (
    Cell("quiet", whiten="plain"),
    Cell("noisy", whiten="plain"),
    Cell(0.6, stack="5d"),
    Cell(0.6, stack="5d", reference="fixed"),
    Cell(0.8, sources="steady"),
)


def theirs(peer, cell, correlations):
    """A peer's dv/v (run, time), for correlations that are each (pair, time, lag).

    The peers interpolate with splines, so they get the same correlations at twice the sampling rate.
    """
    lag = correlations[0]["lag"].values
    daily = resample_poly(np.array(correlations), 2, 1, axis=-1)[..., :-1]
    with tempfile.TemporaryDirectory() as folder:
        np.savez(
            Path(folder) / "given.npz",
            stacks=np.apply_along_axis(cell.smoothed, 2, daily) if cell.smooth_days > 1 else daily,
            reference=daily[:, :, : cell.days // 3 if cell.reference == "fixed" else None].mean(axis=2),
            is_fixed=cell.reference == "fixed",
            rate=round(2 / (lag[1] - lag[0]), 6),
            coda=CODAS[cell.coda],
            max_change=0.02,
            steps=401,
        )
        script = Path(__file__).with_name(f"with_{peer}.py")
        subprocess.run([python_of(peer), script], cwd=folder, check=True)
        return np.load(Path(folder) / "dvv.npy")


def lines(cell, seeds, peers):
    """For each tool: the gain, and the scatter and error in %. All values count, also flagged ones."""
    sites, twins = zip(*(cell.twins(seed) for seed in seeds), strict=True)
    truth = cell.smoothed(sites[0].truth)
    correlations = [twin for both in twins for twin in both]
    series = {"codaflow": np.array([measured(each, **cell.settings())["dvv"] for each in correlations])}
    series |= {peer: theirs(peer, cell, correlations) for peer in peers}
    for tool, dvv in series.items():
        gains = np.array([gain_of(up, down, truth) for up, down in zip(dvv[::2], dvv[1::2], strict=True)])
        noise = np.nanvar(dvv[::2] - gains[:, None] * truth, axis=1, ddof=2)
        yield {
            **{key: getattr(cell, key) for key in ("coherence", "whiten", "stack", "reference", "sources")},
            "tool": tool,
            "gain": gains.mean(),
            "raw scatter": 100 * np.sqrt(noise.mean()),
            "scatter": 100 * np.sqrt(noise.mean()) / gains.mean(),
            "error": 100 * np.sqrt(np.nanvar(dvv[::2] - truth, axis=1).mean()),
        }
