"""The correlations of a release that ignored these things are redone only where that made them wrong."""

import shutil

import pytest

from tests.one_sensor import ground_motion, plan_of, write_channel


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def upgraded(folder):
    """The plan of a study whose results hold an index and correlations, as such a release left them."""
    plan = plan_of(folder)
    (plan.cache_folder / "upgrade.json").unlink()
    (plan.results / "correlations/c/unit").mkdir(parents=True)
    return plan_of(folder)


def sensor_on_each_day(plan):
    (unit,) = plan.units("c")
    return [plan.block("c", unit, block)["sensors"][unit] for block in plan.blocks("c", unit)]


@pytest.mark.parametrize(("azimuths", "is_rotated"), [((30, 30), False), ((30, 80), True)])
def test_only_a_sensor_that_was_turned_is_rotated(tmp_path, azimuths, is_rotated):
    for day, azimuth in enumerate(azimuths):
        angles = (0, 0), (azimuth, 90), (azimuth + 90, 90)
        for samples, letter, (cmpaz, cmpinc) in zip(ground_motion(day), "Z12", angles, strict=True):
            write_channel(tmp_path, f"XX.A..HH{letter}", samples, day, {"cmpaz": cmpaz, "cmpinc": cmpinc})
    plan = upgraded(tmp_path)
    assert ("XX.A..HHN" in sensor_on_each_day(plan)[0]["channels"]) == is_rotated
    shutil.rmtree(plan.results / "correlations")
    assert "XX.A..HHN" in sensor_on_each_day(plan_of(tmp_path))[0]["channels"]


def test_only_days_with_filled_zeros_change(tmp_path):
    for day in range(3):
        motion = ground_motion(day) + 90_000
        if day == 1:
            motion[0, 500:520] = 0
        for samples, letter in zip(motion, "ZNE", strict=True):
            write_channel(tmp_path, f"XX.A..HH{letter}", samples, day)
    before = sensor_on_each_day(plan_of(tmp_path))
    after = sensor_on_each_day(upgraded(tmp_path))
    assert [one == other for one, other in zip(before, after, strict=True)] == [True, False, True]
