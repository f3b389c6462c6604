"""The analysis of choices, on synthetic correlations whose change differs with frequency."""

import numpy as np
import pytest

from codaflow.analyses.choices.compute import compute as choices
from codaflow.analyses.choices.settings import Choices
from codaflow.analyses.inputs import Inputs
from codaflow.analyses.plot import plot_analysis
from codaflow.core.errors import InputError
from codaflow.core.pairs import Pair
from codaflow.results import store
from codaflow.results.correlogram import Correlogram, write_correlogram
from codaflow.study.load import load_study
from tests.measure.running import combined
from tests.small_archive import small_study
from tests.support import write_study

CHANGE = 0.002 * np.sin(np.arange(30) / 4)


def analysed(folder, high_factor, **keys):
    draw, lag = np.random.default_rng(0), np.arange(-300, 301) / 20
    values = 3 * draw.normal(size=(len(CHANGE), len(lag)))
    for frequency, phase in zip(draw.uniform(1, 6, 300), draw.uniform(0, 7, 300), strict=True):
        stretch = 1 + CHANGE * (high_factor if frequency > 3 else 1)
        values += np.cos(2 * np.pi * frequency * np.outer(stretch, lag) + phase)
    rows = np.arange(len(CHANGE))
    time = (np.datetime64("2020-01-01") + rows).astype("datetime64[us]")
    axes = time, lag, rows, values.astype(np.float32), np.ones(len(rows), int)
    pair = Correlogram(Pair("XX.A..BHN", "XX.A..BHZ"), *axes, 86_400, (1, 6), {})
    write_correlogram(folder / "pair.nc", pair, {})
    combined(folder, [pair], coda=[2, 12])
    (folder / "dvv").mkdir()
    (folder / "dvv.nc").rename(folder / "dvv/m.nc")
    settings = Choices.parse({"type": "choices", "measurement": "m", "bands": [[1, 2.3], [4, 6]], **keys})
    inputs = Inputs(folder, {}, correlograms=[folder / "pair.nc"])
    return choices(settings, inputs), settings, inputs.notes


def test_choices_agree_where_the_change_is_the_same_everywhere(tmp_path):
    outcome, settings, _ = analysed(tmp_path, 1, codas=[2, 12])
    assert list(outcome.table["method"]) == ["stretching"] * 3 + ["mwcs"] * 2
    assert "The errors explain the spread" in outcome.findings[0]
    assert np.std(outcome.dataset["median"].values - CHANGE) < 1e-4
    own = store.load(tmp_path / "dvv/m.nc")
    assert outcome.dataset["dvv"].values[0] == pytest.approx(own["dvv"].values)
    assert outcome.table["error"][0] == pytest.approx(np.sqrt(np.mean(own["dvv_error"].values ** 2)))
    store.save(tmp_path / "a.nc", outcome.dataset, "", settings.settings())
    plot_analysis(tmp_path / "a.nc", [tmp_path / "a.png"])
    assert (tmp_path / "a.png").stat().st_size > 10_000


def test_a_change_that_differs_between_bands_shows_as_spread(tmp_path):
    outcome, _, notes = analysed(tmp_path, 2, codas=[[2, 12], [2, 2.35]], methods="stretching")
    low, high = outcome.table.query("coda_end == 12")["slope"][1:]
    assert high / low == pytest.approx(2, rel=0.1)
    assert "differ by more than their errors" in outcome.findings[0]
    assert notes[0].startswith("Left out: stretching, 1-2.3 Hz, 2-2.35 s")


@pytest.mark.parametrize(("key", "value"), [("bands", [1, 90]), ("codas", [1, 9000]), ("methods", "strech")])
def test_a_choice_that_cannot_be_measured_is_refused_with_the_study(tmp_path, key, value):
    study = small_study(str(tmp_path))
    study["measurements"] = {"m": {"correlation": next(iter(study["correlations"])), "coda": [2, 8]}}
    study["analyses"] = {"a": {"type": "choices", "measurement": "m", key: value}}
    with pytest.raises(InputError, match=f"analyses.a.{key}"):
        load_study(write_study(tmp_path, study))
