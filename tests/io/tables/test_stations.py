import pytest

from codaflow.core.errors import InputError
from codaflow.io.tables.stations import read_station_table
from tests.io.tables.reading import saved


def test_codes_stay_text(tmp_path):
    text = "Net;Sta;Lat;Lon;Elev\nNA;0012;27,5;-85,25;1200\n;1E3;27;85;\n"
    assert read_station_table(saved(tmp_path, text)) == [
        {"station": "0012", "network": "NA", "latitude": 27.5, "longitude": -85.25, "elevation": 1200},
        {"station": "1E3", "latitude": 27, "longitude": 85},
    ]


def test_local_coordinates_are_in_metres(tmp_path):
    text = "Array of 2019\nstation x y(km)\nXX.A -999 0.5\nXX.B 0 0\n"
    assert read_station_table(saved(tmp_path, text)) == [
        {"station": "XX.A", "x": -999, "y": 500},
        {"station": "XX.B", "x": 0, "y": 0},
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("station,x\nA,1\n", "It has: station, x"),
        ("station,x,y\nA,1,2\nB,3,\n", "line 3: this row lacks"),
        ("station,x,y\nA,1,2\nB,,\nC,3,4\n", "no coordinates.*line 3"),
        ("station,x,y\nA,,\nB,1,2\nC,3,4\n", "no coordinates.*line 2"),
        ("station,x,y\nA,1,2\nA,3,4\n", "listed twice"),
        ("station,lat,lon\nA,174.8,-41.3\n", "swapped"),
    ],
)
def test_no_station_is_lost_or_misplaced(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read_station_table(saved(tmp_path, text))
