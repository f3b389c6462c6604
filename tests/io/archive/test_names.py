"""Odd channel codes form one sensor, and ``waveforms.rename`` gives any channel another name."""

import re

import numpy as np
import pytest
import yaml

from codaflow.core.errors import InputError
from codaflow.core.renaming import renamed, tidy_names
from tests.one_sensor import correlations, ground_motion, plan_of, write_channel


@pytest.mark.parametrize(
    ("codes", "tidy"),
    [
        ("p_0_ p_1_ p_2_", "p0 p1 p2"),
        ("Z__ N__ E__", "Z N E"),
        ("S_Z_ S_N_ S_E_", "SZ SN SE"),
        ("S__Z S__N", "SZ SN"),
        ("UD NS EW", "Z N E"),
        ("U+2DD N+2DS E+2DW", "Z N E"),
        ("UD1 NS1 EW1 UD2 NS2 EW2", "1Z 1N 1E 2Z 2N 2E"),
        ("UB NB EB", "BZ BN BE"),
        ("HHZ HHN HHE BH1 BH2 EHZ ENZ UHZ VHE BDH UDF", "HHZ HHN HHE BH1 BH2 EHZ ENZ UHZ VHE BDH UDF"),
        ("EZ EN EE", "EZ EN EE"),
        ("UD Z NS", "UD Z N"),
    ],
)
def test_the_last_letter_of_a_tidy_name_is_the_component(codes, tidy):
    names = tidy_names([f"XX.A..{code}" for code in codes.split()])
    assert [name.split(".")[3] for name in names.values()] == tidy.split()


def test_two_rules_swap_two_channels():
    rules = {"*.*.*.HHN": "*.*.*.HHE", "*.*.*.HHE": "*.*.*.HHN"}
    names = [f"XX.A..HH{letter}" for letter in "ZNE"]
    assert [renamed(name, name, rules)[-1] for name in names] == ["Z", "E", "N"]


@pytest.fixture(scope="module")
def usual(tmp_path_factory):
    folder = tmp_path_factory.mktemp("usual")
    for samples, letter in zip(ground_motion(), "ZNE", strict=True):
        write_channel(folder, f"XX.A..HH{letter}", samples)
    return correlations(folder)


@pytest.mark.parametrize(
    ("codes", "is_sac", "rename"),
    [
        ("SZ SN SE", False, None),
        ("Z N E", False, None),
        ("UD2 NS2 EW2", False, None),
        ("wU wN wE", True, {"*.*.*.wU": "*.*.*.wZ"}),
        ("V1 L2 T3", False, {"*.*.*.V1": "*.*.*.HHZ", "*.*.*.L2": "*.*.*.HHN", "*.*.*.T3": "*.*.*.HHE"}),
    ],
)
def test_odd_codes_give_the_correlations_of_usual_ones(tmp_path, usual, codes, is_sac, rename):
    for samples, code in zip(ground_motion(), codes.split(), strict=True):
        write_channel(tmp_path, f"XX.A..{code}", samples, sac={} if is_sac else None)
    np.testing.assert_allclose(correlations(tmp_path, rename=rename), usual, rtol=1e-6)


@pytest.mark.parametrize("names", ["00.HHZ 10.HHZ 20.HHZ", ".001 .002 .013"], ids=["borehole", "fibre"])
def test_the_advised_key_pairs_the_places_of_one_station(tmp_path, names):
    for samples, name in zip(ground_motion(), names.split(), strict=True):
        write_channel(tmp_path, f"XX.A.{name}", samples)
    with pytest.raises(InputError) as refusal:
        plan_of(tmp_path, "cross_station")
    advice = yaml.safe_load(re.search(r'rename: \{.*"\}', str(refusal.value))[0])
    assert len(correlations(tmp_path, "cross_station", **advice)) == 3


@pytest.mark.parametrize(
    ("rename", "words"),
    [
        ({"*.*.*.BH?": "*.*.*.HH?"}, "fits no channel"),
        ({"XX.A": "*.*.*.HHZ"}, "record at the same time"),
        ({"XX.A": "../B.C"}, "not a new name"),
    ],
)
def test_a_wrong_rule_is_refused(tmp_path, rename, words):
    for samples, letter in zip(ground_motion(), "ZNE", strict=True):
        write_channel(tmp_path, f"XX.A..HH{letter}", samples)
    with pytest.raises(InputError, match=words):
        plan_of(tmp_path, rename=rename)


def test_each_station_may_name_its_directions_in_its_own_way():
    codes = {"A": "U N E", "B": "UD NS EW", "C": "VERT NORTH EAST", "D": "Z N E", "E": "U V W"}
    names = tidy_names([f"XX.{station}..{code}" for station in codes for code in codes[station].split()])
    assert "".join(name.rpartition(".")[2] for name in names.values()) == 4 * "ZNE" + "UVW"
