"""Posterior sampling with emcee.

The prior is uniform in each searched parameter's range, in the logarithm where the search is. The likelihood
is Gaussian, with the noise that the best fit left. Walkers move in the searched parameters only: at each
point the amplitudes are Gaussian, and are drawn directly.
"""

from typing import Any

import numpy as np

from codaflow.core.timeseries import Array
from codaflow.models.intervals import Uncertainty
from codaflow.models.problem import Problem, solve_linear
from codaflow.study.models import Posterior

KEPT = 2000
NEEDED_TIMES = 50  # autocorrelation times in a chain that is long enough, as emcee's authors advise


def sample(
    problem: Problem, found: Uncertainty, settings: Posterior, rng: np.random.Generator
) -> tuple[list[dict[str, float]], dict[str, Any]]:
    """Draws of all values, and a report on convergence."""

    def whitened(x: Array) -> tuple[Array, Array]:
        both = found.noise.whiten(np.vstack(problem.system(x)))
        return both[:-1], both[-1]

    def log_probability(x: Array) -> float:
        if x.min() < 0 or x.max() > 1:
            return -np.inf
        residual = solve_linear(*whitened(x))[1]
        return float(-residual @ residual / 2)

    if problem.free:
        chain, report = _walk(
            log_probability, _starts(problem, found, settings.walkers, rng), settings.steps, rng
        )
        points = chain[rng.choice(len(chain), min(KEPT, len(chain)), replace=False)]
    else:
        points, report = np.empty((KEPT, 0)), {"converged": True, "effective_draws": KEPT}
    drawn = []
    for x in points:
        # Solving for data with fresh noise added draws from the amplitudes' Gaussian.
        design, target = whitened(x)
        drawn.append(problem.values(x, solve_linear(design, target + rng.normal(size=len(target)))[0]))
    return drawn, report


def _starts(problem: Problem, found: Uncertainty, walkers: int, rng: np.random.Generator) -> Array:
    axes = len(problem.free)
    shape = (max(walkers, 3 * axes), axes)
    low, high, best = found.low[:axes], found.high[:axes], found.best.x
    starts = best + 0.3 * (rng.uniform(low, high, shape) - best)
    for start in starts if found.steps else ():
        start[problem.stepped] = found.steps[rng.integers(len(found.steps))].x[problem.stepped]
    return np.clip(starts, 1e-5, 1 - 1e-5) + rng.uniform(-1e-6, 1e-6, shape)


def _walk(
    log_probability: Any, starts: Array, steps: int, rng: np.random.Generator
) -> tuple[Array, dict[str, Any]]:
    import emcee  # not at the top: most fits do not sample

    moves = [(emcee.moves.DEMove(), 0.8), (emcee.moves.StretchMove(), 0.2)]
    sampler = emcee.EnsembleSampler(*starts.shape, log_probability, moves=moves)
    random_state = np.random.RandomState(rng.integers(2**32)).get_state()
    sampler.run_mcmc(emcee.State(starts, random_state=random_state), steps, skip_initial_state_check=True)
    chain = sampler.get_chain(discard=steps // 3)
    with np.errstate(invalid="ignore"):  # a walker that never moved has no autocorrelation
        longest = float(np.max(emcee.autocorr.integrated_time(chain, tol=0)))
    longest = max(longest, 1.0) if np.isfinite(longest) else float(len(chain))
    # Walkers that are stuck apart each look settled; their means give them away.
    apart = float(
        np.sqrt(1 + np.max(chain.mean(axis=0).var(axis=0) / (chain.var(axis=0).mean(axis=0) + 1e-30)))
    )
    report = {
        "converged": bool(len(chain) >= NEEDED_TIMES * longest and apart < 1.05),
        "walkers": len(starts),
        "steps_kept": len(chain),
        "autocorrelation_steps": longest,
        "r_hat": apart,
        "effective_draws": len(chain) * len(starts) / longest,
        "acceptance": float(sampler.acceptance_fraction.mean()),
    }
    return chain.reshape(-1, starts.shape[1]), report
