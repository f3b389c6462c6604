import pytest

from codaflow.core.errors import InputError
from codaflow.pipeline.planning.analyses import AnalysisPlan
from codaflow.pipeline.planning.plan import Plan
from codaflow.study.load import load_study
from tests.support import write_study

DROPS = {"type": "drops", "measurement": "fast", "events": "quakes"}


def study_with(folder, events, **sections):
    correlation = {"pairs": "auto", "sampling_rate": 20, "band": [3, 6], "window": "1min", "stack": "10min"}
    study = {
        "start": "2020-01-01",
        "end": "2022-12-31",
        "synthetic": {
            "earthquakes": [
                {"time": "2021-03-04T05:00:00", "magnitude": 5},
                {"time": "2022-01-01", "magnitude": 3},
            ]
        },
        "events": {"quakes": events},
        "correlations": {
            "fast": {**correlation, "max_lag": 9, "around": {"events": "quakes", "before": "6h"}}
        },
        "measurements": {"fast": {"correlation": "fast", "coda": [1, 4]}},
        **sections,
    }
    return load_study(write_study(folder, study))


def blocks(folder, events):
    return Plan(study_with(folder, events), cache_folder=folder / "index").blocks("fast", "SY.S01..BH")


def test_a_known_catalogue_limits_the_jobs_and_a_change_in_it_is_noticed(tmp_path):
    (tmp_path / "quakes.csv").write_text("time\n2015-04-25T06:11:26\n2020-05-05T12:00:00\n")
    assert blocks(tmp_path, {"file": "quakes.csv"}) == ["2020-05-05", "2020-05-06"]
    (tmp_path / "quakes.csv").write_text("time\n2020-05-05T03:00:00\n")
    assert blocks(tmp_path, {"file": "quakes.csv"}) == ["2020-05-04", "2020-05-05", "2020-05-06"]


def test_generated_earthquakes_are_known_and_filtered_before_they_are_written(tmp_path):
    events = {"file": "results:synthetic/earthquakes.csv", "min_magnitude": 4}
    assert blocks(tmp_path, events) == ["2021-03-03", "2021-03-04", "2021-03-05"]


def test_a_catalogue_that_the_study_makes_leaves_the_choice_to_the_jobs(tmp_path):
    assert len(blocks(tmp_path, {"file": "results:earthquakes/shaking.csv"})) == 1096


def test_events_outside_the_records_are_an_error(tmp_path):
    with pytest.raises(InputError, match="nothing is recorded around any of the 1 events"):
        blocks(tmp_path, {"list": [{"time": "2015-04-25"}]})


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        (DROPS, "through events.quakes, then earthquakes.it"),
        ({**DROPS, "measurement": "slow"}, "it.measurement: 'measurements' defines no 'slow'"),
        ({**DROPS, "corrected": "model"}, "either this key or 'corrected'"),
        ({**DROPS, "type": "recovery", "tau_min": "2d"}, "it.tau_min: it must be below"),
        ({"type": "ergodicity", "measurement": "fast"}, "then correlations.fast, then events.quakes"),
    ],
)
def test_entries_that_cannot_work_are_refused(tmp_path, entry, message):
    with pytest.raises(InputError, match=message):
        study_with(tmp_path, {"file": "results:earthquakes/it.csv"}, earthquakes={"it": entry})


def test_a_ring_keeps_the_stations_at_its_distances_from_the_centre(tmp_path):
    stations = {"A": [1000, 0], "B": [1000, 300], "C": [1000, -300], "D": [1600, 0], "E": [400, 0]}
    rings = {"inner": ["0m", "450m"], "outer": ["450m", "1km"], "empty": ["2km", "3km"]}
    entries = {
        name: {"type": "ergodicity", "measurement": "fast", "ring": ring} for name, ring in rings.items()
    }
    events = {"list": [{"time": "2021-03-04"}]}
    study = study_with(tmp_path, events, synthetic={"stations": stations}, earthquakes=entries)
    plan = Plan(study, cache_folder=tmp_path / "index")

    def kept(name):
        pairs = study.earthquakes[name].chosen_pairs(AnalysisPlan(plan, name))
        return {pair.first.split(".")[1] for pair in pairs}

    assert (kept("inner"), kept("outer")) == (set("ABC"), set("DE"))
    with pytest.raises(InputError, match="ring leave none"):
        kept("empty")
