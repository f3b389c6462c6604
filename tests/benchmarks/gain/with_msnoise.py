"""MSNoise's stretching, in its own environment: from ``given.npz`` (see ``peers.py``) to ``dvv.npy``.

Its own function stretches the reference. The pick is part of a command that needs a database, so it is made
here by the same rule: the highest correlation coefficient, with zeros outside the coda. Pairs are averaged.
"""

import numpy as np
from msnoise.stretch import stretch_mat_creation

given = dict(np.load("given.npz"))
lags = given["stacks"].shape[-1]
lag = np.abs(np.arange(lags) - lags // 2) / given["rate"]
is_in_coda = (lag >= given["coda"][0]) & (lag <= given["coda"][1])


def stretch(stacks, reference):
    reference = np.where(is_in_coda, reference, 0.0)
    trials, factors = stretch_mat_creation(reference, float(given["max_change"]), int(given["steps"]))
    coefficients = np.corrcoef(np.where(is_in_coda, stacks, 0.0), trials)[: len(stacks), len(stacks) :]
    return factors[coefficients.argmax(axis=1)] - 1


runs = zip(given["stacks"], given["reference"], strict=True)
np.save("dvv.npy", [np.mean(list(map(stretch, *run)), axis=0) for run in runs])
