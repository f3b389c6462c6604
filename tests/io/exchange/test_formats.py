"""Each program's files give the known correlation, on the right days and with the right sign of lag."""

import json
import shutil
from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from codaflow.core.errors import InputError
from codaflow.io.exchange.formats import reader_of
from codaflow.io.exchange.naming import Naming
from codaflow.io.exchange.scanning import scan_file
from codaflow.study.exchange import FORMATS
from tests.direct import planned
from tests.io.exchange import programs
from tests.io.exchange.programs import AXES, DAYS, imported, wave

WHOLE, BARE = "XX.A..HHZ-XX.B.00.HHZ", "XX.A..Z-XX.B..Z"
# Each layout's format, writer, pair, and the windows in a day.
LAYOUTS = {
    "msnoise": ("msnoise", programs.msnoise, BARE, 1),
    "msnoise windows": ("msnoise_windows", programs.msnoise_windows, BARE, 2),
    "msnoise2 days": ("msnoise2", programs.msnoise2, "XX.A..Z-XX.B.00.Z", 1),
    "msnoise2 windows": ("msnoise2", partial(programs.msnoise2, kind="all"), "XX.A..Z-XX.B.00.Z", 2),
    "msnoise2 stacks": ("msnoise2", partial(programs.msnoise2, kind="1D_1D"), "XX.A..Z-XX.B.00.Z", 1),
    "seismic stacks": ("seismic", programs.seismic, WHOLE, 2),
    "seismic windows": ("seismic", partial(programs.seismic, tag="subdivision"), WHOLE, 2),
    "seismic of 2023": ("seismic", partial(programs.seismic, location=""), "XX.A..HHZ-XX.B..HHZ", 2),
    "yam stacks": ("yam", programs.yam, WHOLE, 2),
    "yam windows": ("yam", partial(programs.yam, key="c1"), WHOLE, 2),
    **{
        f"noisepy {store} {kind}": ("noisepy", partial(programs.noisepy, store=store, **keys), pair, 2)
        for store in ("asdf", "numpy", "zarr")
        for kind, keys, pair in (
            ("days", {}, WHOLE),
            ("windows", {"substack": True}, WHOLE),
            ("stacks", {"stacked": True}, BARE),
        )
    },
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_layout_gives_the_known_correlations(tmp_path, layout):
    format, write, pair, windows = LAYOUTS[layout]
    write(tmp_path / "in")
    (data,) = imported(tmp_path, format=format)
    assert data.pair.name == pair and list(data.count) == [windows] * 3
    assert list(data.time[data.rows]) == [np.datetime64(day) for day in DAYS] and len(data.time) == 4
    expected = np.array([wave(dvv, data.lag) for dvv in DAYS.values()])
    np.testing.assert_allclose(data.values, expected, atol=2e-3 * expected.max())
    if format in ("seismic", "noisepy"):
        assert (data.geometry["first_longitude"], data.geometry["second_latitude"]) == (11, 48.01)


@pytest.mark.parametrize("format", FORMATS)
def test_every_format_has_a_reader(format):
    assert all(callable(getattr(reader_of(format), name)) for name in ("scan", "read", "root"))


@pytest.mark.parametrize("layout", [name for name in LAYOUTS if "windows" in name])
def test_windows_can_be_kept_apart_and_cut_to_the_study(tmp_path, layout):
    format, write, *_ = LAYOUTS[layout]
    write(tmp_path / "in")
    (data,) = imported(tmp_path, {"start": "2020-02-29", "end": "2020-02-29"}, format=format, stack="12h")
    expected = np.outer([1.5, 0.5], wave(0.004, data.lag))
    np.testing.assert_allclose(data.values, expected, atol=2e-3 * expected.max())


def test_windows_are_preferred_and_several_recipes_need_a_choice(tmp_path):
    for key in ("c1", "c1_s1d", "c1_s1d_s10dm1d"):
        programs.yam(tmp_path / "in", key)
    assert planned(tmp_path, {"imports": {"old": AXES | {"format": "yam"}}}).imported("old").group == "c1"
    programs.yam(tmp_path / "in", "c2_s1d")
    assert list(imported(tmp_path, format="yam", group="c2_s1d")[0].count) == [2, 2, 2]
    for keys, message in (
        ({}, "group: .*several recipes. Choose from: c1, c1_s1d, c2_s1d"),
        ({"group": "c2_s1"}, "Did you mean 'c2_s1d'"),
        ({"group": "c1_s1d_s10dm1d"}, "length is not known"),
        ({"group": "c1_s1d", "stack": "1h"}, "Raise 'stack' to 1d"),
    ):
        with pytest.raises(InputError, match=message):
            imported(tmp_path, format="yam", **keys)


@pytest.mark.parametrize(
    ("write", "settings", "message"),
    [
        (partial(programs.msnoise2, kind="5D_1D"), {"format": "msnoise2"}, "Raise 'stack' to 5d"),
        (programs.yam, {"format": "seismic"}, "holds no correlations of SeisMIC"),
        (programs.seismic, {"format": "noisepy"}, "No file is of format noisepy"),
        (programs.yam, {"format": "yam", "sampling_rate": 10}, "is sampled at 20 Hz"),
        (programs.msnoise, {"format": "msnoise", "sampling_rate": 10}, "is sampled at 20 Hz"),
        (programs.msnoise2, {"format": "msnoise2", "max_lag": 11}, "reaches a lag of 10 s"),
        (programs.noisepy, {"format": "noisepy", "max_lag": 10}, "reaches a lag of 9.95 s"),
    ],
)
def test_wrong_settings_are_refused_before_any_job(tmp_path, write, settings, message):
    write(tmp_path / "in")
    with pytest.raises(InputError, match=message):
        planned(tmp_path, {"imports": {"old": AXES | settings}})


def test_a_copy_of_a_file_is_not_counted_twice(tmp_path):
    programs.yam(tmp_path / "in")
    shutil.copy(tmp_path / "in" / "stack.h5", tmp_path / "in" / "backup.h5")
    with pytest.raises(InputError, match="the same pair in the same interval"):
        imported(tmp_path, format="yam")


def test_a_zarr_array_that_would_be_unpickled_is_refused(tmp_path):
    programs.noisepy(tmp_path / "in", "zarr")
    layout = next(tmp_path.rglob(".zarray"))
    layout.write_text(json.dumps(json.loads(layout.read_text()) | {"compressor": {"id": "pickle"}}))
    with pytest.raises(InputError, match="its compressor is pickle"):
        imported(tmp_path, format="noisepy")


@pytest.mark.parametrize("layout", ["seismic stacks", "yam stacks", "msnoise2 stacks", "noisepy numpy days"])
def test_a_file_that_is_cut_off_is_named_and_not_used(tmp_path, layout):
    format, write, *_ = LAYOUTS[layout]
    write(tmp_path)
    file = next(path for path in tmp_path.rglob("*") if path.is_file())
    whole = file.read_bytes()

    @settings(max_examples=8, derandomize=True, deadline=None, database=None)
    @given(st.integers(0, len(whole) * 3 // 4))
    def cut(size):
        file.write_bytes(whole[:size])
        found = scan_file(tmp_path, str(file.relative_to(tmp_path)), format, Naming(format))
        assert found.startswith("it cannot be read as a file of")

    cut()
