"""Studies that their archive cannot serve."""

import pytest

from codaflow.core.errors import InputError
from tests.direct import planned
from tests.records import counts, study, trace, write


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            {"waveforms": {"archive": "archive", "select": "YY.*"}},
            r"waveforms.select: .*XX.A..BHZ, XX.B..BHZ, from 2020-03-01",
        ),
        ({"start": "2021-01-01"}, r"start, end: .*from 2020-03-01 to 2020-03-01"),
        ({"waveforms": {"archive": "strays"}}, r"no miniSEED or SAC data.*notes \(neither"),
        (study(band=[5, 12], sampling_rate=40), r"correlations.c.band: 12 Hz .* sampled at 20 Hz"),
        (study(pairs="cross_component"), r"correlations.c.pairs: .* form no cross_component pair"),
        (study(max_distance="5km"), r"correlations.c.max_distance: it needs the coordinates"),
        (
            {"measurements": {"m": {"correlation": "c", "coda": [1, 3], "components": "NN"}}},
            "measurements.m: .* leave none",
        ),
        (
            {
                "measurements": {
                    "m": {
                        "correlation": "c",
                        "coda": [1, 3],
                        "reference": {"start": "2019-01-01", "end": "2019-02-01"},
                    }
                }
            },
            "measurements.m.reference: it is outside the study",
        ),
        (
            {"end": "2200-01-01", "measurements": {"m": {"correlation": "c", "coda": [1, 3]}}},
            "measurements.m: its similarity matrix .* over the limit",
        ),
    ],
)
def test_a_study_that_would_come_to_nothing_is_refused_before_any_job(tmp_path, change, message):
    write(tmp_path / "archive" / "both", *(trace(counts(200), f"XX.{station}..BHZ") for station in "AB"))
    (tmp_path / "strays").mkdir()
    (tmp_path / "strays" / "notes").write_text("nothing")
    with pytest.raises(InputError, match=message):
        planned(tmp_path, study() | change)
