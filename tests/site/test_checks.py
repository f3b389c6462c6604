import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from codaflow.core.errors import InputError
from codaflow.pipeline.planning.array_checks import check_array
from codaflow.site.spans import shared_spans
from codaflow.study.layers import Layers
from codaflow.study.site import Site
from tests.site.arrays import PLACES, array_plan, plane_waves, write_array

SPOT = {"focal_spot": {"frequencies": [1, 2]}}
BEAM = {"beamforming": {"band": [1, 3]}}
LINE = [(10 * step, 20 * step) for step in range(5)]


@pytest.mark.parametrize(
    ("site", "archive", "message"),
    [
        ({**SPOT, "select": "XX.A[012]"}, {}, r"needs 4 stations or more, and has 3 .* take in XX.A3, XX.A4"),
        (SPOT, {"places": PLACES[:4]}, "no coordinates for XX.A4"),
        (SPOT, {"places": np.zeros((5, 2))}, "needs 4 places"),
        (SPOT, {"starts": [0, 0, 0, 3600, 3600]}, "no common time span"),
        (SPOT, {"starts": [0, 0, 0, 86400, 86400]}, "no common time span"),
        ({**SPOT, "start": "2020-01-01T12:00"}, {}, "no common time span"),
        ({**SPOT, "start": "2021-01-01"}, {}, "outside the study"),
        ({"focal_spot": {"frequencies": [1], "window": "1h"}}, {}, "together for 120 s at most"),
        ({"focal_spot": {"frequencies": [6]}}, {}, "sampled above 12.5 Hz"),
        (BEAM, {"places": LINE}, "lie on a line"),
        (BEAM, {"places": 1000 * PLACES}, "too fine a search"),
    ],
)
def test_a_useless_array_is_refused(tmp_path, site, archive, message):
    waveforms = write_array(tmp_path, plane_waves(120, 500, [0])[:5], **archive)
    with pytest.raises(InputError, match=message):
        check_array(array_plan(tmp_path, waveforms, site, next(iter(site))))


def test_only_the_sites_days_and_stations_are_read(tmp_path):
    waveforms = write_array(tmp_path, plane_waves(120, 500, [0]), [0] * 3 + [86400] * 5)
    array = array_plan(
        tmp_path, waveforms, {**SPOT, "start": "2020-01-02", "end": "2020-01-02", "exclude": "XX.A7"}
    )
    check_array(array)
    assert array.blocks == ["2020-01-02"]
    assert list(array.block("2020-01-02")["sensors"]) == ["XX.A3", "XX.A4", "XX.A5", "XX.A6"]


@pytest.mark.parametrize(
    ("section", "written", "message"),
    [
        (Site, {}, "asks for nothing"),
        (Site, {"focal_spot": {"frequencies": [0.2]}}, "bandwidth: .* reach 0 Hz"),
        (Site, {"focal_spot": {"frequencies": [1], "window": "2s"}}, "window: 2s is too short"),
        (Site, {"inversions": {"a": {"vs": [0.5, 4]}}}, "vs: velocities are in m/s"),
        (Site, {**SPOT, "start": "2020-01-03", "end": "2020-01-01"}, "Swap them"),
        (Layers, {"vs": [1600, 2750]}, "need 1 depth"),
        (Layers, {"vs": [2750, 1600], "interfaces": "200m"}, "must be the fastest"),
    ],
)
def test_bad_settings_are_explained(section, written, message):
    with pytest.raises(InputError, match=message):
        section.parse(written)


SPANS = st.lists(
    st.tuples(st.integers(0, 20), st.integers(1, 9)).map(lambda at: (at[0], sum(at))), max_size=4
)


@given(st.lists(SPANS, max_size=5), st.integers(1, 4))
def test_shared_spans_agree_with_counting(stations, fewest):
    shared = shared_spans(stations, fewest)
    for time in np.arange(0.5, 30):
        count = sum(any(start < time < end for start, end in spans) for spans in stations)
        assert any(start < time < end for start, end in shared) == (count >= fewest)
