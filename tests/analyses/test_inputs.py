"""Analyses of what the other stages really write."""

import numpy as np
import pandas as pd
import pytest

from codaflow.core.errors import InputError
from codaflow.io.tables.series import read_series
from codaflow.models import fit
from codaflow.results import store
from codaflow.study.tables import Series
from tests.analyses.results import gapped
from tests.support import real_data

TERMS = {"line": {"type": "trend"}, "cycle": {"type": "seasonal"}}


@pytest.mark.parametrize("joint", [False, True])
def test_parts_of_a_model(results, joint):
    time = pd.date_range("2016-01-01", periods=400, freq="3D")
    days = (time - time[0]).days.to_numpy()
    cycle, rest = 1e-3 * np.cos(2 * np.pi * days / 365.25), 1e-4 * np.sin(2 * np.pi * days / 60)
    dvv = pd.Series(gapped(cycle + rest), time)
    names, tail = (["a", "b"], "/b") if joint else (["a"], "")
    store.save(results.folder / "models/fit.nc", fit(dict.fromkeys(names, dvv), TERMS).dataset, "fit")
    results.study["models"] = {"fit": {"measurement": names, "terms": TERMS}}
    found, _ = results.analyse(type="spectrum", series=[f"fit/residual{tail}", f"fit/cycle{tail}"])
    assert found.lomb_scargle_0.peak_period == pytest.approx(60, abs=0.5)
    assert found.lomb_scargle_1.peak_period == pytest.approx(365, abs=15)
    with pytest.raises(InputError, match="Did you mean 'fit/residual"):
        results.analyse(type="spectrum", series=f"fit/residuals{tail}")


def test_himalayan_loading_is_annual_in_real_gnss(results):
    entry = {"file": str(real_data("tables") / "LHAS.tenv3")}
    store.save(results.folder / "series/lhasa.nc", read_series(Series.parse(entry))[0], "lhasa")
    results.study["series"]["lhasa"] = entry
    found, _ = results.analyse(type="spectrum", series="lhasa/up")
    assert found.lomb_scargle_0.peak_period == pytest.approx(365, abs=15)
