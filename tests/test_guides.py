"""The tutorials and how-to guides: their commands and examples run, and give what the pages say."""

import json
import re

import numpy as np
import pandas as pd
import pytest

from tests.reader import follow, follow_block
from tests.support import ROOT

DOCS = ROOT / "docs"
TUTORIALS = ["tutorial.md"]
GUIDES = [
    "how-to/fit-a-model.md",
    "how-to/fit-a-network.md",
    "how-to/set-up-a-monitor.md",
    "how-to/add-a-term.md",
    "python.md",
]
DECAYS = {"TOP": 0.01, "MID": 0.03, "TOE": 0.08}


def read_json(path):
    return json.loads(path.read_text("utf-8"))


def write_station_tables(folder):
    """The tables that the guide to networks describes, from reservoirs that drain at known rates."""
    rng = np.random.default_rng(0)
    rain = pd.Series(rng.gamma(0.3, 15, 900), pd.date_range("2019-01-01", periods=900, name="time"))
    (folder / "tables").mkdir()
    for station, decay in DECAYS.items():
        stored = rain.ewm(halflife=np.log(2) / decay, adjust=False).mean().rolling(2).mean()["2020":]
        dvv = -0.2 * stored + rng.normal(0, 0.005, len(stored))
        pd.DataFrame({"dvv": dvv, "rain": rain}).to_csv(folder / "tables" / f"{station}.csv")
    places = "station,latitude,longitude\nTOP,46.3,7.1\nMID,46.2,7.3\nTOE,46.1,7.0\n"
    (folder / "stations.csv").write_text(places)


def test_every_tutorial_and_guide_of_the_readme_is_followed():
    listed = re.search(r"### Tutorials(.*)### Explanations", (ROOT / "README.md").read_text("utf-8"), re.S)
    assert re.findall(r"\]\(docs/(.+?)\)", listed[1]) == TUTORIALS + GUIDES


def test_an_example_that_fails_or_says_nothing_of_its_file_is_an_error(tmp_path):
    with pytest.raises(AssertionError):
        follow_block("console", "$ codaflow no-such-command\n$ true\n", tmp_path)
    with pytest.raises(ValueError, match="cannot tell"):
        follow_block("yaml", "models: {}\n", tmp_path)


@pytest.mark.slow
def test_the_guides_in_turn(tmp_path):
    write_station_tables(tmp_path)
    printed = {guide: follow(DOCS / guide, tmp_path) for guide in GUIDES}
    results = tmp_path / "results/my_archive"

    assert "coda: dv/v is sound" in printed["how-to/fit-a-model.md"]
    decay = read_json(results / "models/weather.json")["parameters"]["water.decay"]
    assert decay["value"] == pytest.approx(0.02, rel=0.1)

    from_waveforms = pd.read_csv(results / "models/stations/by_station.csv")
    assert list(from_waveforms["water.decay"]) == pytest.approx([0.02] * 3, rel=0.1)
    from_tables = pd.read_csv(
        tmp_path / "results/network/models/stations/by_station.csv", index_col="station"
    )
    assert from_tables["water.decay"].to_dict() == pytest.approx(DECAYS, rel=0.1)

    assert "slope: ALARM" in printed["how-to/set-up-a-monitor.md"]
    for comparison in ("heat", "drying"):
        assert read_json(results / f"comparisons/{comparison}.json")["preferred"] == "weather"
    assert "dry.memory" in read_json(results / "models/with_drying.json")["parameters"]
    assert "with_quake" in printed["python.md"]


@pytest.mark.slow
def test_the_tutorial(tmp_path):
    printed = follow(DOCS / "tutorial.md", tmp_path)
    results = tmp_path / "results/hillside"
    assert read_json(results / "comparisons/recharge.json")["preferred"] == "gated"
    parameters = read_json(results / "models/gated.json")["parameters"]
    assert parameters["damage.tau_max"]["value"] == pytest.approx(250, rel=0.1)
    assert "with_tone: dv/v is DOUBTFUL" in printed
    assert "cured: dv/v is sound" in printed
