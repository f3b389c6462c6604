"""What a run and a check tell of mistyped targets, and of what was assumed."""

import pytest

from codaflow.core.errors import InputError
from codaflow.pipeline.running.targets import refuse_targets
from codaflow.report import quality
from tests.support import codaflow, write_study


def test_a_run_with_odd_names_tells_what_it_assumed_and_refuses_a_mistyped_target(tmp_path):
    (tmp_path / "air <2020>.csv").write_text("date,T\n2020-01-01,1\n2020-01-02,2\n")
    write_study(tmp_path, "series:\n  température: {file: air <2020>.csv}\n")
    target, assumed = "results/study/series/température.json", "température: no unit is stated"
    assert assumed in codaflow(tmp_path, "run", "study.yaml", target)
    assert assumed in repr(quality.series({"température": tmp_path / target}))
    told = codaflow(tmp_path, "run", "study.yaml", "results/study/series/temperature.csv", succeeds=False)
    assert "Did you mean 'results/study/series/température.csv'?" in told and "Exception" not in told
    mistyped = 'series={again: {file: "results:series/température,csv"}}'
    told = codaflow(tmp_path, "run", "study.yaml", "-n", "--config", mistyped, succeeds=False)
    assert "Did you mean 'results/study/series/température.csv'?" in told and "Exception" not in told


@pytest.mark.parametrize(
    ("word", "message"),
    [
        ("read_serie", "Did you mean 'read_series'"),
        ("dvv/daily.csv", "Did you mean 'results/a/dvv/daily.csv'"),
        ("results/a/dvv", "is a folder"),
        ("end=2020-01-01", "write '--config end=2020-01-01'"),
        ("other.yaml", "Name one study"),
        ("zzz", "It makes results/a/dvv/daily.csv"),
    ],
)
def test_the_advice_fits_the_mistake(word, message):
    with pytest.raises(InputError, match=message):
        refuse_targets([word], ["all", "read_series"], ["results/a/dvv/daily.csv"])
