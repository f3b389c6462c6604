import numpy as np
import obspy
import pytest

from codaflow.core.errors import InputError
from codaflow.correlate import correlate
from codaflow.study.correlations import Correlation

SETTINGS = {"pairs": "cross_station", "sampling_rate": 5, "band": [0.5, 2], "window": "10min", "max_lag": 5}
pytestmark = pytest.mark.filterwarnings("ignore:In no pair")


@pytest.fixture(scope="module")
def stream():
    rng, header = np.random.default_rng(0), {"network": "XX", "sampling_rate": 5}
    channels = {"A": "BHZ", "B": "BHZ", "C": "BHZ", "D": "BHN"}
    return obspy.Stream(
        [
            obspy.Trace(rng.normal(size=6000), header | {"station": s, "channel": c})
            for s, c in channels.items()
        ]
    )


@pytest.mark.parametrize(
    ("listed", "expected"),
    [("XX.B-XX.A", ["AB"]), ([["c", "a"], "B-D"], ["AC", "BD"]), (["XX.C-*"], ["AC", "BC", "CD"])],
)
def test_only_the_listed_pairs_are_made_and_their_values_stay(stream, listed, expected):
    found = correlate(stream, station_pairs=listed, **SETTINGS)
    assert [name[3] + name.split("-")[1][3] for name in found.pair.values] == expected
    np.testing.assert_allclose(found, correlate(stream, **SETTINGS).sel(pair=found.pair), atol=1e-6)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"station_pairs": ["XX.A-XX.BB"]}, "no data of XX.BB .* Did you mean 'XX.B'"),
        ({"station_pairs": ["A-B", "A-D"], "components": "ZZ"}, "no two channels of A-D are left"),
        ({"station_pairs": ["XX.A", "XX.B"]}, "'XX.A' is not two stations"),
        ({"station_pairs": ["A-A"]}, "paired with itself"),
        ({"station_pairs": ["A-B"], "pairs": "auto"}, "Add cross_station"),
    ],
)
def test_a_listed_pair_is_never_dropped(stream, keys, message):
    with pytest.raises(InputError, match=message):
        correlate(stream, **SETTINGS | keys)


def test_a_job_changes_only_with_the_set_of_pairs():
    def job(**keys):
        return Correlation.parse(SETTINGS | keys).job_settings()

    assert "station_pairs" not in repr(job())
    assert (
        job(station_pairs=["A-B", "C-A"])
        == job(station_pairs=[["A", "C"], "B-A"])
        != job(station_pairs="A-B")
    )
