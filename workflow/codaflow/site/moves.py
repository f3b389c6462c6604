"""Layered profiles, their priors, and the moves of a reversible-jump chain between them.

A profile is described by its interfaces, not by Voronoi nuclei: removing a nucleus shifts the interfaces
beside it, so that a chain on a precise curve can hardly ever shed a layer. Each move draws its step from
several decades, so that nothing needs tuning to the site.
"""

import math
import random
from bisect import bisect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from codaflow.core.timeseries import Array

_CONTRASTS = (0.02, 0.1, 0.5)  # widths of the log of the velocity's jump at a new interface


class Priors(NamedTuple):
    """The bounds of uniform priors, in m and m/s. ``depth`` is that of each interface."""

    vs: tuple[float, float]
    depth: tuple[float, float]
    layers: tuple[int, int]
    vp_vs: tuple[float, float]
    noise: tuple[float, float]

    @classmethod
    def stated_in(cls, attrs: Mapping[str, Any]) -> "Priors":
        return cls(*(tuple(np.asarray(attrs[f"prior_{name}"]).tolist()) for name in cls._fields))


@dataclass(slots=True)
class Model:
    """The last two fields are filled in when first needed."""

    interfaces: list[float]
    vs: list[float]
    vp_vs: float
    noise: float
    predicted: Array | None = None
    log_likelihood: float | None = None

    def layered(self, interfaces: list[float], vs: list[float]) -> "Model":
        return Model(interfaces, vs, self.vp_vs, self.noise)


Proposal = tuple[Model, float]  # with the log of its prior and proposal ratios and Jacobian


def _step(widest: float) -> float:
    return random.gauss(0, widest * 10 ** random.uniform(-2, 0))


def _logs(model: Model) -> Array:
    return np.log([*model.interfaces, *model.vs, model.vp_vs])


def _upper_share(interfaces: list[float], at: int) -> float:
    """The weight of the layer above an interface in the log velocity of the two when they are one: all,
    none, or its share of their thickness."""
    if at == len(interfaces) - 1 or random.random() < 0.5:
        return random.randrange(2)
    top = interfaces[at - 1] if at else 0
    return (interfaces[at] - top) / (interfaces[at + 1] - top)


class Moves:
    """``most`` is the number of layers beyond which none is born."""

    def __init__(self, priors: Priors) -> None:
        self._priors, self.most = priors, priors.layers[1]
        self._visited: dict[int, list[Array]] = {}

    def remember(self, model: Model) -> None:
        """Note a state for ``along``. This must end with the burn-in, or the chain would not be Markov."""
        self._visited.setdefault(len(model.vs), []).append(_logs(model))

    def weighted(self) -> dict[Callable[[Model], Proposal], float]:
        return {
            self.birth: 4,
            self.death: 4,
            self.velocity: 2,
            self.interface: 2,
            self.exchange: 2,
            self.stretch: 2,
            self.together: 1,
            self.along: 5,
            self.vp_vs: 1,
            self.noise: 2,
        }

    def _checked(self, model: Model, ratio: float = 0) -> Proposal:
        priors = self._priors
        allowed = (
            priors.vs[0] <= min(model.vs) <= max(model.vs) <= priors.vs[1]
            and all(upper < lower for upper, lower in pairwise([0, *model.interfaces, priors.depth[1]]))
            and priors.vp_vs[0] <= model.vp_vs <= priors.vp_vs[1]
            and priors.noise[0] <= model.noise <= priors.noise[1]
        )
        return model, ratio if allowed else -math.inf

    def _split_ratio(self, whole: float, upper: float, lower: float) -> float:
        """For a birth. The terms of the interface's depth cancel, as it is drawn from its prior."""
        jump = math.log(upper / lower)
        density = sum(math.exp(-0.5 * (jump / width) ** 2) / width for width in _CONTRASTS)
        density /= len(_CONTRASTS) * math.sqrt(2 * math.pi)
        return math.log(
            upper * lower / whole / (self._priors.vs[1] - self._priors.vs[0]) / max(density, 1e-300)
        )

    def birth(self, model: Model) -> Proposal:
        if len(model.vs) >= self.most:
            return model, -math.inf
        depth = random.uniform(*self._priors.depth)
        at = bisect(model.interfaces, depth)
        interfaces = [*model.interfaces[:at], depth, *model.interfaces[at:]]
        share, jump = _upper_share(interfaces, at), random.gauss(0, random.choice(_CONTRASTS))
        parts = model.vs[at] * math.exp((1 - share) * jump), model.vs[at] * math.exp(-share * jump)
        born = model.layered(interfaces, [*model.vs[:at], *parts, *model.vs[at + 1 :]])
        return self._checked(born, self._split_ratio(model.vs[at], *parts))

    def death(self, model: Model) -> Proposal:
        if len(model.vs) <= self._priors.layers[0]:
            return model, -math.inf
        at = random.randrange(len(model.interfaces))
        share, (upper, lower) = _upper_share(model.interfaces, at), model.vs[at : at + 2]
        whole = upper**share * lower ** (1 - share)
        interfaces = model.interfaces[:at] + model.interfaces[at + 1 :]
        merged = model.layered(interfaces, [*model.vs[:at], whole, *model.vs[at + 2 :]])
        return self._checked(merged, -self._split_ratio(whole, upper, lower))

    def velocity(self, model: Model) -> Proposal:
        vs, change = model.vs.copy(), _step(0.5)
        vs[random.randrange(len(vs))] *= math.exp(change)
        return self._checked(model.layered(model.interfaces, vs), change)

    def interface(self, model: Model) -> Proposal:
        if not model.interfaces:
            return model, -math.inf
        interfaces, change = model.interfaces.copy(), _step(1)
        interfaces[random.randrange(len(interfaces))] *= math.exp(change)
        return self._checked(model.layered(interfaces, model.vs), change)

    def exchange(self, model: Model) -> Proposal:
        """One layer gets faster and the next slower, which a long wave hardly feels."""
        if not model.interfaces:
            return model, -math.inf
        vs, at, change = model.vs.copy(), random.randrange(len(model.interfaces)), _step(0.5)
        share = _upper_share(model.interfaces, at)
        vs[at] *= math.exp((1 - share) * change)
        vs[at + 1] *= math.exp(-share * change)
        return self._checked(model.layered(model.interfaces, vs), (1 - 2 * share) * change)

    def stretch(self, model: Model) -> Proposal:
        """An interface moves, and the layer above or below it changes so as to keep the vertical travel
        time."""
        if len(model.vs) < 3:
            return self.interface(model)
        vs, edges = model.vs.copy(), [0, *model.interfaces]
        layer, change = random.randrange(len(vs) - 1), _step(0.5)
        moved, other = (layer, layer - 1) if layer and random.random() < 0.5 else (layer + 1, layer + 1)
        before = edges[layer + 1] - edges[layer]
        edges[moved] *= math.exp(change)
        after = edges[layer + 1] - edges[layer]
        time = before / vs[layer] + (after - before) / vs[other]
        if after <= 0 or time <= 0:
            return model, -math.inf
        vs[layer] = after / time
        jacobian = (vs[layer] / model.vs[layer]) ** 2 * before / after
        return self._checked(model.layered(edges[1:], vs), change + math.log(jacobian))

    def together(self, model: Model) -> Proposal:
        """Vp/Vs, all velocities and all depths trade off, so that none can go far alone."""
        ratio, speed, depth = _step(0.5), _step(0.05), _step(0.2)
        vp_vs = model.vp_vs * math.exp(ratio)
        # This nearly keeps a half-space's Rayleigh velocity, and the reverse step undoes it.
        speed += 0.2 * (vp_vs**-2 - model.vp_vs**-2)
        interfaces = [value * math.exp(depth) for value in model.interfaces]
        moved = Model(interfaces, [value * math.exp(speed) for value in model.vs], vp_vs, model.noise)
        return self._checked(moved, ratio + len(model.vs) * speed + len(interfaces) * depth)

    def along(self, model: Model) -> Proposal:
        """A step parallel to that between two earlier states, and so along the valley that the data leave."""
        visited = self._visited.get(len(model.vs), ())
        if len(visited) < 20:
            return self.together(model)
        first = random.randrange(len(visited))
        second = (first - round(len(visited) ** random.random())) % len(visited)
        change = (visited[first] - visited[second]) * random.gauss(0, 0.6)
        *values, vp_vs = np.exp(_logs(model) + change).tolist()
        count = len(model.interfaces)
        return self._checked(Model(values[:count], values[count:], vp_vs, model.noise), float(change.sum()))

    def vp_vs(self, model: Model) -> Proposal:
        return self._checked(Model(model.interfaces, model.vs, model.vp_vs + _step(1), model.noise))

    def noise(self, model: Model) -> Proposal:
        change = random.gauss(0, 0.7)
        return self._checked(
            replace(model, noise=model.noise * math.exp(change), log_likelihood=None), change
        )
