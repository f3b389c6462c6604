"""A few samples beside midnight make no further day, and figures show the time that was recorded."""

import numpy as np
import obspy
import pytest
from matplotlib.dates import date2num

from codaflow.core.times import day_number
from codaflow.correlate import correlate
from codaflow.figures import style
from codaflow.figures.correlograms import plot_correlograms
from codaflow.figures.dvv import plot_dvv, plot_similarity
from codaflow.figures.quality import plot_availability, plot_quality
from tests.direct import Direct, planned
from tests.records import DAY, counts, study, trace, write

TODAY = day_number(DAY)
SETTINGS = {"pairs": "auto", "sampling_rate": 10}


def archive(folder, start, end, **settings):
    record = trace(counts(round((end - start) * 10)), rate=10, start=start)
    write(folder / "archive" / "a", record)
    return record, study(**SETTINGS, **settings)


@pytest.mark.parametrize(
    ("start", "end", "window", "days"),
    [
        (82_800, 86_400.1, "10min", [0]),
        (82_800, 86_412, "10min", [0]),
        (-12, 3600, "10min", [0]),
        (82_800, 86_412, "10s", [0, 1]),  # it fills a window
        (85_800, 86_700, "10min", [0, 1]),  # it is a third of the record
    ],
)
def test_the_days_of_a_record_that_crosses_midnight(tmp_path, start, end, window, days):
    record, settings = archive(tmp_path, start, end, window=window, stack="1d")
    result = Direct(tmp_path, settings | {"days_per_job": 7})
    expected = (TODAY + np.array(days)).astype("datetime64[D]")
    assert np.array_equal(result.correlogram().time, expected)
    assert list(result.quality.index.get_level_values("day")) == list(expected.astype(str))
    assert result.correlogram().count.sum() == result.quality["used"].sum() > 0
    assert np.array_equal(correlate(obspy.Stream([record]), **settings["correlations"]["c"]).time, expected)


def test_a_block_keeps_the_day_so_that_stored_correlations_stay_valid(tmp_path):
    plan = planned(tmp_path, archive(tmp_path, 82_800, 86_412)[1] | {"days_per_job": 7})
    (block,) = plan.blocks("c", "XX.A..BH")
    assert plan.span == (TODAY, TODAY)
    assert plan.block("c", "XX.A..BH", block)["days"] == [TODAY, TODAY + 1]


def test_a_given_end_is_kept(tmp_path):
    plan = planned(tmp_path, archive(tmp_path, 82_800, 86_412)[1] | {"end": "2020-03-02"})
    assert plan.span == (TODAY, TODAY + 1)


def test_figures_span_the_recorded_hour(tmp_path, monkeypatch):
    result = Direct(tmp_path, archive(tmp_path, 36_000, 39_600)[1])
    shown = []
    monkeypatch.setattr(style, "save", lambda figure, *_: shown.append(figure.axes[0].get_xlim()))
    assert result.dvv(coda=["1s", "4s"], max_change="1%").sizes["time"] == 144
    dvv = result.folder / "dvv.nc"
    plot_correlograms("c", list(result.files.values()), 1, 5, [])
    plot_dvv("m", dvv, [], [])
    plot_similarity("m", dvv, [])
    plot_availability(result.folder / "quality.nc", [])
    plot_quality(result.folder / "quality.nc", [])
    hours = 24 * (np.array(shown) - date2num(np.datetime64(DAY)))
    np.testing.assert_allclose(hours, [[10, 11]] * 5, atol=1e-6)
