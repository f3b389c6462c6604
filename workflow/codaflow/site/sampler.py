"""One reversible-jump Markov chain over layered profiles, after Bodin et al. (2012),
doi:10.1029/2011JB008560."""

import math
import random
from typing import Any, NamedTuple

import numpy as np

from codaflow.core.errors import InputError
from codaflow.core.timeseries import Array
from codaflow.site.forward import phase_velocity
from codaflow.site.moves import Model, Moves, Priors

KEPT = 2000  # samples of each chain


class Curve(NamedTuple):
    """Rising frequencies, with phase velocities and their own errors."""

    frequency: Array
    velocity: Array
    error: Array


def _log_likelihood(model: Model, curve: Curve | None) -> float:
    """Gaussian, with each point's variance the sum of its own and the noise's."""
    if curve is None:
        return 0.0
    if model.log_likelihood is None:
        if model.predicted is None:
            model.predicted = phase_velocity(
                curve.frequency, np.array(model.interfaces), np.array(model.vs), model.vp_vs
            )
        if model.predicted is None:
            return -math.inf
        variance = curve.error**2 + model.noise**2
        terms = (model.predicted - curve.velocity) ** 2 / variance + np.log(2 * np.pi * variance)
        model.log_likelihood = -0.5 * float(terms.sum())
    return model.log_likelihood


def _start(priors: Priors, curve: Curve | None) -> Model:
    """A draw from the priors with two layers or the fewest, each faster than the one above, so that it has a
    mode."""
    count = max(priors.layers[0], 2)
    for _ in range(1000):
        interfaces = sorted(random.uniform(*priors.depth) for _ in range(count - 1))
        vs = sorted(random.uniform(*priors.vs) for _ in range(count))
        model = Model(interfaces, vs, random.uniform(*priors.vp_vs), priors.noise[1])
        if math.isfinite(_log_likelihood(model, curve)):
            return model
    raise InputError(
        "site.inversions: no profile within the priors has a Rayleigh wave. Check vs and max_depth."
    )


def run_chain(curve: Curve | None, priors: Priors, iterations: int, seed: str) -> dict[str, Any]:
    """Samples of the second half of a chain; without a curve, of the priors.

    ``vs`` and ``interfaces`` are (sample, layer), padded with NaN.
    """
    random.seed(seed)  # the moves draw from this generator too
    mover, model = Moves(priors), _start(priors, curve)
    moves, weights = zip(*mover.weighted().items(), strict=True)
    fewest, most = priors.layers
    burn_in, accepted, models = iterations // 2, 0, []
    for step in range(iterations):
        done = step / burn_in
        # Layers are let in one by one: a chain that has many before it fits gets stuck in a contrived fit.
        mover.most = most if done > 0.6 else min(max(fewest, 2 + int(5 * done)), most)
        if 0.05 < done < 1 and step % max(10, burn_in // 20_000) == 0:
            mover.remember(model)
        proposed, log_ratio = random.choices(moves, weights)[0](model)
        if log_ratio > -math.inf:
            log_ratio += _log_likelihood(proposed, curve) - _log_likelihood(model, curve)
        if random.random() < math.exp(min(log_ratio, 0)):
            model, accepted = proposed, accepted + 1
        if step >= burn_in and (step + 1 - burn_in) % max(1, burn_in // KEPT) == 0:
            models.append(model)
    vs, interfaces = np.full((2, len(models), priors.layers[1]), np.nan)
    for row, model in enumerate(models):
        vs[row, : len(model.vs)], interfaces[row, : len(model.vs) - 1] = model.vs, model.interfaces
    samples = {
        "vs": vs,
        "interfaces": interfaces,
        "vp_vs": np.array([model.vp_vs for model in models]),
        "noise": np.array([model.noise for model in models]),
        "log_likelihood": np.array([_log_likelihood(model, curve) for model in models]),
        "acceptance": np.array(accepted / iterations),
    }
    return samples | ({} if curve is None else {"predicted": np.array([model.predicted for model in models])})
