import numpy as np
import pytest
from numpy.testing import assert_allclose
from obspy import UTCDateTime
from obspy.core.event import Catalog, Event, Magnitude, Origin

from codaflow.core.errors import InputError
from codaflow.io.tables.events import read_events
from codaflow.study.tables import Events
from tests.io.tables.reading import events, saved, stamps

CATALOGUE = """time,lat,lon,depth,Local Magnitude,pgv (cm/s),drop_percent
2015-05-12T07:05:19,1,0,15,7.3,,1.5
2015-04-25T06:11:26,0,0,8.2,7.8,12,
2015-04-25T06:45:21,0,2,10,6.6,0.5,0.25
2015-04-25T06:11:26,0,0,8.2,7.8,12,
"""


def test_events_are_sorted_used_once_and_in_si_units(tmp_path):
    read = events(tmp_path, CATALOGUE)
    assert stamps(read, "m") == ["2015-04-25T06:11", "2015-04-25T06:45", "2015-05-12T07:05"]
    assert_allclose(read["magnitude"], [7.8, 6.6, 7.3])
    assert_allclose(read["depth"], [8200, 10_000, 15_000])
    assert_allclose(read["pgv"], [0.12, 0.005, np.nan])
    assert_allclose(read["drop"], [np.nan, 0.0025, 0.015])


@pytest.mark.parametrize(
    ("keys", "magnitudes"),
    [
        ({"min_magnitude": 7.3}, [7.8, 7.3]),
        ({"min_pgv": 0.01}, [7.8]),
        ({"start": "2015-04-25T06:30"}, [6.6, 7.3]),
        ({"end": "2015-04-25"}, [7.8, 6.6]),
        ({"within": {"latitude": 0, "longitude": 0, "distance": "111.1km"}}, [7.8]),
        ({"within": {"latitude": 0, "longitude": 0, "distance": "111.3km"}}, [7.8, 7.3]),
        ({"exclude": "2015-04-25T06:45"}, [7.8, 7.3]),
        ({"exclude": ["2015-04-25"]}, [7.3]),
        ({"min_magnitude": 7.5, "list": [{"time": "2016-01-01"}]}, [7.8, np.nan]),
    ],
)
def test_filters(tmp_path, keys, magnitudes):
    assert_allclose(events(tmp_path, CATALOGUE, **keys)["magnitude"], magnitudes)


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        (CATALOGUE, {"min_magnitude": 9}, "all 4 events are left out.*3 by 'min_magnitude'"),
        (CATALOGUE, {"exclude": "2015-04-25T07:00"}, "The nearest is at 2015-04-25T06:45:21Z"),
        (CATALOGUE, {"columns": {"magnitude": "Mw"}}, "Set 'columns.magnitude' to one of: time, lat"),
        ("time\n2020-01-01\n", {"min_magnitude": 4}, "no event has one"),
        ("time,depth\n2020-01-01,15000\n", {}, "units: {depth: m}"),
        ("time,drop\n2020-01-01,2\n", {}, "units: {drop: percent}"),
        ("time,drop\n2020-01-01,-0.02\n", {}, "Remove the minus sign"),
        ("time,lat,lon\n2020-01-01,140,36\n", {}, "140 cannot be a latitude"),
        ("time,mag\n", {}, "no rows of data"),
        ("<q:quakeml><event>", {}, "damaged or cut short"),
    ],
)
def test_bad_catalogues_are_refused(tmp_path, text, keys, message):
    with pytest.raises(InputError, match=message):
        events(tmp_path, text, **keys)


def test_a_catalogue_that_the_study_made_may_be_empty(tmp_path):
    entry = Events.parse({"file": saved(tmp_path, "time,pgv\n"), "min_pgv": 1e-3})
    assert read_events(entry, made_here=True)[0].sizes == {"event": 0}


@pytest.mark.parametrize("form", ["QUAKEML", "EVENTTXT"])
def test_catalogues_written_by_obspy_give_the_preferred_origin(tmp_path, form):
    origins = [
        Origin(time=UTCDateTime(2015, 4, 25, 6, 11, second), latitude=28.25, longitude=84.75, depth=depth)
        for second, depth in ((20, 33_000), (26.5, 8200))
    ]
    event = Event(origins=origins, magnitudes=[Magnitude(mag=7.1), Magnitude(mag=7.8)])
    event.preferred_origin_id = origins[1].resource_id
    event.preferred_magnitude_id = event.magnitudes[1].resource_id
    Catalog([event]).write(str(tmp_path / "events"), format=form)
    read = events(tmp_path, (tmp_path / "events").read_bytes())
    assert stamps(read, "ms") == ["2015-04-25T06:11:26.500"]
    assert_allclose(
        read[["magnitude", "latitude", "longitude", "depth"]].to_array()[:, 0], [7.8, 28.25, 84.75, 8200]
    )
