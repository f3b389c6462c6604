"""A few numbers for each array of a result. They move with its values, and hardly with their rounding."""

import hashlib
import re

import numpy as np
from matplotlib.image import imread

from tests.promises.contents import KINDS, contents

_NUMBER = re.compile(r"[-+]?\d+(\.\d*)?(e[-+]?\d+)?")
_PHASES = (0.6180339887, 0.4142135624, 0.7320508076)  # irrational, so that no weights repeat


def digest(text):
    """A short hash."""
    return hashlib.sha256(text.encode()).hexdigest()[:8]


def of_numbers(values):
    """The shape with the count of empty values, the RMS, and three weighted sums.

    The weights have an RMS of 1 and look random. So a change of the values moves each sum by about the
    RMS of that change, even if the values only change their order.
    """
    shape = "x".join(map(str, values.shape))
    if np.iscomplexobj(values):
        values = np.stack([values.real, values.imag])
    values = values.astype(float).ravel()
    is_finite = np.isfinite(values)
    values = np.where(is_finite, values, 0)
    size = max(values.size, 1)
    places = np.arange(1.0, values.size + 1)
    sums = [np.sqrt(np.sum(values**2) / size)]
    for phase in _PHASES:
        weights = np.sqrt(2) * np.cos(2 * np.pi * (phase * places**2 % 1))
        sums.append(np.sum(weights * values) / np.sqrt(size))
    return [f"{shape} less {np.sum(~is_finite)}", *(float(f"{each:.7g}") for each in sums)]


def of_text(values, folder):
    """Numbers within text are left out, since rounding can change their last digit."""
    text = "\n".join(values.astype(str).ravel()).replace(str(folder), "")
    return [digest(_NUMBER.sub("#", text))]


def ink(file):
    """A picture's mean darkness in each of 8 by 8 tiles, by colour. Rounding can move single pixels."""
    darkness = 1 - imread(file)[..., :3].astype(float)
    rows = np.array_split(darkness, 8)
    return np.array([[tile.mean(axis=(0, 1)) for tile in np.array_split(row, 8, axis=1)] for row in rows])


def of_file(file, folder):
    """By name, the fingerprints of a result's arrays. Only netCDF, CSV, JSON and PNG files have any.

    ``folder`` is where the study ran. Settings are left out: if they change, the job is redone anyway.
    """
    if file.suffix == ".png":
        return {"ink": of_numbers(ink(file))}
    fingerprints = {}
    for name, values in (contents(file) if file.suffix in KINDS else {}).items():
        if "settings" in name.split("."):
            continue
        if values.dtype.kind in "biufc":
            fingerprints[name] = of_numbers(values)
        elif values.dtype.kind == "M":
            fingerprints[name] = [digest(str(values.astype("M8[ms]").tolist()))]
        elif not name.startswith("@"):  # text attributes say when and how the file was made
            fingerprints[name] = of_text(values, folder)
    return fingerprints


def distance(old, new):
    """How far two arrays are apart, as a share of their RMS. Other text, shapes or gaps give infinity."""
    if old[0] != new[0]:
        return np.inf
    if old == new:
        return 0.0
    return np.abs(np.subtract(old[1:], new[1:])).max() / max(old[1], new[1])
