"""Which entries of a study have a result for each station, and what may name them."""

import pytest

from codaflow.core.errors import InputError
from codaflow.pipeline.planning import stations
from codaflow.pipeline.planning.plan import Plan
from codaflow.study.load import load_study
from tests.support import write_study

TREND = {"drift": {"type": "trend"}}
EACH = {"measurement": "dvv", "each": "station", "terms": TREND}


def load(folder, file="{station}.csv", **sections):
    for name in ("A", "B"):
        (folder / f"{name}.csv").touch()
    study = {"measurements": {"dvv": {"file": file, "unit": "percent"}}, "models": {"fit": EACH}}
    return load_study(write_study(folder, study | sections))


def test_a_long_table_is_split_for_the_series_that_share_its_rows(tmp_path):
    series = {
        "same_rows": {"file": "A.csv", "column": "rain"},
        "one_gauge": {"file": "A.csv", "column": "rain", "where": {"station": "X"}},
        "shared": {"file": "B.csv"},
        "grid": {"file": "B.csv", "at": "stations"},
    }
    study = load(tmp_path, "A.csv", series=series)
    assert list(study.by_station["measurements"]) == ["dvv"]
    assert list(study.by_station["series"]) == ["same_rows", "grid"]
    assert list(study.single.series) == ["one_gauge", "shared"]
    assert not study.single.models


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ({"models": {"fit": {"measurement": "dvv", "terms": TREND}}}, "'dvv' has a .* Add 'each: station'"),
        (
            {"analyses": {"lines": {"type": "spectrum", "series": "fit/residual"}}},
            "'fit' has a result for each",
        ),
        ({"series": {"rain": {"file": "rain_{station}.csv"}}}, "no file is named like"),
        ({"events": {"quakes": {"file": "{station}.csv"}}}, "serves all stations"),
    ],
)
def test_what_cannot_work_is_refused_with_its_fix(tmp_path, sections, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, **sections)


def test_the_jobs_stop_growing_with_the_stations(tmp_path):
    plan = Plan(load(tmp_path))
    assert stations.batch_count(plan, "fit") == 1
    for number in range(600):
        (tmp_path / f"S{number}.csv").touch()
    assert stations.batch_count(plan, "fit") == stations.MOST_JOBS
