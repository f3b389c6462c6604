"""The error of a region's mean, where the pairs' errors are partly the same."""

from itertools import combinations

import numpy as np
import pytest

from codaflow.analyses.map.settings import Maps
from codaflow.analyses.places import Places
from codaflow.analyses.shared.network import Network
from codaflow.core.geometry import Position
from codaflow.core.timeseries import TimeSeries


def test_errors_that_belong_to_stations_do_not_average_away_like_those_of_pairs():
    draw, names = np.random.default_rng(0), [f"XX.S{number}" for number in range(10)]
    at_station = draw.normal(0, 0.5, (10, 4000))
    pairs = [
        TimeSeries(
            f"{names[a]}..BHZ-{names[b]}..BHZ",
            0.0,
            1.0,
            1e-4 * (at_station[a] + at_station[b] + draw.normal(0, 0.5**0.5, 4000)),
            error=np.full(4000, 1e-4),
        )
        for a, b in combinations(range(10), 2)
    ]
    places = Places.of({name: Position(100.0 * at, 0.0, False) for at, name in enumerate(names)})
    network = Network(pairs, places, Maps.model_construct(measurement="m"), [])
    network.correlation = 0.0, 0.25
    mean, error, _ = network.mean(np.arange(len(pairs)), network.dvv, network.error)
    assert error.mean() == pytest.approx(mean.std(), rel=0.05)
