"""Imports whose files are named, placed or laid out in unusual ways."""

from contextlib import chdir
from datetime import date, timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from codaflow.commands.check import Check
from codaflow.core.errors import InputError
from codaflow.io.exchange.naming import Naming
from codaflow.pipeline.planning.checks import skipped
from codaflow.pipeline.planning.site import sensitivity_bands
from tests.direct import planned
from tests.io.exchange import programs
from tests.io.exchange.programs import AXES, LAG, SIDE, imported, sac, wave
from tests.records import write_inventory
from tests.support import write_study

PATTERN = "{first}-{second}-{date}"
PLACED = {"evlo": 11.0, "evla": 48.0, "stlo": 12.0, "stla": 49.0}


def test_an_import_serves_inversions_and_ergodicity(tmp_path):
    programs.msnoise(tmp_path / "in")
    (tmp_path / "curve.csv").write_text("frequency,velocity,error\n2,600,20\n4,400,15\n8,300,10\n")
    study = {
        "imports": {"old": AXES | {"format": "msnoise"}},
        "measurements": {"m": {"correlation": "old", "coda": [2, 7]}},
        "earthquakes": {"e": {"type": "ergodicity", "measurement": "m", "stacks": ["1d", "2d"]}},
        "site": {"inversions": {"i": {"curve": {"file": "curve.csv"}}}},
    }
    assert sensitivity_bands(planned(tmp_path, study), "i") == {"m": [1, 4]}


@pytest.mark.parametrize("order", ["<", ">"])
def test_sac_version_7_is_read(tmp_path, order):
    sac(file := tmp_path / "in" / "A-B-20200101")
    content = bytearray(file.read_bytes())
    content[304:308] = np.int32(7).tobytes()
    for part in (slice(0, 440), slice(632, None)):
        content[part] = np.frombuffer(content[part], "<i4").astype(f"{order}i4").tobytes()
    file.write_bytes(content + np.array([0.05, -10, *[-12345] * 20], f"{order}f8").tobytes())
    np.testing.assert_allclose(imported(tmp_path, pattern=PATTERN)[0].values[0], wave()[40:-40], atol=1e-7)


def test_ze_and_ez_are_one_pair_within_a_station_and_two_between_stations(tmp_path):
    for pair in ("XX_A_XX_A", "XX_A_XX_B"):
        programs.msnoise(tmp_path / "in", "EZ", pair)
        programs.msnoise(tmp_path / "in", "ZE", pair, turn=-1)
    (tmp_path / "in" / "EZ" / "XX_A_XX_A" / "2020-02-28.MSEED").unlink()
    within, *between = imported(tmp_path, format="msnoise")
    assert [data.pair.name for data in between] == ["XX.A..E-XX.B..Z", "XX.A..Z-XX.B..E"]
    assert within.pair.name == "XX.A..E-XX.A..Z" and list(within.count) == [1, 1, 1]
    np.testing.assert_array_equal(within.values, between[0].values)
    left = list(skipped(planned(tmp_path, {"imports": {"old": AXES | {"format": "msnoise"}}})))
    assert len(left) == 2 and all("in the other order" in entry.reason for entry in left)


def test_running_numbers_get_their_dates_from_a_pattern_or_a_table(tmp_path):
    for number in (9, 10, 400):
        sac(tmp_path / "in" / f"cor_A_B_{number}.sac", number * wave())
    rows = [f"cor_A_B_{n}.sac,{date(2019, 12, 31) + timedelta(n)},A,B" for n in (9, 10, 400, 401)]
    (tmp_path / "files.csv").write_text("\n".join(["file,time,first,second", *rows]))
    numbered = {"pattern": "cor_{first}_{second}_{number}.sac", "day_one": "2020-01-01"}
    for keys in (numbered, {"table": "files.csv"}):
        (data,) = imported(tmp_path, **keys)
        assert [str(day)[:10] for day in data.time[data.rows]] == ["2020-01-09", "2020-01-10", "2021-02-03"]
        np.testing.assert_allclose(data.values, np.outer([9, 10, 400], wave()[40:-40]), atol=1e-4)
    (absent,) = skipped(planned(tmp_path, {"imports": {"old": AXES | {"table": "files.csv"}}}))
    assert absent.name == "cor_A_B_401.sac" and "not in the folder" in absent.reason
    with pytest.raises(InputError, match="day_one: it gives the date"):
        imported(tmp_path, pattern=numbered["pattern"])
    (tmp_path / "files.csv").write_text("file,time\ncor_A_B_9.sac,2020-01-09\ncor_A_B_10.sac,2020-13-01\n")
    with pytest.raises(InputError, match="line 3: cannot read '2020-13-01'"):
        imported(tmp_path, table="files.csv")


@settings(max_examples=50, derandomize=True, deadline=None, database=None)
@given(st.dates(date(1971, 1, 1), date(2099, 1, 1)), st.sampled_from(["", "-", ".", "_", "/"]))
def test_every_way_to_write_a_day_gives_that_day(day, mark):
    written = {
        "{date}": f"{day:%Y{mark}%m{mark}%d}",
        "{year}" + mark + "{day}": f"{day:%Y{mark}%j}",
        "*{number}": f"day{(day - date(1971, 1, 1)).days + 1}",
    }
    for form, text in written.items():
        naming = Naming("sac", "{first}-{second}-" + form, date(1971, 1, 1) if "number" in form else None)
        assert np.datetime64(naming.of(f"A-B-{text}")["time"], "ns") == np.datetime64(day)


def test_one_sided_correlations_are_mirrored_and_measured_on_one_side(tmp_path):
    sac(tmp_path / "in" / "A-B-20200101", wave()[SIDE:], b=0.0)
    sac(tmp_path / "in" / "B-A-20200102", wave()[SIDE:], b=0.0)
    keys = {"pattern": PATTERN, "zero_lag": "first"}
    (data,) = imported(tmp_path, **keys)
    np.testing.assert_allclose(data.values, [wave(lag=np.abs(LAG[40:-40]))] * 2, atol=1e-7)
    study = {"imports": {"old": AXES | keys}, "measurements": {"m": {"correlation": "old", "coda": [2, 7]}}}
    with pytest.raises(InputError, match=r"one side only. Give the measurement 'm' 'sides: positive'"):
        planned(tmp_path, study)
    noise = {"imports": study["imports"], "analyses": {"n": {"type": "noise", "correlation": "old"}}}
    with pytest.raises(InputError, match=r"analyses\.n\.correlation: .* one side only .* compares two"):
        planned(tmp_path, noise)
    sac(tmp_path / "in" / "A-B-20200103")
    with pytest.raises(InputError, match="starts at a lag of -10 s"):
        imported(tmp_path, **keys)


def checked(folder, /, **keys):
    with chdir(folder):
        # A missing table keeps it from counting the jobs, which is slow.
        study = {"imports": {"old": AXES | keys}, "series": {"rain": {"file": "none.csv"}}}
        return "\n".join(Check(write_study(folder, study)).lines())


def test_check_reports_one_header_without_negative_lags_among_good_ones(tmp_path):
    for day in range(1, 21):
        sac(tmp_path / "in" / f"A-B-202001{day:02d}", b=0.0 if day == 14 else -10.0)
    assert "A-B-20200114 has no negative lags" in checked(tmp_path, pattern=PATTERN)


def test_swapped_coordinates_are_shown_and_settled_by_a_key_or_an_inventory(tmp_path):
    sac(tmp_path / "in" / "A-B-20200101", **PLACED)
    write_inventory(tmp_path / "s.xml", ("XX.A..BHZ", {}), places={"A": (5, 6)})
    assert "_.A  latitude 48.0000, longitude 11.0000" in checked(tmp_path, pattern=PATTERN)
    assert "_.A  latitude 49.0000" in checked(tmp_path, pattern=PATTERN, swap_coordinates=True)
    told = checked(tmp_path, pattern=PATTERN, inventory="s.xml")
    assert "_.A  latitude 5.0000" in told and "12.0000; it is not in the import's inventory" in told
    sac(tmp_path / "in" / "A-B-20200101", kstnm="A", **PLACED)
    assert "_.A  latitude 49.0000" in checked(tmp_path, pattern=PATTERN)


def test_coordinates_that_only_agree_when_swapped_are_named(tmp_path):
    north = {"A": 1.0, "B": 2.0, "C": 3.0}
    for first, second in ("AB", "AC", "BC"):
        places = {"evla": north[second], "stla": north[first], "evlo": 5.0, "stlo": 5.0}
        sac(tmp_path / "in" / f"{first}-{second}-20200101", **places)
    doubts = list(skipped(planned(tmp_path, {"imports": {"old": AXES | {"pattern": PATTERN}}})))
    assert len(doubts) == 3 and all("'swap_coordinates: true'" in entry.reason for entry in doubts)
    plan = planned(tmp_path, {"imports": {"old": AXES | {"pattern": PATTERN, "swap_coordinates": True}}})
    assert not list(skipped(plan)) and plan.positions["_.C"].north == 3


def test_check_warns_of_moving_stacks_and_passes_over_the_studys_own_results(tmp_path):
    programs.msnoise(folder := tmp_path / "005_DAYS")
    programs.made(folder / "results" / "study" / "report.html").touch()
    told = checked(folder, format="msnoise", folder=".")
    assert "moving stacks of 5 days" in told and "report.html" not in told
