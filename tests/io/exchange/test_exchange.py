import numpy as np
import obspy
import pandas as pd
import pytest
from obspy.io.sac import SACTrace

from codaflow.core.errors import InputError
from codaflow.io.exchange.importing import import_correlogram
from codaflow.io.exchange.sac import export_sac
from codaflow.pipeline.planning.checks import skipped
from tests.direct import Direct, planned
from tests.records import ground, sampled, study, write, write_inventory
from tests.report.reading import report_of
from tests.support import run_study

LAG = np.arange(-200, 201) / 20
AXES = {"folder": "in", "sampling_rate": 20, "band": [1, 4], "max_lag": 8}


def stack(dvv=0.0):
    return ground(LAG * (1 + dvv), band=(1, 4)).astype(np.float32)


def as_msnoise(folder, day, values, format="MSEED"):
    record = obspy.Trace(
        values, {"sampling_rate": 20, "station": "YA_UV", "starttime": -10 * (format == "SAC")}
    )
    write(folder / "in" / "ZN" / "YA_UV05_YA_UV06" / f"2011-01-{day:02d}.{format}", record, format=format)


def as_sac(path, values=None, **header):
    path.parent.mkdir(parents=True, exist_ok=True)
    SACTrace(data=stack() if values is None else values, **{"delta": 0.05, "b": -10.0, **header}).write(
        str(path)
    )


def imported(folder, **settings):
    plan = planned(folder, {"imports": {"old": AXES | settings}})
    entry, days = plan.study.imports["old"], plan.span_of("old")
    return [
        import_correlogram(pair, stacks, entry, days, plan.positions)
        for pair, stacks in plan.imported("old").stacks.items()
    ]


def test_msnoise_stacks_are_measured_and_exported_by_the_workflow(tmp_path):
    for day, dvv in {1: 0, 2: 0.004, 4: -0.007}.items():
        as_msnoise(tmp_path, day, stack(dvv))
    as_msnoise(tmp_path, 2, stack(0.004), "SAC")
    as_msnoise(tmp_path, 5, np.zeros(401, np.float32))
    (tmp_path / "in" / "notes.txt").touch()
    settings = {
        "imports": {"old": AXES | {"format": "msnoise"}},
        "exports": {"out": {"correlation": "old", "content": "mean"}},
        "measurements": {
            "m": {
                "correlation": "old",
                "coda": [2, 7],
                "reference": {"start": "2011-01-01", "end": "2011-01-01"},
            }
        },
    }
    results = tmp_path / "results" / "study"
    run_study(tmp_path, settings)
    assert report_of(results).row("file")[1] == "notes.txt"
    np.testing.assert_allclose(
        pd.read_csv(results / "dvv" / "m.csv")["dvv"], [0, 0.004, np.nan, -0.007, np.nan], atol=2e-5
    )
    assert list(pd.read_csv(results / "skipped.csv")["name"]) == ["notes.txt"]
    assert SACTrace.read(str(results / "exports" / "out" / "YA.UV05..Z-YA.UV06..N.sac")).user0 == 3


def test_an_export_has_its_geometry_and_imports_unchanged(tmp_path):
    write(
        tmp_path / "archive" / "a",
        sampled("XX.A.00.BHZ", 20, 1800),
        sampled("XX.B..BHN", 20, 1800, delay=0.5),
    )
    write_inventory(
        tmp_path / "s.xml", ("XX.A.00.BHZ", {}), ("XX.B..BHN", {}), places={"A": (0, 10), "B": (1, 10)}
    )
    result = Direct(tmp_path, study({"inventory": "s.xml"}, window="5min", max_lag=8))
    export_sac(list(result.files.values()), tmp_path / "in", "stacks", tmp_path / "list")
    (trace,) = obspy.read(tmp_path / "in" / "XX.A.00.BHZ-XX.B..BHN" / "2020-03-01T001000.sac")
    header = trace.stats.sac
    assert (header.dist, header.az, header.baz) == pytest.approx((110.574, 0, 180), abs=1e-3)
    assert header.b + trace.data.argmax() / 20 == 0.5 and (header.evla, header.stla) == (0, 1)
    (again,), original = imported(tmp_path, stack="10min"), result.correlogram()
    assert (again.pair, again.geometry) == (original.pair, original.geometry)
    for name in ("values", "time", "rows", "count", "lag"):
        np.testing.assert_array_equal(getattr(again, name), getattr(original, name))


@pytest.mark.parametrize(("reverse_lags", "direction"), [(False, -1), (True, 1)])
def test_a_pair_named_in_the_other_order_is_turned_round(tmp_path, reverse_lags, direction):
    as_sac(tmp_path / "in" / "ZN" / "COR_KEV_ARE.2012.060.sac")
    (data,) = imported(
        tmp_path, pattern="{components}/COR_{first}_{second}.{year}.{day}.*", reverse_lags=reverse_lags
    )
    assert data.pair.name == "_.ARE..N-_.KEV..Z" and str(data.time[0])[:10] == "2012-02-29"
    np.testing.assert_array_equal(data.values[0], stack()[40:-40][::direction])


@pytest.mark.parametrize(
    ("header", "settings", "message"),
    [
        ({"delta": 0.1}, {}, "is sampled at 10 Hz"),
        ({"b": 0.0}, {}, "zero_lag: centre"),
        ({"b": -9.975}, {}, "no sample at zero lag"),
        ({}, {"max_lag": 15}, "reaches a lag of 10 s"),
        ({}, {"pattern": None}, "holds no correlation .*give a pattern"),
        ({}, {"pattern": "{first}.sac"}, "imports.old.pattern: it needs"),
    ],
)
def test_files_that_are_not_as_stated_are_refused(tmp_path, header, settings, message):
    as_sac(tmp_path / "in" / "A-B-20200101", **header)
    with pytest.raises(InputError, match=message):
        imported(tmp_path, **{"pattern": "{first}-{second}-{date}", **settings})


def test_two_files_for_one_interval_are_refused_and_strays_are_listed(tmp_path):
    for name in ("A-B-20200101-0000", "A-B-20200101-1200", "A-B-20201301-0000"):
        as_sac(tmp_path / "in" / name)
    pattern = "{first}-{second}-{date}-{time}"
    with pytest.raises(InputError, match="the same pair in the same interval"):
        imported(tmp_path, pattern=pattern)
    plan = planned(tmp_path, {"imports": {"old": AXES | {"pattern": pattern, "stack": "12h"}}})
    assert [entry.reason for entry in skipped(plan)] == ["old: its path holds no valid date"]
