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
        ("station,x,y\n", "lists no station"),
        ("station,x\nA,1\n", "It has: station, x"),
        ("station,x,y\nA,1,\nB,3,\n", "no station's place"),
        ("station,x,y\nA,1,2\nA,3,4\n", "listed twice"),
        ("station,lat,lon\nA,174.8,-41.3\n", "swapped"),
    ],
)
def test_no_station_is_lost_or_misplaced(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read_station_table(saved(tmp_path, text))


@pytest.mark.parametrize("at", range(4))
@pytest.mark.parametrize("row", ["Q,46.2,,900", "Q,,8.1,900", "Q,,,", "Q,NA,NA,900", "Q,0,0,0", "Q,46.2"])
def test_a_row_without_a_place_is_named_and_the_others_are_used(tmp_path, row, at):
    rows = ["A,46.1,8.2,700", "B,46.3,8.0,800", "C,46.0,8.3,650"]
    rows.insert(at, row)
    left_out = []
    stations = read_station_table(saved(tmp_path, "\n".join(["station,lat,lon,elev", *rows])), left_out)
    assert [(one["station"], one["longitude"]) for one in stations] == [("A", 8.2), ("B", 8.0), ("C", 8.3)]
    assert f"line {at + 2}" in left_out[0]


@pytest.mark.parametrize("summary", ["Total,,141,24", "TOTAL,3,141,24", ",Mean,47,8", "XX,Average:,47,8"])
def test_a_row_that_sums_up_is_no_station(tmp_path, summary):
    path = tmp_path / "stations.csv"
    path.write_text(f"network,station,latitude,longitude\nXX,A,46,7\nXX,MIN,47,8\nXX,SUM,48,9\n{summary}\n")
    left_out = []
    assert [row["station"] for row in read_station_table(path, left_out)] == ["A", "MIN", "SUM"]
    assert "line 5" in left_out[0]


@pytest.mark.parametrize(
    "summary", ["SUM,138.4,24.5", "SUM,184,33", "MEAN,46.13,8.167", "AVG,46.1,8.2", "MAX,46.3,8.3"]
)
def test_capitals_are_no_station_if_their_numbers_sum_up(tmp_path, summary):
    text = f"station,lat,lon\nA,46.1,8.2\nB,46.3,8.0\nC,46.0,8.3\n{summary}\nMIN,46.4,8.1\n"
    left_out = []
    stations = read_station_table(saved(tmp_path, text), left_out)
    assert [row["station"] for row in stations] == ["A", "B", "C", "MIN"]
    assert left_out == [f"line 5 ('{summary.partition(',')[0]}') sums up the table, and is left out"]
